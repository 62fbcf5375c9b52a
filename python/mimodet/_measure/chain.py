# SPDX-License-Identifier: GPL-3.0-or-later
"""One chunk of the built-in chain. Every algorithm sees the same bits, channels and noise."""

import threading
from functools import partial
from typing import Any, Mapping, Optional

import numpy as np
from gnuradio import analog, blocks, gr

from .._arrays.codec import ITERATIONS
from .._blocks.coding import fec_decoder, fec_encoder, iterative_receiver
from .._blocks.counter import error_counter
from .._blocks.detector import detector
from .._blocks.encoder import encoder
from .._blocks.estimation import channel_estimator, pilot_inserter
from .._blocks.simulation import fading_channel, importance_source
from .._support.checks import Array
from .rules import ChunkCounts, Counts, counts_of
from .settings import Settings
from .user.batch import stream_items
from .user.detector import UserDetector, reseed_for_chunk
from .user.function_block import Errands, FunctionBlock
from .user.processor_time import ProcessorClock, thread_ids

# Larger buffers than the default mean fewer thread switches.
_BUFFERED_CODEWORDS = 16384
# GNU Radio maps a buffer twice at an address that it has just freed, so threads take turns.
_starting = threading.Lock()


def _random_data(settings: Settings, codewords: int, seed: int) -> list[Any]:
    scheme = settings.scheme
    if settings.fec:
        bits, items = 1, settings.frames_in(codewords) * settings.frame_bits
    else:
        bits, items = scheme.bits_per_symbol, codewords * scheme.symbols_per_codeword
    source, size = (
        (analog.random_uniform_source_b, 1) if bits <= 8 else (analog.random_uniform_source_i, 4)
    )
    # Seed 0 would take the clock.
    chain = [source(0, 1 << bits, 1 + seed % (2**31 - 1)), blocks.head(size, items)]
    for block in chain:
        block.set_min_output_buffer(0, 4 * _BUFFERED_CODEWORDS * scheme.symbols_per_codeword)
    return chain


def _awgn_matrix(n_rx: int, n_tx: int) -> Array:
    """The identity. Further antennas at one end repeat it."""
    least = min(n_rx, n_tx)
    return np.equal.outer(np.arange(n_rx) % least, np.arange(n_tx) % least).astype(np.complex64)


def _counter(settings: Settings) -> Any:
    scheme, weighted = settings.scheme, bool(settings.sampling)
    if settings.fec:
        hold = settings.frames_per_interval
        return error_counter(scheme, frame_bits=settings.frame_bits, hold=hold, weighted=weighted)
    return error_counter(scheme, "labels", hold=settings.interval, weighted=weighted)


