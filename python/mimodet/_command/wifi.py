# SPDX-License-Identifier: GPL-3.0-or-later
"""mimodet wifi"""

import argparse
import math
import sys
import time
from contextlib import ExitStack, closing, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, BinaryIO, ContextManager, Optional

from gnuradio import gr
from tqdm import tqdm

from .._files.outputs import check_outputs, move_aside, open_in_place, replace_atomically, writing
from .._measure.entries import OF_A_RECEIVER, built_in, entries_in
from .._receivers.export import Export
from .._receivers.ports import PduSink
from .._receivers.wifi import SAMPLE_RATE, Band, wifi_receiver
from .._receivers.wifi.pcap import PcapWriter
from .._receivers.wifi.report import heard_wifi, report
from .._recordings import Recording, SampleSource, open_recording
from .._support.options import FRAME_MAX_NODES, SOFT_ALGORITHMS
from .arguments import add_detector_arguments, detector_options, real_number, whole_number
from .radio import DEVICE_HELP, LossMeter, add_radio_arguments, check_radio_arguments, open_radio
from .recording import add_export_argument, add_recording_arguments, holds_wifi, play
from .running import running


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_recording_arguments(parser, "*")
    parser.add_argument(
        "--sample-rate",
        type=real_number(1),
        metavar="HZ",
        help="other rates than the bandwidth are resampled (default: as recorded, or else that)",
    )
    parser.add_argument(
        "--bandwidth",
        type=real_number(1e3, 1e9),
        default=SAMPLE_RATE,
        metavar="HZ",
        help="of the channel: 10e6 for 802.11p, or 5e6 (default: 20e6)",
    )
    parser.add_argument("--swap-iq", action="store_true", help="for samples with I and Q swapped")
    parser.add_argument(
        "--pcap", type=Path, metavar="FILE", help="save the first algorithm's frames for Wireshark"
    )
    parser.add_argument(
        "--keep-bad", action="store_true", help="also those whose FCS fails, flagged as such"
    )
    add_export_argument(parser)
    detector = add_detector_arguments(parser)
    detector.add_argument(
        "--passes",
        type=whole_number(1, 64),
        default=1,
        metavar="N",
        help="in which detector and decoder take turns on frames with LDPC (default: 1)",
    )
    detector.add_argument(
        "--algorithm",
        default="auto",
        metavar="A,B",
        help=(
            f"any of {', '.join(SOFT_ALGORITHMS)}, perhaps with options as in lord(passes=4) "
            "(default: auto, which is lord above two streams or for log-map, else zsd)"
        ),
    )
    parser.set_defaults(max_nodes=FRAME_MAX_NODES)
    radio = add_radio_arguments(parser, ["rx"])
    radio.add_argument("--device", metavar="ARGS", help=DEVICE_HELP)
    radio.add_argument(
        "--seconds",
        type=real_number(0),
        default=math.inf,
        metavar="S",
        help="(default: until Ctrl-C)",
    )


def _check_combination(arguments: argparse.Namespace) -> None:
    if bool(arguments.recording) == (arguments.device is not None):
        raise ValueError("give either a recording or a --device")
    if not arguments.recording:
        check_radio_arguments(arguments)
    if arguments.keep_bad and not arguments.pcap:
        raise ValueError("--keep-bad needs --pcap")


def _open_pcap(path: Path, is_live: bool) -> ContextManager[BinaryIO]:
    """Frames from a recording can be decoded again, and those from a radio cannot."""
    if not is_live:
        return replace_atomically(path)
    move_aside(path)
    return open_in_place(path)


def _listen(
    flowgraph: Any, seconds: float, radio: Any, receiver: Any, sinks: list[PduSink]
) -> None:
    with running(flowgraph) as ended, closing(LossMeter(radio)) as losses:
        deadline = time.monotonic() + seconds
        with tqdm(desc="listening", unit=" frames", leave=False, disable=None) as bar:
            while not ended.wait(0.1) and time.monotonic() < deadline:
                if any(sink.error for sink in sinks):
                    return
                losses.look()
                bar.update(receiver.stats()["frames"] - bar.n)


