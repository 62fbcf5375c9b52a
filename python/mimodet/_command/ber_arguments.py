# SPDX-License-Identifier: GPL-3.0-or-later
"""The options of `mimodet ber`, which ``mimodet.measure`` takes too."""

import argparse
import math
from functools import partial
from pathlib import Path
from typing import Any, Callable

from .. import _native
from .._codec import ITERATIONS
from .._measure.report import QUANTITIES
from .._options import ALGORITHMS
from .arguments import add_detector_arguments, listed, real_number, usable_cores, whole_number
from .channels import add_channel_arguments

MIN_ERRORS = 2000
_FADING = _native.fading_channel._defaults
_MAX_POINTS = 1000
_decibels = real_number(-50, 200)


def _points(text: str, number: Callable[[str], float] = _decibels, digits: int = 6) -> list[float]:
    values: list[float] = []
    for part in filter(str.strip, text.split(",")):
        numbers = part.split(":")
        if len(numbers) not in (1, 3):
            raise argparse.ArgumentTypeError(f"{part!r} is neither a number nor FIRST:STEP:LAST")
        first, last = number(numbers[0]), number(numbers[-1])
        step = real_number()(numbers[1]) if len(numbers) == 3 else 1
        if not (step and 0 <= (last - first) / step < _MAX_POINTS):
            raise argparse.ArgumentTypeError(
                f"in {part!r}, FIRST:STEP:LAST must give from 1 to {_MAX_POINTS} points"
            )
        values += [
            round(first + i * step, digits)
            for i in range(math.floor((last - first) / step + 1e-9) + 1)
        ]
    if not 0 < len(values) <= _MAX_POINTS:
        raise argparse.ArgumentTypeError(f"{text!r} must give from 1 to {_MAX_POINTS} points")
    return sorted(set(values))


def _add_points(group: Any) -> None:
    axis = group.add_mutually_exclusive_group()
    axis.add_argument(
        "--snr",
        type=_points,
        default="0:5:30",
        metavar="DB",
        help="FIRST:STEP:LAST, or a list such as 10,18 (default: 0:5:30)",
    )
    axis.add_argument("--ebn0", type=_points, metavar="DB", help="the same for Eb/N0")
    axis.add_argument(
        "--values",
        type=partial(_points, number=real_number(), digits=15),
        metavar="X",
        help="the same for a --variable that is no SNR",
    )


def _add_flowgraph(group: Any) -> None:
    group.add_argument(
        "--flowgraph",
        type=Path,
        metavar="FILE",
        help=(
            "a .grc file to sweep in place of the built-in chain; each MIMO Error Counter gives a"
            " curve"
        ),
    )
    group.add_argument("--variable", metavar="NAME", help="the one that is swept (default: snr_db)")
    group.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="fixes another variable; may be repeated",
    )
    group.add_argument(
        "--patience",
        type=real_number(0.1, 1e6),
        default=20.0,
        metavar="S",
        help="seconds with no new counts, after which it is taken to hang (default: 20)",
    )


def _add_link(link: Any) -> None:
    link.add_argument(
        "--tx",
        type=whole_number(1),
        metavar="N",
        help="transmit antennas (default: 2, or those of --channel)",
    )
    link.add_argument(
        "--rx", type=whole_number(1), metavar="N", help="receive antennas (default: likewise)"
    )
    link.add_argument(
        "--code",
        default="none",
        help=(
            "the space-time code: none (spatial multiplexing), alamouti, golden, or a file with the"
            " generator of a linear dispersion code (default: none)"
        ),
    )
    link.add_argument(
        "--constellation",
        default="16qam",
        help=(
            "bpsk, qpsk, 8psk, 16qam, 64qam, ..., or a file of any points. A name may end in -3gpp"
            " or -80211 for that standard's labels. A list such as qpsk,64qam has one for each"
            " stream. (default: 16qam)"
        ),
    )
    link.add_argument(
        "--fec",
        nargs="?",
        const="conv",
        metavar="CODEC",
        help=(
            "a coded link: wifi-1944-1/2 and the other codes of 802.11n, nr-K-N such as"
            " nr-1152-2304, conv, conv-2/3, conv-3/4, conv-5/6, ldpc, or an .alist file"
            " (alone: conv)"
        ),
    )
    link.add_argument(
        "--hard", action="store_true", help="with --fec, decode hard decisions in place of LLRs"
    )

    link.add_argument(
        "--passes",
        type=whole_number(1, 64),
        default=1,
        metavar="N",
        help="of an iterative receiver, in which detector and LDPC decoder take turns (default: 1)",
    )
    link.add_argument(
        "--decoder-iterations",
        type=whole_number(1, 1000),
        default=ITERATIONS,
        metavar="N",
        help="of an LDPC decoder, in each pass (default: %(default)s)",
    )


