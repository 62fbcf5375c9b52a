# SPDX-License-Identifier: GPL-3.0-or-later
"""Reading users' files, and writing ours."""

from .arrays import load_channels, load_code, load_constellation

__all__ = ["load_channels", "load_code", "load_constellation"]
