# SPDX-License-Identifier: GPL-3.0-or-later
"""The link's receiver beside GNU Radio's one-antenna OFDM receiver."""

import tempfile
from functools import partial
from pathlib import Path
from typing import Any, Callable

import numpy as np
from gnuradio import blocks, channels, digital, gr

from .._arrays.scheme import Scheme
from .._receivers.link import air_simulator, link_receiver, link_transmitter
from .._receivers.link.transfer import known_payload
from .._support.table import format_table
from .workload import Request, best_of, seconds

# Longer frames do not fit the buffers of digital.ofdm_tx.
_PAYLOAD = known_payload(800)
_SAMPLE = gr.sizeof_gr_complex


def record_link(scheme: Scheme, fec: bool, frames: int, paths: list[Path]) -> None:
    flowgraph, transmitter = gr.top_block(), link_transmitter(scheme, fec)
    air = air_simulator(scheme, 45, tx_evm=0.01, iq_imbalance=0.005)
    sinks = [blocks.file_sink(_SAMPLE, str(path)) for path in paths]
    for port, sink in enumerate(sinks):
        flowgraph.connect((transmitter, port), (air, port), sink)
    for _ in range(frames):
        transmitter.send(_PAYLOAD)
    transmitter.finish()
    flowgraph.run()
    for sink in sinks:
        sink.close()


def record_ofdm_tx(frames: int, path: Path) -> None:
    """8-PSK is its densest constellation. Bursts have the gaps of ours."""
    flowgraph, sink = gr.top_block(), blocks.file_sink(_SAMPLE, str(path))
    flowgraph.connect(
        blocks.vector_source_b(list(_PAYLOAD) * frames),
        blocks.stream_to_tagged_stream(1, 1, len(_PAYLOAD), "packet_length"),
        digital.ofdm_tx(bps_payload=3),
        digital.burst_shaper_cc([], 400, 0, False, "packet_length"),
        channels.channel_model(noise_voltage=0.04),
        sink,
    )
    flowgraph.run()
    sink.close()


def _record_noise(samples: int, paths: list[Path]) -> None:
    for seed, path in enumerate(paths):
        (1 + np.random.default_rng(seed).standard_normal(2 * samples, np.float32)).tofile(path)


def time_receiver(make: Callable[[], Any], paths: list[Path], good_frames: list[int]) -> float:
    flowgraph, receiver, sink = gr.top_block(), make(), blocks.null_sink(1)
    for port, path in enumerate(paths):
        flowgraph.connect(blocks.file_source(_SAMPLE, str(path)), (receiver, port))
    ours = not isinstance(receiver, digital.ofdm_rx)
    if not ours:
        flowgraph.connect(receiver, sink)
    spent = seconds(flowgraph.run)
    good_frames.append(
        receiver.stats()["good_frames"] if ours else sink.nitems_read(0) // len(_PAYLOAD)
    )
    return spent * int(_SAMPLE) / paths[0].stat().st_size


def link(request: Request) -> str:
    """The link's receiver beside digital.ofdm_rx, frames of 800 bytes"""
    frames = int(1500 * request.effort)
    scheme, wide_scheme = Scheme(2, 2, "16qam"), Scheme(4, 4, "16qam")
    with tempfile.TemporaryDirectory() as folder:
        theirs, uncoded, coded, wide, noise = (
            [Path(folder, f"{number}_{rx}") for rx in range(antennas)]
            for number, antennas in enumerate((1, 2, 2, 4, 2))
        )
        record_ofdm_tx(frames, theirs[0])
        record_link(scheme, False, frames, uncoded)
        record_link(scheme, True, frames, coded)
        record_link(wide_scheme, True, frames, wide)
        _record_noise(2000 * frames, noise)
        receivers = {
            "digital.ofdm_rx, one antenna, 8-PSK": (
                partial(digital.ofdm_rx, bps_payload=3),
                theirs,
            ),
            "2×2 16-QAM, uncoded": (partial(link_receiver, scheme), uncoded),
            "2×2 16-QAM, coded": (partial(link_receiver, scheme), coded),
            "4×4 16-QAM, coded": (partial(link_receiver, wide_scheme), wide),
            "2×2, noise and DC alone": (partial(link_receiver, scheme), noise),
        }
        return compare_receivers(receivers, frames)


def compare_receivers(receivers: dict[str, Any], frames: int) -> str:
    """Each is what makes it, and its files. The first is the peer."""
    good: list[list[int]] = [[] for _ in receivers]
    timers = [partial(time_receiver, *own, counts) for own, counts in zip(receivers.values(), good)]
    rates = 1 / np.array(best_of(5, timers))
    return format_table(
        [
            "receiver",
            "million samples a second on each antenna",
            "times",
            f"good frames of {frames}",
        ],
        [
            [name, f"{rate / 1e6:.1f}", f"{rate / rates[0]:.2f}", str(counts[-1])]
            for name, rate, counts in zip(receivers, rates, good)
        ],
    )
