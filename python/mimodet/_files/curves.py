# SPDX-License-Identifier: GPL-3.0-or-later
"""Curves from a table that another program wrote, to compare with."""

import re
from pathlib import Path
from typing import Optional

from .limits import MAX_TEXT_BYTES
from .text import rows_in

Points = list[tuple[float, Optional[float]]]
_HEADINGS = {
    "snr": r"snr|es_?/?_?n[o0]",
    "ebn0": r"eb_?/?_?n[o0]",
    "ber": r"(?<![a-z])ber(?![a-z])|bit error rate",
    "fer": r"(?<![a-z])(fer|bler|per)(?![a-z])|(frame|block|packet) error rate",
    "ser": r"(?<![a-z])ser(?![a-z])|symbol error rate",
    "cer": r"(?<![a-z])cer(?![a-z])",
}
_NO_CURVE = r"low|high|stream|errors|bits|frames|blocks|codewords|count"


def _matching(headings: dict[int, str], *kinds: str) -> list[int]:
    return [
        column
        for column, heading in headings.items()
        if any(re.search(_HEADINGS.get(kind, re.escape(kind)), heading, re.I) for kind in kinds)
    ]


def _columns(headings: dict[int, str], axis: str, quantity: str) -> tuple[int, list[int]]:
    """Of x and of the curves, from the headings of the columns of numbers."""
    across = _matching(headings, axis)
    if not across and (other := _matching(headings, "snr", "ebn0")) and axis in _HEADINGS:
        raise ValueError(f"it has {headings[other[0]]}, but the plot's axis is {axis}; see --axis")
    x = (across or list(headings))[0]
    rest = {
        column: heading
        for column, heading in headings.items()
        if column != x and not re.search(_NO_CURVE, heading, re.I)
    }
    rates = _matching(rest, "ber", "fer", "ser", "cer")
    chosen = _matching(rest, quantity) if rates else list(rest)
    if not chosen:
        raise ValueError(
            f"it has no column of {quantity.upper()} beside that of the {axis.upper()}"
        )
    return x, chosen


def _parse(content: bytes, name: str, axis: str, quantity: str) -> dict[str, Points]:
    rows = rows_in(content)
    body = [row for row in rows if sum(value is not None for value in row.values) > 1]
    if not body:
        raise ValueError("it has no row with two numbers")
    above = [row for row in rows if row.line < body[0].line and len(row.cells) > 1]
    # A row of units may stand below the headings.
    known = [row for row in above if _matching(dict(enumerate(row.cells)), *_HEADINGS)]
    titles = dict(enumerate((known or above)[-1].cells if above else ()))
    numeric = sorted({i for row in body for i, value in enumerate(row.values) if value is not None})
    # pandas writes its row numbers under no heading.
    headings = {i: titles.get(i, "") for i in numeric if i or titles.get(0) or not titles}
    x, chosen = _columns(headings, axis, quantity)
    has_names = 0 not in numeric and all(row.cells[0] for row in body)
    curves: dict[str, Points] = {}
    for row in (
        row
        for row in rows
        if row.line >= body[0].line and any(own is not None for own in row.values)
    ):
        for column in chosen:
            across, value = (row.number(own) for own in (x, column))
            if across is not None and value is not None and value == value:
                if not 0 <= value <= 1:
                    raise ValueError(
                        f"line {row.line} has {value:g} in column {column + 1}, which is no error"
                        " rate"
                    )
                parts = [row.cells[0]] * has_names + [headings[column] or str(column)] * (
                    len(chosen) > 1
                )
                curves.setdefault(", ".join([*parts, name]), []).append((across, value))
    if not curves:
        raise ValueError(f"it has no {quantity.upper()}")
    return {label: sorted(points) for label, points in curves.items()}


def load_curves(path: Path, axis: str, quantity: str) -> dict[str, Points]:
    """The first column of numbers is x, unless a heading names it. The others are curves, unless
    headings name error rates. A first column of words parts the rows into curves."""
    try:
        if path.stat().st_size > MAX_TEXT_BYTES:
            raise ValueError("it is too large")
        return _parse(path.read_bytes(), path.stem, axis, quantity)
    except ValueError as error:
        raise ValueError(f"cannot read {path} as curves: {error}") from error