def _add_channel(channel: Any) -> None:
    add_channel_arguments(
        channel, f"awgn; a delay profile, one of {', '.join(_native.delay_profiles)}; or "
    )
    channel.add_argument(
        "--subcarriers",
        type=whole_number(1, 65536),
        metavar="N",
        help="codewords side by side in frequency, as in OFDM (default: 1)",
    )
    channel.add_argument(
        "--spacing",
        type=real_number(0, 1e12),
        metavar="HZ",
        help=f"of the subcarriers (default: {_FADING.spacing:g})",
    )
    channel.add_argument(
        "--delay-spread",
        type=real_number(0, 1, "seconds; only the link takes samples"),
        metavar="S",
        help=(
            "RMS, in seconds, of tdl-a to tdl-e and exponential (default:"
            f" {_FADING.delay_spread:g})"
        ),
    )
    channel.add_argument(
        "--delays",
        type=listed(real_number(0, 1, "seconds")),
        metavar="S,S",
        help="of your own taps, in seconds",
    )
    channel.add_argument(
        "--powers-db",
        type=listed(real_number()),
        metavar="DB,DB",
        help="of those taps (default: equal)",
    )
    channel.add_argument(
        "--estimate",
        action="store_true",
        help="send pilots before each --coherence, and detect with the channel that they give",
    )
    channel.add_argument(
        "--coherence",
        type=whole_number(1, 10**6),
        metavar="N",
        help=(
            "codewords or OFDM symbols in a coherence interval (default: 1, or whole frames for"
            " --fec on the subcarriers of a profile or a measurement)"
        ),
    )
    channel.add_argument(
        "--channel-per-slot",
        action="store_true",
        help="each slot of a space-time codeword fades on its own",
    )
    channel.add_argument(
        "--doppler",
        type=real_number(0, 0.5, "cycles a slot; only the link takes Hz"),
        default=0.0,
        metavar="F",
        help=(
            "Jakes fading with this largest shift, in cycles a slot; the detector knows the channel"
            " at the start of each --coherence (default: 0)"
        ),
    )
    channel.add_argument(
        "--rician-k",
        type=real_number(),
        default=0.0,
        metavar="K",
        help="direct over scattered power, linear (default: 0)",
    )
    channel.add_argument(
        "--correlation",
        type=real_number(0, 1),
        default=0.0,
        metavar="RHO",
        help="of neighbouring antennas, at both ends (default: 0)",
    )
    for end in ("tx", "rx"):
        channel.add_argument(
            f"--{end}-correlation",
            type=real_number(0, 1),
            metavar="RHO",
            help="the same at that end alone",
        )
    channel.add_argument(
        "--csi-error",
        type=real_number(),
        default=0.0,
        metavar="X",
        help="variance of the channel estimate over mean |h|^2 (default: 0)",
    )
    channel.add_argument(
        "--tx-evm",
        type=real_number(),
        default=0.0,
        metavar="X",
        help="the transmitter's RMS error as a fraction (default: 0)",
    )


def _add_detector(detector: Any) -> None:
    detector.add_argument(
        "--algorithm",
        metavar="A,B",
        help=(
            f"any of {', '.join(ALGORITHMS)}, or your own function, as in mine.py:detect (default:"
            " zsd,mmse; with --passes, lord)"
        ),
    )
    detector.add_argument(
        "--detector-evm",
        type=real_number(),
        metavar="X",
        help="the EVM that the detector assumes (default: --tx-evm)",
    )
    detector.add_argument(
        "--detector-csi-error",
        type=real_number(),
        metavar="X",
        help="the channel error that the detector assumes (default: --csi-error)",
    )


def _add_run(run: Any) -> None:
    run.add_argument(
        "--min-errors",
        type=whole_number(1),
        metavar="N",
        help=(
            "bit errors that end a point, for every algorithm (default: 2000, unless"
            " --min-frame-errors is given)"
        ),
    )
    run.add_argument(
        "--min-frame-errors",
        type=whole_number(1),
        metavar="N",
        help="lost frames that end a point, likewise",
    )
    run.add_argument(
        "--floor",
        type=real_number(0, 1),
        metavar="RATE",
        help="skip the points after one at which every curve is below this",
    )
    run.add_argument(
        "--target",
        type=listed(real_number(1e-300, 1)),
        metavar="RATE",
        help="print where each curve crosses this; may be a list",
    )
    run.add_argument(
        "--quantity",
        choices=QUANTITIES,
        type=str.lower,
        default="ber",
        help="that --floor and --target speak of (default: ber)",
    )
    run.add_argument(
        "--max-codewords",
        type=whole_number(1),
        metavar="N",
        help="codewords that end a point anyway (default: 2000000; for conv and ldpc, 200000)",
    )
    run.add_argument("--seed", type=whole_number(0), default=0, metavar="N", help="(default: 0)")
    run.add_argument(
        "--out", type=Path, default=Path("results"), metavar="DIR", help="(default: results)"
    )
    run.add_argument(
        "--fresh", action="store_true", help="start new results, beside any that could be resumed"
    )
    run.add_argument(
        "--jobs",
        type=whole_number(1, 1024),
        default=usable_cores(),
        metavar="N",
        help="local processes (default: one for each core)",
    )
    run.add_argument(
        "--scheduler", metavar="ADDRESS", help="run on the Dask cluster at this address"
    )


def add_chain_arguments(parser: argparse.ArgumentParser) -> None:
    """Those that mean nothing to a user's flowgraph."""
    _add_link(parser.add_argument_group("link"))
    _add_channel(parser.add_argument_group("channel"))
    _add_detector(add_detector_arguments(parser))


def add_arguments(parser: argparse.ArgumentParser) -> None:
    _add_points(parser.add_argument_group("points"))
    add_chain_arguments(parser)
    _add_flowgraph(parser.add_argument_group("your own flowgraph"))
    _add_run(parser.add_argument_group("run"))


def run_settings(arguments: argparse.Namespace, max_codewords: int = 2_000_000) -> dict[str, Any]:
    """The settings that every kind of sweep has."""
    return {
        "values": arguments.values or arguments.ebn0 or arguments.snr,
        "min_errors": arguments.min_errors or (1 if arguments.min_frame_errors else MIN_ERRORS),
        "min_frame_errors": arguments.min_frame_errors,
        "max_codewords": arguments.max_codewords or max_codewords,
        "seed": arguments.seed,
        "floor": [arguments.quantity, arguments.floor] if arguments.floor else None,
    }
