# SPDX-License-Identifier: GPL-3.0-or-later
"""Complex arrays that were saved as real and imaginary parts, as learning code does."""

import re
import warnings
from typing import Any, Optional

import numpy as np

from .._support.checks import Array

_PAIRS = (("real", "imaginary"), ("real", "imag"), ("re", "im"), ("r", "i"), ("i", "q"))
_ADVICE = (
    "Name its axes with --channel-axes or axes=, as in packet,rx,tx,part for real and imaginary"
    " parts, or packet,subcarrier,rx,tx for real channels"
)


def _without(word: str, name: str) -> Optional[str]:
    """Both "H_re" and "reH" are "H" without "re". None if it neither begins nor ends so."""
    folder, slash, last = name.rpartition("/")
    for pattern in (rf"(.*?)[_.\s-]?{word}", rf"{word}[_.\s-]?(.*)"):
        if match := re.fullmatch(pattern, last, re.I):
            return (folder + slash + match[1]).rstrip("/")
    return None


def part_names(arrays: dict[str, Any]) -> dict[str, tuple[str, str]]:
    """Pairs such as H_r and H_i, by the name that they share."""
    real = {name: values for name, values in arrays.items() if values.dtype.kind in "iuf"}
    pairs: dict[str, tuple[str, str]] = {}
    for words in _PAIRS:
        first, second = ({_without(word, name): name for name in real} for word in words)
        for base in first.keys() & second.keys():
            names = first[base], second[base]
            is_free = not set(names) & {name for pair in pairs.values() for name in pair}
            if base is not None and is_free and real[names[0]].shape == real[names[1]].shape:
                pairs[base] = names
    return {base: names for base, names in pairs.items() if base not in arrays}


def joined_parts(arrays: dict[str, Any]) -> dict[str, Any]:
    """The arrays, with each pair of parts as one complex array."""
    pairs = part_names(arrays)
    paired = {name for pair in pairs.values() for name in pair}
    return {name: values for name, values in arrays.items() if name not in paired} | {
        base: arrays[real] + 1j * arrays[imaginary] for base, (real, imaginary) in pairs.items()
    }


def may_hold_parts(values: Array) -> bool:
    """Whether an axis of a real array could be the two parts, which take either sign."""
    return (
        values.ndim > 2 and 2 in values.shape and not np.iscomplexobj(values) and values.min() < 0
    )


def with_last_axis_joined(values: Array, n_rx: Optional[int], n_tx: Optional[int]) -> Array:
    """Of an array that may hold parts. Only the numbers of antennas can show that it does."""
    shape = values.shape

    def fits(rx: int, tx: int) -> bool:
        return bool(n_rx or n_tx) and (rx, tx) == (n_rx or rx, n_tx or tx)

    fits_parts, fits_real = shape[-1] == 2 and fits(*shape[-3:-1]), fits(*shape[-2:])
    if fits_parts and not fits_real:
        warnings.warn(f"the last axis of the shape {shape} is taken as real and imaginary parts")
        return np.asarray(values[..., 0] + 1j * values[..., 1])
    if values.ndim > 3 and (fits_parts or shape[-1] == 2 and not fits_real or 2 in shape[:-2]):
        raise ValueError(
            f"it is real, and in its shape {shape} an axis of 2 could be real and imaginary parts."
            f" {_ADVICE}"
        )
    if not (fits_real and n_rx and n_tx) or fits_parts:
        warnings.warn(f"the shape {shape} is taken as real channels. Is it not? {_ADVICE}")
    return values
