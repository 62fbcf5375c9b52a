# SPDX-License-Identifier: GPL-3.0-or-later
"""The C API beside IT++, timed by the program in apps/bench."""

import json
import subprocess
import tempfile
from pathlib import Path
from typing import Any, Optional

from .._files import load_channels
from .._support.table import format_table
from .workload import GOLDEN, Request, Workload

_PROGRAM = Path(__file__).parent.parent / "mimodet-peer-bench"
_WORKLOADS = [
    GOLDEN._replace(snr_db=20),
    GOLDEN,
    GOLDEN._replace(snr_db=40),
    Workload(2, 2, "64qam", "none", 28),
    Workload(4, 4, "16qam", "none", 20),
    Workload(4, 4, "64qam", "none", 30),
    Workload(8, 8, "16qam", "none", 22),
    Workload(3, 3, "64qam", "none", 29),
    Workload(2, 4, "64qam", "none", 22),
    Workload(4, 8, "64qam", "none", 22),
    Workload(6, 6, "16qam", "none", 21),
    Workload(2, 2, "256qam", "none", 34),
    Workload(4, 4, "256qam", "none", 36),
]


def _compare(workload: Workload, count: float, channels: Optional[str] = None) -> dict[str, Any]:
    if not _PROGRAM.exists():
        raise FileNotFoundError(
            "the comparison with IT++ was not built. Use ./run bench, or configure with "
            "-DMIMODET_BENCH=ON; --only chooses the benchmarks that need no IT++"
        )
    words = [*workload, int(count), *([channels] if channels else [])]
    result = subprocess.run(
        [_PROGRAM, *map(str, words)], capture_output=True, text=True, check=False
    )
    if result.returncode:
        raise RuntimeError(f"the comparison with IT++ failed: {result.stderr.strip()}")
    return dict(json.loads(result.stdout))


_HEADING = [
    "work",
    "IT++ ns",
    "zsd ns",
    "ml ns",
    "zsd times",
    "ml times",
    "disagree",
    "zsd nodes: mean",
    "99.9%",
    "worst",
]


def _row(name: object, result: dict[str, Any]) -> list[str]:
    zsd, ml, peer = result["zsd"], result["ml"], result["peer_ns"]
    return [
        str(name),
        f"{peer:.0f}",
        f"{zsd['ns']:.0f}",
        f"{ml['ns']:.0f}",
        f"{peer / zsd['ns']:.0f}",
        f"{peer / ml['ns']:.0f}",
        str(result["disagreements"]),
        f"{zsd['mean_nodes']:.1f}",
        str(zsd["tail_nodes"]),
        str(zsd["worst_nodes"]),
    ]


def hard(request: Request) -> str:
    """Hard decisions beside IT++'s sphere decoder, ns a codeword"""
    count = 20_000 * request.effort
    rows = [_row(work, _compare(work, count)) for work in _WORKLOADS]
    if request.channel_file:
        matrices = load_channels(request.channel_file)
        with tempfile.NamedTemporaryFile() as raw:
            matrices.tofile(raw.name)
            for constellation, snr_db in (("16qam", 20), ("64qam", 30)):
                work = Workload(
                    matrices.shape[-1], matrices.shape[-2], constellation, "none", snr_db
                )
                rows.append(_row(f"{work}, measured", _compare(work, count, raw.name)))
    return format_table(_HEADING, rows)
