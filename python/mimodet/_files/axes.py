# SPDX-License-Identifier: GPL-3.0-or-later
"""Which axes of an array of channels are the antennas."""

import itertools
from typing import Optional, Sequence, Union

import numpy as np

from .._support.checks import Array, shown

_AXES = ("packet", "subcarrier", "rx", "tx")
_PART = "part"  # the real, then the imaginary one
# Receive and transmit antennas: a reading within the first pair wins over one within the second.
_SIZES = ((64, 16), (128, 32))
_USUAL_ANTENNAS, _CONCEIVABLE_ANTENNAS = 16, 256
_ADVICE = "Name its axes with --channel-axes or axes=, as in rx,tx,subcarrier,packet"


def _named_shape(
    shape: tuple[int, ...], names: list[str], n_rx: Optional[int], n_tx: Optional[int]
) -> list[int]:
    """What is left of a shape with more axes than names, once those of length 1 are dropped."""
    longer = [length for length in shape if length > 1]
    if len(longer) > len(names):
        raise ValueError(
            f"its shape is {shape}, with {len(longer)} axes longer than 1, but {len(names)} are"
            " named"
        )
    # Some names may stand for axes of length 1, so every choice of those is tried.
    readings = set()
    for places in itertools.combinations(range(len(names)), len(longer)):
        lengths = dict(zip(places, longer))
        reading, left = [lengths.get(place, 1) for place in range(len(names))], iter(shape)
        if all(length in left for length in reading):
            readings.add(tuple(reading))
    given = [
        (names.index(name), n) for name, n in (("rx", n_rx), ("tx", n_tx)) if n and name in names
    ]
    fitting = [own for own in readings if all(own[place] == n for place, n in given)]
    if len(readings) > 1 and len(fitting) != 1:
        raise ValueError(
            f"its shape is {shape}, so it is unclear which of the names stand for an axis of"
            " length 1; name only the longer axes"
        )
    return list(fitting[0] if fitting else readings.pop())


def by_names(
    values: Array, axes: Union[str, Sequence[str]], n_rx: Optional[int], n_tx: Optional[int]
) -> Array:
    """(packet, subcarrier, rx, tx), without those of the first two that come before any named."""
    words = axes.split(",") if isinstance(axes, str) else axes
    names = [str(word).strip().lower().removeprefix("n_").removesuffix("s") for word in words]
    if len(set(names) & {*_AXES, _PART}) != len(names):
        raise ValueError(
            f"axes is {shown(axes)}; use each of {', '.join(_AXES)} and {_PART} at most once"
        )
    if len(names) < values.ndim:
        values = values.reshape(_named_shape(values.shape, names, n_rx, n_tx))
    if _PART in names:
        place = names.index(_PART)
        if np.iscomplexobj(values) or values.shape[place : place + 1] != (2,):
            raise ValueError(
                f"it is {values.dtype} of shape {values.shape}, but the axis {_PART} needs two real"
                " numbers"
            )
        values = values.take(0, place) + 1j * values.take(1, place)
        names.remove(_PART)
    # MATLAB drops the last axes if they have one entry. One antenna needs no axis either.
    wanted = [name for name in _AXES if name in (*names, "rx", "tx")]
    wanted = list(_AXES) if "subcarrier" in names else wanted
    names += [name for name in wanted if name not in names]
    values = values.reshape(values.shape + (1,) * (len(names) - values.ndim))
    return values.transpose([names.index(name) for name in wanted])


def _fitting(shape: tuple[int, ...], n_rx: Optional[int], n_tx: Optional[int]) -> tuple[bool, bool]:
    """Whether the matrices can be first, and last."""
    for most_rx, most_tx in _SIZES:
        first, last = (
            rx == (n_rx or min(rx, most_rx)) and tx == (n_tx or min(tx, most_tx))
            for rx, tx in (shape[:2], shape[-2:])
        )
        if first or last:
            break
    return first and len(shape) > 2, last


def by_shape(values: Array, n_rx: Optional[int], n_tx: Optional[int], from_matlab: bool) -> Array:
    shape = values.shape
    if values.ndim < 2:
        raise ValueError(f"its shape is {shape}; channels need (..., n_rx, n_tx)")
    # Such as Sionna's, which end in OFDM symbols and subcarriers.
    if values.ndim > 4 and 1 in shape and not (n_rx and n_tx):
        raise ValueError(
            f"its shape {shape} is ambiguous. {_ADVICE}; those of length 1 need no name"
        )
    first, last = _fitting(shape, n_rx, n_tx)
    if not first and not last:
        wanted = f"{n_rx or 'n_rx'}, {n_tx or 'n_tx'}"
        raise ValueError(
            f"its shape is {shape}; channels need (..., {wanted}) or ({wanted}, ...), with up to"
            f" {_SIZES[-1][0]} receive and {_SIZES[-1][1]} transmit antennas. {_ADVICE}"
        )
    chosen, other = (shape[-2:], shape[:2]) if last else (shape[:2], shape[-2:])
    # Our limits say nothing about a user's file, so they may not decide for an unusual reading.
    is_doubtful = (
        values.ndim > 2
        and not (n_rx or n_tx)
        and max(chosen) > _USUAL_ANTENNAS
        and (values.size == np.prod(chosen) or from_matlab and max(other) <= _CONCEIVABLE_ANTENNAS)
    )
    if is_doubtful or (first and last and from_matlab):
        raise ValueError(
            f"its shape {shape} is ambiguous: the antennas could be first or last. {_ADVICE}; or"
            " give the numbers of antennas"
        )
    # MATLAB's order is NumPy's in reverse: (rx, tx, subcarrier, packet).
    return values if last else values.T.swapaxes(-1, -2)
