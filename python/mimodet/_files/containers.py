# SPDX-License-Identifier: GPL-3.0-or-later
"""Arrays from .npy, .npz, .mat, HDF5 and text, told apart by content. Nothing is unpickled."""

import io
import os
import warnings
import zipfile
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple, Optional

import numpy as np

from .._support.checks import Array
from .hdf5 import SIGNATURE, read_hdf5
from .limits import MAX_TEXT_BYTES, check_size
from .matlab import read_version_5
from .parts import joined_parts, part_names
from .text import parse_table


class StoredArray(NamedTuple):
    values: Array
    from_matlab: bool = False
    paragraph_rows: Optional[int] = None  # of a table, whose empty lines may part matrices, or 0


def _read_npy(file: Any) -> Optional[Array]:
    header: Any = np.lib.format
    version = header.read_magic(file)
    shape, _, dtype = (
        header.read_array_header_1_0 if version == (1, 0) else header.read_array_header_2_0
    )(file)
    if dtype.kind not in "iufc":
        return None
    check_size(shape, dtype.itemsize)
    file.seek(0)
    return np.asarray(header.read_array(file, allow_pickle=False))


def _read_npz(file: BinaryIO) -> dict[str, Any]:
    with zipfile.ZipFile(file) as archive:
        if "[Content_Types].xml" in archive.namelist() or "mimetype" in archive.namelist():
            raise ValueError("it is a workbook; save the sheet as CSV")
        return {
            name[:-4]: _read_npy(archive.open(name))
            for name in archive.namelist()
            if name.endswith(".npy")
        }


def _read_all(file: BinaryIO) -> tuple[dict[str, Any], bool, Optional[int]]:
    """The arrays, and the other fields of StoredArray."""
    start = file.read(128)
    file.seek(0)
    if start.startswith(b"\x93NUMPY"):
        return {"": _read_npy(file)}, False, None
    if start.startswith(b"PK"):
        return _read_npz(file), False, None
    if start.startswith(SIGNATURE) or start[124:] in (b"\x00\x02IM", b"\x02\x00MI"):
        return *read_hdf5(file, not start.startswith(SIGNATURE)), None
    if start[124:] in (b"\x00\x01IM", b"\x01\x00MI"):
        return read_version_5(file), True, None
    if start[:1] == b"\x80" and b"\x02" <= start[1:2] <= b"\x05":
        raise ValueError("it is a pickle, which could run code; save it with numpy.save")
    content = file.read(MAX_TEXT_BYTES + 1)
    if len(content) > MAX_TEXT_BYTES:
        raise ValueError(
            "it is not .npy, .npz, .mat or HDF5, and the limit for text is"
            f" {MAX_TEXT_BYTES >> 20} MiB"
        )
    table, paragraph_rows = parse_table(content)
    return {"": table}, False, paragraph_rows


def _chosen_name(arrays: dict[str, Array], name: str, usual_names: tuple[str, ...]) -> str:
    if name:
        if name not in arrays:
            raise ValueError(
                f"it has no array {name!r}, only {', '.join(arrays) or 'an unnamed one'}"
            )
        return name
    candidates = [key for key, values in arrays.items() if values.size > 1] or list(arrays)
    if len(candidates) > 1:
        usual = [key for key in candidates if key.rpartition("/")[2].lower() in ("", *usual_names)]
        candidates = usual or candidates
    if len(candidates) > 1:
        raise ValueError(f"it holds the arrays {', '.join(candidates)}; choose one with FILE:NAME")
    return candidates[0]


def _choose(arrays: dict[str, Array], name: str, usual_names: tuple[str, ...]) -> Array:
    """A part keeps its own name, for a user who wants it alone."""
    if name in arrays and name:
        return arrays[name]
    joined = joined_parts(arrays)
    name = _chosen_name(joined, name, usual_names)
    if parts := part_names(arrays).get(name):
        warnings.warn(f"the arrays {' and '.join(parts)} are taken as real and imaginary parts")
    return np.asarray(joined[name])


def file_and_array(source: Any) -> tuple[Path, str]:
    """``source`` is FILE or FILE:NAME."""
    path, name = os.fspath(source), ""
    if not os.path.exists(path) and os.path.exists(path.rpartition(":")[0]):
        path, _, name = path.rpartition(":")
    return Path(path).expanduser(), name


def read_array(source: Any, usual_names: tuple[str, ...]) -> StoredArray:
    path, name = file_and_array(source)
    with open(path, "rb") as file:
        try:
            found, from_matlab, paragraph_rows = _read_all(
                file if file.seekable() else io.BytesIO(file.read(MAX_TEXT_BYTES + 1))
            )
        except (ValueError, MemoryError):
            raise
        except Exception as error:
            # Each library has its own exceptions for a damaged file.
            raise ValueError(f"it is damaged or cut short ({error})") from error
    arrays = {
        key: values
        for key, values in found.items()
        if isinstance(values, np.ndarray) and values.dtype.kind in "iufc" and values.size
    }
    if not arrays:
        raise ValueError(
            "it holds no array of numbers (Python objects, cells and structs are never loaded)"
        )
    values = _choose(arrays, name.lstrip("/"), usual_names)
    if not np.isfinite(values).all():
        place = tuple(int(index) for index in np.argwhere(~np.isfinite(values))[0])
        raise ValueError(f"it holds {values[place]} at index {place}")
    return StoredArray(values, from_matlab, paragraph_rows)
