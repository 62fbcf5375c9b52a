# SPDX-License-Identifier: GPL-3.0-or-later
"""Splits a text table into cells. Each keeps its text, and has a value if it is a number.

The separator is the one that yields the most numbers. So "1,5;0,25" has two cells with decimal
commas, whatever the heading above it holds.
"""

import csv
import re
import unicodedata
from typing import Iterator, NamedTuple, Optional

from .._support.checks import shown

# In the order that decides a tie. " " stands for any white space.
_SEPARATORS = ";\t|,\uff1b\uff0c "
_LINES_THAT_DECIDE = 500
_REAL = r"(?:\d+(?:[.,]\d*)?|\.\d+)(?:e[-+]?\d+)?"
# MATLAB prints "1 + 2i" and "1+-2i". In "1 -2i" the space separates two values.
_SPACED_PART = rf"(?<=[\d.]) *([-+]) +({_REAL} ?\*?[ij])"
_SPACED_PERCENT = rf"(?<=\d) %(?=\s*$|\s+{_REAL}(?:\s|$))"
_WORD = re.compile(rf'(?:"[^"]*"|{_SPACED_PART}|{_SPACED_PERCENT}|\S)+', re.I)
_OCTAVE_COMPLEX = re.compile(r"\(([-+.\de]+),([-+.\de]+)\)", re.I)
# A spreadsheet's #N/A or #DIV/0! is a damaged value, not a comment.
COMMENT_MARK = r"(?:#(?!N/A|[A-Z/0]+[!?])|%|//)"
_MISSING = re.compile(
    r"(<?#?(n\.?/?[ad]\.?|null|none|nil|missing|undefined|err(or)?|[-?.\u2013\u2014]+)>?)?", re.I
)


class Row(NamedTuple):
    line: int
    text: str  # without a comment's mark
    is_comment: bool
    cells: list[str]
    values: list[Optional[complex]]

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""

    def complaint(self, column: int) -> ValueError:
        return ValueError(
            f"line {self.line} holds {shown(self.cells[column])} in column {column + 1}, which is"
            " not a plain number"
        )


def is_missing(cell: str) -> bool:
    """Whether it is empty, or a mark such as N/A."""
    return bool(_MISSING.fullmatch(cell))


def in_ascii(text: str) -> str:
    """Typographic digits, spaces and minus signs become plain ones."""
    return unicodedata.normalize("NFKC", text).replace("\u2212", "-").replace("\u2013", "-")


def number_in(cell: str, decimal_comma: bool = True) -> Optional[complex]:
    try:
        return complex(cell)
    except ValueError:
        pass
    cell = _OCTAVE_COMPLEX.sub(r"\1+\2j", in_ascii(cell).strip("'").lower())
    cell = re.sub(_SPACED_PART, r"\1\2", cell).replace("+-", "-").replace("*", "")
    try:
        return complex(
            re.sub(r" ?i(?=\)?$)", "j", cell.replace(",", "." if decimal_comma else ","))
        )
    except ValueError:
        return None


def _value(cell: str, decimal_comma: bool) -> Optional[complex]:
    # In a spreadsheet (1.5) means -1.5, and in Python 1.5.
    is_unclear = cell[:1] in "(\uff08" and not re.search("[ijIJ]", cell)
    return (
        None if is_unclear and not _OCTAVE_COMPLEX.match(cell) else number_in(cell, decimal_comma)
    )


def split(line: str, separator: str) -> list[str]:
    line = line.strip(" ").rstrip(";")
    if separator == " ":
        return [re.sub(r'^"(.*)"$', r"\1", word[0]) for word in _WORD.finditer(line)]
    if separator == ",":
        line = re.sub(rf'(?<!"){_OCTAVE_COMPLEX.pattern}', r'"\g<0>"', line, flags=re.I)
    try:
        cells: list[str] = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error as error:
        raise ValueError(f"a line cannot be split into values: {error}") from error
    return [cell.strip() for cell in cells]


def _without_comment(cells: list[str], separator: str) -> list[str]:
    """A comment may follow a number. Elsewhere its mark is text, as in the name "ZF #2"."""
    for column, cell in enumerate(cells):
        if not (mark := re.search(rf"(?:^|\s){COMMENT_MARK}(?!(?<=%)$)", cell)):
            continue
        before = cell[: mark.start()].strip()
        if before and number_in(before) is not None:
            return [*cells[:column], before]
        if not before and column and (separator == " " or number_in(cells[column - 1]) is not None):
            return cells[:column]
    return [*cells[: cells.index("%")]] if separator == " " and "%" in cells[2:] else cells


def _row(number: int, line: str, separator: str) -> Row:
    mark = re.match(rf"\s*{COMMENT_MARK}+", line)
    text = line[mark.end() :] if mark else line
    cells = split(text, separator)
    if re.search("[#%/]", text):
        cells = _without_comment(cells, separator)
    while cells and not cells[-1]:
        cells.pop()
    values = [_value(cell, separator != "," or '"' in text) for cell in cells]
    return Row(number, text, bool(mark), cells, values)


def _fit(lines: list[tuple[int, str]], separator: str) -> int:
    """The cells that are numbers, less those that only begin as one."""
    rows = (_row(*line, separator) for line in lines)
    return sum(
        1 if value is not None else -bool(re.match(r"[-+(]?\.?\d.*\d", cell))
        for row in rows
        for cell, value in zip(row.cells, row.values)
    )


def numbered_lines(text: str) -> Iterator[tuple[int, str]]:
    """A spreadsheet quotes a cell that has a line break, and such a row stays one line."""
    lines = re.sub(r"[\ufeff\u200b\x1a]", "", text).splitlines()
    for index, line in enumerate(lines):
        after = lines[index + 1] if index + 1 < len(lines) else ""
        if line.count('"') % 2 and after.count('"') % 2 and re.search(r'(^|[,;\t])"[^"]*$', line):
            lines[index + 1] = f"{line} {after}"
        elif line.strip():
            yield index + 1, line


def rows_of(lines: list[tuple[int, str]]) -> tuple[list[Row], str]:
    """Those with any text, and their separator."""
    # A heading has no say: spaces would find two numbers in "Tx 1,Tx 2".
    sample = [
        numbered for numbered in lines if re.match(rf"(?!\s*{COMMENT_MARK}).*\d", numbered[1])
    ]
    sample = sample[len(sample) // 2 :][:_LINES_THAT_DECIDE]
    wordless = [numbered for numbered in sample if not re.search("[a-df-hk-z]", numbered[1], re.I)]
    sample = wordless if 2 * len(wordless) >= len(sample) else sample
    present = [
        mark for mark in _SEPARATORS if mark == " " or any(mark in line for _, line in lines)
    ]
    separator = max(present, key=lambda mark: _fit(sample, mark))
    rows = (_row(*line, separator) for line in lines)
    return [row for row in rows if any(row.cells)], separator
