# SPDX-License-Identifier: GPL-3.0-or-later
"""Checks of argument types. The kernel and the blocks check the ranges."""

import numbers
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


def shown(value: object) -> str:
    text = repr(value)
    return text if len(text) <= 60 else text[:57] + "..."


def integer(name: str, value: Any, minimum: int = -(2**31), maximum: int = 2**31 - 1) -> int:
    """An integer, or a float with a whole value, as Companion's sliders and 1e6 give."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or value % 1 != 0:
        raise TypeError(f"{name} is {shown(value)}; it must be a whole number")
    whole = int(value // 1)
    if not minimum <= whole <= maximum:
        raise ValueError(f"{name} is {shown(value)}; it must be from {minimum} to {maximum}")
    return whole


def number(name: str, value: Any) -> float:
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} is {shown(value)}; it must be a real number")
    return float(value)


def text(name: str, value: Any) -> str:
    if not isinstance(value, str) or not value.isprintable():
        raise TypeError(f"{name} is {shown(value)}; it must be a string of printable characters")
    return value


def array(name: str, value: Any, kinds: str = "iufc") -> Array:
    wanted = {"iufc": "numbers", "iuf": "real numbers", "biuf": "bits", "iu": "integers"}[kinds]
    try:
        result = np.asarray(value)
    except (TypeError, ValueError):
        result = np.asarray(None)
    if result.dtype.kind not in kinds:
        raise TypeError(f"{name} is {shown(value)}; it must be an array of {wanted}")
    return result


def carriers(value: Any) -> list[int]:
    """None, for all, gives an empty list."""
    if value is None:
        return []
    if isinstance(value, (list, tuple, range)) and not value:
        raise ValueError("carriers is empty; give None for all subcarriers")
    indices = array("carriers", value, "iu")
    if indices.ndim != 1 or not indices.size:
        raise wrong_shape("carriers", indices, "one flat list of indices")
    return [integer("a value in carriers", index) for index in indices.tolist()]


def flag(name: str, value: Any) -> bool:
    if not isinstance(value, (int, np.bool_)) or value not in (False, True):
        raise TypeError(f"{name} is {shown(value)}; it must be True or False")
    return bool(value)


def wrong_shape(name: str, value: Array, allowed: str) -> ValueError:
    return ValueError(f"{name} has shape {value.shape}; it must be {allowed}")


def each(check: Any, **values: Any) -> dict[str, Any]:
    return {name: check(name, value) for name, value in values.items()}


def seed(value: Any) -> int:
    return integer("seed", value, 0, 2**64 - 1)
