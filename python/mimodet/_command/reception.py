# SPDX-License-Identifier: GPL-3.0-or-later
"""The receiving half of `mimodet link` and `mimodet rx`, and its report."""

import argparse
import math
import sys
from pathlib import Path
from typing import Any, Iterator, Optional

from .. import _native
from .._arrays.scheme import Scheme
from .._receivers.link import link_receiver
from .._receivers.link.transfer import FileReceiver, known_payload
from .._receivers.ports import PduSink
from .._support.options import ALGORITHMS, FRAME_MAX_NODES
from .._support.table import format_table
from .arguments import add_detector_arguments, algorithms_of, detector_options, whole_number

DEFAULT_PAYLOAD_BYTES = 1000


def add_reception_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--receive", type=Path, metavar="FILE", help="save the file that arrives")
    parser.add_argument(
        "--payload-bytes",
        type=whole_number(1, _native.max_payload_bytes),
        metavar="N",
        help=f"in each frame (default: {DEFAULT_PAYLOAD_BYTES})",
    )
    group = add_detector_arguments(parser)
    group.add_argument(
        "--algorithm",
        default="auto",
        metavar="A,B",
        help=f"any of {', '.join(ALGORITHMS)}; --receive gets the first's frames "
        "(default: auto, which is lord above two streams or for log-map, else zsd)",
    )
    parser.set_defaults(max_nodes=FRAME_MAX_NODES)


def _faults(stats: dict[str, Any]) -> list[str]:
    """What the receiver found wrong with its samples."""
    faults = [
        f"the receive channels are out of step: antenna {rx} is {abs(delay)} samples"
        f" {'behind' if delay > 0 else 'ahead of'} antenna 0"
        for rx, delay in enumerate(stats["antenna_delays"])
        if abs(delay) > _native.max_antenna_delay
    ]
    if stats["swapped_iq_frames"]:
        faults.append("I and Q seem swapped: frames decode from the samples' conjugates")
    if stats["clipped_bursts"] > stats["bursts"] / 4:
        faults.append(
            f"the samples clip in {stats['clipped_bursts']} of {stats['bursts']} bursts; lower the"
            " receive gain"
        )
    if stats["overflows"]:
        faults.append(f"the radio overflowed {stats['overflows']} times, as samples came too fast")
    return faults


def _bit_errors(stats: dict[str, Any]) -> Iterator[tuple[str, int, int]]:
    stages = {"before": "raw_", "after": ""} if stats["fec_frames"] else {"without": ""}
    for stage, prefix in stages.items():
        yield stage, stats[prefix + "bit_errors"], stats[prefix + "bits"]


def _comparison(receivers: dict[str, link_receiver], is_known: bool) -> str:
    rows = []
    for name, receiver in receivers.items():
        stats = receiver.stats()
        row = {"algorithm": name, "good frames": str(stats["good_frames"])}
        for stage, errors, bits in _bit_errors(stats) if is_known else ():
            row[f"BER {stage} FEC"] = f"{errors / max(bits, 1):.3e}"
        rows.append(row)
    return format_table(list(rows[0]), [list(row.values()) for row in rows])


class Reception:
    def __init__(
        self,
        arguments: argparse.Namespace,
        scheme: Scheme,
        payload_bytes: int,
        is_live: bool = False,
    ) -> None:
        self._known = known_payload(payload_bytes)
        self._saw_known = self._saw_lookalike = False
        self._path = arguments.receive
        self._antennas = scheme.n_rx
        self._receivers = {
            name: link_receiver(
                scheme,
                name,
                known_payload=self._known,
                refit=not is_live,
                **detector_options(arguments),
            )
            for name in algorithms_of(arguments)
        }
        self.receiver = next(iter(self._receivers.values()))
        self.file = FileReceiver(arguments.receive)
        self.sink = PduSink(self._accept)

    def _accept(self, payload: bytes, _: Any) -> None:
        self._saw_known = self._saw_known or payload == self._known
        self._saw_lookalike |= len(payload) == len(self._known) and payload != self._known
        self.file.accept(payload)

    def _why_no_ber(self, stats: dict[str, Any], sent_known: bool) -> Optional[str]:
        """The receiver compares every frame of the known sequence's length with it."""
        size = len(self._known)
        if not stats["bits"]:
            return f"no frame had the known sequence's {size} bytes; see --payload-bytes"
        if sent_known:
            return None
        if self._saw_lookalike:
            return "frames of the known sequence's length held other data"
        # Other data differs from it in half of the bits, give or take four standard deviations.
        chance = min(0.45, 0.5 - 2 / math.sqrt(8 * size + 32))
        if self._saw_known or stats["raw_bit_errors"] < chance * stats["raw_bits"]:
            return None
        return "the frames do not resemble the known sequence"

    def connect(self, flowgraph: Any, source: Any) -> None:
        for receiver in self._receivers.values():
            for rx in range(self._antennas):
                flowgraph.connect((source, rx), (receiver, rx))
        flowgraph.msg_connect(self.receiver, "pdus", self.sink, "pdus")

    def report(self, sent: Optional[int], sent_known: bool, expects_file: bool) -> int:
        """Returns the exit status."""
        self.sink.drain()
        if self.sink.error:
            raise self.sink.error
        stats = self.receiver.stats()
        good = stats["good_frames"]
        total = max(
            sent or self.file.frames,
            good + stats["bad_frames"] + (0 if sent else stats["missed_frames"]),
        )
        print(
            f"frames: {total} sent, {good} good, {total - good} lost (frame error rate"
            f" {1 - good / total if total else 0:.3g})"
        )
        if good or stats["bad_frames"]:
            print(f"SNR of the last frame: {stats['snr_db']:.1f} dB")
        why_not = self._why_no_ber(stats, sent_known)
        is_known = not why_not
        if why_not and (good or stats["bad_frames"]) and not (expects_file or self.file.frames):
            print(f"No BER: {why_not}.")
        if is_known:
            for stage, errors, bits in _bit_errors(stats):
                print(f"BER {stage} FEC: {errors / bits:.3e} ({errors} of {bits} bits)")
        if len(self._receivers) > 1:
            print(_comparison(self._receivers, is_known))
        problem = None
        if expects_file or self._path or self.file.frames:
            problem = self.file.finish()
            if not problem:
                print(
                    f"Wrote {self._path}."
                    if self._path
                    else "A whole file arrived; --receive FILE saves it."
                )
        elif not good and not stats["bad_frames"]:
            problem = "no frame was found; check the antennas, --code and the signal's level"
        if stats["foreign_frames"] and problem:
            problem += f". {stats['foreign_frames']} frames had another --code"
        for line in filter(None, [problem, *_faults(stats)]):
            print(f"mimodet: {line}", file=sys.stderr)
        return int(problem is not None)

    def close(self) -> None:
        self.file.close()
