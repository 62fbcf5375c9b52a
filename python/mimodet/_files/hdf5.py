# SPDX-License-Identifier: GPL-3.0-or-later
"""The numeric arrays of an HDF5 file, which MATLAB's -v7.3 is too. Links are never followed."""

import re
from typing import Any, BinaryIO

import numpy as np

from .limits import check_size
from .matlab import NUMERIC_CLASSES
from .parts import joined_parts

SIGNATURE = b"\x89HDF\r\n\x1a\n"


def _holds_numbers(dataset: Any) -> bool:
    """MATLAB stores an empty array as its shape, and an object as numbers that refer to it."""
    kind = dataset.attrs.get("MATLAB_class", "double")
    kind = kind.decode() if isinstance(kind, bytes) else str(kind)
    return bool(
        re.fullmatch(NUMERIC_CLASSES, kind)
        and not dataset.attrs.get("MATLAB_empty", 0)
        and dataset.shape
        and not (dataset.external or dataset.is_virtual)
        and (dataset.dtype.kind in "iufc" or dataset.dtype.names)
    )


def _values(dataset: Any) -> Any:
    """Complex numbers are records of two parts. Other records give None."""
    check_size(dataset.shape, dataset.dtype.itemsize)
    values = np.asarray(dataset)
    if not values.dtype.names:
        return values
    return joined_parts({name: values[name] for name in values.dtype.names}).get("")


def read_hdf5(file: BinaryIO, from_matlab: bool) -> tuple[dict[str, Any], bool]:
    """The arrays by their paths, and whether they are from MATLAB or Octave, which store the axes
    in reverse."""
    try:
        import h5py
    except ImportError as error:
        raise ValueError(
            "HDF5, as in a -v7.3 file, needs python3-h5py; install it, or save in another form"
        ) from error
    arrays = {}

    def visit(path: str, item: Any) -> None:
        nonlocal from_matlab
        is_octave = "OCTAVE_NEW_FORMAT" in item.parent.attrs
        from_matlab |= is_octave
        # MATLAB's groups are structs and cells.
        is_hidden = from_matlab and not is_octave and "/" in path
        if isinstance(item, h5py.Dataset) and not is_hidden and _holds_numbers(item):
            arrays[path.removesuffix("/value") if is_octave else path] = _values(item)

    with h5py.File(file, "r") as content:
        content.visititems(visit)
    found = {name: values for name, values in arrays.items() if values is not None}
    return {
        name: values.T if from_matlab else values for name, values in found.items()
    }, from_matlab
