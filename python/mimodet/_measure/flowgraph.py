# SPDX-License-Identifier: GPL-3.0-or-later
"""One chunk of a sweep. Every algorithm sees the same bits, channels and noise."""

import threading
from typing import Any, Optional

from gnuradio import analog, blocks, gr

from .._blocks import detector, encoder, error_counter, fading_channel
from .._checks import Array
from .._codec import ITERATIONS
from .._coding import fec_decoder, fec_encoder, iterative_receiver
from .settings import Settings

Counts = dict[str, float]

COUNT_KEYS = (
    "codewords",
    "bits",
    "symbols",
    "bit_errors",
    "symbol_errors",
    "codeword_errors",
    "blocks",
    "worst_block",
    "squared_block_errors",
    "nodes",
    "worst_nodes",
    "budget_hits",
)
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


class ChunkFlowgraph(gr.top_block):
    def __init__(
        self, settings: Settings, matrices: Optional[Array], value: float, codewords: int, seed: int
    ) -> None:
        super().__init__("mimodet_ber")
        scheme = settings.scheme
        form = "bits" if settings.fec else "labels"
        data = _random_data(settings, codewords, seed)
        transmitter = encoder(scheme, form)
        fading: dict[str, Any] = settings.fading
        snr_db = settings.snr_and_ebn0(value)[0]
        channel = fading_channel(
            scheme, snr_db, settings.coherence, matrices=matrices, shuffle=True, seed=seed, **fading
        )
        if scheme.n_rx * scheme.n_tx * scheme.slots <= 16:
            for tx in range(scheme.n_tx):
                transmitter.set_min_output_buffer(tx, _BUFFERED_CODEWORDS * scheme.slots)
        coder = [fec_encoder(settings.codec)] if settings.fec else []
        for block in coder:
            block.set_min_output_buffer(_BUFFERED_CODEWORDS * scheme.bits_per_codeword)
        if settings.fec and scheme.n_rx * scheme.n_tx * scheme.slots <= 16:
            for port in range(scheme.n_rx + 1):
                channel.set_min_output_buffer(port, _BUFFERED_CODEWORDS // 4 * scheme.slots)
        self.connect(*data, *coder, transmitter)
        for tx in range(scheme.n_tx):
            self.connect((transmitter, tx), (channel, tx))
        self._options = dict(settings.detector)
        if "csi_error" in self._options and not self._options["channel_gain"]:
            # The error follows the mean gain of all channels, and does not fade with each.
            self._options["channel_gain"] = channel.noise_var() / scheme.noise_var(snr_db)
        if fading.get("channel_per_slot"):
            self._options["channel_per_slot"] = True
        self._branches = {
            name: self._add_branch(settings, name, channel, data[-1])
            for name in settings.algorithms
        }

    def _receiver(self, settings: Settings, algorithm: str) -> list[Any]:
        """The blocks from the channel to the counter."""
        scheme, options = settings.scheme, self._options | {"hold": settings.coherence}
        iterations = settings.decoder_iterations or ITERATIONS
        if settings.passes:
            options |= {"algorithm": algorithm, "decoder_iterations": iterations}
            return [iterative_receiver(scheme, settings.codec, settings.passes, **options)]
        output = "labels" if not settings.fec else "bits" if settings.hard else "llr"
        receiver = detector(scheme, algorithm, output, **options)
        # The command gives its advice once, not for each chunk.
        receiver.set_log_level("error")
        if not settings.fec:
            return [receiver]
        return [receiver, fec_decoder(settings.codec, output, iterations=iterations)]

    def _add_branch(
        self, settings: Settings, algorithm: str, channel: Any, sent: Any
    ) -> tuple[Any, Any]:
        scheme = settings.scheme
        chain = self._receiver(settings, algorithm)
        for port in range(scheme.n_rx + 1):
            self.connect((channel, port), (chain[0], port))
        if settings.fec:
            counter = error_counter(
                scheme, frame_bits=settings.frame_bits, hold=settings.frames_per_interval
            )
        else:
            counter = error_counter(scheme, "labels", hold=settings.interval)
        self.connect(*chain, (counter, 1))
        self.connect(sent, (counter, 0))
        return chain[0], counter

    def counts(self) -> dict[str, Counts]:
        totals = {
            name: counter.counts() | receiver.stats()
            for name, (receiver, counter) in self._branches.items()
        }
        return {name: {key: total[key] for key in COUNT_KEYS} for name, total in totals.items()}


def run_chunk(
    settings: Settings, matrices: Optional[Array], value: float, number: int, codewords: int
) -> dict[str, Counts]:
    flowgraph = ChunkFlowgraph(
        settings, matrices, value, codewords, settings.chunk_seed(value, number)
    )
    with _starting:
        flowgraph.start()
    flowgraph.wait()
    counts = flowgraph.counts()
    if any(own["codewords"] != codewords for own in counts.values()):
        raise RuntimeError("a flowgraph stopped early; GNU Radio's log above gives the reason")
    return counts
