# SPDX-License-Identifier: GPL-3.0-or-later
"""Flags from the records of options, and arguments that several subcommands take."""

import argparse
from typing import Any, Callable, Iterable

from .._support import values
from .._support.options import DETECTION, Option, with_flags


def _as_type(read: values.Reader) -> values.Reader:
    """argparse shows the reason only of its own kind of error."""

    def parse(text: str) -> Any:
        try:
            return read(text)
        except ValueError as error:
            raise argparse.ArgumentTypeError(error) from None

    return parse


def _giving_types(make_reader: Callable[..., values.Reader]) -> Callable[..., values.Reader]:
    return lambda *limits: _as_type(make_reader(*limits))


whole_number = _giving_types(values.whole_number)
real_number = _giving_types(values.real_number)
listed = _giving_types(values.listed)
points = _giving_types(values.points)


def add_flags(group: Any, options: Iterable[Option]) -> None:
    for option in options:
        details: dict[str, Any] = {"metavar": option.placeholder, "default": option.default}
        if not option.read:
            details = {"action": "store_true"}
        elif "repeated" in option.traits:
            details["action"] = "append"
        else:
            details |= {"type": _as_type(option.read), "choices": option.choices or None}
        if option.alone:
            details |= {"nargs": "?", "const": option.alone}
        group.add_argument(option.flag, help=option.help, **details)


def add_detector_arguments(parser: argparse.ArgumentParser) -> Any:
    group = parser.add_argument_group("detector")
    add_flags(group, with_flags(DETECTION))
    return group


def detector_options(arguments: argparse.Namespace) -> dict[str, Any]:
    return {option.name: getattr(arguments, option.name) for option in with_flags(DETECTION)}
