# SPDX-License-Identifier: GPL-3.0-or-later
"""Gives each column of a table of curves one role: an axis, a curve, the rows' names, or none."""

import re
from dataclasses import dataclass
from typing import NamedTuple, Optional, Sequence

from .._support.checks import shown
from .cells import Row, in_ascii, is_missing, number_in
from .curve_heading import AXES, RATES, term_in, words_of

# Added to another column's heading, they make a bound or a part of that curve, as in "ber_low".
_BOUNDS = set("low lower lo high upper hi min max ci std err error interval stream".split())
_COUNTS = set(
    "errors errs bits frames blocks packets symbols codewords count trials samples runs nodes"
    " iterations time seconds throughput bit frame block symbol n num number of total".split()
)
_NOTES = set("note notes comment comments remark remarks date time timestamp status".split())
_ROW_NUMBERS = set("index idx id no nr row unnamed 0".split())
_GROUPED_DIGITS = r"[\d\s,.'\u2019]+"  # a count such as 1 200
_NAMES = {"snr": "the SNR", "ebn0": "Eb/N0"}


@dataclass(frozen=True)
class Choice:
    """The columns that the user has named, each by its heading or by its number from 1."""

    x: Optional[str] = None
    y: Sequence[str] = ()
    by: Sequence[str] = ()


class Column:
    def __init__(self, index: int, heading: str, body: list[Row]) -> None:
        self.index, self.heading = index, heading
        self.cells = [row.cell(index) for row in body]
        self.rate, self.rest = term_in(heading, RATES)
        self.axis = None
        if not self.rate:
            self.axis, self.rest = term_in(heading, AXES)
        self.numbers = [value for cell in self.cells if (value := self._number(cell)) is not None]

    def __str__(self) -> str:
        return shown(self.heading) if self.heading else f"column {self.index + 1}"

    def _number(self, cell: str) -> Optional[float]:
        parts = re.fullmatch(r"(.*?) ?(db|%)?", in_ascii(cell), re.I | re.S)
        value = number_in(parts[1]) if parts and not parts[1].startswith("(") else None
        if parts is None or value is None or value.imag:
            return None
        is_percent = parts[2] == "%" or re.search(r"(?<!\d)%|percent", self.heading, re.I)
        return value.real / 100 if is_percent else value.real

    def value_in(self, row: Row) -> Optional[float]:
        """None for a missing one."""
        if is_missing(row.cell(self.index)):
            return None
        if (value := self._number(row.cell(self.index))) is None:
            raise row.complaint(self.index)
        return value if value == value else None

    @property
    def is_numeric(self) -> bool:
        return 2 * len(self.numbers) > sum(not is_missing(cell) for cell in self.cells)

    @property
    def holds_rates(self) -> bool:
        return not any(value < 0 or value > 1 for value in self.numbers)


class Roles(NamedTuple):
    axis: str
    curves: list[tuple[Column, Column]]  # the axis and the rates of each
    names: list[Column]  # whose cells part the rows into curves
    description: str


def column_named(columns: list[Column], name: str) -> Optional[Column]:
    """By its heading, or else by its number, or else by its words in any case."""
    for is_it in (
        lambda column: column.heading == name,
        lambda column: str(column.index + 1) == name,
        lambda column: words_of(column.heading) == words_of(name) != [],
    ):
        if len(found := list(filter(is_it, columns))) > 1:
            raise ValueError(f"several columns are named {shown(name)}; give the number of one")
        if found:
            return found[0]
    return None


def _numbers_the_rows(column: Column, following: list[Column]) -> bool:
    """As pandas's index does, under no heading."""
    if not column.numbers or not set(words_of(column.heading)) <= _ROW_NUMBERS:
        return False
    counts_up = column.numbers == [column.numbers[0] + i for i in range(len(column.numbers))]
    return (
        counts_up
        and column.numbers[0] in (0, 1)
        and any(other.heading and not other.holds_rates for other in following[:1])
    )


def _axis_columns(numeric: list[Column], axis: Optional[str]) -> list[Column]:
    """Those that name the plot's axis, or else another, or else the first with no other role."""
    in_db = [column for column in numeric if not {"lin", "linear"} & set(column.rest)]
    if axis and axis not in AXES:
        if named := [column for column in numeric if words_of(column.heading) == words_of(axis)]:
            return named
    for kind in (axis, *AXES):
        if named := [column for column in in_db if column.axis and column.axis == kind]:
            return named
    if linear := [column for column in numeric if column.axis]:
        raise ValueError(f"its column {linear[0]} is not in dB")
    first = numeric[1:] if numeric and _numbers_the_rows(numeric[0], numeric[1:]) else numeric
    if not first or first[0].rate:
        raise ValueError("no heading names its axis; choose that column with --x")
    return first[:1]


