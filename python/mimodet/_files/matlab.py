# SPDX-License-Identifier: GPL-3.0-or-later
"""The numeric arrays of a .mat file before -v7.3. Anything else in it is passed over."""

import importlib
import io
import multiprocessing
import os
import re
import struct
import zlib
from concurrent.futures import ProcessPoolExecutor
from typing import Any, BinaryIO

from .limits import check_size

NUMERIC_CLASSES = r"double|single|u?int\d+"
_HEADER_BYTES, _COMPRESSED = 128, 15
_OBJECT_CLASSES = (3, 16, 17)  # old objects, function handles, and classdef objects


def read_version_5(file: BinaryIO) -> dict[str, Any]:
    """In a process of its own, because SciPy's reader can crash on a damaged file."""
    size = file.seek(0, os.SEEK_END)
    check_size((size,), 1)
    file.seek(0)
    importlib.import_module("scipy.io")  # once, not in every child
    with ProcessPoolExecutor(1, multiprocessing.get_context("fork")) as child:
        return child.submit(_parse, file.read(size)).result()


def _without_objects(content: bytes) -> bytes:
    """SciPy cannot list a file that holds one."""
    order = "<" if content[_HEADER_BYTES - 2 : _HEADER_BYTES] == b"IM" else ">"
    kept, start = [content[:_HEADER_BYTES]], _HEADER_BYTES
    while start < len(content):
        kind, size = struct.unpack_from(order + "II", content, start)
        element = content[start : start + 8 + size]
        head = zlib.decompressobj().decompress(element[8:], 24) if kind == _COMPRESSED else element
        if struct.unpack_from(order + "I", head, 16)[0] & 0xFF not in _OBJECT_CLASSES:
            kept.append(element)
        start += 8 + size
    return b"".join(kept)


def _parse(content: bytes) -> dict[str, Any]:
    import scipy.io

    file = io.BytesIO(_without_objects(content))
    # The objects' own data is a nameless array of bytes, which SciPy names with underscores.
    shapes = {
        name: shape
        for name, shape, kind in scipy.io.whosmat(file)
        if re.fullmatch(NUMERIC_CLASSES, kind) and not name.startswith("__")
    }
    for shape in shapes.values():
        check_size(shape, 16)
    file.seek(0)
    return dict(scipy.io.loadmat(file, variable_names=list(shapes)))
