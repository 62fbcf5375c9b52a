# SPDX-License-Identifier: GPL-3.0-or-later
"""Tables of numbers as NumPy, MATLAB, Octave or a spreadsheet saves them."""

import codecs
import re

import numpy as np

from .._support.checks import Array
from .cells import COMMENT_MARK, Row, in_ascii, is_missing, numbered_lines, rows_of
from .headings import apply_heading
from .printed import is_printed, parse_printed

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_COMMENT = rf"(?:^|\s){COMMENT_MARK}.*"
# The start of an array in MATLAB's or Python's syntax, such as "h = [1 2; 3 4];".
_LITERAL = re.compile(r"\s*(\w+\s*=\s*)?\[([-+\d\s.,;eij*()\[\]]|nan|inf)*", re.I)


def decode(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return content.decode(encoding, "replace")
    if content.count(b"\0") * 3 > len(content):
        return content.decode("utf-16-be" if content.startswith(b"\0") else "utf-16-le", "replace")
    try:
        return content.decode("utf-8")
    except UnicodeDecodeError:
        # Digits are the same in every code page; only headings and comments can differ.
        return content.decode("cp1252", "replace")


def text_of(content: bytes) -> str:
    text = decode(content)
    if re.search(r"[\0-\x08\x0e-\x19]", text.rstrip("\0")):
        raise ValueError(
            "it is a binary file of an unknown kind; save it as .npy, .npz, .mat, HDF5 or text"
        )
    return text.rstrip("\0")


def _bare(line: str) -> str:
    return re.sub(_COMMENT, "", in_ascii(line))


def _lines(text: str) -> list[tuple[int, str]]:
    """From the start of a literal on, brackets are syntax, and semicolons end rows."""
    lines, is_literal = [], False
    for number, line in numbered_lines(text):
        is_literal = is_literal or ("[" in line and bool(_LITERAL.fullmatch(_bare(line))))
        if is_literal:
            values = re.sub(r"^\s*\w+\s*=|\[|\]\s*,?\s*$|\]", " ", _bare(line))
            lines += [(number, row) for row in values.split(";") if row.strip()]
        elif not re.fullmatch(r"\s*\w+\s*=\s*", line):  # as MATLAB shows a variable
            lines.append((number, line))
    return lines


def _is_heading(row: Row) -> bool:
    if len(row.cells) > 1 and not row.cells[0] and row.values[1:] == [*range(len(row.cells) - 1)]:
        return True  # as pandas writes it
    # Python would read these as the imaginary unit.
    if row.cells[0] == "I" or " ".join(row.cells[:2]).lower() in ("i q", "i j", "j i"):
        return not any(re.search(r"\d", cell) for cell in row.cells[:2])
    first = next(column for column, cell in enumerate(row.cells) if cell)
    word = row.cells[first]
    return row.values[first] is None and word.lstrip("['")[:1].isalpha() and not is_missing(word)


def _data_columns(body: list[Row]) -> list[int]:
    """A column with no number in it, nor a mark for a missing one, holds notes."""
    columns = sorted(
        {
            column
            for row in body
            for column, (cell, value) in enumerate(zip(row.cells, row.values))
            if value is not None or re.match(r"\W*\d", cell) or (cell and is_missing(cell))
        }
    )
    for row in body:
        for column in columns:
            if column >= len(row.cells):
                raise ValueError(f"line {row.line} has no value in column {column + 1}")
            if row.values[column] is None:
                raise row.complaint(column)
    return columns


def _check_is_no_damaged_row(heading: Row) -> None:
    if heading.cells[0] and heading.values[0] is None:
        for cell, value in zip(heading.cells, heading.values):
            if value is not None and re.search(r"\d", cell):
                raise heading.complaint(0)


def _paragraph_rows(body: list[Row]) -> int:
    """The rows between empty lines, if there are several such groups and all are alike; else 0."""
    starts = [i for i in range(1, len(body)) if body[i].line > body[i - 1].line + 1]
    sizes = set(np.diff([0, *starts, len(body)]).tolist())
    return int(sizes.pop()) if starts and len(sizes) == 1 and starts[0] > 1 else 0


def parse_table(content: bytes) -> tuple[Array, int]:
    """A matrix, or more axes if brackets or the heading say so, and the rows of its paragraphs.
    It is complex if it was written so. Titles and columns of notes are passed over."""
    text = text_of(content)
    if "[" in text and is_printed(bare := "\n".join(map(_bare, text.splitlines()))):
        return parse_printed(bare), 0
    rows = [row for row in rows_of(_lines(text))[0] if not row.is_comment]
    first = next((index for index, row in enumerate(rows) if not _is_heading(row)), len(rows))
    body = rows[first:]
    columns = _data_columns(body)
    if not columns:
        raise ValueError("it holds no numbers")
    table = np.array([[row.values[column] for column in columns] for row in body], complex)
    cells = (row.cells[column] for row in body for column in columns)
    if not any(re.search(r"[ij]\W*$|^\(.*,", cell, re.I) for cell in cells):
        table = table.real
    width = max(len(row.cells) for row in body)
    headings = [row for row in rows[:first] if columns[-1] < len(row.cells)]
    for heading in headings:
        if len(heading.cells) <= width:
            _check_is_no_damaged_row(heading)
    if headings and headings[-1] is rows[first - 1]:
        table = apply_heading(table, list(map(_bare, headings[-1].cells)), columns)
    return table, _paragraph_rows(body) if table.ndim == 2 else 0
