# SPDX-License-Identifier: GPL-3.0-or-later
"""The random generators that a user's code has already made.

A child process inherits each one's state, so every chunk would draw the same numbers from it.
"""

import gc
import random
from typing import Any, Callable

import numpy as np

from .code import digest_of


def _state(generator: Any) -> str:
    return digest_of(
        generator.getstate() if isinstance(generator, random.Random) else generator.state
    )


class LiveGenerators:
    """All of NumPy's and Python's in this process, except the two behind their modules' own
    functions."""

    def __init__(self) -> None:
        shared = getattr(random, "_inst"), getattr(np.random.mtrand, "_rand")._bit_generator
        kinds = np.random.BitGenerator, random.Random
        found = [thing for thing in gc.get_objects() if issubclass(type(thing), kinds)]
        # Each is known by the state in which it was found, so equal ones stay equal.
        self._known = [
            (thing, _state(thing))
            for thing in found
            if not isinstance(thing, random.SystemRandom) and not any(thing is it for it in shared)
        ]

    def reseed(self, seed_for: Callable[[str], int]) -> None:
        for generator, name in self._known:
            if isinstance(generator, random.Random):
                random.Random.seed(generator, seed_for(name))
            else:
                generator.state = type(generator)(seed_for(name)).state

    def states(self) -> list[str]:
        return [_state(generator) for generator, _ in self._known]
