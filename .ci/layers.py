# SPDX-License-Identifier: GPL-3.0-or-later
"""Checks that each of the kernel's folders includes only itself and the layers below it."""

import re
import sys
from pathlib import Path
from typing import Iterator

# From the top. docs/architecture.md draws them.
LAYERS = [
    {"link", "wifi"},
    {"ofdm"},
    {"estimation", "simulation", "coding", "streams"},
    {"detector"},
    {"algorithms"},
    {"lanes"},
    {"precise"},
    {"plan"},
    {"scheme"},
    {"common"},
]
DEPTHS = {folder: depth for depth, folders in enumerate(LAYERS) for folder in folders}
# Those within lanes/, where "" is the engine that joins them. Its interface is open to all.
ROOMS = {"": 0, "grid": 1, "points": 1, "stages": 2, "simd": 3}
ROOM_INCLUDE = re.compile(r'\s*#\s*include\s*"lanes/(?!engine\.h)(?:(\w+)/)?')
INCLUDE = re.compile(r'\s*#\s*include\s*(["<])([^/">]+)/')


def findings(kernel: Path) -> Iterator[str]:
    for path in sorted(kernel.rglob("*")):
        if path.suffix not in (".c", ".h", ".cc"):
            continue
        folder, *rooms, _ = path.relative_to(kernel).parts
        room = "".join(rooms)
        if folder not in DEPTHS:
            yield f"{path}: {folder} has no layer in {Path(__file__).name}"
            continue
        for number, line in enumerate(path.read_text().splitlines(), 1):
            if folder == "lanes" and (match := ROOM_INCLUDE.match(line)):
                other = match[1] or ""
                if other != room and ROOMS[other] <= ROOMS[room]:
                    yield f"{path}:{number}: lanes/{other} is not below lanes/{room}"
            match = INCLUDE.match(line)
            if not match or match[2] == folder:
                continue
            is_ours = match[1] == '"' or match[2] in (*DEPTHS, "gnuradio")
            if is_ours and DEPTHS.get(match[2], -1) <= DEPTHS[folder]:
                yield f"{path}:{number}: {folder}/ includes {match[2]}/, which is not below it"


if __name__ == "__main__":
    sys.exit("\n".join(findings(Path(__file__).parent.parent / "lib/kernel")) or None)
