# SPDX-License-Identifier: GPL-3.0-or-later
"""mimodet rx"""

import argparse
import warnings
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Iterator, Optional

from gnuradio import gr

from .. import _native
from .._arrays.scheme import Scheme
from .._files.outputs import check_outputs
from .._receivers.export import Export
from .._receivers.link.ends import CODES
from .._receivers.wifi import SAMPLE_RATE, Band
from .._recordings import Recording, SampleSource, open_recording
from .arguments import points, real_number, whole_number
from .curve import Curves, add_curve_arguments
from .reception import DEFAULT_PAYLOAD_BYTES, Reception, add_reception_arguments
from .recording import add_export_argument, add_recording_arguments, holds_wifi, play


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_recording_arguments(parser, "+")
    parser.add_argument(
        "--tx",
        type=whole_number(1, 4),
        metavar="N",
        help="transmit antennas (default: as recorded, or else 2)",
    )
    parser.add_argument(
        "--code", choices=CODES, help="the space-time code (default: as recorded, or else none)"
    )
    add_export_argument(parser)
    parser.add_argument(
        "--frames",
        type=whole_number(1),
        metavar="N",
        help="that were sent (default: as recorded, or else by the frames' numbers)",
    )
    add_reception_arguments(parser)
    curve = add_curve_arguments(parser)
    curve.add_argument("--curve", action="store_true", help="each recording is a point")
    curve.add_argument(
        "--values",
        type=points(real_number(), 15, True),
        metavar="X,Y",
        help="of the recordings, in their order (default: each one's measured SNR)",
    )
    curve.add_argument("--variable", metavar="NAME", help="what those are, such as distance")


@contextmanager
def _replayed(
    arguments: argparse.Namespace, recording: Recording
) -> Iterator[tuple[Reception, Optional[int]]]:
    """What received it, and how many frames were sent, if that is known."""
    recorded = recording.stated("settings") or {}
    code = arguments.code or recorded.get("code", "none")
    # Each frame's header gives its own constellation.
    scheme = Scheme(arguments.tx or recorded.get("n_tx", 2), recording.antennas, "qpsk", code)
    payload_bytes = arguments.payload_bytes or min(
        recorded.get("payload_bytes", DEFAULT_PAYLOAD_BYTES), _native.max_payload_bytes
    )
    with closing(Reception(arguments, scheme, payload_bytes)) as reception:
        flowgraph = gr.top_block("mimodet_rx")
        sinks = [reception.sink]
        if arguments.export:
            export = Export(arguments.export, is_live=False, code=code)
            flowgraph.msg_connect(reception.receiver, "frames", export.sink, "pdus")
            sinks.append(export.sink)
        source = SampleSource(recording, lambda: any(sink.is_behind() for sink in sinks))
        reception.connect(flowgraph, source)
        play(flowgraph, source, sinks)
        band = Band(recording.stated("sample_rate") or SAMPLE_RATE)
        if not reception.receiver.stats()["good_frames"] and holds_wifi(recording, band):
            raise RuntimeError("this recording holds Wi-Fi, which `mimodet wifi` decodes")
        if arguments.export:
            export.save()
        yield reception, arguments.frames or recorded.get("frames")


def _takes(arguments: argparse.Namespace) -> list[tuple[Path, Recording]]:
    """Each once, though take* names both its files."""
    takes: dict[frozenset[Path], tuple[Path, Recording]] = {}
    for path in arguments.recording:
        recording = open_recording([path], arguments.format, arguments.rx)
        takes.setdefault(frozenset(file.resolve() for file in recording.files), (path, recording))
    if arguments.values and len(arguments.values) != len(takes):
        raise ValueError(f"there are {len(arguments.values)} --values for {len(takes)} takes")
    return list(takes.values())


def _axis(arguments: argparse.Namespace) -> str:
    variable = arguments.variable or "value"
    if arguments.variable and not arguments.values:
        raise ValueError("--variable needs --values, one for each take")
    if not variable.isidentifier():
        raise ValueError(f"--variable is {variable!r}; give one word, such as distance_m")
    return variable if arguments.values and variable.lower() not in ("snr", "snr_db") else "snr"


def _run_curve(arguments: argparse.Namespace) -> int:
    axis, takes = _axis(arguments), _takes(arguments)
    curves = Curves(arguments, axis)
    for number, (path, recording) in enumerate(takes):
        value = arguments.values[number] if arguments.values else None
        name = str(path) if value is None else f"{path}, {axis} {value:g}"
        with _replayed(arguments, recording) as (reception, sent):
            counts = reception.point(name, sent, sent_known=False)
            snr_db = reception.receiver.stats()["mean_snr_db"]
        if not counts:
            warnings.warn(f"{path} is left out, as no frame was read; --frames makes all lost")
        elif value is None and snr_db is None:
            warnings.warn(f"{path} is left out, as nothing was heard to show its SNR; see --values")
        else:
            curves.add(round(snr_db, 2) if value is None else value, counts, "recorded link", {})
        if counts and not sent:
            warnings.warn(
                f"{path} does not say how many frames were sent, so those lost at its start and"
                " end are not counted; give --frames"
            )
    curves.finish()
    return 0


def run(arguments: argparse.Namespace) -> int:
    if arguments.curve:
        return _run_curve(arguments)
    if arguments.out or arguments.values or arguments.variable:
        raise ValueError("--out, --values and --variable need --curve")
    recording = open_recording(arguments.recording, arguments.format, arguments.rx)
    outputs = [(f"--{name}", getattr(arguments, name)) for name in ("receive", "export", "plot")]
    check_outputs(outputs, recording.files)
    with _replayed(arguments, recording) as (reception, sent):
        return reception.report(sent, sent_known=False, expects_file=False)
