# SPDX-License-Identifier: GPL-3.0-or-later
"""Tables too large for memory: kept in a nameless file as they grow, and saved as .npz or .mat."""

import tempfile
import zipfile
from pathlib import Path
from typing import Any, BinaryIO, Iterator

import numpy as np

from .._support.checks import Array

_CHUNK_BYTES = 2**23


class Spool:
    """Rows whose fields are arrays. Each field is saved as one array, with the rows first."""

    def __init__(self, folder: Path) -> None:
        # Beside the result, since /tmp may be memory.
        self._file = tempfile.TemporaryFile(dir=folder)
        self.dtype: Any = None
        self.rows = 0

    def append(self, **columns: Array) -> None:
        self.dtype = np.dtype([(key, own.dtype, own.shape[1:]) for key, own in columns.items()])
        rows = np.empty(len(next(iter(columns.values()))), self.dtype)
        for name, values in columns.items():
            rows[name] = values
        self._file.write(rows.data)
        self.rows += len(rows)

    def chunks(self, size: int) -> Iterator[Array]:
        """Of up to about ``size`` bytes."""
        self._file.seek(0)
        while data := self._file.read(max(1, size // self.dtype.itemsize) * self.dtype.itemsize):
            yield np.frombuffer(data, self.dtype)

    def close(self) -> None:
        self._file.close()


def write_npz(file: BinaryIO, spool: Spool, others: dict[str, Any]) -> None:
    """np.savez() would need each array whole."""
    write_header: Any = np.lib.format.write_array_header_1_0
    with zipfile.ZipFile(file, "w") as archive:
        for name, value in others.items():
            with archive.open(f"{name}.npy", "w") as member:
                np.save(member, value)
        for name in spool.dtype.names:
            field = spool.dtype[name]
            header = {
                "descr": field.base.str,
                "fortran_order": False,
                "shape": (spool.rows, *field.shape),
            }
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                write_header(member, header)
                for rows in spool.chunks(_CHUNK_BYTES):
                    member.write(rows[name].tobytes())


def write_mat(file: BinaryIO, rows: Array, others: dict[str, Any]) -> None:
    from scipy.io import savemat

    savemat(file, {name: rows[name] for name in rows.dtype.names or ()} | others, oned_as="column")
