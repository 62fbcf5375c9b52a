# SPDX-License-Identifier: GPL-3.0-or-later
"""The arguments of a command that reads a recording, and its run."""

import argparse
from pathlib import Path
from typing import Any, Sequence

from gnuradio import gr
from tqdm import tqdm

from .._receivers.ports import PduSink
from .._receivers.wifi import Band, wifi_receiver
from .._receivers.wifi.report import heard_wifi
from .._recordings import Recording, SampleSource
from .arguments import whole_number
from .running import running

# Five beacons' time at 20 MS/s.
_SAMPLES_TRIED_FOR_WIFI = 10**7


def add_recording_arguments(parser: argparse.ArgumentParser, nargs: str) -> None:
    parser.add_argument(
        "recording",
        nargs=nargs,
        type=Path,
        help="a SigMF recording, collection or archive, a WAV or raw file, or one for each antenna",
    )
    parser.add_argument(
        "--format",
        metavar="TYPE",
        help="of raw files: cf32, ci16, ci8 or cu8, or fc32, sc16 or sc8 (default: by the suffix)",
    )
    parser.add_argument(
        "--rx",
        type=whole_number(1, 4),
        metavar="N",
        help=(
            "antennas, where nothing else tells; a raw file has them interleaved (default: 1). It"
            " also joins takes that were recorded together"
        ),
    )


def add_export_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--export",
        type=Path,
        metavar="FILE",
        help="save each codeword's y, h and noise_var, for your own detector, as .npz or .mat",
    )


def holds_wifi(recording: Recording, band: Band) -> bool:
    """By its first samples."""
    if not band.has_usable_rate:
        return False
    flowgraph, source = gr.top_block("mimodet_wifi"), SampleSource(recording)
    source.total = min(source.total, _SAMPLES_TRIED_FOR_WIFI)
    receiver = wifi_receiver(recording.antennas, "mmse")
    band.connect(flowgraph, source, recording.antennas, [receiver])
    play(flowgraph, source)
    return heard_wifi(receiver.stats())


def play(flowgraph: Any, source: SampleSource, sinks: Sequence[PduSink] = ()) -> None:
    with running(flowgraph) as ended, tqdm(
        total=source.total, desc="decoding", unit="S", unit_scale=True, leave=False, disable=None
    ) as bar:
        while not ended.wait(0.1) and not any(sink.error for sink in sinks):
            bar.update(source.position - bar.n)
    if source.error:
        raise source.error
