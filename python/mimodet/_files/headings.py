# SPDX-License-Identifier: GPL-3.0-or-later
"""What a table's heading says of its columns: real and imaginary parts, or a matrix's entries."""

import re

import numpy as np

from .._checks import Array, shown

_ROW_NUMBERS = ("", "index", "label", "#")
_PARTS = {"re": 0, "real": 0, "i": 0, "inphase": 0}
_PARTS |= {"im": 1, "imag": 1, "imaginary": 1, "q": 1, "quadrature": 1}
_POLAR = {"abs", "amp", "amplitude", "mag", "magnitude", "angle", "arg", "phase"}

_Words = tuple[str, ...]


def _words(name: str) -> _Words:
    name = re.sub(r"in\W?phase", "inphase", name, flags=re.I)
    name = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower()
    return tuple(word for word in re.findall(r"[a-z]+|[0-9]+", name) if word != "part")


def _joined_parts(table: Array, heading: list[str]) -> tuple[Array, list[_Words]]:
    """Two columns whose names differ only in their part become one."""
    names = [_words(name) for name in heading]
    columns: dict[tuple[_Words, int], int] = {}
    for column, name in enumerate(names):
        for word in set(name) & set(_PARTS):
            columns[tuple(own for own in name if own != word), _PARTS[word]] = column
    bases = [base for base, part in columns if not part and (base, 1) in columns]
    for (base, part), column in columns.items():
        if _entry(base) and (base, 1 - part) not in columns:
            raise ValueError(f"its column {shown(heading[column])} lacks its other part")
    if not bases or np.iscomplexobj(table):
        return table, names
    real, imaginary = ([columns[base, part] for base in bases] for part in (0, 1))
    rest = sorted(set(range(len(names))) - {*real, *imaginary})
    if rest and not all(map(_entry, bases)):
        raise ValueError(
            f"its column {shown(heading[rest[0]])} is neither a real nor an imaginary part"
        )
    joined = np.hstack([table[:, real] + 1j * table[:, imaginary], table[:, rest]])
    return joined, bases + [names[column] for column in rest]


def _entry(name: _Words) -> tuple[int, ...]:
    """The row and column of h12, h_1_2 or rx1_tx2; nothing for any other name."""
    text = " ".join(name)
    receive, transmit = re.search(r"\brx? (\d{1,3})\b", text), re.search(r"\btx? (\d{1,3})\b", text)
    if receive and transmit:
        return int(receive[1]), int(transmit[1])
    match = re.fullmatch(r"(?:h|csi|channel) (?:(\d)(\d)|(\d{1,3}) (\d{1,3}))", text)
    return tuple(int(index) for index in match.groups() if index) if match else ()


def _as_matrices(table: Array, names: list[_Words]) -> Array:
    """Other columns, such as a time, are passed over."""
    entries = sorted((entry, column) for column, entry in enumerate(map(_entry, names)) if entry)
    if not entries:
        return table
    rows, columns = (sorted({entry[axis] for entry, _ in entries}) for axis in (0, 1))
    if [entry for entry, _ in entries] != [(row, column) for row in rows for column in columns]:
        raise ValueError(
            "its heading does not name each entry of a matrix once, as h11_re, h11_im, h12_re do"
        )
    return table[:, [column for _, column in entries]].reshape(-1, len(rows), len(columns))


def apply_heading(table: Array, heading: list[str], columns: list[int]) -> Array:
    """``columns`` are those of the heading that the table has."""
    for column in sorted(set(range(len(heading))) - set(columns)):
        words = _words(heading[column])
        rest = tuple(word for word in words if word not in _PARTS)
        if words and (not rest or _entry(rest)):
            raise ValueError(f"its column {shown(heading[column])} holds no numbers")
    heading = [heading[column] for column in columns]
    counts_up = table[0, 0] in (0, 1) and np.array_equal(
        np.diff(table[:, 0]), np.ones(len(table) - 1)
    )
    if len(heading) > 1 and heading[0].lower() in _ROW_NUMBERS and counts_up:
        table, heading = table[:, 1:], heading[1:]
    for name in heading:
        if len(heading) > 1 and _POLAR & set(_words(name)):
            raise ValueError(
                f"its column {shown(name)} is in polar form; save real and imaginary parts"
            )
    return _as_matrices(*_joined_parts(table, heading))