def _is_a_bound(column: Column, others: list[Column]) -> bool:
    def is_part_of(other: Column) -> bool:
        added = {word for word in set(column.rest) - set(other.rest) if not word.isdigit()}
        is_named = other.rate or other.rest
        return bool(is_named and set(other.rest) <= set(column.rest) and added and added <= _BOUNDS)

    return any(other.rate == column.rate and is_part_of(other) for other in others)


def _rate_columns(free: list[Column], quantity: str) -> list[Column]:
    """Those that name the quantity. If no heading names a rate, all but the counts."""
    if any(column.rate for column in free):
        chosen = [column for column in free if column.rate == quantity]
    else:
        chosen = [
            column
            for column in free
            if column.is_numeric
            and not column.axis
            and not (column.rest and set(column.rest) <= _COUNTS)
            and (column.holds_rates or not set(column.rest) & _COUNTS)
            and not (not column.index and set(column.rest) <= _ROW_NUMBERS)
        ]
    if not (chosen := [column for column in chosen if not _is_a_bound(column, chosen)]):
        raise ValueError(f"it has no column of {quantity.upper()}; choose one with --y")
    return chosen


def _name_columns(free: list[Column]) -> list[Column]:
    """Columns of words, except notes: those that are headed so, have gaps, or never repeat."""
    return [
        column
        for column in free
        if not column.is_numeric
        and not column.rate
        and all(column.cells)
        and not all(
            is_missing(cell) or re.fullmatch(_GROUPED_DIGITS, cell) for cell in column.cells
        )
        and not set(column.rest) & _NOTES
        and len(set(column.cells)) < max(len(column.cells), 3)
    ]


def _axis_of(curve: Column, across: list[Column]) -> Column:
    """With several, the one of the curve's name, as "SNR ZF" for "BER ZF", or else the nearest
    on its left."""
    namesakes = [column for column in across if column.rest and column.rest == curve.rest]
    left = [column for column in across if column.index < curve.index]
    if len(across) == 1 or len(namesakes) == 1:
        return (namesakes or across)[0]
    if not left or any(column.index == left[-1].index - 1 for column in left):
        raise ValueError(f"{curve} could go with any of {_listed(across)}; choose one with --x")
    return left[-1]


def _listed(columns: Sequence[Column]) -> str:
    return ", ".join(map(str, columns))


def assign_roles(
    columns: list[Column], axis: Optional[str], quantity: str, choice: Choice, titles: str
) -> Roles:
    """With no ``axis``, the table chooses it. ``titles`` is the text above the numbers."""
    x, y, by = (
        [found for name in names if name and (found := column_named(columns, name))]
        for names in ([choice.x], choice.y, choice.by)
    )
    free = [column for column in columns if column not in (*x, *y, *by)]
    x = x or _axis_columns([column for column in free if column.is_numeric], axis)
    free = [column for column in free if column not in x]
    y = y or _rate_columns(free, quantity)
    by = by or _name_columns([column for column in free if column not in y])
    mentioned = [kind for kind in AXES if term_in(titles, {kind: AXES[kind]})[0]]
    stated = x[0].axis or (mentioned[0] if len(mentioned) == 1 and not x[0].heading else None)
    if stated and axis and stated != axis:
        raise ValueError(
            f"its axis is {_NAMES[stated]}, but the plot's is {_NAMES.get(axis, axis)}; see --axis"
        )
    if others := [column for column in y if column.rate not in (None, quantity)]:
        raise ValueError(f"its column {others[0]} is no {quantity.upper()}; see --quantity")
    axis = stated or axis or "snr"
    curves = [(_axis_of(column, x), column) for column in y]
    used = list(dict.fromkeys(column for column, _ in curves))
    parts = {
        f"{'' if stated else 'taken as '}{_NAMES.get(axis, axis)}": used,
        f"{'' if y[0].rate else 'taken as '}the {quantity.upper()}": y,
        "the curves' names": by,
        "not used": [
            column for column in columns if column not in (*used, *y, *by) and any(column.cells)
        ],
    }
    description = "; ".join(
        f"{role}: {_listed(members)}" for role, members in parts.items() if members
    )
    return Roles(axis, curves, by, description)
