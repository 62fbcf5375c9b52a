# SPDX-License-Identifier: GPL-3.0-or-later
"""The numeric arrays of a .mat file. Strings, cells, structs and objects are passed over."""

import importlib
import io
import multiprocessing
import os
import re
import struct
import zlib
from concurrent.futures import ProcessPoolExecutor
from typing import Any, BinaryIO

import numpy as np

from .limits import check_size

_NUMERIC = r"double|single|u?int\d+"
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
        if re.fullmatch(_NUMERIC, kind) and not name.startswith("__")
    }
    for shape in shapes.values():
        check_size(shape, 16)
    file.seek(0)
    return dict(scipy.io.loadmat(file, variable_names=list(shapes)))


def _holds_numbers(dataset: Any) -> bool:
    """An empty array is stored as its shape, and an object as numbers that refer to it."""
    kind = dataset.attrs.get("MATLAB_class", "double")
    kind = kind.decode() if isinstance(kind, bytes) else str(kind)
    return bool(re.fullmatch(_NUMERIC, kind)) and not dataset.attrs.get("MATLAB_empty", 0)


def read_version_73(file: BinaryIO) -> dict[str, Any]:
    """HDF5, with the axes in reverse and complex numbers as records."""
    try:
        import h5py
    except ImportError as error:
        raise ValueError("a -v7.3 file needs python3-h5py; install it, or save with -v7") from error
    arrays = {}
    with h5py.File(file, "r") as content:
        for name in content:
            if not isinstance(content.get(name, getlink=True), h5py.HardLink):
                continue
            if isinstance(dataset := content[name], h5py.Dataset) and _holds_numbers(dataset):
                check_size(dataset.shape, dataset.dtype.itemsize)
                values = np.asarray(dataset)
                arrays[name] = (
                    values["real"] + 1j * values["imag"] if values.dtype.names else values
                ).T
    return arrays
