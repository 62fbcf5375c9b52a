# SPDX-License-Identifier: GPL-3.0-or-later
"""The MIMO-OFDM link. docs/frame.md describes its frame."""

from .air import air_simulator
from .ends import link_receiver, link_transmitter

__all__ = ["air_simulator", "link_receiver", "link_transmitter"]
