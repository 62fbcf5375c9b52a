# SPDX-License-Identifier: GPL-3.0-or-later
"""Recordings of antennas: SigMF in all its forms, WAV, or raw samples."""

from .opening import Recording, open_recording
from .sigmf import DATA, META, with_suffix, write_metadata
from .source import SampleSource

__all__ = [
    "DATA",
    "META",
    "Recording",
    "SampleSource",
    "open_recording",
    "with_suffix",
    "write_metadata",
]
