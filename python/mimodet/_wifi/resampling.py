# SPDX-License-Identifier: GPL-3.0-or-later
"""Brings other sample rates to the receiver's."""

import math
from typing import Any, Sequence

from gnuradio import filter

from .receiver import SAMPLE_RATE

LOWEST_RATE, HIGHEST_RATE = 18e6, 1e9
_BANDWIDTH = 17.8e6  # 57 subcarriers
_PHASES = 32


def check_sample_rate(rate: float) -> None:
    if not LOWEST_RATE <= rate <= HIGHEST_RATE:
        raise ValueError(
            f"the sample rate is {rate:g}; Wi-Fi needs from {LOWEST_RATE:g} to {HIGHEST_RATE:g}"
        )


def _resampler(rate: float) -> Any:
    # A slow slope keeps the response short, which spares the guard interval.
    slower = min(rate, SAMPLE_RATE)
    taps = filter.firdes.low_pass_2(_PHASES, _PHASES * rate, slower / 2, slower - _BANDWIDTH, 60)
    return filter.pfb_arb_resampler_ccf(SAMPLE_RATE / rate, taps, _PHASES)


def connect_at_20_msps(
    flowgraph: Any, source: Any, rate: float, antennas: int, receivers: Sequence[Any]
) -> None:
    check_sample_rate(rate)
    for rx in range(antennas):
        end = source, rx
        # The receiver takes a smaller difference for a clock offset.
        if not math.isclose(rate, SAMPLE_RATE, rel_tol=1e-6):
            end = _resampler(rate), 0
            flowgraph.connect((source, rx), end)
        for receiver in receivers:
            flowgraph.connect(end, (receiver, rx))
