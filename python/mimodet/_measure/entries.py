# SPDX-License-Identifier: GPL-3.0-or-later
"""The entries of --algorithm, such as lord, kbest(kbest_width=32) or mine.py:detect(depth=2)."""

import ast
import re
from typing import Any, NamedTuple

from .._support.options import ALGORITHMS, DETECTION, Option, with_flags
from .._support.values import real_number, whole_number

_PASSES = Option("passes", whole_number(1, 64))
OF_A_RECEIVER = {option.name: option for option in (*with_flags(DETECTION), _PASSES)}
# In a sweep, each curve may also assume its own noise.
OF_A_SWEEP = OF_A_RECEIVER | {name: Option(name, real_number()) for name in ("tx_evm", "csi_error")}


class Entry(NamedTuple):
    algorithm: str
    options: dict[str, Any]
    suffix: str  # the options as a legend shows them

    @property
    def name(self) -> str:
        return self.algorithm + self.suffix


def entries_in(text: str) -> list[str]:
    """A comma within brackets parts options, and not entries."""
    return list(dict.fromkeys(map(str.strip, re.split(r",(?![^()]*\))", text))))


def _split(text: str) -> Entry:
    """Its options are still text. Brackets with no = in them may be part of a file's name."""
    if not (match := re.fullmatch(r"(.*?)\s*\((\s*|[^()]*=.*)\)", text.strip(), re.DOTALL)):
        return Entry(text.strip(), {}, "")
    options: dict[str, str] = {}
    for part in filter(str.strip, re.split(r",(?![^\[\]]*\])", match[2])):
        name, equals, value = (piece.strip() for piece in part.partition("="))
        name = name.lstrip("-").replace("-", "_")
        if not (equals and value and name.isidentifier()) or name in options:
            raise ValueError(f"{text} has {part.strip()!r}; give each option once, as NAME=VALUE")
        options[name] = value
    listed = ",".join(f"{name}={value}" for name, value in options.items())
    return Entry(match[1], options, f"({listed})" * bool(options))


def names_a_file(text: str) -> bool:
    """Whether an entry is like "mine.py:detect"."""
    given = _split(text).algorithm
    return ":" in given or given.endswith(".py")


def _read(entry: Entry, option: Option) -> Any:
    try:
        return (option.read or str)(entry.options[option.name].strip("'\""))
    except ValueError as error:
        raise ValueError(f"in {entry.name}, {option.name}: {error}") from None


def built_in(text: str, offered: dict[str, Option]) -> Entry:
    """Refuses an option that would do nothing, since the legend would claim it."""
    entry = _split(text.lower())
    if re.search("[()=]", entry.algorithm):
        raise ValueError(f"--algorithm has {text!r}; give options as in kbest(kbest_width=4)")
    for name in entry.options:
        if name not in offered:
            raise ValueError(f"{entry.name} has no option {name}; they are {', '.join(offered)}")
        users = sorted(trait[4:] for trait in offered[name].traits if trait.startswith("for:"))
        if users and entry.algorithm in ALGORITHMS and entry.algorithm not in users:
            raise ValueError(f"in {entry.name}, {name} is only for {', '.join(users)}")
    return entry._replace(options={name: _read(entry, offered[name]) for name in entry.options})


def _literal_or_text(text: str) -> Any:
    try:
        return ast.literal_eval(text)
    except (ValueError, SyntaxError):
        return text


def of_a_file(text: str) -> Entry:
    """Its options are the function's keywords, except for ``passes``."""
    entry = _split(text)
    return entry._replace(
        options={
            name: _read(entry, _PASSES) if name == "passes" else _literal_or_text(value)
            for name, value in entry.options.items()
        }
    )
