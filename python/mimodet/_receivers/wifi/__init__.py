# SPDX-License-Identifier: GPL-3.0-or-later
"""The Wi-Fi receiver. docs/wifi.md describes it."""

from .receiver import SAMPLE_RATE, wifi_receiver
from .resampling import Band

__all__ = ["SAMPLE_RATE", "Band", "wifi_receiver"]
