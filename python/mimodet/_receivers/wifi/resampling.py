# SPDX-License-Identifier: GPL-3.0-or-later
"""Brings a channel in a wider stream of samples to the receiver's rate and centre."""

import math
from dataclasses import dataclass
from typing import Any, Sequence

from gnuradio import blocks, filter

from ..spectrum import room_on_each_side
from .receiver import SAMPLE_RATE

# The lowest sample rate, over the bandwidth.
_LOWEST_RATE = 0.9
_HIGHEST_RATE = 1e9
_PHASES = 32


@dataclass(frozen=True)
class Band:
    """Where a channel lies in samples of that ``rate``. All is in Hz."""

    rate: float
    bandwidth: float = SAMPLE_RATE
    offset: float = 0
    swap_iq: bool = False

    @property
    def has_usable_rate(self) -> bool:
        return _LOWEST_RATE * self.bandwidth <= self.rate <= _HIGHEST_RATE

    @property
    def holds_channel(self) -> bool:
        return abs(self.offset) <= room_on_each_side(self.rate, self.bandwidth)

    def check_rate(self) -> None:
        if not self.has_usable_rate:
            raise ValueError(
                f"the sample rate is {self.rate:g}; Wi-Fi needs from"
                f" {_LOWEST_RATE * self.bandwidth:g} to {_HIGHEST_RATE:g} at a --bandwidth of"
                f" {self.bandwidth:g}"
            )

    def _resampler(self) -> Any:
        # A slow slope keeps the response short, which spares the guard interval.
        slower = min(self.rate, self.bandwidth)
        slope = 2 * room_on_each_side(slower, self.bandwidth)
        taps = filter.firdes.low_pass_2(_PHASES, _PHASES * self.rate, slower / 2, slope, 60)
        return filter.pfb_arb_resampler_ccf(self.bandwidth / self.rate, taps, _PHASES)

    def _blocks(self) -> list[Any]:
        chain = [blocks.conjugate_cc()] if self.swap_iq else []
        if self.offset:
            chain.append(blocks.rotator_cc(-2 * math.pi * self.offset / self.rate))
        # The receiver takes a smaller difference for a clock offset.
        if not math.isclose(self.rate, self.bandwidth, rel_tol=1e-6):
            chain.append(self._resampler())
        return chain

    def connect(self, flowgraph: Any, source: Any, antennas: int, receivers: Sequence[Any]) -> None:
        self.check_rate()
        for rx in range(antennas):
            end = source, rx
            for block in self._blocks():
                flowgraph.connect(end, block)
                end = block, 0
            for receiver in receivers:
                flowgraph.connect(end, (receiver, rx))
