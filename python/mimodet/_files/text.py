# SPDX-License-Identifier: GPL-3.0-or-later
"""Tables of numbers as NumPy, MATLAB, Octave or a spreadsheet saves them."""

import codecs
import csv
import re
import unicodedata
from typing import NamedTuple, Optional

import numpy as np

from .._checks import Array, shown
from .headings import apply_heading
from .printed import is_printed, parse_printed

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_REAL = r"(?:\d+(?:[.,]\d*)?|\.\d+)(?:e[-+]?\d+)?"
# MATLAB prints "1 + 2i" and "1+-2i". In "1 -2i" the space separates two values.
_SPACED_COMPLEX = re.compile(rf"(?<=[\d.]) *([-+]) +({_REAL} ?\*?[ij])", re.IGNORECASE)
_OCTAVE_COMPLEX = re.compile(r"\(([-+.\de]+),([-+.\de]+)\)", re.IGNORECASE)
# A spreadsheet's #N/A or #DIV/0! is a damaged value, not a comment.
_COMMENT = r"(?:^|\s)(?:#(?!N/A|[A-Z/0]+[!?])|%|//).*"
_MISSING = re.compile(
    r"<?#?(n\.?/?[ad]\.?|null|none|nil|missing|undefined|err(or)?|[-?.]+)>?", re.I
)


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


def _plain(line: str) -> str:
    line = unicodedata.normalize("NFKC", line).replace("\u2212", "-").replace("\u2013", "-")
    return re.sub(r"[\ufeff\u200b\x1a]|" + _COMMENT, "", line)


def _clean(line: str) -> str:
    line = re.sub(r"^\s*\w+\s*=\s*(?=\[|$)|\[|\]\s*[,;]?\s*$|\]", " ", _plain(line))
    line = _OCTAVE_COMPLEX.sub(r"\1+\2j", line)
    return _SPACED_COMPLEX.sub(r"\1\2", line).replace("+-", "-")


def _number(cell: str, decimal_comma: bool) -> Optional[complex]:
    cell = cell.lower().replace("*", "").replace(",", "." if decimal_comma else ",")
    # In a spreadsheet (1.5) means -1.5, and in Python 1.5.
    if re.fullmatch(r"\([^ij]*\)", cell):
        return None
    try:
        return complex(re.sub(r" ?i(?=\)?$)", "j", cell))
    except ValueError:
        return None


def _separator(lines: list[str]) -> Optional[str]:
    """None is white space."""
    bare = [re.sub(r'"[^"]*"', "0", line).strip() for line in lines]
    numeric = [
        line
        for line in bare
        if re.search(r"\d", line) and not re.search(r"[a-df-hk-z]", line, re.IGNORECASE)
    ]
    numeric = numeric or bare
    for separator in ";\t|":
        if any(separator in line.rstrip(";") for line in numeric):
            return separator
    spaced_decimal_commas = all(
        re.fullmatch(r"[^\s,]+(,[^\s,]+)?(\s+[^\s,]+(,[^\s,]+)?)+", line) for line in numeric
    )
    return "," if any("," in line for line in numeric) and not spaced_decimal_commas else None


