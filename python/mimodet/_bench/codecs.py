# SPDX-License-Identifier: GPL-3.0-or-later
"""The codecs beside GNU Radio's LDPC decoder."""

from functools import partial
from pathlib import Path
from typing import Callable

import numpy as np
from gnuradio import blocks, fec, gr

from .._arrays.codec import Codec
from .._support.checks import Array
from .._support.table import format_table
from .workload import Request, best_of, seconds

_EBN0_DB = {
    "ldpc": 2,
    "wifi-1944-1/2": 2,
    "wifi-1944-5/6": 3.8,
    "wifi-648-1/2": 2.5,
    "nr-1152-2304": 2,
    "nr-8448-16896": 1.5,
    "conv": 4,
}


def _frames(name: str, coded_bits: float) -> tuple[Codec, Array, Array]:
    """The codec, bits and their LLRs, for BPSK in white noise."""
    codec, random = Codec(name), np.random.default_rng(1)
    bits = random.integers(2, size=(int(coded_bits // codec.n), codec.k), dtype=np.int8)
    mean = 4 * codec.k / codec.n * 10 ** (_EBN0_DB[name] / 10)
    llrs = random.normal(mean, (2 * mean) ** 0.5, (len(bits), codec.n)) * (
        2 * codec.encode(bits) - 1
    )
    return codec, bits, llrs.astype(np.float32)


def _peer(llrs: Array) -> tuple[Callable[[], float], Callable[[], Array]]:
    """What times GNU Radio's decoder, and what gives its bits."""
    matrix = Path(gr.prefix(), "share/gnuradio/fec/ldpc/n_1800_k_0902_gap_28.alist")
    # While it had a sigma, of 0.5 by default, it took 2 x as the LLR of an input x.
    scale = 0.5 if "sigma" in fec.ldpc_decoder.make.__doc__ else 1
    source, sink = blocks.vector_source_f((scale * llrs).ravel().tolist()), blocks.vector_sink_b()
    flowgraph = gr.top_block()
    flowgraph.connect(source, fec.decoder(fec.ldpc_decoder.make(str(matrix)), 4, 1), sink)

    def timer() -> float:
        source.rewind()
        sink.reset()
        return seconds(flowgraph.run)

    return timer, lambda: np.reshape(sink.data(), (len(llrs), -1))


def codecs(request: Request) -> str:
    """The codecs on one core, in Mb/s of data, beside GNU Radio's ldpc_decoder"""
    _, peer_bits, peer_llrs = _frames("ldpc", 2e5 * request.effort)
    peer_timer, peer_result = _peer(peer_llrs)
    works = [_frames(name, 4e6 * request.effort) for name in _EBN0_DB]
    timers: list[Callable[[], float]] = [peer_timer]
    for codec, bits, llrs in works:
        timers += [
            partial(seconds, partial(codec.decode, llrs)),
            partial(seconds, partial(codec.encode, bits)),
        ]
    peer_time, *times = best_of(7, timers)
    peer_rate = peer_bits.size / peer_time / 1e6
    lost = (peer_result() != peer_bits).any(axis=1).mean()
    rows = [["ldpc, by GNU Radio", "2", f"{lost:.4f}", f"{peer_rate:.2f}", "1", ""]]
    for name, (codec, bits, llrs), decoding, encoding in zip(
        _EBN0_DB, works, times[::2], times[1::2]
    ):
        rate = bits.size / decoding / 1e6
        lost = (codec.decode(llrs).bits != bits).any(axis=1).mean()
        rows.append(
            [
                name,
                f"{_EBN0_DB[name]:g}",
                f"{lost:.4f}",
                f"{rate:.0f}",
                f"{rate / peer_rate:.0f}",
                f"{bits.size / encoding / 1e6:.0f}",
            ]
        )
    return format_table(["codec", "Eb/N0 dB", "FER", "decoding", "times", "encoding"], rows)
