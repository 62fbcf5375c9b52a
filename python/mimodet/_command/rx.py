# SPDX-License-Identifier: GPL-3.0-or-later
"""mimodet rx"""

import argparse
from contextlib import closing

from gnuradio import gr

from .. import _native
from .._arrays.scheme import Scheme
from .._files.outputs import check_outputs
from .._receivers.export import Export
from .._receivers.link.ends import CODES
from .._receivers.wifi import SAMPLE_RATE, Band
from .._recordings import SampleSource, open_recording
from .arguments import whole_number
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
    add_reception_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    recording = open_recording(arguments.recording, arguments.format, arguments.rx)
    check_outputs(
        [("--receive", arguments.receive), ("--export", arguments.export)], recording.files
    )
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
        source = SampleSource(recording, lambda: any(own.is_behind() for own in sinks))
        reception.connect(flowgraph, source)
        play(flowgraph, source, sinks)
        band = Band(recording.stated("sample_rate") or SAMPLE_RATE)
        if not reception.receiver.stats()["good_frames"] and holds_wifi(recording, band):
            raise RuntimeError("this recording holds Wi-Fi, which `mimodet wifi` decodes")
        if arguments.export:
            export.save()
        return reception.report(recorded.get("frames"), sent_known=False, expects_file=False)
