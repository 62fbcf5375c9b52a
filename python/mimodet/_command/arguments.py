# SPDX-License-Identifier: GPL-3.0-or-later
"""Arguments that several subcommands take."""

import argparse
import math
import os
import re
from typing import Any, Callable

from .._options import DEFAULTS


def whole_number(minimum: int, maximum: int = 2**63 - 1) -> Callable[[str], int]:
    """Also reads 1e6."""

    def parse(text: str) -> int:
        try:
            value = int(text) if text.isdigit() else float(text)
        except ValueError:
            value = math.nan
        if not (minimum <= value <= maximum and value == int(value)):
            raise argparse.ArgumentTypeError(
                f"{text!r} is not a whole number from {minimum} to {maximum}"
            )
        return int(value)

    return parse


def real_number(
    minimum: float = -1e300, maximum: float = 1e300, unit: str = ""
) -> Callable[[str], float]:
    def parse(text: str) -> float:
        try:
            if minimum <= float(text) <= maximum:
                return float(text)
        except ValueError:
            pass
        limits = f" from {minimum:g} to {maximum:g}" if maximum < 1e300 else ""
        raise argparse.ArgumentTypeError(f"{text!r} is not a finite number{limits} {unit}".strip())

    return parse


def listed(parse: Callable[[str], Any], count: int = 0) -> Callable[[str], list[Any]]:
    """Values with commas between them; that many, if a ``count`` is given."""

    def parse_all(text: str) -> list[Any]:
        parts = re.split("[,:x]" if count else ",", text)
        if count and len(parts) != count:
            raise argparse.ArgumentTypeError(
                f"{text!r} is not {count} numbers with a comma between"
            )
        return [parse(part.strip()) for part in parts]

    return parse_all


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def add_detector_arguments(parser: argparse.ArgumentParser) -> Any:
    group = parser.add_argument_group("detector")
    group.add_argument(
        "--max-nodes",
        type=whole_number(0),
        default=DEFAULTS.max_nodes,
        metavar="N",
        help="tree nodes a codeword; 0 is no limit (default: %(default)s)",
    )
    group.add_argument(
        "--zero-sphere-scale",
        type=real_number(),
        default=DEFAULTS.zero_sphere_scale,
        metavar="X",
        help="widens or narrows zsd's box (default: %(default)g)",
    )
    group.add_argument(
        "--multiplexing-gain",
        type=real_number(),
        default=DEFAULTS.multiplexing_gain,
        metavar="R",
        help="r in zsd's radius (default: %(default)g)",
    )
    group.add_argument(
        "--channel-gain",
        type=real_number(),
        metavar="G",
        help="mean |h|^2 in zsd's radius (default: each codeword's own)",
    )
    group.add_argument(
        "--kbest-width",
        type=whole_number(1),
        default=DEFAULTS.kbest_width,
        metavar="K",
        help="paths that kbest keeps (default: %(default)s)",
    )
    group.add_argument(
        "--lord-window",
        type=whole_number(0),
        default=DEFAULTS.lord_window,
        metavar="W",
        help="levels that lord lists on each axis (default: 0, which suits the scheme)",
    )
    group.add_argument(
        "--iterations",
        type=whole_number(0),
        default=DEFAULTS.iterations,
        metavar="N",
        help="of ep and mmse-pic (default: 0, which suits the algorithm)",
    )
    group.add_argument(
        "--llr-clip",
        type=real_number(),
        default=DEFAULTS.llr_clip,
        metavar="L",
        help="the largest |LLR| (default: %(default)s)",
    )
    group.add_argument(
        "--llr-method",
        choices=("max-log", "log-map"),
        type=str.lower,
        default=DEFAULTS.llr_method,
        help="log-map is slower, and better for a code of a low rate (default: %(default)s)",
    )
    return group


def algorithms_of(arguments: argparse.Namespace) -> list[str]:
    """Those of a receiver's --algorithm A,B, each once."""
    return list(dict.fromkeys(arguments.algorithm.lower().replace(" ", "").split(",")))


def detector_options(arguments: argparse.Namespace) -> dict[str, Any]:
    names = (
        "max_nodes",
        "zero_sphere_scale",
        "multiplexing_gain",
        "channel_gain",
        "kbest_width",
        "llr_clip",
    )
    # An option that results of format 1 may lack is stored only where it is set.
    later = [
        name
        for name in ("lord_window", "iterations", "llr_method")
        if getattr(arguments, name) != getattr(DEFAULTS, name)
    ]
    return {name: getattr(arguments, name) for name in (*names, *later)}
