# SPDX-License-Identifier: GPL-3.0-or-later
"""mimodet rx"""

import argparse
from contextlib import closing
from pathlib import Path

from gnuradio import gr
from tqdm import tqdm

from .. import _checks, _native
from .._link.ends import CODES
from .._link.ports import SampleSource
from .._link.recording import open_samples
from .._scheme import Scheme
from .arguments import whole_number
from .reception import DEFAULT_PAYLOAD_BYTES, Reception, add_reception_arguments
from .running import start_in_background


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "recording",
        nargs="+",
        type=Path,
        help="a SigMF recording, or one SigMF or raw file for each antenna",
    )
    parser.add_argument(
        "--format",
        metavar="TYPE",
        help="of raw files: cf32, ci16 or ci8 (default: by the file's suffix)",
    )
    parser.add_argument(
        "--rx",
        type=whole_number(1, 4),
        metavar="N",
        help="antennas interleaved in a single raw file (default: 1)",
    )
    parser.add_argument(
        "--tx",
        type=whole_number(1, 4),
        metavar="N",
        help="transmit antennas (default: as recorded, or else 2)",
    )
    parser.add_argument(
        "--code", choices=CODES, help="the space-time code (default: as recorded, or else none)"
    )
    add_reception_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    interleaved = (arguments.rx or 1) if len(arguments.recording) == 1 else 1
    files = [open_samples(path, arguments.format, interleaved) for path in arguments.recording]
    antennas = sum(file.channels for file in files)
    if arguments.rx not in (None, antennas):
        raise ValueError(f"--rx is {arguments.rx}, but the recording has {antennas} antennas")
    recorded = files[0].settings
    # Each frame's header gives its own constellation.
    scheme = Scheme(
        arguments.tx or recorded.get("n_tx", 2),
        antennas,
        "qpsk",
        arguments.code or _checks.text("code", recorded.get("code", "none")),
    )
    payload_bytes = arguments.payload_bytes or min(
        recorded.get("payload_bytes", DEFAULT_PAYLOAD_BYTES), _native.max_payload_bytes
    )
    flowgraph, source = gr.top_block("mimodet_rx"), SampleSource(files)
    with closing(Reception(arguments, scheme, payload_bytes)) as reception:
        reception.connect(flowgraph, source)
        ended = start_in_background(flowgraph)
        try:
            with tqdm(
                total=source.total,
                desc="decoding",
                unit="S",
                unit_scale=True,
                leave=False,
                disable=None,
            ) as bar:
                while not ended.wait(0.1) and not reception.sink.error:
                    bar.update(source.position - bar.n)
        finally:
            flowgraph.stop()
            ended.wait()
        if source.error:
            raise source.error
        return reception.report(recorded.get("frames"), sent_known=False, expects_file=False)
