# SPDX-License-Identifier: GPL-3.0-or-later
"""A user's Python: how a change in it is noticed, and how its failure is told."""

import functools
import hashlib
import inspect
import traceback
from pathlib import Path
from types import CodeType
from typing import Any, Iterator

import numpy as np


def _code_parts(code: CodeType) -> Iterator[Any]:
    yield code.co_code
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _code_parts(constant)
        else:
            yield sorted(map(repr, constant)) if isinstance(constant, frozenset) else constant


def _parts(value: Any, seen: set[int]) -> Iterator[Any]:
    if isinstance(value, np.ndarray):
        yield from (value.shape, value.tobytes())
    elif isinstance(value, (list, tuple, dict)):
        for item in value.items() if isinstance(value, dict) else value:
            yield from _parts(item, seen)
    elif isinstance(value, functools.partial):
        yield from _parts((value.func, value.args, value.keywords), seen)
    elif not callable(value) or inspect.isbuiltin(value):
        # An address would differ from run to run.
        yield type(value).__name__ if " at 0x" in repr(value) else value
    elif id(value) not in seen and not str(getattr(value, "__module__", "")).startswith(
        ("gnuradio", "numpy", "scipy")
    ):
        seen.add(id(value))
        if inspect.isfunction(value):
            parts = list(_code_parts(value.__code__))
            used = [value.__globals__.get(part) for part in parts if isinstance(part, str)]
            cells = [cell.cell_contents for cell in value.__closure__ or ()]
            yield from parts
            yield from _parts((used, cells, value.__defaults__, value.__kwdefaults__), seen)
        else:
            method = getattr(value, "__func__", None) or (
                [] if inspect.isclass(value) else type(value)
            )
            yield from _parts((method, dict(getattr(value, "__dict__", {}))), seen)


def digest_of(value: Any) -> str:
    """A hash of text and numbers, or of a function with the values and functions that it names."""
    return hashlib.sha256(repr(list(_parts(value, set()))).encode()).hexdigest()


def seed_from(seed: int, name: Any) -> int:
    """One for each name, in the range that every generator takes."""
    return 1 + int(digest_of((seed, name)), 16) % (2**31 - 2**16)


def failure(error: BaseException) -> str:
    """What was raised, and at which line of the user's own code."""
    frames = [
        frame
        for frame in traceback.extract_tb(error.__traceback__)
        if not {"gnuradio", "numpy", "scipy"} & set(Path(frame.filename).parts)
        and "<frozen" not in frame.filename
    ]
    place = f", at line {frames[-1].lineno} of {Path(frames[-1].filename).name}" if frames else ""
    return f"{type(error).__name__}: {error}{place}"
