# SPDX-License-Identifier: GPL-3.0-or-later
"""What a table's heading says of its columns: parts of complex numbers, a matrix's entries,
indices or labels."""

import re
from typing import Optional

import numpy as np

from .._support.checks import Array, shown
from .indices import as_labels, lists_entries, pivoted

_LABELS = set("label labels bits bit binary gray code symbol sym".split())
_ROW_NUMBERS = set("index idx id no nr n number point".split())
# In the order of the axes that they become.
_AXES = {
    "packet": set(
        "packet pkt frame time timestamp snapshot sample realization realisation".split()
    ),
    "subcarrier": set("subcarrier carrier sc tone frequency freq bin k".split()),
    "rx": set("rx receive receiver row r i".split()),
    "tx": set("tx transmit transmitter column col t j".split()),
}
_FILLERS = set("antenna ant index idx id no nr number s hz".split())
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


def _axis(name: str) -> Optional[str]:
    """That of a column such as "rx" or "Tx antenna"."""
    words = set(_words(name)) - _FILLERS
    return next((axis for axis, own in _AXES.items() if len(words) == 1 and words <= own), None)


def _by_indices(table: Array, heading: list[str]) -> Optional[Array]:
    """For a row for each entry, as in "rx,tx,h", or for each antenna, as in "rx,h0,h1"."""
    axes = [_axis(name) for name in heading]
    has_both = "rx" in axes and "tx" in axes
    # On its own, a letter is a value: I beside Q, or t for time.
    axes = [axis if has_both or len(name) > 1 else None for axis, name in zip(axes, heading)]
    if has_both and axes.count("rx") > 1 and "i" in map(str.lower, heading):
        axes[[name.lower() for name in heading].index("i")] = None
    rest = [column for column, axis in enumerate(axes) if not axis]
    if has_both and not rest and lists_entries(*(table[:, axes.index(a)] for a in ("rx", "tx"))):
        raise ValueError(f"it has the indices {', '.join(heading)}, but no values")
    if not {"rx", "tx"} & set(axes) or not rest:
        return None
    if len(set(filter(None, axes))) + len(rest) < len(axes):
        raise ValueError(f"two of its columns {', '.join(heading)} index the same axis")
    values = _joined_parts(table[:, rest], [heading[column] for column in rest])[0]
    if has_both and values.shape[1] > 1:
        raise ValueError(
            "beside its indices it needs one value, or a real and an imaginary part, but has"
            f" {', '.join(heading[column] for column in rest)}"
        )
    array = pivoted({axis: table[:, axes.index(axis)] for axis in _AXES if axis in axes}, values)
    return array[..., 0] if has_both else array if "rx" in axes else array.swapaxes(-1, -2)


def _without_row_names(table: Array, heading: list[str]) -> tuple[Array, list[str]]:
    """Drops the columns that number or label the rows, and puts the rows in their labels' order."""
    words = [set(_words(name)) for name in heading]
    labels = [i for i, own in enumerate(words) if own & _LABELS and own <= _LABELS | _ROW_NUMBERS]
    # A first column with no name is the index that pandas writes.
    numbers = [i for i, own in enumerate(words) if own <= _ROW_NUMBERS and (own or not i)]
    found = {column: as_labels(table[:, column]) for column in labels + numbers}
    # "symbol" may also head the points themselves.
    naming = [i for i, own in found.items() if own is not None or words[i] != {"symbol"}]
    rest = [column for column in range(len(heading)) if column not in naming]
    if not naming or not rest:
        return table, heading
    # Of "index,label", or of "symbol,bits", the one that is not in order tells more.
    orders = {i: np.argsort(own) for i, own in found.items() if own is not None}
    shuffled = [i for i, order in orders.items() if (np.diff(order) < 0).any()]
    for column in naming:
        is_rising = (np.diff(table[:, column].real) > 0).all() and not (
            table[:, column].real % 1
        ).any()
        if column not in orders and (column in labels or not is_rising):
            if column in numbers and not words[column]:
                return table, heading
            raise ValueError(
                f"its column {shown(heading[column])} does not give each row a number of its own,"
                " from 0 or 1 up"
            )
    if any(not np.array_equal(orders[column], orders[shuffled[0]]) for column in shuffled):
        names = " and ".join(shown(heading[column]) for column in shuffled)
        raise ValueError(f"its columns {names} give the rows different orders; keep one of them")
    table = table[orders[shuffled[0]]] if shuffled else table
    return table[:, rest], [heading[column] for column in rest]


def apply_heading(table: Array, heading: list[str], columns: list[int]) -> Array:
    """``columns`` are those of the heading that the table has."""
    for column in sorted(set(range(len(heading))) - set(columns)):
        words = _words(heading[column])
        rest = tuple(word for word in words if word not in _PARTS)
        if words and (not rest or _entry(rest)):
            raise ValueError(f"its column {shown(heading[column])} holds no numbers")
    heading = [heading[column] for column in columns]
    for name in heading:
        if len(heading) > 1 and _POLAR & set(_words(name)):
            raise ValueError(
                f"its column {shown(name)} is in polar form; save real and imaginary parts"
            )
    if not any(_entry(tuple(w for w in _words(name) if w not in _PARTS)) for name in heading):
        table, heading = _without_row_names(table, heading)
        if (matrices := _by_indices(table, heading)) is not None:
            return matrices
    return _as_matrices(*_joined_parts(table, heading))
