# SPDX-License-Identifier: GPL-3.0-or-later
"""Compiles each of the kernel's headers alone, so that none leans on what is included before it."""

import json
import os
import shlex
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

KERNEL = Path(__file__).resolve().parent.parent / "lib/kernel"


def check(commands: list[str], header: Path) -> str:
    """Returns the findings. The flags are those of a copy of the lane engine."""
    shape = "complex_lists" if header.parent.name == "points" else "complex"
    words = shlex.split(next(line for line in commands if f"baseline_{shape}.dir" in line))
    # A function that is declared but not defined is still an error, with -Werror.
    flags = [*words[: words.index("-o")], "-Werror", "-fsyntax-only", "-xc", "-"]
    source = f'#include "{header}"\nint main(void) {{ return 0; }}\n'
    result = subprocess.run(flags, input=source, capture_output=True, text=True, check=False)
    return result.stderr if result.returncode else ""


def main(build: Path) -> str:
    units = json.loads((build / "compile_commands.json").read_text())
    commands = [unit["command"] for unit in units]
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        return "".join(pool.map(partial(check, commands), sorted(KERNEL.rglob("*.h"))))


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1])) or None)
