# SPDX-License-Identifier: GPL-3.0-or-later
"""Checks that each folder of the kernel, the blocks and Python uses only itself and those below."""

import ast
import re
import sys
from pathlib import Path
from typing import Callable, Iterator

ROOT = Path(__file__).resolve().parent.parent
INCLUDE = re.compile(r'\s*#\s*include\s*(["<])([^">]+)')

# Each list runs from the top, and the folders of one layer do not use each other. A file belongs
# to the longest name that its path starts with. docs/architecture.md draws the layers.
KERNEL = [
    "link wifi",
    "waveform",
    "ofdm importance",
    "estimation simulation coding streams",
    "detector",
    "algorithms",
    "lanes",
    "lanes/grid lanes/points",
    "lanes/stages",
    "lanes/retry.h lanes/tables.h",
    "lanes/simd",
    "lanes/engine.h",
    "precise",
    "plan",
    "scheme",
    "common",
]
BLOCKS = [
    "link wifi coding",
    "frames detector counter encoder estimation simulation waveform",
    "support",
]
PYTHON = [
    "_command",
    "_bench _paper",
    "_measure _companion _receivers/link _receivers/wifi",
    "_receivers _recordings",
    "_blocks",
    "_arrays",
    "_files",
    "_support",
    "_native",
]

# The line of each use, and what is used, as a path from the top folder.
Uses = Iterator[tuple[int, str]]


def includes(path: Path) -> Iterator[tuple[int, str, str]]:
    for number, line in enumerate(path.read_text().splitlines(), 1):
        if match := INCLUDE.match(line):
            yield number, match[1], match[2]


def kernel_uses(top: Path, path: Path) -> Uses:
    """GNU Radio has no layer, and so is a finding."""
    for number, bracket, name in includes(path):
        if "/" in name and (bracket == '"' or name.startswith("gnuradio/")):
            yield number, name


def block_uses(top: Path, path: Path) -> Uses:
    """A block may use any part of the kernel, some of whose folders have the same names."""
    return ((number, name) for number, _, name in includes(path) if (top / name).exists())


def python_uses(top: Path, path: Path) -> Uses:
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom) and node.level:
            package = path.parents[node.level - 1].joinpath(*(node.module or "").split("."))
            for alias in node.names:
                yield node.lineno, (package / alias.name).relative_to(top).as_posix()


def findings(
    top: Path, pattern: str, layers: list[str], uses: Callable[[Path, Path], Uses]
) -> Iterator[str]:
    depths = {folder: depth for depth, layer in enumerate(layers) for folder in layer.split()}

    def folder_of(name: str) -> str:
        return max((key for key in depths if f"{name}/".startswith(f"{key}/")), key=len, default="")

    for path in sorted(top.glob(pattern)):
        if path.suffix not in (".c", ".h", ".cc", ".py"):
            continue
        if not (folder := folder_of(path.relative_to(top).as_posix())):
            yield f"{path}: its folder has no layer in {Path(__file__).name}"
            continue
        for number, name in uses(top, path):
            other = folder_of(name)
            if other != folder and depths.get(other, -1) <= depths[folder]:
                yield f"{path}:{number}: {folder} uses {name}, which is not below it"


if __name__ == "__main__":
    found = [
        *findings(ROOT / "lib/kernel", "**/*", KERNEL, kernel_uses),
        *findings(ROOT / "lib/blocks", "**/*", BLOCKS, block_uses),
        *findings(ROOT / "python/mimodet", "_*/**/*", PYTHON, python_uses),
    ]
    sys.exit("\n".join(found) or None)
