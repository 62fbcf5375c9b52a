# SPDX-License-Identifier: GPL-3.0-or-later
"""Columns of a table that hold no values, but say where each row's values belong."""

from typing import Optional

import numpy as np

from .._support.checks import Array


def counts_every_row(column: Array) -> bool:
    """Whether it holds 0, 1, 2... or 1, 2, 3..., in any order."""
    in_order = np.sort(column)
    return in_order[0] in (0, 1) and np.array_equal(in_order - in_order[0], range(len(column)))


def as_labels(column: Array) -> Optional[Array]:
    """Whole numbers with one for each row. They may be written in binary, as 00, 01, 11, 10."""
    if column.imag.any() or (column.real % 1).any() or not 0 <= column.real.min():
        return None
    digits = [f"{label:.0f}" for label in column.real]
    if counts_every_row(column.real):
        return column.real
    if set("".join(digits)) <= set("01"):
        labels = np.array([min(int(own, 2), 2**62) for own in digits])
        return labels if counts_every_row(labels) else None
    return None


def lists_entries(rows: Array, columns: Array) -> bool:
    """Whether the two run over the places of a matrix, each place as often as the others."""
    places, times = np.unique(np.column_stack([rows, columns]), axis=0, return_counts=True)
    axes = np.unique(rows), np.unique(columns)
    return (
        all(len(axis) > 1 and counts_every_row(axis) for axis in axes)
        and len(places) == len(axes[0]) * len(axes[1])
        and len(set(times)) == 1
    )


def pivoted(indices: dict[str, Array], values: Array) -> Array:
    """An axis for each index, in their order, and then the columns of ``values``. If each place
    comes several times, as when matrices follow one another, its turns are a first axis."""
    ranks = [np.unique(column.real, return_inverse=True)[1] for column in indices.values()]
    shape = [int(rank.max()) + 1 for rank in ranks]
    if np.prod(shape, dtype=float) <= len(values):
        places = np.ravel_multi_index(ranks, shape)
        times = np.bincount(places, minlength=int(np.prod(shape)))
        if (times == times[0]).all():
            in_order = values[np.argsort(places, kind="stable")]
            turns = np.moveaxis(in_order.reshape(*shape, times[0], -1), -2, 0)
            return np.asarray(turns if len(turns) > 1 else turns[0])
    raise ValueError(f"it does not list each combination of {', '.join(indices)} equally often")
