# SPDX-License-Identifier: GPL-3.0-or-later
"""Curves from tables that other programs wrote, to compare with. docs/files.md has the rules."""

import itertools
import sys
from pathlib import Path
from typing import NamedTuple, Optional, Sequence

from .._support.checks import shown
from .cells import Row, numbered_lines, rows_of
from .curve_heading import heading_and_body
from .curve_roles import Choice, Column, Roles, assign_roles, column_named
from .limits import MAX_TEXT_BYTES
from .text import text_of

Points = list[tuple[float, Optional[float]]]


class TableCurves(NamedTuple):
    axis: Optional[str]  # None if there was no table to tell
    curves: list[tuple[str, Points]]


def _check_order(label: str, across: Column, points: list[tuple[float, int]], sorts: bool) -> None:
    """Rows of several curves must not be joined into one. ``points`` are (x, line)."""
    seen: set[float] = set()
    is_rising = len(points) > 1 and points[1][0] > points[0][0]
    for (before, _), (x, line) in zip(points, points[1:]):
        seen.add(before)
        if x in seen or (not sorts and (x > before) != is_rising):
            raise ValueError(
                f"{across} {'repeats' if x in seen else 'turns back to'} {x:g} at line {line}, so"
                f" {label} may be several curves. Name the column that parts them with --by, the"
                " rates with --y, or the axis with --x, which also sorts one curve's rows"
            )


def _groups(names: list[Column], body: list[Row]) -> dict[tuple[str, ...], list[Row]]:
    """An empty cell goes on with the name above it, as a spreadsheet's merged cell does."""
    filled = [
        itertools.accumulate(column.cells, lambda above, cell: cell or above) for column in names
    ]
    groups: dict[tuple[str, ...], list[Row]] = {}
    for row, *cells in zip(body, *filled):
        key = tuple(
            f"{column.heading} {cell}".strip() if column.is_numeric else cell
            for column, cell in zip(names, cells)
        )
        groups.setdefault(key, []).append(row)
    return groups


def _points(label: str, across: Column, rates: Column, rows: list[Row], sorts: bool) -> Points:
    points: list[tuple[float, float, int]] = []
    for row in rows:
        x, y = across.value_in(row), rates.value_in(row)
        if y is None:
            continue
        if x is None or abs(x) > 1e300:
            raise ValueError(f"line {row.line} has a rate, but no finite value of {across}")
        if not 0 <= y <= 1:
            raise ValueError(
                f"line {row.line} has {y:g} in column {rates.index + 1}, which is no error rate."
                " Choose the columns with --x and --y"
            )
        points.append((x, y, row.line))
    _check_order(label, across, [(x, line) for x, _, line in points], sorts)
    return [(x, y) for x, y, _ in sorted(points)]


def _curves(roles: Roles, body: list[Row], sorts: bool) -> list[tuple[list[str], Points]]:
    """Each with the parts of its name."""
    headings = [rates.heading for _, rates in roles.curves]
    curves = []
    for names, rows in _groups(roles.names, body).items():
        for across, rates in roles.curves:
            is_clear = rates.heading and headings.count(rates.heading) == 1
            heading = (
                rates.heading if is_clear else f"{rates.heading} column {rates.index + 1}".strip()
            )
            label = shown(", ".join([*names, heading]))
            if points := _points(label, across, rates, rows, sorts):
                curves.append(([*names, heading] if len(headings) > 1 else list(names), points))
    if not curves:
        raise ValueError("its columns of rates are empty")
    return curves


def _columns(path: Path, choice: Choice) -> tuple[list[Column], list[Row], str]:
    """The columns, the rows of numbers, and the text above them."""
    if path.stat().st_size > MAX_TEXT_BYTES:
        raise ValueError("it is too large")
    rows, separator = rows_of(list(numbered_lines(text_of(path.read_bytes()))))
    heading, body = heading_and_body(rows, separator)
    if heading is None and not (choice.x and choice.y):
        raise ValueError(
            "its heading does not line up with its columns; give their numbers with --x and --y"
        )
    names = dict(enumerate(heading or ()))
    width = max(len(row.cells) for row in body)
    titles = " ".join(row.text for row in rows if row.line < body[0].line)
    return [Column(index, names.get(index, ""), body) for index in range(width)], body, titles


def _short_names(paths: Sequence[Path]) -> list[str]:
    """The stems, or the whole paths of those that share one."""
    stems = [path.stem for path in paths]
    return [stem if stems.count(stem) == 1 else str(path) for stem, path in zip(stems, paths)]


def load_curves(
    paths: Sequence[Path], axis: Optional[str], quantity: str, choice: Choice = Choice()
) -> TableCurves:
    """Says which role each column got. With no ``axis``, the first table chooses it. A choice
    holds for the tables that have its columns."""
    curves: list[tuple[str, Points]] = []
    unmet = {name for name in (choice.x, *choice.y, *choice.by) if name}
    for path, short_name in zip(paths, _short_names(paths)):
        try:
            columns, body, titles = _columns(path, choice)
            unmet = {name for name in unmet if not column_named(columns, name)}
            if unmet and path is paths[-1]:
                raise ValueError(
                    f"no table has a column {shown(min(unmet))}; this one has"
                    f" {', '.join(map(str, columns))}"
                )
            roles = assign_roles(columns, axis, quantity, choice, titles)
            print(f"{path}: {roles.description}", file=sys.stderr)
            sorts = bool(choice.x and column_named(columns, choice.x))
            curves += [
                (", ".join([*parts, short_name]), points)
                for parts, points in _curves(roles, body, sorts)
            ]
        except ValueError as error:
            raise ValueError(f"cannot read {path} as curves: {error}") from error
        axis = roles.axis
    return TableCurves(axis, curves)
