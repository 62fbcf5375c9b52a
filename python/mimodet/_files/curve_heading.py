# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds the heading of a table of curves, and what its words say."""

import itertools
import re
from typing import Optional

from .cells import Row, in_ascii, is_missing, split

RATES = {
    "ber": r"bers?|bit error (rates?|ratio|probability)",
    "fer": r"(fer|bler|per)s?|(frame|block|packet) error (rates?|ratio|probability)",
    "ser": r"sers?|symbol error (rates?|ratio|probability)",
    "cer": r"cers?|codeword error (rates?|ratio|probability)",
}
AXES = {"snr": r"(si?nrs?|e ?s ?n ?[o0])(db)?", "ebn0": r"e ?b ?n ?[o0]s?(db)?"}
_UNIT = re.compile(r"[\[(].*[\])]|db|%", re.I)


def words_of(heading: str) -> list[str]:
    """Both "berZF" and "BER_zf" have the words "ber" and "zf"."""
    text = in_ascii(heading).replace("dB", " db ")
    # In "errors per frame" it is no packet error rate.
    text = re.sub(r"(?<=\w)([ _]+)[pP]er(?=[ _]+\w)", r"\1", text)
    return re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).lower())


def term_in(heading: str, terms: dict[str, str]) -> tuple[Optional[str], list[str]]:
    """The first of the terms that it has as whole words, and its other words."""
    text = " ".join(words_of(heading))
    for term, pattern in terms.items():
        rest, count = re.subn(rf"\b({pattern})\b", "", text)
        if count:
            return term, [word for word in rest.split() if word != "db"]
    return None, text.split()


def _numbers(row: Row) -> list[complex]:
    return [value for value in row.values if value is not None]


def _first_data_row(rows: list[Row]) -> Row:
    """A heading may have numbers too, as "SNR,2,4" and pandas's ",0,1" do."""
    full = [row for row in rows if not row.is_comment and len(_numbers(row)) > 1]
    numeric = [
        column
        for column in range(max((len(row.cells) for row in full), default=0))
        if 2 * sum(row.values[column : column + 1] not in ([], [None]) for row in full) > len(full)
    ]
    for row in full:
        has_text = any(
            row.values[column] is None for column in numeric if not is_missing(row.cell(column))
        )
        has_corner = not row.cells[0] and not any(value.real % 1 for value in _numbers(row))
        if not has_text and not (has_corner and row is full[0] and 0 in numeric):
            return row
    raise ValueError("it has no row with two numbers")


def _with_units_joined(cells: list[str]) -> list[str]:
    """White space also parts "SNR (dB)"."""
    joined: list[str] = []
    for cell in cells:
        if joined and _UNIT.fullmatch(cell):
            joined[-1] += f" {cell}"
        else:
            joined.append(cell)
    return joined


def _aligned(row: Row, separator: str, first: Row) -> Optional[list[str]]:
    """A row's cells, if it is clear which column each stands above."""
    width = len(first.cells)
    splits = [row.cells, _with_units_joined(row.cells), re.split(r"\s{2,}", row.text.strip())]
    if row.is_comment:
        splits += [split(row.text, ","), _with_units_joined(split(row.text, " "))]
    # R leaves out the heading of its row numbers.
    if first.cells[0] == "1" and '"1"' in first.text:
        splits.insert(0, ["", *row.cells])
    if separator != " " and not row.is_comment and len(splits[0]) != width:
        return row.cells if len(row.cells) > 1 else None
    return next((cells for cells in splits if len(cells) == width), None)


def _names(cells: list[str], terms: dict[str, str]) -> bool:
    return any(term_in(cell, terms)[0] for cell in cells)


def _joined(upper: list[str], lower: list[str]) -> list[str]:
    pairs = itertools.zip_longest(upper, lower, fillvalue="")
    return [" ".join(cell for cell in pair if not is_missing(cell)) for pair in pairs]


def _spread(cells: list[str], width: int) -> list[str]:
    """A spreadsheet saves a merged cell in its first column alone."""
    padded = cells + [""] * (width - len(cells))
    return list(itertools.accumulate(padded, lambda left, cell: cell or left))


def heading_and_body(rows: list[Row], separator: str) -> tuple[Optional[list[str]], list[Row]]:
    """The heading is empty if there is none, and None if it does not line up with the columns.

    It is the last row above the numbers that names an axis, or else a rate, or else the last of
    all. It may be a comment. Units or names in the rows around it are joined to it.
    """
    first = _first_data_row(rows)
    above = [row for row in rows if row.line < first.line]
    lined_up = [(row, cells) for row in above if (cells := _aligned(row, separator, first))]
    plain = [entry for entry in lined_up if not entry[0].is_comment]
    naming = [
        [entry for entry in kind if _names(entry[1], terms)]
        for kind in (plain, lined_up)
        for terms in (AXES, RATES)
    ]
    found = next((kind[-1] for kind in (*naming[:2], plain, *naming[2:]) if kind), None)
    start = found[0].line + 1 if found else first.line
    if found and any(value.real % 1 for value in _numbers(found[0])):
        start, found = found[0].line, None  # a damaged row of data, which the reader will name
    body = [row for row in rows if row.line >= start and not row.is_comment and _numbers(row)]
    if not found:
        last = [row for row in above if not row.is_comment][-1:]
        is_askew = any(_names(row.cells, AXES) and len(row.cells) > 1 for row in last)
        return (None if is_askew else []), body
    row, heading = found
    for lower, cells in lined_up:
        if row.line < lower.line < body[0].line:
            heading = _joined(
                heading,
                [
                    entry if not lower.is_comment or _UNIT.fullmatch(entry) else ""
                    for entry in cells
                ],
            )
    named = list(filter(None, heading))
    for upper, cells in plain:
        if upper.line == row.line - 1 and (not cells[0] or len(set(named)) < len(named)):
            heading = _joined(_spread(cells, len(heading)), heading)
    return heading, body
