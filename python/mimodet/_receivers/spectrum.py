# SPDX-License-Identifier: GPL-3.0-or-later
"""How much room an OFDM signal leaves in a band."""

# The share of its bandwidth that the signal fills: Wi-Fi's 57 subcarriers of 64.
_OCCUPIED = 57 / 64


def room_on_each_side(span: float, bandwidth: float) -> float:
    """The Hz left beside a signal in the middle of ``span``; negative if it does not fit."""
    return (span - _OCCUPIED * bandwidth) / 2
