# SPDX-License-Identifier: GPL-3.0-or-later
"""Makes a user's flowgraph fit for a chunk, by changing the constructors that it will call.

That reaches blocks inside hierarchical ones, and flowgraphs that are written by hand. It cannot be
undone, so it is for a child process alone.
"""

import itertools
import math
import os
import random
import re
from typing import Any, Callable

import numpy as np
from gnuradio import analog, blocks, channels, fec, gr

from ... import _native
from ..._blocks.setters import DetectorSetters
from .code import digest_of, seed_from
from .generators import LiveGenerators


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
    """Wraps a block's constructor. ``change`` gets the block, its scheme and its options."""
    original = block.__init__

    def __init__(self: Any, scheme: Any, options: dict[str, Any]) -> None:
        change(self, scheme, options)
        original(self, scheme, options)

    block.__init__ = __init__


def _after(owner: Any, name: str, note: Callable[..., None]) -> None:
    """``note`` gets the arguments of each call of that method."""
    original = getattr(owner, name)

    def method(self: Any, *values: Any) -> None:
        original(self, *values)
        note(self, *values)

    setattr(owner, name, method)


def _make_null_sink(block: Any, item_size: int) -> None:
    gr.hier_block2.__init__(
        block, "spared_sink", gr.io_signature(1, 1, item_size), gr.io_signature(0, 0, 0)
    )
    block.connect(block, blocks.null_sink(item_size))


def bits_by_symbol(scheme: Any) -> list[int]:
    return [scheme.bits_of_symbol(symbol) for symbol in range(scheme.symbols_per_codeword)]


class Takeover:
    """Each counter will count ``codewords``, in coherence intervals of at least ``interval``.
    Channels that are replayed in turn begin at the share ``replay_start`` of their number."""

    def __init__(self, seed: int, replay_start: float, codewords: int, interval: int) -> None:
        self._seed, self._codewords, self._unseeded = seed, codewords, itertools.count()
        self._replay_start, self.replays_channels = replay_start, False
        self.interval = interval  # grows to that of the slowest fading channel
        self.has_new_noise, self._global_state = False, ""
        self.has_weights = False
        self.notes: set[str] = set()
        self.counters: list[tuple[Any, Any, dict[str, Any]]] = []
        self.receivers: list[tuple[Any, Any, bytes]] = []  # of links, with their known payloads
        self.ber_blocks: list[Any] = []  # GNU Radio's own
        self.transmitters: list[Any] = []
        self.detectors: list[Any] = []
        # The connections, by a block's ID and input: the hierarchical block that holds both, and
        # what feeds it.
        self._sources: dict[tuple[int, int], tuple[Any, Any]] = {}
        self._note_connections()
        _after(DetectorSetters, "_start_from", lambda block, *_: self.detectors.append(block))
        self._note_ber_blocks()
        self._reseed_blocks()
        self._reseed_python()
        self._free_from_clocks_and_files()
        _change_options(_native.error_counter, lambda *given: self._limit_counter(interval, *given))
        _change_options(_native.frame_builder, lambda block, *_: self.transmitters.append(block))
        _change_options(_native.frame_receiver, self._note_receiver)

    def _note_connections(self) -> None:
        def connect(owner: Any, *ends: Any) -> None:
            owner._impl.primitive_connect(*ends)
            if len(ends) == 4:
                self._sources[ends[2].unique_id(), ends[3]] = owner, ends[:2]

        def disconnect(owner: Any, *ends: Any) -> None:
            owner._impl.primitive_disconnect(*ends)
            if len(ends) == 4:
                self._sources.pop((ends[2].unique_id(), ends[3]), None)

        gr.hier_block2.primitive_connect, gr.hier_block2.primitive_disconnect = connect, disconnect

    def _note_ber_blocks(self) -> None:
        # Its test mode would end the flowgraph after a few errors.
        _change_argument(fec.ber_bf, "test_mode", lambda _: False)
        original = fec.ber_bf.__init__

        def __init__(block: Any, *values: Any, **named: Any) -> None:
            original(block, *values, **named)
            self.ber_blocks.append(block)

        fec.ber_bf.__init__ = __init__

    def sources_of(self, block: Any) -> dict[int, tuple[Any, Any]]:
        """What feeds each of a block's inputs."""
        block_id = block.to_basic_block().unique_id()
        return {
            port: source for (other, port), source in self._sources.items() if other == block_id
        }

    def _mixed(self, given: Any, is_noise: bool = True) -> int:
        """Equal seeds stay equal, since the user may count on two sources giving the same bits."""
        self.has_new_noise |= is_noise
        key = ("unseeded", next(self._unseeded)) if given is None else given
        return seed_from(self._seed, key)

    def _reseed_blocks(self) -> None:
        # A seed of 0 means the clock to GNU Radio.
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
        _change_options(_native.importance_source, self._reseed_source)

    def _reseed_source(self, block: Any, scheme: Any, options: dict[str, Any]) -> None:
        options["seed"], self.has_weights = self._mixed(options["seed"]), True

    def _reseed_channel(self, block: Any, scheme: Any, options: dict[str, Any]) -> None:
        options["seed"] = self._mixed(options["seed"])
        if options.get("responses") is not None:
            options["responses"] = self._rotated(options["responses"], options["response_points"])
        if options.get("matrices") is not None and not options["shuffle"]:
            item = options["vlen"] * (scheme.slots if options["channel_per_slot"] else 1)
            together = math.lcm(max(item, 1), options["packet_subcarriers"] or 1)
            options["matrices"] = self._rotated(options["matrices"], together)
        if isinstance(block, _native.fading_channel):
            fade = (
                min(2 / (options["doppler"] * scheme.slots), 1e6) if options["doppler"] > 0 else 1
            )
            self.interval = max(self.interval, max(options["hold"], round(fade)) * options["vlen"])

    def _rotated(self, matrices: Any, together: int) -> Any:
        """Their order stays, since a receiver may follow the channel from one to the next."""
        self.replays_channels = True
        flat = matrices.reshape(-1, *matrices.shape[-2:])
        first = int(self._replay_start * (len(flat) // together)) * together
        return np.roll(flat, -first, axis=0).reshape(matrices.shape)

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

        self._generators = LiveGenerators()
        self._generators.reseed(lambda name: self._mixed(name, False))
        self._generator_states = self._generators.states()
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
        self.has_new_noise |= self._generators.states() != self._generator_states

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
        # These options would write more than the file that they are given.
        _change_argument(blocks.file_meta_sink, "detached_header", lambda _: False)

        def sigmf_sink(block: Any, item_size: int, filename: str, *_: Any, **__: Any) -> None:
            spared(f"{filename}.sigmf-data or its metadata")
            _make_null_sink(block, item_size)

        def tagged_file_sink(itemsize: int, samp_rate: float) -> Any:
            spared("the files of a Tagged File Sink")
            return blocks.null_sink(itemsize)

        blocks.sigmf_sink_minimal.__init__, blocks.tagged_file_sink = sigmf_sink, tagged_file_sink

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
