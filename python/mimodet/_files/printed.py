# SPDX-License-Identifier: GPL-3.0-or-later
"""Arrays as Python prints them, where brackets and not lines give the shape:

    [[[1.+2.j  0.5-1.j ]
      [0.-1.j  3. +0.j ]]]
"""

import re
from typing import Any

import numpy as np

from .._support.checks import Array, shown

_NESTED = re.compile(r"\[\s*(?:[\w.]+\()?\[")
_INNERMOST = re.compile(r"\[([^][]*)\]")
# NumPy pads a real part to the width of its column: "3. +0.j".
_PADDED = re.compile(r"(\.\d*(?:e[-+]\d+)?) +(?=[-+][\d.]+(?:e[-+]\d+)?j)")
_LINE_WIDTH, _MOST_AXES = 75, 16


def _is_wrapped(row: str) -> bool:
    """Whether NumPy broke a row that was too long. In MATLAB each line would be a row."""
    lines = row.splitlines()
    if len(lines) < 2 or not lines[1].startswith(" ") or re.search(r"[\d.]i\b", row):
        return False
    value_width = len(lines[0]) / max(1, len(_values(lines[0])))
    return bool(_LINE_WIDTH - 9 - value_width <= len(lines[0]) < _LINE_WIDTH)


def is_printed(text: str) -> bool:
    return ";" not in text and bool(
        _NESTED.search(text) or any(map(_is_wrapped, _INNERMOST.findall(text)))
    )


def _values(row: str) -> list[str]:
    if "," in row:
        return ["".join(cell.split()) for cell in row.split(",") if cell.strip()]
    return _PADDED.sub(r"\1", row).split()


def _number(cell: str) -> complex:
    if "..." in cell:
        raise ValueError("NumPy printed '...' in place of most values; save it with numpy.save")
    bare = re.sub(r"^[\w.]+(?=\()|['\"]", "", cell)  # as in np.float64(1.5)
    try:
        return (
            complex(re.sub(r"i(?=\)?$)", "j", bare))
            if re.search("[ij]", bare)
            else float(bare.strip("()"))
        )
    except ValueError:
        raise ValueError(f"it holds {shown(cell)}, which is not a plain number") from None


def parse_printed(text: str) -> Array:
    """Several arrays, as a loop prints them, get one more axis. Words around them are passed
    over."""
    open_lists: list[list[Any]] = [[]]
    for match in re.finditer(r"\[([^][]*)\]|[][]|\.\.\.", text):
        if match[0] == "[":
            open_lists.append([])
        elif match[0] == "]" and len(open_lists) > 1:
            closed = open_lists.pop()
            open_lists[-1].append(closed)
        elif match[0] == "..." and len(open_lists) > 1:
            _number(match[0])
        elif match[1] and (len(open_lists) > 1 or re.match(r"[\s(]*[-+.\d]", match[1])):
            open_lists[-1].append([_number(cell) for cell in _values(match[1])])
        if len(open_lists) > _MOST_AXES:
            break
    if len(open_lists) > 1:
        raise ValueError("a bracket is never closed")
    arrays = open_lists[0]
    values = np.array(arrays[0] if len(arrays) == 1 else arrays, object)
    if any(isinstance(value, list) for value in values.flat):
        raise ValueError("its rows in brackets differ in length")
    return values.astype(complex if any(isinstance(v, complex) for v in values.flat) else float)