def _cells(line: str, separator: Optional[str]) -> list[str]:
    line = line.strip(" ").rstrip(";")
    try:
        cells: list[str] = next(
            csv.reader(
                [line if separator else " ".join(line.split())],
                delimiter=separator or " ",
                skipinitialspace=True,
            ),
            [],
        )
    except csv.Error as error:
        raise ValueError(f"a line cannot be split into values: {error}") from error
    cells = [cell.strip().strip("'") for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _text(content: bytes) -> str:
    text = decode(content)
    if re.search(r"[\0-\x08\x0e-\x19]", text.rstrip("\0")):
        raise ValueError(
            "it is a binary file of an unknown kind; save it as .npy, .npz, .mat or text"
        )
    return text.rstrip("\0")


def _lines(text: str) -> list[tuple[int, str]]:
    # A MATLAB literal separates its rows by semicolons.
    is_literal = "[" in text and ";" in text
    return [
        (number, cleaned)
        for number, line in enumerate(text.splitlines(), 1)
        for part in (
            line.split(";") if is_literal and not line.lstrip().startswith(("#", "%")) else [line]
        )
        if (cleaned := _clean(part)).strip()
    ]


class _Row(NamedTuple):
    line: int
    cells: list[str]
    values: list[Optional[complex]]

    def complaint(self, column: int) -> ValueError:
        return ValueError(
            f"line {self.line} holds {shown(self.cells[column])} in column {column + 1}, which is"
            " not a plain number"
        )

    def number(self, column: int) -> Optional[float]:
        """None for a missing one."""
        if (
            column >= len(self.cells)
            or not self.cells[column]
            or _MISSING.fullmatch(self.cells[column])
        ):
            return None
        if (value := self.values[column]) is None or value.imag:
            raise self.complaint(column)
        return value.real

    @property
    def is_heading(self) -> bool:
        if (
            len(self.cells) > 1
            and not self.cells[0]
            and self.values[1:] == list(range(len(self.cells) - 1))
        ):
            return True  # as pandas writes it
        # Python would read these as the imaginary unit.
        if self.cells[0] == "I" or " ".join(self.cells[:2]).lower() in ("i q", "i j", "j i"):
            return not any(re.search(r"\d", cell) for cell in self.cells[:2])
        first = next(column for column, cell in enumerate(self.cells) if cell)
        word = self.cells[first]
        return self.values[first] is None and word[0].isalpha() and not _MISSING.fullmatch(word)


def _rows(text: str) -> list[_Row]:
    lines = _lines(text)
    separator = _separator([line for _, line in lines])
    return [
        _Row(number, cells, [_number(cell, separator != "," or '"' in line) for cell in cells])
        for number, line in lines
        if any(cells := _cells(line, separator))
    ]


def rows_in(content: bytes) -> list[_Row]:
    return _rows(_text(content))


def _data_columns(body: list[_Row]) -> list[int]:
    """A column with no number in it, nor a mark for a missing one, holds notes."""
    columns = sorted(
        {
            column
            for row in body
            for column, (cell, value) in enumerate(zip(row.cells, row.values))
            if value is not None or re.match(r"\W*\d", cell) or _MISSING.fullmatch(cell)
        }
    )
    for row in body:
        for column in columns:
            if column >= len(row.cells):
                raise ValueError(f"line {row.line} has no value in column {column + 1}")
            if row.values[column] is None:
                raise row.complaint(column)
    return columns


def _check_is_no_damaged_row(heading: _Row) -> None:
    if heading.cells[0] and heading.values[0] is None:
        for cell, value in zip(heading.cells, heading.values):
            if value is not None and re.search(r"\d", cell):
                raise heading.complaint(0)


def _paragraph_rows(body: list[_Row]) -> int:
    """The rows between empty lines, if there are several such groups and all are alike; else 0."""
    starts = [i for i in range(1, len(body)) if body[i].line > body[i - 1].line + 1]
    sizes = set(np.diff([0, *starts, len(body)]).tolist())
    return int(sizes.pop()) if starts and len(sizes) == 1 and starts[0] > 1 else 0


def parse_table(content: bytes) -> tuple[Array, int]:
    """A matrix, or more axes if brackets or the heading say so, and the rows of its paragraphs.
    It is complex if it was written so. Titles and columns of notes are passed over."""
    text = _text(content)
    if is_printed(plain := "\n".join(map(_plain, text.splitlines()))):
        return parse_printed(plain), 0
    rows = _rows(text)
    first = next((index for index, row in enumerate(rows) if not row.is_heading), len(rows))
    body = rows[first:]
    columns = _data_columns(body)
    if not columns:
        raise ValueError("it holds no numbers")
    table = np.array([[row.values[column] for column in columns] for row in body], complex)
    if not any(
        row.cells[column].rstrip(")").endswith(tuple("ijIJ")) for row in body for column in columns
    ):
        table = table.real
    width = max(len(row.cells) for row in body)
    headings = [row for row in rows[:first] if columns[-1] < len(row.cells)]
    for heading in headings:
        if len(heading.cells) <= width:
            _check_is_no_damaged_row(heading)
    if headings and headings[-1] is rows[first - 1]:
        table = apply_heading(table, headings[-1].cells, columns)
    return table, _paragraph_rows(body) if table.ndim == 2 else 0
