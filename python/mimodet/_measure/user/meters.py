# SPDX-License-Identifier: GPL-3.0-or-later
"""The blocks of a user's flowgraph that give curves, and what they have counted."""

import math
from typing import Any, Protocol

from ..._arrays.scheme import Scheme
from ..._blocks.counter import error_counter
from ..link_counts import link_counts
from ..rules import Counts, counts_of
from .isolation import FlowgraphError
from .takeover import Takeover, bits_by_symbol

# A counter's warnings. A sweep's totals of these are the chunks in which it warned.
_WARNING_FLAGS = ("out_of_step", "in_doubt", "wrong_input")
# Of a BER block: the bits of a byte that were ever set.
BYTE_WIDTH = "worst_byte_width"


class Meter(Protocol):
    def progress(self) -> int:
        """Grows while it is fed."""

    def is_done(self) -> bool:
        ...

    def counts(self) -> Counts:
        """``codewords`` are those that would hold its bits, so that one limit serves all curves."""


class _Counter:
    def __init__(self, block: Any, scheme: Any, options: dict[str, Any]) -> None:
        self._block, self._options, self._bits = block, options, bits_by_symbol(scheme)

    def progress(self) -> int:
        # While it looks for its place, it reads without counting.
        read = self._block.nitems_read(1) if self._options["align"] else 0
        return int(self._block.counts()["codewords"] + read)

    def is_done(self) -> bool:
        return bool(self._block.counts()["codewords"] >= self._options["limit"])

    def counts(self) -> Counts:
        total, frame_bits = self._block.counts(), self._options["frame_bits"]
        counts = counts_of(total, self._bits)
        if math.isnan(counts.get("weighted_bit_errors", 0)):
            raise FlowgraphError("gives its counter a weight that is negative or not finite")
        counts["worst_interval_bits"] = self._options["hold"] * (frame_bits or sum(self._bits))
        counts |= {flag: 1 for flag in _WARNING_FLAGS if total[flag]}
        if self._options["align"]:
            counts["lost_bits"] = total["lost_bits"]
        if frame_bits:
            # A frame that never came is lost too, as on the link.
            missing = total["lost_bits"] // frame_bits
            counts["frames"] = total["codewords"] + missing
            counts["codeword_errors"] += missing
            counts["worst_interval_frames"] = self._options["hold"]
            counts["codewords"] = -(-total["bits"] // sum(self._bits))
        return counts


class _BerBlock(_Counter):
    """GNU Radio's BER block gives no counts, so a counter of ours gets the same inputs."""

    def __init__(self, takeover: Takeover, block: Any) -> None:
        counter = error_counter(Scheme(1, 1, "bpsk"), "packed")
        counter.set_log_level("error")
        for port, (owner, source) in takeover.sources_of(block).items():
            owner.connect(source, (counter, port))
        super().__init__(*takeover.counters[-1])
        takeover.notes.add(
            "it counts with GNU Radio's BER block, which knows no codewords. So the intervals"
            " assume independent bits, unless the chunks differ by more"
        )

    def counts(self) -> Counts:
        counts = {key: count for key, count in super().counts().items() if "stream" not in key}
        counts.pop("wrong_input", None)
        return counts | {BYTE_WIDTH: self._block.counts()["bits_in_use"].bit_length()}


def with_narrow_bytes(counts: Counts, width: int) -> Counts:
    """A BER block's counts, if only so many bits of each byte carry data."""
    trials = ("bits", "symbols", "codewords", "blocks")
    return counts | {key: counts[key] // 8 * width for key in trials}


class _Link:
    def __init__(
        self, takeover: Takeover, codewords: int, block: Any, scheme: Any, payload: bytes
    ) -> None:
        if len(takeover.transmitters) != 1:
            raise FlowgraphError(
                "needs exactly one link transmitter, whose frames the receiver counts"
            )
        self._block, self._transmitter = block, takeover.transmitters[0]
        self._frame_bits, self._codeword_bits = 8 * len(payload), sum(bits_by_symbol(scheme))
        self._transmitter._end_after(takeover.units(codewords, scheme, self._frame_bits))

    def progress(self) -> int:
        return int(self._block.nitems_read(0))

    def is_done(self) -> bool:
        return bool(self._block._has_ended())

    def counts(self) -> Counts:
        stats, frames = self._block.stats(), self._transmitter.stats()["frames"]
        if stats["good_frames"] and not stats["bits"]:
            raise FlowgraphError("counts nothing: its frames are not as long as the known payload")
        return link_counts(stats, frames, self._frame_bits, self._codeword_bits)


def meters_of(flowgraph: Any, takeover: Takeover, codewords: int) -> dict[str, Meter]:
    """The meters by ID, which Companion makes an attribute of the flowgraph, or by a number."""
    found: list[tuple[Any, Meter]] = [(made[0], _Counter(*made)) for made in takeover.counters]
    found += [(made[0], _Link(takeover, codewords, *made)) for made in takeover.receivers]
    if not found and not takeover.has_weights:
        found = [
            (block, _BerBlock(takeover, block))
            for block in takeover.ber_blocks
            if takeover.sources_of(block)
        ]
    if not found:
        raise FlowgraphError(
            "counts nothing: it needs a MIMO Error Counter, GNU Radio's BER block, or a link"
            " receiver with a known payload"
        )
    weighted = [options["weighted"] for *_, options in takeover.counters]
    if (takeover.has_weights or any(weighted)) and sum(weighted) < len(found):
        raise FlowgraphError(
            "samples by importance, so each curve needs an error counter that is weighted"
        )
    names = {id(block): name for name, block in vars(flowgraph).items()}
    meters: dict[str, Meter] = {}
    for block, meter in found:
        name = names.get(id(block), "counter" if isinstance(meter, _Counter) else "receiver")
        meters[f"{name}_{len(meters) + 1}" if name in meters else name] = meter
    return meters
