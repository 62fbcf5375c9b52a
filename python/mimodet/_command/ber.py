# SPDX-License-Identifier: GPL-3.0-or-later
"""mimodet ber"""

import argparse
import hashlib
import math
import re
import sys
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Any, Callable, Optional

from tqdm import tqdm

from .. import _native
from .._checks import Array
from .._codec import ITERATIONS, Codec, stored_form
from .._files import load_code, load_constellation
from .._measure.flowgraph import ChunkFlowgraph
from .._measure.plots import save_plots
from .._measure.report import rows_of, save_csv, table_of
from .._measure.results import Results, find_results, open_results
from .._measure.settings import Settings
from .._measure.sweep import run_sweep
from .._measure.workers import ClusterWorkers, LocalWorkers, Workers
from .._options import ALGORITHMS
from .._scheme import handle_of
from .arguments import (
    add_detector_arguments,
    detector_options,
    real_number,
    usable_cores,
    whole_number,
)
from .channels import add_channel_arguments, read_channels

_MAX_POINTS = 1000
_decibels = real_number(-50, 200)


def _points(text: str) -> list[float]:
    values: list[float] = []
    for part in filter(str.strip, text.split(",")):
        numbers = part.split(":")
        if len(numbers) not in (1, 3):
            raise argparse.ArgumentTypeError(f"{part!r} is neither a number nor FIRST:STEP:LAST")
        first, last = _decibels(numbers[0]), _decibels(numbers[-1])
        step = real_number()(numbers[1]) if len(numbers) == 3 else 1
        if not (step and 0 <= (last - first) / step < _MAX_POINTS):
            raise argparse.ArgumentTypeError(
                f"in {part!r}, FIRST:STEP:LAST must give from 1 to {_MAX_POINTS} points"
            )
        values += [
            round(first + i * step, 6) for i in range(math.floor((last - first) / step + 1e-9) + 1)
        ]
    if not 0 < len(values) <= _MAX_POINTS:
        raise argparse.ArgumentTypeError(f"{text!r} must give from 1 to {_MAX_POINTS} points")
    return sorted(set(values))


