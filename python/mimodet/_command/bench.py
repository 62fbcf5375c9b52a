# SPDX-License-Identifier: GPL-3.0-or-later
"""mimodet bench"""

import argparse
import os
import platform
import re
from pathlib import Path

from .. import _native
from .._bench.batches import scaling
from .._bench.block import block, held
from .._bench.codecs import codecs
from .._bench.importance import importance
from .._bench.link import link
from .._bench.peer import hard
from .._bench.signals import iterative, signals
from .._bench.soft import log_map, soft
from .._bench.sweep import sweep
from .._bench.tradeoff import tradeoff
from .._bench.uplink import uplink
from .._bench.waveform import waveform
from .._bench.wifi import wifi, wifi_errors
from .._bench.workload import Request
from .._support.values import usable_cores

_BENCHMARKS = {
    function.__name__: function
    for function in (
        soft,
        log_map,
        hard,
        signals,
        iterative,
        codecs,
        uplink,
        scaling,
        block,
        held,
        sweep,
        importance,
        link,
        waveform,
        wifi,
        wifi_errors,
        tradeoff,
    )
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--only",
        default=",".join(_BENCHMARKS),
        metavar="A,B",
        help=f"any of {', '.join(_BENCHMARKS)} (default: all)",
    )
    parser.add_argument(
        "--quick", action="store_true", help="a tenth of the work, and rougher figures"
    )
    parser.add_argument(
        "--channel",
        type=Path,
        metavar="FILE",
        help=(
            "measured channels for more rows of the first two tables (default: ubilocate_4x4.npy in"
            " $MIMODET_DATA)"
        ),
    )
    parser.add_argument(
        "--out",
        type=Path,
        default=Path("results"),
        metavar="DIR",
        help="for the charts (default: results)",
    )


def _processor() -> str:
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    return model[1] if model else platform.machine()


def run(arguments: argparse.Namespace) -> int:
    names = arguments.only.split(",")
    for name in set(names) - set(_BENCHMARKS):
        raise ValueError(f"--only has {name!r}; use any of {', '.join(_BENCHMARKS)}")
    measured = Path(os.environ.get("MIMODET_DATA", os.devnull), "ubilocate_4x4.npy")
    request = Request(
        0.1 if arguments.quick else 1,
        arguments.out,
        arguments.channel or (measured if measured.exists() else None),
    )
    print(
        f"gr-mimodet {_native.version} with {_native.isa()}, on {usable_cores()} cores of"
        f" {_processor()}"
    )
    for name in names:
        print(f"\n{_BENCHMARKS[name].__doc__}\n", flush=True)
        print(_BENCHMARKS[name](request), flush=True)
    return 0