def _band_of(arguments: argparse.Namespace, recording: Optional[Recording]) -> Band:
    rate = arguments.sample_rate or (recording and recording.stated("sample_rate"))
    band = Band(rate or arguments.bandwidth, arguments.bandwidth, swap_iq=arguments.swap_iq)
    band.check_rate()
    centre = recording and recording.stated("frequency")
    if not (centre and arguments.frequency):
        return band
    shifted = replace(band, offset=arguments.frequency - centre)
    if shifted.holds_channel:
        return shifted
    print(
        (
            f"mimodet: the recording spans {centre - band.rate / 2:g} to"
            f" {centre + band.rate / 2:g} Hz, so the channel at --frequency is not in it; its"
            " centre is decoded under that name"
        ),
        file=sys.stderr,
    )
    return band


def _explain_silence(recording: Optional[Recording], band: Band, has_frames: bool) -> None:
    if recording and holds_wifi(recording, replace(band, swap_iq=not band.swap_iq)):
        problem = f"I and Q are swapped; {'leave out' if band.swap_iq else 'add'} --swap-iq"
    elif has_frames:
        return
    else:
        problem = (
            "check --rx, --format, --sample-rate and --bandwidth, and that --frequency is the"
            " channel's centre"
        )
    print(f"mimodet: no frame could be decoded; {problem}", file=sys.stderr)


def run(arguments: argparse.Namespace) -> int:
    _check_combination(arguments)
    recording = None
    antennas, frequency = arguments.rx or 1, arguments.frequency
    if arguments.recording:
        recording = open_recording(arguments.recording, arguments.format, arguments.rx)
        if recording.stated("settings"):
            raise ValueError("this is a recording of the link, which `mimodet rx` decodes")
        antennas, frequency = recording.antennas, frequency or recording.stated("frequency")
    outputs = [("--pcap", arguments.pcap), ("--export", arguments.export)]
    check_outputs(outputs, recording.files if recording else [])
    band = _band_of(arguments, recording)
    options = {name: getattr(arguments, name) for name in ("keep_bad", "passes", "bandwidth")}
    options |= detector_options(arguments)
    entries = [built_in(entry, OF_A_RECEIVER) for entry in entries_in(arguments.algorithm)]
    receivers = {
        entry.name: wifi_receiver(antennas, entry.algorithm, **options | entry.options)
        for entry in entries
    }
    first = next(iter(receivers.values()))
    flowgraph = gr.top_block("mimodet_wifi")
    sink = PduSink(lambda mpdu, details: pcap.write(mpdu, details))
    sinks = [sink]
    if arguments.export:
        export = Export(arguments.export, is_live=not recording)
        flowgraph.msg_connect(first, "frames", export.sink, "pdus")
        sinks.append(export.sink)
    if recording:
        source = SampleSource(recording, lambda: any(own.is_behind() for own in sinks))
    else:
        source = open_radio(arguments, "rx", antennas, band.rate)
        band = replace(band, rate=source.sample_rate())
    band.connect(flowgraph, source, antennas, list(receivers.values()))
    with ExitStack() as files:
        if arguments.pcap:
            file = files.enter_context(_open_pcap(arguments.pcap, not recording))
            pcap = PcapWriter(
                file,
                frequency,
                band.bandwidth,
                lambda seconds: source.true_time(seconds, band.rate) if recording else seconds,
                (recording.stated("start_time") or 0) if recording else time.time(),
            )
            flowgraph.msg_connect(first, "pdus", sink, "pdus")
        # Ctrl-C ends it early, and keeps what has arrived.
        with suppress(KeyboardInterrupt):
            if recording:
                play(flowgraph, source, sinks)
            else:
                _listen(flowgraph, arguments.seconds, source, first, sinks)
        sink.drain()
        if sink.error:
            with writing(arguments.pcap):
                raise sink.error
    stats = {name: receiver.stats() for name, receiver in receivers.items()}
    print(report(stats, band.bandwidth))
    if arguments.pcap:
        print(f"Wrote {pcap.count} MPDUs to {arguments.pcap}.")
    if arguments.export:
        export.save()
    if recording and source.position < source.total:
        print(f"mimodet: stopped after {source.position / source.total:.0%}", file=sys.stderr)
        return 130
    if not heard_wifi(first.stats()):
        _explain_silence(recording, band, first.stats()["frames"])
    return int(not first.stats()["frames"])
