# SPDX-License-Identifier: GPL-3.0-or-later
"""Channels, codes and constellations from files."""

from contextlib import contextmanager
from typing import Any, Iterator, Optional, Sequence, Union

import numpy as np

from .._support.checks import Array
from .axes import by_names, by_shape
from .containers import StoredArray, read_array
from .indices import as_labels, lists_entries
from .parts import may_hold_parts, with_last_axis_joined
from .powers import normalised, warn_of_powers


@contextmanager
def _naming(source: Any) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        name = "the array" if isinstance(source, np.ndarray) else source
        raise ValueError(f"cannot use {name}: {error}") from error


def _as_meant(stored: StoredArray, n_rx: Optional[int], n_tx: Optional[int]) -> Array:
    """Refuses what would pass for real channels or one tall matrix, and may be something else."""
    values, rows = stored.values, stored.paragraph_rows
    if rows is None and may_hold_parts(values):
        return with_last_axis_joined(values, n_rx, n_tx)
    if values.ndim != 2 or len(values) == n_rx:
        return values
    if values.shape[1] in (3, 4) and not values[:, :2].imag.any():
        if lists_entries(values[:, 0].real, values[:, 1].real):
            raise ValueError(
                "its first two columns look like indices; add a heading such as rx,tx,h or"
                " rx,tx,re,im"
            )
    if rows and rows != n_rx:
        raise ValueError(
            f"its empty lines could part matrices of {rows} rows, or lie within one of"
            f" {len(values)}; give the number of receive antennas, with --rx or n_rx="
        )
    return values.reshape(-1, rows, values.shape[1]) if rows else values


def load_channels(
    source: Any,
    n_rx: Optional[int] = None,
    n_tx: Optional[int] = None,
    axes: Union[str, Sequence[str], None] = None,
    *,
    normalise: bool = False,
) -> Array:
    """Channel matrices from .npy, .npz, .mat, HDF5 or text, as complex64 (..., n_rx, n_tx).

    ``source`` is FILE, or FILE:NAME to choose an array. MATLAB's (rx, tx, subcarrier, packet) is
    also read. ``axes`` names any other order in those words, such as "packet,rx,subcarrier".
    Axes of length 1 need no name, and one of real and imaginary parts is "part". Two arrays such as
    H_re and H_im are joined, as H.

    It warns of channels that are zero, or differ by tens of dB. ``normalise`` scales each packet to
    a mean |h|^2 of 1, and leaves out those that are zero.

    A .mat file that fits both orders is refused until ``axes``, or ``n_rx`` and ``n_tx``, decide.
    Strings, structs and objects are passed over, and nothing is ever unpickled.

    In text, a comma that could be either, as in ``1,5`` alone on a line, separates two values. A
    missing value is an error. An array that Python has printed gets its shape from its brackets. If
    empty lines part a table into equal pieces, ``n_rx`` says whether those are matrices.
    """
    with _naming(source):
        stored = (
            StoredArray(source)
            if isinstance(source, np.ndarray)
            else read_array(source, ("h", "channel", "channels", "csi"))
        )
        matrices = (
            by_names(stored.values, axes, n_rx, n_tx)
            if axes
            else by_shape(_as_meant(stored, n_rx, n_tx), n_rx, n_tx, stored.from_matlab)
        )
        found_rx, found_tx = matrices.shape[-2:]
        if (found_rx, found_tx) != (n_rx or found_rx, n_tx or found_tx):
            raise ValueError(
                f"by those axes it has {found_rx} receive and {found_tx} transmit antennas"
            )
        if normalise and matrices.any():
            matrices = normalised(matrices)
        largest = np.abs(matrices).max()
        if not 1e-18 < largest < 1e18:
            raise ValueError(
                f"its largest entry is {largest:g}; scale the channels to between 1e-18 and 1e18"
            )
        warn_of_powers(matrices, normalise)
        return np.ascontiguousarray(matrices, np.complex64)


def load_constellation(source: Any) -> Array:
    """One row or column of points, or two columns of real and imaginary parts."""
    with _naming(source):
        values = np.squeeze(read_array(source, ("constellation", "points")).values)
        if values.ndim == 1:
            return values.astype(complex)
        if values.ndim != 2 or 2 not in values.shape or np.iscomplexobj(values):
            raise ValueError(
                f"its shape is {values.shape}, so the order of the labels is unclear; a"
                " constellation is one row or column of points, or two columns of real and"
                " imaginary parts"
            )
        if values.shape == (2, 2):
            raise ValueError(
                "its shape (2, 2) is ambiguous: rows or columns could be the points. "
                "Write them as complex numbers, such as 1+0j"
            )
        real, imaginary = values.T if values.shape[1] == 2 else values
        for labels, others in ((real, imaginary), (imaginary, real)):
            if as_labels(labels) is not None and np.ptp(others):
                raise ValueError(
                    "one of its two columns looks like labels; add the heading label,value, or"
                    " re,im if it is not"
                )
        return np.asarray(real + 1j * imaginary)


def load_code(source: Any) -> Array:
    """The real generator. A complex matrix is taken as (n_tx slots, symbols), and expanded."""
    with _naming(source):
        values = read_array(source, ("c", "code", "generator")).values
        if values.ndim != 2:
            raise ValueError(f"its shape is {values.shape}; a code is one matrix")
        if not np.iscomplexobj(values):
            return values.astype(float)
        return np.asarray(np.kron(values.real, np.eye(2)) + np.kron(values.imag, [[0, -1], [1, 0]]))