class ChunkFlowgraph(gr.top_block):
    """One chunk's chain. It leaves out the user's detectors that are not among ``functions``."""

    def __init__(
        self,
        settings: Settings,
        matrices: Optional[Array],
        value: float,
        codewords: int,
        seed: int,
        functions: Optional[Mapping[str, UserDetector]] = None,
    ) -> None:
        super().__init__("mimodet_ber")
        self._settings, self._functions = settings, functions or {}
        self._codewords, self._errands = codewords, Errands()
        scheme, snr_db = settings.scheme, settings.snr_and_ebn0(value)[0]
        self._layout: dict[str, Any] = {"hold": settings.coherence, "vlen": settings.vlen}
        if settings.sampling:
            channel = self._add_importance_source(snr_db, seed)
        else:
            channel = self._add_plain_link(matrices, snr_db, seed)
        self._noise_var = channel.noise_var()
        self._mean_gain = self._noise_var / scheme.noise_var(snr_db)
        self._options: dict[str, Any] = settings.detector | self._layout
        if settings.fading.get("channel_per_slot"):
            self._options["channel_per_slot"] = True
        self._threads: set[int] = set()
        self._clocks: dict[str, ProcessorClock] = {}
        self._branches = {
            name: self._add_branch(name)
            for name in settings.algorithms
            if name not in settings.functions or name in self._functions
        }

    def _add_importance_source(self, snr_db: float, seed: int) -> Any:
        settings, n_rx = self._settings, self._settings.scheme.n_rx
        source = importance_source(
            settings.scheme,
            snr_db,
            "bits" if settings.fec else "labels",
            codec=settings.codec if settings.fec else None,
            seed=seed,
            limit=self._codewords,
            **{name: value for name, value in settings.fading.items() if value},
        )
        self._received = [(source, 1 + port) for port in range(n_rx + 1)]
        self._counted = {0: (source, 0), 2: (source, n_rx + 2)}  # by the counter's input
        return source

    def _add_plain_link(self, matrices: Optional[Array], snr_db: float, seed: int) -> Any:
        settings, scheme = self._settings, self._settings.scheme
        if settings.channel == "awgn":
            matrices = _awgn_matrix(scheme.n_rx, scheme.n_tx)
        channel = fading_channel(
            scheme,
            snr_db,
            matrices=matrices,
            shuffle=True,
            seed=seed,
            **self._layout,
            **settings.fading,
        )
        data = _random_data(settings, self._codewords, seed)
        last = self._connect_link(data, channel)
        self._received = [(last, port) for port in range(scheme.n_rx + 1)]
        self._counted = {0: (data[-1], 0)}
        return channel

    def _connect_link(self, data: list[Any], channel: Any) -> Any:
        """Returns the block that gives the antennas and the channel."""
        settings, scheme = self._settings, self._settings.scheme
        coder = [fec_encoder(settings.codec)] if settings.fec else []
        transmitter = encoder(scheme, "bits" if settings.fec else "labels", settings.vlen)
        for block in coder:
            block.set_min_output_buffer(_BUFFERED_CODEWORDS * scheme.bits_per_codeword)
        if scheme.n_rx * scheme.n_tx * scheme.slots <= 16:
            items = max(1, _BUFFERED_CODEWORDS * scheme.slots // settings.vlen)
            for tx in range(scheme.n_tx):
                transmitter.set_min_output_buffer(tx, items)
            for port in range(scheme.n_rx + 1) if settings.fec else ():
                channel.set_min_output_buffer(port, 1 + items // 4)
        self.connect(*data, *coder, transmitter)
        pilots = [pilot_inserter(scheme, **self._layout)] if settings.estimate else []
        for tx in range(scheme.n_tx):
            self.connect(*((block, tx) for block in (transmitter, *pilots, channel)))
        if not settings.estimate:
            return channel
        estimator = channel_estimator(scheme, **self._layout)
        for rx in range(scheme.n_rx):
            self.connect((channel, rx), (estimator, rx))
        return estimator

    def _options_with(self, changes: dict[str, Any]) -> dict[str, Any]:
        options = self._options | changes
        if "csi_error" in options and not options["channel_gain"]:
            # The error follows the mean gain of all channels, and does not fade with each.
            options["channel_gain"] = self._mean_gain
        return options

    def _decoder(self, given: str) -> list[Any]:
        settings = self._settings
        iterations = settings.decoder_iterations or ITERATIONS
        return [fec_decoder(settings.codec, given, iterations=iterations)] if settings.fec else []

    def _users_receiver(self, name: str) -> list[Any]:
        settings, user = self._settings, self._functions[name]
        clock = self._clocks[name] = ProcessorClock(self._threads)
        ask = partial(user.asker(clock), settings.scheme, self._mean_gain)
        detect, decodes = partial(stream_items, settings, ask, user.passes), user.passes > 1
        noise = self._options_with({"noise_var": self._noise_var})
        block = FunctionBlock(settings, self._codewords, noise, detect, self._errands, decodes)
        return [block] if decodes else [block, *self._decoder("llr")]

    def _receiver(self, name: str) -> list[Any]:
        """The blocks from the channel to the counter."""
        if name in self._functions:
            return self._users_receiver(name)
        settings, (algorithm, changes, _) = self._settings, self._settings.built_in[name]
        options = self._options_with(changes)
        options["_cost"] = ["count_time"] + ["count_flops"] * settings.flops
        if (passes := options.pop("passes", settings.passes or 1)) > 1:
            options["decoder_iterations"] = settings.decoder_iterations or ITERATIONS
            return [
                iterative_receiver(settings.scheme, settings.codec, passes, algorithm, **options)
            ]
        output = "labels" if not settings.fec else "bits" if settings.hard else "llr"
        receiver = detector(settings.scheme, algorithm, output, **options)
        # The command gives its advice once, not for each chunk.
        receiver.set_log_level("error")
        return [receiver, *self._decoder(output)]

    def _add_branch(self, algorithm: str) -> tuple[Any, Any]:
        chain, counter = self._receiver(algorithm), _counter(self._settings)
        # This chain is never out of step, however low the SNR.
        counter.set_log_level("error")
        for port, source in enumerate(self._received):
            self.connect(source, (chain[0], port))
        self.connect(*chain, (counter, 1))
        for port, source in self._counted.items():
            self.connect(source, (counter, port))
        return chain[0], counter

    def tap_data(self, sink: Any) -> None:
        self.connect(self._counted[0], sink)

    def _counts(self, name: str) -> Counts:
        receiver, counter = self._branches[name]
        work = receiver.stats()
        if name in self._clocks:
            work["nanoseconds"] = self._clocks[name].nanoseconds
        if self._settings.sampling:
            # Deep fades take longer than a real link's codewords.
            work.pop("nanoseconds", None)
        return counts_of(counter.counts() | work, self._settings.scheme.bits_by_symbol)

    def count(self) -> ChunkCounts:
        """Runs it to its end."""
        with _starting:
            before = thread_ids()
            self.start()
            self._threads |= thread_ids() - before
        self._errands.serve(self)
        return {name: self._counts(name) for name in self._branches}


def run_chunk(
    settings: Settings,
    matrices: Optional[Array],
    value: float,
    number: int,
    codewords: int,
    functions: Optional[Mapping[str, UserDetector]] = None,
) -> ChunkCounts:
    seed = settings.chunk_seed(value, number)
    flowgraph = ChunkFlowgraph(settings, matrices, value, codewords, seed, functions)
    if functions:
        reseed_for_chunk(list(functions.values()), seed)
    counts = flowgraph.count()
    if any(tally["codewords"] != codewords for tally in counts.values()):
        raise RuntimeError("a flowgraph stopped early; GNU Radio's log above gives the reason")
    return counts
