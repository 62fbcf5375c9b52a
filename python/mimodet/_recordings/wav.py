# SPDX-License-Identifier: GPL-3.0-or-later
"""WAV files as SDR programs save them: I in the left channel, and Q in the right.

Python's own reader takes no floats and no RF64, and neither it nor SciPy's takes a file whose
recorder stopped before it could write the sizes.
"""

import re
import struct
import warnings
from typing import BinaryIO, Optional

import numpy as np

from .datasets import INT24, Dataset
from .folders import Folder

_INTEGERS, _FLOATS, _EXTENSIBLE = 1, 3, 0xFFFE
_PARTS = {
    (_INTEGERS, 1): np.dtype("u1"),
    (_INTEGERS, 2): np.dtype("<i2"),
    (_INTEGERS, 3): INT24,
    (_INTEGERS, 4): np.dtype("<i4"),
    (_FLOATS, 4): np.dtype("<f4"),
    (_FLOATS, 8): np.dtype("<f8"),
}
_CHUNK_HEAD = struct.Struct("<4sI")
_HERTZ = {"": 1, "k": 1e3, "m": 1e6, "g": 1e9}
# In a name, MHz up to this may be a bandwidth or a sample rate.
_WIDEST_BAND = 320e6


def is_wav(folder: Folder, name: str) -> bool:
    with folder.open(name) as file:
        return bool(re.fullmatch(rb"(RIFF|RF64|BW64)....WAVE", file.read(12), re.DOTALL))


def _chunks_up_to_the_samples(file: BinaryIO) -> tuple[dict[bytes, bytes], int]:
    """The start of each, and the stated bytes of samples. It leaves the file at those."""
    chunks: dict[bytes, bytes] = {}
    file.seek(12)
    while True:
        kind, size = _CHUNK_HEAD.unpack(file.read(_CHUNK_HEAD.size))
        if kind == b"data":
            # RF64 has room for a larger size in a chunk of its own.
            is_large = b"ds64" in chunks
            return chunks, struct.unpack_from("<8xQ", chunks[b"ds64"])[0] if is_large else size
        end = file.tell() + size + size % 2
        chunks[kind] = file.read(min(size, 64))
        file.seek(end)


def _trailing_bytes(file: BinaryIO, end: int, file_size: int) -> int:
    """What follows the stated `end` of the samples, if it is a chunk. Or else the stated size is
    wrong, as it is when a recorder is killed or passes 4 GiB, and the samples go on."""
    end += end % 2
    if end + _CHUNK_HEAD.size > file_size:
        return 0
    file.seek(end)
    kind, size = _CHUNK_HEAD.unpack(file.read(_CHUNK_HEAD.size))
    is_chunk = re.fullmatch(rb"[\w ]{4}", kind) and end + _CHUNK_HEAD.size + size <= file_size
    return file_size - end if is_chunk else 0


def _frequency_in_name(name: str) -> Optional[float]:
    """The highest, as in take_5180MHz_20MHz.wav."""
    pattern = r"(\d+(?:[.,]\d+)?) ?([kmg]?)hz"
    stated = [
        (float(number.replace(",", ".")) * _HERTZ[prefix], prefix)
        for number, prefix in re.findall(pattern, name.rpartition("/")[2].lower())
    ]
    return max((own for own, prefix in stated if prefix != "m" or own > _WIDEST_BAND), default=None)


def _frequency_in_chunk(auxiliary: bytes, name: str) -> Optional[float]:
    """SpectraVue's chunk has it after two dates, in 32 bits, so 5180 MHz wraps to 885.032704.
    Radios are tuned to whole kHz, which tells how often it wrapped."""
    # Some programs fill that chunk with XML, which starts with no year.
    year, hertz = struct.unpack_from("<H30xI", auxiliary.ljust(36, b"\0"))
    if hertz in (0, 2**31 - 1, 2**31, 2**32 - 1) or not 1970 <= year < 3000:
        return None
    if hertz % 1000:
        wrapped = hertz + 2**32
        chosen = hertz if wrapped % 1000 else wrapped
        warnings.warn(
            f"the header of {name} has only 32 bits for the frequency, which is"
            f" {hertz / 1e6:.6f} or {wrapped / 1e6:.6f} MHz; taking {chosen / 1e6:g} MHz. One in"
            " the file's name comes first, as in take_5180MHz.wav"
        )
        return float(chosen)
    return float(hertz)


def read_wav(folder: Folder, name: str) -> Dataset:
    """Each pair of channels is an antenna."""
    with folder.open(name) as file:
        try:
            chunks, size = _chunks_up_to_the_samples(file)
            coding, channels, rate, frame_bytes = struct.unpack_from("<HHI4xH", chunks[b"fmt "])
            if coding == _EXTENSIBLE:
                (coding,) = struct.unpack_from("<24xH", chunks[b"fmt "])
        except (struct.error, KeyError) as error:
            raise ValueError(f"the WAV header of {name} is damaged or cut short") from error
        start = file.tell()
        trailing_bytes = _trailing_bytes(file, start + size, folder.size(name))
    if not channels or channels % 2:
        raise ValueError(
            f"{name} has {channels} channel{'s' * (channels != 1)}, so it may be audio; a"
            " recording has two for each antenna, I and Q"
        )
    if (coding, frame_bytes // channels) not in _PARTS:
        raise ValueError(f"{name} is compressed; save it as integers (PCM) or floats")
    return Dataset(
        folder,
        name,
        _PARTS[coding, frame_bytes // channels],
        channels // 2,
        start,
        trailing_bytes,
        sample_rate=rate or None,
        frequency=_frequency_in_name(name) or _frequency_in_chunk(chunks.get(b"auxi", b""), name),
    )
