# SPDX-License-Identifier: GPL-3.0-or-later
"""Makes a user's flowgraph fit for a chunk, by changing the constructors that it will call.

That reaches blocks inside hierarchical ones, and flowgraphs that are written by hand. It cannot be
undone, so it is for a child process alone.
"""

import itertools
import os
import random
import re
from typing import Any, Callable

import numpy as np
from gnuradio import analog, blocks, channels

from .. import _native
from .user_code import digest_of


def _parameters(block: Any) -> list[str]:
    """pybind11 gives them only in the docstring."""
    signature = re.search(r"__init__\(self.*", block.__init__.__doc__ or "")
    return re.findall(r", (\w+): ", signature[0]) if signature else []


def _change_argument(block: Any, name: str, change: Callable[[Any], Any]) -> None:
    """``change`` gets the user's value, or None."""
    original, place = block.__init__, _parameters(block).index(name)

    def __init__(self: Any, *values: Any, **named: Any) -> None:
        if place < len(values):
            values = (*values[:place], change(values[place]), *values[place + 1 :])
        else:
            named[name] = change(named.get(name))
        original(self, *values, **named)

    __init__.__doc__ = original.__doc__
    block.__init__ = __init__


def _change_options(block: Any, change: Callable[[Any, Any, dict[str, Any]], None]) -> None:
    """Of one of our own blocks. ``change`` gets the block, its scheme and its options."""
    original = block.__init__

    def __init__(self: Any, scheme: Any, options: dict[str, Any]) -> None:
        change(self, scheme, options)
        original(self, scheme, options)

    block.__init__ = __init__


def bits_by_symbol(scheme: Any) -> list[int]:
    return [scheme.bits_of_symbol(symbol) for symbol in range(scheme.symbols_per_codeword)]


class Takeover:
    """Each counter will count ``codewords``, in coherence intervals of at least ``interval``."""

    def __init__(self, seed: int, codewords: int, interval: int) -> None:
        self._seed, self._codewords, self._unseeded = seed, codewords, itertools.count()
        self.interval = interval  # grows to that of the slowest fading channel
        self.has_new_noise, self._global_state = False, ""
        self.notes: set[str] = set()
        self.counters: list[tuple[Any, Any, dict[str, Any]]] = []
        self.receivers: list[tuple[Any, Any, bytes]] = []  # of links, with their known payloads
        self.transmitters: list[Any] = []
        self._reseed_blocks()
        self._reseed_python()
        self._free_from_clocks_and_files()
        _change_options(_native.error_counter, lambda *given: self._limit_counter(interval, *given))
        _change_options(_native.frame_builder, lambda block, *_: self.transmitters.append(block))
        _change_options(_native.frame_receiver, self._note_receiver)

    def _mixed(self, given: Any, is_noise: bool = True) -> int:
        """Equal seeds stay equal, since the user may count on two sources giving the same bits."""
        self.has_new_noise |= is_noise
        own = ("unseeded", next(self._unseeded)) if given is None else given
        return 1 + int(digest_of((self._seed, own)), 16) % (2**31 - 2**16)

    def _reseed_blocks(self) -> None:
        # To GNU Radio, a seed of 0 is the clock.
        def of_bits(given: Any) -> int:
            return self._mixed(given or None, is_noise=False)

        def of_noise(given: Any) -> int:
            return self._mixed(given or None)

        for name, block in (*vars(analog).items(), *vars(channels).items()):
            for seed in {"seed", "noise_seed"} & set(
                _parameters(block) if isinstance(block, type) else ()
            ):
                _change_argument(
                    block, seed, of_bits if name.startswith("random_uniform") else of_noise
                )
        for block in (_native.fading_channel, _native.air_simulator):
            _change_options(block, self._reseed_channel)

    def _reseed_channel(self, block: Any, scheme: Any, options: dict[str, Any]) -> None:
        options["seed"] = self._mixed(options["seed"])
        if isinstance(block, _native.fading_channel):
            fade = (
                min(2 / (options["doppler"] * scheme.slots), 1e6) if options["doppler"] > 0 else 1
            )
            self.interval = max(self.interval, max(options["hold"], round(fade)) * options["vlen"])

    def _reseed_python(self) -> None:
        def reseeding(original: Callable[..., Any]) -> Callable[..., Any]:
            def reseeded(seed: Any = None) -> Any:
                is_plain = seed is None or isinstance(
                    seed, (int, str, list, tuple, np.integer, np.ndarray)
                )
                return original(self._mixed(seed) if is_plain else seed)

            return reseeded

        mixed = self._mixed

        class RandomState(np.random.RandomState):
            def __init__(self, seed: Any = None) -> None:
                super().__init__(mixed(seed) if seed is None or isinstance(seed, int) else seed)

        np.random.seed(self._mixed("numpy", False))
        random.seed(self._mixed("python", False))
        for module, name in ((np.random, "default_rng"), (np.random, "seed"), (random, "seed")):
            setattr(module, name, reseeding(getattr(module, name)))
        setattr(np.random, "RandomState", RandomState)

    @staticmethod
    def _python_state() -> str:
        return digest_of((np.random.get_state(), random.getstate()))

    def start(self) -> None:
        """Once the flowgraph is made. Companion's Random Source has then drawn its bits."""
        self._global_state = self._python_state()

    def end(self) -> None:
        self.has_new_noise |= self._python_state() != self._global_state

    def _free_from_clocks_and_files(self) -> None:
        def spared(name: Any) -> str:
            self.notes.add(f"the sweep does not write to {name}")
            return os.devnull

        def replayed(name: Any) -> Any:
            self.notes.add(f"each chunk reads the same {name}; only the other sources are new")
            return name

        _change_argument(blocks.throttle, "samples_per_sec", lambda _: 1e15)
        _change_argument(blocks.throttle, "ignore_tags", lambda _: True)
        _change_argument(blocks.message_strobe, "period_ms", lambda _: 1)
        for kind in ("file", "file_meta", "wavfile"):
            _change_argument(getattr(blocks, f"{kind}_sink"), "filename", spared)
            _change_argument(getattr(blocks, f"{kind}_source"), "filename", replayed)

    def units(self, codewords: int, scheme: Any, frame_bits: int) -> int:
        """The frames that hold as many bits as these codewords, or else the codewords."""
        return (
            -(-codewords * sum(bits_by_symbol(scheme)) // frame_bits)
            if frame_bits > 0
            else codewords
        )

    def _limit_counter(
        self, interval: int, block: Any, scheme: Any, options: dict[str, Any]
    ) -> None:
        options["limit"] = self.units(self._codewords, scheme, options["frame_bits"])
        options["hold"] = max(options["hold"], self.units(interval, scheme, options["frame_bits"]))
        self.counters.append((block, scheme, options))

    def _note_receiver(self, block: Any, scheme: Any, options: dict[str, Any]) -> None:
        if len(options["known_payload"]):
            self.receivers.append((block, scheme, bytes(options["known_payload"])))
