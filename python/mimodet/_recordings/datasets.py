# SPDX-License-Identifier: GPL-3.0-or-later
"""One file of samples, and their types."""

import re
from dataclasses import dataclass, field
from typing import Any, Optional

import numpy as np

from .._support.checks import Array
from .folders import Folder

INT24 = np.dtype([("low", "<u2"), ("high", "i1")])


def part_type(datatype: Any) -> Any:
    """The NumPy type of a real or imaginary part, from SigMF's name, UHD's or SoapySDR's."""
    name = str(datatype).strip().lower()
    name = re.sub(r"^(sc|cs)", "ci", re.sub(r"^fc", "cf", name.replace("cfile", "cf32")))
    match = re.fullmatch(r"c(f32|f64|[iu](?:8|16|32))(?:_([lb])e)?", name)
    if not match:
        raise ValueError(
            f"the samples' type is {datatype!r}; it must be complex, such as cf32, ci16 or ci8, or"
            " in UHD's words fc32, sc16 or sc8"
        )
    return np.dtype(f"{'>' if match[2] == 'b' else '<'}{match[1][0]}{int(match[1][1:]) // 8}")


@dataclass(frozen=True)
class Dataset:
    folder: Folder
    name: str
    part: Any
    channels: int
    header_bytes: int = 0
    trailing_bytes: int = 0
    offset: int = 0  # the number of its first sample
    # Where the radio's own count of samples is known: (sample of the file, its count).
    counts: tuple[tuple[int, int], ...] = ()
    sample_rate: Optional[float] = None
    frequency: Optional[float] = None
    settings: dict[str, Any] = field(default_factory=dict)  # of the link
    start_time: Optional[float] = None  # of its first sample, in seconds since 1970

    @property
    def sample_bytes(self) -> int:
        """On all channels together."""
        return int(2 * self.channels * self.part.itemsize)

    @property
    def samples(self) -> int:
        """Whole ones, on each channel."""
        size = self.folder.size(self.name) - self.header_bytes - self.trailing_bytes
        return max(0, size // self.sample_bytes)

    def decoded(self, content: bytes) -> Array:
        """(samples, channels). Unsigned types have their zero at half their range."""
        parts = np.frombuffer(
            content, self.part, len(content) // self.sample_bytes * 2 * self.channels
        )
        if self.part == INT24:
            parts = parts["high"].astype(np.int32) << 16 | parts["low"]
        if self.part.kind == "u":
            parts = parts - np.array([2.0 ** (8 * self.part.itemsize - 1)])
        with np.errstate(all="ignore"):
            return parts.astype(np.float32).view(np.complex64).reshape(-1, self.channels)
