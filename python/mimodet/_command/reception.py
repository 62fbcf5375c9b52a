# SPDX-License-Identifier: GPL-3.0-or-later
"""The receiving half of `mimodet link` and `mimodet rx`, and its report."""

import argparse
import math
import sys
import warnings
from functools import partial
from pathlib import Path
from typing import Any, Iterator, Optional

from .. import _native
from .._arrays.scheme import Scheme
from .._files.pictures import FORMATS, save_figure
from .._measure.entries import OF_A_RECEIVER, built_in, entries_in, names_a_file, of_a_file
from .._measure.link_counts import link_counts
from .._measure.rules import ChunkCounts
from .._measure.user.detector import UserDetector
from .._measure.user.frame_detector import FrameDetector
from .._receivers.link import link_receiver
from .._receivers.link.picture import LinkPicture
from .._receivers.link.transfer import FileReceiver, known_payload
from .._receivers.ports import PduSink
from .._support.health import report_of
from .._support.options import ALGORITHMS, FRAME_MAX_NODES
from .._support.table import format_table
from .arguments import add_detector_arguments, detector_options, whole_number

DEFAULT_PAYLOAD_BYTES = 1000
_BIT_COUNTS = ("bits", "bit_errors", "worst_frame_errors", "squared_frame_errors")


def add_reception_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--receive", type=Path, metavar="FILE", help="save the file that arrives")
    parser.add_argument(
        "--payload-bytes",
        type=whole_number(1, _native.max_payload_bytes),
        metavar="N",
        help=f"in each frame (default: {DEFAULT_PAYLOAD_BYTES})",
    )
    parser.add_argument(
        "--plot",
        type=Path,
        metavar="FILE",
        help="draw the channel, the constellations and the SNR, as in link.png",
    )
    group = add_detector_arguments(parser)
    group.add_argument(
        "--passes",
        type=whole_number(1, 64),
        default=1,
        metavar="N",
        help="of the iterative receiver, for frames with an LDPC code (default: 1)",
    )
    group.add_argument(
        "--algorithm",
        default="auto",
        metavar="A,B",
        help=f"any of {', '.join(ALGORITHMS)}, perhaps with options as in lord(passes=4), or your"
        " own, as mine.py:detect; --receive gets the "
        "first's frames (default: auto, which is lord above two streams or for log-map, else zsd)",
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
        if arguments.plot and arguments.plot.suffix.lower() not in FORMATS:
            raise ValueError(f"--plot is {arguments.plot}; name a picture in {', '.join(FORMATS)}")
        self._known = known_payload(payload_bytes)
        self._saw_known = self._saw_lookalike = False
        self._arguments, self._scheme, self._is_live = arguments, scheme, is_live
        self.sink = PduSink(self._accept)
        self._receivers = dict(map(self._named_receiver, entries_in(arguments.algorithm)))
        self.receiver = next(iter(self._receivers.values()))
        self._picture = LinkPicture() if arguments.plot else None
        self._path = arguments.receive
        self.file = FileReceiver(arguments.receive)

    def _named_receiver(self, entry: str) -> tuple[str, link_receiver]:
        options = detector_options(self._arguments) | {
            "known_payload": self._known,
            "refit": not self._is_live,
            "passes": self._arguments.passes,
        }
        if not names_a_file(entry):
            ours = built_in(entry, OF_A_RECEIVER)
            return ours.name, link_receiver(self._scheme, ours.algorithm, **options | ours.options)
        user = UserDetector(entry, self._arguments.passes)
        detect = FrameDetector(user, self._scheme, partial(setattr, self.sink, "error"))
        for note in user.advice(["tx_evm"]):
            warnings.warn(note)
        # The path stays in the name, since two folders may hold a mine.py.
        file = of_a_file(entry).algorithm
        name = (file if ":" in file else f"{file}:detect") + user.suffix
        options["passes"], replaced = user.passes, "mmse-pic" if user.passes > 1 else "mmse"
        return name, link_receiver(self._scheme, replaced, _detect=detect, **options)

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
            for rx in range(self._scheme.n_rx):
                flowgraph.connect((source, rx), (receiver, rx))
        flowgraph.msg_connect(self.receiver, "pdus", self.sink, "pdus")
        if self._picture:
            flowgraph.msg_connect(self.receiver, "constellation", self._picture.sink, "pdus")

    def _final_stats(self, sent: Optional[int]) -> dict[str, Any]:
        self.sink.drain()
        if self.sink.error:
            raise self.sink.error
        stats = self.receiver._stats_of(sent or 0)
        if self._arguments.passes > 1 and stats["bits"] and not stats["ldpc_frames"]:
            warnings.warn("--passes did nothing, as no frame had an LDPC code")
        return stats

    def _total(self, stats: dict[str, Any], sent: Optional[int]) -> int:
        """Unless it is known how many were ``sent``, gaps in the sequence count."""
        heard = stats["good_frames"] + stats["bad_frames"]
        return int(max(sent or self.file.frames, heard + (0 if sent else stats["missed_frames"])))

    def point(self, name: str, sent: Optional[int], sent_known: bool) -> ChunkCounts:
        """Each algorithm's counts for a curve, or none if no frame is known to have been sent. It
        prints a few lines on them."""
        stats = self._final_stats(sent)
        total, why_no_ber = self._total(stats, sent), self._why_no_ber(stats, sent_known)
        snr = "" if stats["mean_snr_db"] is None else f", SNR {stats['mean_snr_db']:.1f} dB"
        print(f"{name}: {total} sent, {stats['good_frames']} good{snr}")
        for line in stats["diagnosis"]:
            print(f"  diagnosis: {line}", flush=True)
        if why_no_ber and stats["good_frames"] + stats["bad_frames"]:
            print(f"  No BER: {why_no_ber}.")
        bits = self.receiver._health().median("bits") or self._scheme.bits_per_symbol
        sizes = 8 * len(self._known), round(bits) * self._scheme.symbols_per_codeword
        counts = {}
        for curve, receiver in self._receivers.items() if total else ():
            seen = receiver.stats() | dict.fromkeys(_BIT_COUNTS if why_no_ber else (), 0)
            counts[curve] = link_counts(seen, total, *sizes) | {
                "worst_block": seen["worst_frame_errors"],
                "squared_block_errors": seen["squared_frame_errors"],
            }
        return counts

    def report(self, sent: Optional[int], sent_known: bool, expects_file: bool) -> int:
        """Returns the exit status."""
        stats = self._final_stats(sent)
        good, total = stats["good_frames"], self._total(stats, sent)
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
            if stats["path_gain_db"]:
                problem = "bursts were heard, but no header could be read"
        if stats["foreign_frames"] and problem:
            problem += f". {stats['foreign_frames']} frames had another --code"
        sys.stdout.flush()
        for line in filter(None, [problem, *_faults(stats)]):
            print(f"mimodet: {line}", file=sys.stderr)
        if self._picture:
            figure = self._picture.draw(self.receiver._health())
            print(f"Wrote {save_figure(figure, self._arguments.plot, is_named=True)}.")
        print(report_of(stats))
        return int(problem is not None)

    def close(self) -> None:
        self.file.close()
