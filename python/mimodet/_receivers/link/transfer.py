# SPDX-License-Identifier: GPL-3.0-or-later
"""A file as a series of frames, and back. docs/frame.md gives the layout of a piece."""

import hashlib
import os
import struct
import zlib
from contextlib import ExitStack
from pathlib import Path
from typing import BinaryIO, Iterator, Optional

from ..._files.outputs import is_free, names_like, open_in_place, writing

_MAGIC = b"MDF\x01"
_HEAD = struct.Struct(">4sIQHI")  # magic, CRC-32 and size of the file, size of a piece, its number
HEAD_BYTES = _HEAD.size
_MAX_PIECES = 2**28


def known_payload(length: int) -> bytes:
    return hashlib.shake_128(b"mimodet").digest(length)


def _checksum(file: BinaryIO) -> int:
    file.seek(0)
    checksum = 0
    while block := file.read(2**20):
        checksum = zlib.crc32(block, checksum)
    return checksum


def _piece_count(size: int, piece_size: int) -> int:
    return max(1, -(-size // piece_size))


class FileSender:
    def __init__(self, path: Path, payload_bytes: int) -> None:
        if path.exists() and not path.is_file():
            raise ValueError(f"--send {path} is not a regular file")
        if payload_bytes <= HEAD_BYTES:
            raise ValueError(
                f"--payload-bytes is {payload_bytes}; a file needs more than {HEAD_BYTES}"
            )
        self._path, self._piece_size = path, payload_bytes - HEAD_BYTES
        with open(path, "rb") as file:
            self._checksum, self._size = _checksum(file), file.tell()
        self.frames = _piece_count(self._size, self._piece_size)
        if self.frames > _MAX_PIECES:
            raise ValueError(
                f"--send {path} needs {self.frames} frames; the limit is {_MAX_PIECES}"
            )

    def payloads(self) -> Iterator[bytes]:
        with open(self._path, "rb") as file:
            for number in range(self.frames):
                yield _HEAD.pack(
                    _MAGIC, self._checksum, self._size, self._piece_size, number
                ) + file.read(self._piece_size)


class FileReceiver:
    """Collects the first file that it sees in FILE.partial. Only a whole one gets the name that was
    asked for."""

    def __init__(self, path: Optional[Path]) -> None:
        self._path, self._opened = path, ExitStack()
        self._file: Optional[BinaryIO] = None
        if path:
            self._partial = next(filter(is_free, names_like(Path(f"{path}.partial"))))
            self._file = self._opened.enter_context(open_in_place(self._partial))
        self._identity: Optional[tuple[int, int, int]] = None
        self._arrived = bytearray()
        self._missing = 0

    @property
    def frames(self) -> int:
        """The frames of the whole file; 0 until a piece arrives."""
        return len(self._arrived)

    @property
    def is_whole(self) -> bool:
        return bool(self._arrived) and not self._missing

    def accept(self, payload: bytes) -> None:
        if len(payload) < HEAD_BYTES or not payload.startswith(_MAGIC):
            return
        _, checksum, size, piece_size, number = _HEAD.unpack_from(payload)
        if not piece_size or not number < _piece_count(size, piece_size) <= _MAX_PIECES:
            return
        if self._identity is None:
            self._identity = checksum, size, piece_size
            self._arrived = bytearray(_piece_count(size, piece_size))
            self._missing = self.frames
        if (
            self._identity != (checksum, size, piece_size)
            or self._arrived[number]
            or len(payload) - HEAD_BYTES != min(piece_size, size - number * piece_size)
        ):
            return
        if self._file:
            with writing(self._partial):
                self._file.seek(number * piece_size)
                self._file.write(payload[HEAD_BYTES:])
                self._file.flush()
        self._arrived[number] = 1
        self._missing -= 1

    def finish(self) -> Optional[str]:
        """Returns what went wrong, if anything."""
        if self._identity is None:
            return "no frame of a file arrived"
        problem = None
        if self._missing:
            problem = (
                f"the file is incomplete: {self._missing} of its {self.frames} frames are missing, "
                f"the first at byte {self._arrived.index(0) * self._identity[2]}"
            )
        if not self._file or not self._path:
            return problem
        with writing(self._partial):
            self._file.truncate(self._identity[1])
            if not problem and _checksum(self._file) != self._identity[0]:
                problem = "the file's checksum does not match; did it change while it was sent?"
            self._opened.close()
        if problem:
            return f"{problem}. What arrived is in {self._partial}, with zeros in the gaps"
        with writing(self._path):
            os.replace(self._partial, self._path)
        return None

    def close(self) -> None:
        if self._file and self._identity is None:
            self._partial.unlink(missing_ok=True)
        self._opened.close()
