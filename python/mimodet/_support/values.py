# SPDX-License-Identifier: GPL-3.0-or-later
"""Readers of an option's value. Each takes a command line's text or a Python value, and raises
ValueError for a wrong one."""

import math
import os
import re
from typing import Any, Callable, Sequence

import numpy as np

Reader = Callable[[Any], Any]
_MAX_POINTS = 1000


def _as_text(value: Any) -> str:
    return ",".join(map(str, value)) if np.ndim(value) else str(value)


def whole_number(minimum: int, maximum: int = 2**63 - 1) -> Reader:
    """A reader of whole numbers, which also takes 1e6."""

    def read(given: Any) -> int:
        text = _as_text(given)
        try:
            value = int(text) if text.isdigit() else float(text)
        except ValueError:
            value = math.nan
        if not (minimum <= value <= maximum and value == int(value)):
            raise ValueError(f"{text!r} is not a whole number from {minimum} to {maximum}")
        return int(value)

    return read


def real_number(minimum: float = -1e300, maximum: float = 1e300, unit: str = "") -> Reader:
    def read(given: Any) -> float:
        text = _as_text(given)
        try:
            if minimum <= float(text) <= maximum:
                return float(text)
        except ValueError:
            pass
        limits = f" from {minimum:g} to {maximum:g}" if maximum < 1e300 else ""
        raise ValueError(f"{text!r} is not a finite number{limits} {unit}".strip())

    return read


def listed(read_one: Reader, count: int = 0) -> Reader:
    """Values with commas between them; that many, if a ``count`` is given."""

    def read(given: Any) -> list[Any]:
        text = _as_text(given)
        parts = re.split("[,:x]" if count else ",", text)
        if count and len(parts) != count:
            raise ValueError(f"{text!r} is not {count} numbers with a comma between")
        return [read_one(part.strip()) for part in parts]

    return read


def one_of(choices: Sequence[str]) -> Reader:
    def read(given: Any) -> str:
        if (text := str(given).lower()) not in choices:
            raise ValueError(f"{text!r} is none of {', '.join(choices)}")
        return text

    return read


def points(read_one: Reader, digits: int, keeps_order: bool = False) -> Reader:
    """The points of a sweep: numbers and ranges such as 0:5:30. As a rule they come out rising."""

    def read(given: Any) -> list[float]:
        text = _as_text(given)
        values: list[float] = []
        for part in filter(str.strip, text.split(",")):
            numbers = part.split(":")
            if len(numbers) not in (1, 3):
                raise ValueError(f"{part!r} is neither a number nor FIRST:STEP:LAST")
            first, last = read_one(numbers[0]), read_one(numbers[-1])
            step = real_number()(numbers[1]) if len(numbers) == 3 else 1
            if not (step and 0 <= (last - first) / step < _MAX_POINTS):
                raise ValueError(
                    f"in {part!r}, FIRST:STEP:LAST must give from 1 to {_MAX_POINTS} points"
                )
            count = math.floor((last - first) / step + 1e-9) + 1
            values += [round(first + i * step, digits) for i in range(count)]
        if not 0 < len(values) <= _MAX_POINTS:
            raise ValueError(f"{text!r} must give from 1 to {_MAX_POINTS} points")
        return values if keeps_order else sorted(set(values))

    return read


def name_or_object(given: Any) -> Any:
    """Python may give an array, a function or a Codec where a command line gives a name."""
    return os.fspath(given) if isinstance(given, os.PathLike) else given


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