def add_arguments(parser: argparse.ArgumentParser) -> None:
    link = parser.add_argument_group("link")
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

    channel = parser.add_argument_group("channel")
    axis = channel.add_mutually_exclusive_group()
    axis.add_argument(
        "--snr",
        type=_points,
        default="0:5:30",
        metavar="DB",
        help="FIRST:STEP:LAST, or a list such as 10,18 (default: 0:5:30)",
    )
    axis.add_argument("--ebn0", type=_points, metavar="DB", help="the same for Eb/N0")
    add_channel_arguments(channel)
    channel.add_argument(
        "--coherence",
        type=whole_number(1, 10**6),
        default=1,
        metavar="N",
        help="codewords in a coherence interval (default: 1)",
    )
    channel.add_argument(
        "--channel-per-slot",
        action="store_true",
        help="each slot of a space-time codeword fades on its own",
    )
    channel.add_argument(
        "--doppler",
        type=real_number(0, 0.5),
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

    detector = add_detector_arguments(parser)
    detector.add_argument(
        "--algorithm",
        metavar="A,B",
        help=f"any of {', '.join(ALGORITHMS)} (default: zsd,mmse; with --passes, lord)",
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

    run = parser.add_argument_group("run")
    run.add_argument(
        "--min-errors",
        type=whole_number(1),
        default=2000,
        metavar="N",
        help="bit errors that end a point, for every algorithm (default: 2000)",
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
        "--jobs",
        type=whole_number(1, 1024),
        default=usable_cores(),
        metavar="N",
        help="local processes (default: one for each core)",
    )
    run.add_argument(
        "--scheduler", metavar="ADDRESS", help="run on the Dask cluster at this address"
    )


def _points_in(path: str) -> Any:
    points = load_constellation(path)
    print(f"{path}: {len(points)} points", file=sys.stderr)
    return [[z.real, z.imag] for z in points.tolist()]


def _generator_in(path: str) -> Any:
    generator = load_code(path)
    rows, columns = generator.shape
    print(f"{path}: {columns / 2:g} symbols on {rows / 2:g} antennas and slots", file=sys.stderr)
    return generator.tolist()


def _name_or_file(text: str, names: str, load: Callable[[str], Any]) -> Any:
    if re.fullmatch(names, text.lower()) or not (re.search(r"[./]", text) or Path(text).exists()):
        return text.lower()
    return load(text)


def _constellation(text: str) -> Any:
    if "," in text and not Path(text).exists() and not Path(text.rpartition(":")[0]).is_file():
        return {"streams": [_constellation(part.strip()) for part in text.split(",")]}
    return _name_or_file(
        text,
        r"([bq]psk|8-?psk|\d+-?qam)(-3gpp|-80211)?|",
        _points_in,
    )


def _digest(matrices: Array) -> str:
    return hashlib.sha256(matrices.data).hexdigest()


def _settings(arguments: argparse.Namespace, matrices: Optional[Array]) -> Settings:
    if arguments.hard and not arguments.fec:
        raise ValueError("--hard needs --fec")
    if arguments.passes > 1 and (arguments.hard or not arguments.fec):
        raise ValueError("--passes needs an LDPC code, such as --fec wifi-1944-1/2, and no --hard")
    if arguments.algorithm is None:
        arguments.algorithm = "lord" if arguments.passes > 1 else "zsd,mmse"
    n_rx, n_tx = (arguments.rx or 2, arguments.tx or 2) if matrices is None else matrices.shape[-2:]
    fading = {
        name: getattr(arguments, name)
        for name in ("rician_k", "tx_correlation", "rx_correlation", "csi_error", "tx_evm")
    }
    assumed_evm = arguments.tx_evm if arguments.detector_evm is None else arguments.detector_evm
    told_error = arguments.detector_csi_error
    assumed_error = arguments.csi_error if told_error is None else told_error
    fec, alist = (None, None) if arguments.fec is None else stored_form(Codec(arguments.fec))
    return Settings(
        n_tx=n_tx,
        n_rx=n_rx,
        constellation=_constellation(arguments.constellation),
        code=_name_or_file(arguments.code, "none|alamouti|golden", _generator_in),
        algorithms=list(
            dict.fromkeys(name.strip().lower() for name in arguments.algorithm.split(","))
        ),
        axis="ebn0" if arguments.ebn0 else "snr",
        values=arguments.ebn0 or arguments.snr,
        min_errors=arguments.min_errors,
        max_codewords=arguments.max_codewords
        or (200_000 if fec in ("conv", "ldpc") else 2_000_000),
        seed=arguments.seed,
        coherence=arguments.coherence,
        fading={
            name: arguments.correlation if value is None else value
            for name, value in fading.items()
        }
        # Options that results of format 1 may lack are stored only where they are set.
        | {
            name: getattr(arguments, name)
            for name in ("channel_per_slot", "doppler")
            if getattr(arguments, name)
        },
        detector=detector_options(arguments)
        | {"tx_evm": assumed_evm}
        | ({"csi_error": assumed_error} if assumed_error else {}),
        channel_digest=None if matrices is None else _digest(matrices),
        fec=fec,
        alist=alist,
        passes=arguments.passes if arguments.passes > 1 else None,
        decoder_iterations=None
        if arguments.decoder_iterations == ITERATIONS
        else arguments.decoder_iterations,
        hard=arguments.hard,
    )


def _settings_to_run(arguments: argparse.Namespace, settings: Settings) -> Settings:
    """A checkpoint whose detector was not told of the channel's error ends as it began."""
    if arguments.detector_csi_error is not None or "csi_error" not in settings.detector:
        return settings
    options = {name: value for name, value in settings.detector.items() if name != "csi_error"}
    untold = find_results(arguments.out, replace(settings, detector=options))
    if not untold or untold.is_finished or find_results(arguments.out, settings):
        return settings
    print(f"{untold.path} began with --detector-csi-error 0, which it keeps.", file=sys.stderr)
    return untold.settings


def _in_the_order_begun(
    folder: Path, settings: Settings, matrices: Optional[Array]
) -> tuple[Settings, Optional[Array]]:
    """Version 1.0 took MATLAB's subcarriers and packets in the other order. The set of matrices is
    the same, so its results stand."""
    if matrices is None or matrices.ndim < 4 or find_results(folder, settings):
        return settings, matrices
    other = matrices.T.transpose(*range(2, matrices.ndim), 1, 0).copy()
    earlier = find_results(folder, replace(settings, channel_digest=_digest(other)))
    return (earlier.settings, other) if earlier else (settings, matrices)


def _workers(
    arguments: argparse.Namespace, settings: Settings, matrices: Optional[Array]
) -> Workers:
    if arguments.scheduler:
        return ClusterWorkers(settings, matrices, arguments.scheduler)
    return LocalWorkers(settings, matrices, arguments.jobs)


def _measure(results: Results, workers: Workers) -> None:
    def percent_done() -> float:
        return (
            100
            * sum(point.progress(results.settings) for point in results.points)
            / len(results.points)
        )

    def save_and_show() -> None:
        results.save()
        if isinstance(workers, ClusterWorkers):
            bar.set_description_str("measuring" if workers.threads else "waiting for a Dask worker")
        bar.update(percent_done() - bar.n)

    with closing(workers), tqdm(
        total=100.001,
        initial=percent_done(),
        desc="measuring",
        leave=False,
        mininterval=0.2 if sys.stderr.isatty() else 5,
        bar_format="{desc} {percentage:3.0f}% |{bar}| {elapsed}",
    ) as bar:
        run_sweep(results, workers, save_and_show)


def run(arguments: argparse.Namespace) -> int:
    matrices = read_channels(arguments)
    settings = _settings_to_run(arguments, _settings(arguments, matrices))
    settings, matrices = _in_the_order_begun(arguments.out, settings, matrices)
    # Building the flowgraph once refuses wrong settings before anything is written.
    ChunkFlowgraph(settings, matrices, settings.values[0], 1, 0)
    if settings.fec and not settings.hard:
        handle = handle_of(settings.scheme)
        for advice in {_native.advice_on_llrs(handle, name) for name in settings.algorithms} - {""}:
            print(f"Note: {advice}.", file=sys.stderr)
    for name in filter(settings.is_widely_linear, settings.algorithms):
        print(
            f"Note: {name} is widely linear here; the textbook's is {name}-strict.", file=sys.stderr
        )
    results = open_results(arguments.out, settings)
    if any(point.chunks for point in results.points):
        print(f"Resuming {results.path}.", file=sys.stderr)
    elif results.path.stem != "ber":
        print(
            (
                f"{arguments.out} holds results with other settings, so these go to"
                f" {results.path.stem}.*"
            ),
            file=sys.stderr,
        )
    try:
        if not results.is_finished:
            _measure(results, _workers(arguments, settings, matrices))
    except KeyboardInterrupt:
        # From the file: the interruption may have caught the counts in memory half added.
        save_csv(open_results(arguments.out, settings))
        print(f"Stopped. The same command resumes from {results.path}.", file=sys.stderr)
        raise
    print(table_of(results), flush=True)
    if hits := sum(row["budget_hits"] for row in rows_of(results)):
        print(
            f"{hits} searches stopped at --max-nodes; the column budget_hits shows where.",
            file=sys.stderr,
        )
    table = save_csv(results)
    plots = save_plots([results], results.path.with_suffix(".png"), settings.axis)
    print(f"Wrote {table}, {plots}.")
    return 0
