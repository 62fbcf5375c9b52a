# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs clang-tidy on a build's translation units, with only a few copies of the lane engine."""

import json
import os
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

# Between them, these take every branch of the engine's preprocessor conditions.
ENGINE_COPIES = (
    r"lanes_(avx2_tx2_rx2|avx512_alamouti|baseline_real|avx2_real_lists_double|neon_tx2)\b"
)
GCC_ONLY_FLAGS = (
    r" -(fcx-limited-range|Wno-maybe-uninitialized|fpeel-loops|m(move|store)-max=\d+"
    r"|fno-(schedule-insns2|gcse|tree-pre))\b"
)
EXEMPTIONS = {
    # CMake's own list of sources to include.
    "/Unity/": "bugprone-suspicious-include",
    # The analyser misreads the guard that frees Eigen's scratch space.
    "eigen_shim": "clang-analyzer-unix.Malloc",
}
SETTINGS = Path(__file__).parent.parent / ".clang-tidy"


def check(folder: Path, unit: dict[str, str]) -> str:
    """Returns the findings."""
    folder.mkdir(parents=True, exist_ok=True)
    unit["command"] = re.sub(GCC_ONLY_FLAGS, "", unit["command"])
    (folder / "compile_commands.json").write_text(json.dumps([unit]))
    exempt = [f"--checks=-{name}" for part, name in EXEMPTIONS.items() if part in unit["file"]]
    result = subprocess.run(
        [
            "clang-tidy",
            "--quiet",
            f"--config-file={SETTINGS}",
            "-p",
            str(folder),
            *exempt,
            unit["file"],
        ],
        capture_output=True,
        text=True,
        check=False,
    )
    return result.stdout + result.stderr if result.returncode else ""


def main(build: Path) -> int:
    units = [
        unit
        for unit in json.loads((build / "compile_commands.json").read_text())
        if not unit["file"].endswith("engine.c") or re.search(ENGINE_COPIES, unit["command"])
    ]
    units.sort(key=lambda unit: bool(unit["file"].endswith(".c")))  # the slow ones first
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        findings = "".join(
            pool.map(check, (build / "tidy" / str(i) for i in range(len(units))), units)
        )
    print(findings, end="")
    return int(bool(findings))


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1])))
