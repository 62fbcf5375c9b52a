# SPDX-License-Identifier: GPL-3.0-or-later
"""The Wi-Fi receiver. docs/wifi.md describes it."""

from .receiver import wifi_receiver

__all__ = ["wifi_receiver"]
