# SPDX-License-Identifier: GPL-3.0-or-later
"""The Wi-Fi receiver. docs/wifi.md describes it."""

from .receiver import SAMPLE_RATE, wifi_receiver
from .resampling import connect_at_20_msps

__all__ = ["SAMPLE_RATE", "connect_at_20_msps", "wifi_receiver"]
