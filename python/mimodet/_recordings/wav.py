# SPDX-License-Identifier: GPL-3.0-or-later
"""WAV files as SDR programs save them: I in the left channel, and Q in the right.

Python's own reader takes no floats and no RF64, and neither it nor SciPy's takes a file whose
recorder stopped before it could write the sizes.
"""

import re
import struct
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


def _frequency(auxiliary: bytes, name: str) -> Optional[float]:
    """SpectraVue's chunk has it after two dates, and many programs put it in the file's name."""
    if named := re.search(r"(\d+)(k?)Hz[^/]*$", name):
        return float(named[1]) * (1e3 if named[2] else 1)
    # Some programs fill that chunk with XML, which starts with no year.
    year, hertz = struct.unpack_from("<H30xI", auxiliary.ljust(36, b"\0"))
    return float(hertz) if hertz and 1970 <= year < 3000 else None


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
        frequency=_frequency(chunks.get(b"auxi", b""), name),
    )
