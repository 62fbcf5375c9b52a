# SPDX-License-Identifier: GPL-3.0-or-later
"""The receiver of any waveform beside the link's."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from gnuradio import blocks, gr

from .._arrays.scheme import Scheme
from .._arrays.waveform import Waveform, pilot_grid
from .._blocks.detector import detector
from .._blocks.encoder import encoder
from .._blocks.waveform import waveform_modulator, waveform_receiver
from .._receivers.link import air_simulator, link_receiver
from .._support.table import format_table
from .link import record_link, time_receiver
from .workload import Request, best_of, further_megabytes, seconds

_SCHEME = Scheme(2, 2, "16qam")
_SAMPLE = gr.sizeof_gr_complex


def _record(layout: Waveform, frames: int, gap: int, paths: list[Path]) -> None:
    """Through the air of the link's benchmark, with its offsets scaled to this FFT's symbol."""
    bits = layout.codewords(_SCHEME) * _SCHEME.bits_per_codeword
    source = blocks.vector_source_b(
        np.random.default_rng(0).integers(2, size=bits + 8).tolist(), True
    )
    flowgraph, mapper = gr.top_block(), encoder(_SCHEME)
    modulator, shorter = waveform_modulator(_SCHEME, layout, gap), 64 / layout.known.shape[1]
    air = air_simulator(
        _SCHEME, 45, tx_evm=0.01, iq_imbalance=0.005, cfo=0.3 * shorter, phase_noise=shorter**0.5
    )
    flowgraph.connect(source, blocks.head(1, frames * bits), mapper)
    sinks = [blocks.file_sink(_SAMPLE, str(path)) for path in paths]
    for port, sink in enumerate(sinks):
        scale = blocks.multiply_const_cc(0.22)
        flowgraph.connect((mapper, port), (modulator, port), scale, (air, port), sink)
    flowgraph.run()
    for sink in sinks:
        sink.close()


def _seconds_a_sample(layout: Waveform, passes: int, paths: list[Path], found: list[int]) -> float:
    flowgraph, sink = gr.top_block(), blocks.null_sink(1)
    receiver, block = waveform_receiver(_SCHEME, layout, passes), detector(_SCHEME)
    for port, path in enumerate(paths):
        flowgraph.connect(blocks.file_source(_SAMPLE, str(path)), (receiver, port))
    for port in range(len(paths) + 1):
        flowgraph.connect((receiver, port), (block, port))
    flowgraph.connect(block, sink)
    spent = seconds(flowgraph.run)
    found.append(block.stats()["codewords"] // layout.codewords(_SCHEME))
    return spent * int(_SAMPLE) / paths[0].stat().st_size


def _memory(layout: Waveform, paths: list[Path]) -> str:
    """Of a flowgraph, on the recording and on that played five times over."""
    longer = [path.with_suffix(".longer") for path in paths]
    for path, copy in zip(paths, longer):
        copy.write_bytes(path.read_bytes() * 5)
    short, long = (
        further_megabytes(partial(_seconds_a_sample, layout, 1, files, []))
        for files in (paths, longer)
    )
    return f"A run takes {short:.1f} MB more memory, and {long:.1f} MB on five times the samples."


def waveform(request: Request) -> str:
    """waveform_receiver and a detector beside the link's receiver, 2×2 16-QAM"""
    samples = int(3e6 * request.effort)
    small = Waveform(pilot_grid(64, 52, 2), 16)
    # The simulated air takes no longer bursts.
    large = Waveform(pilot_grid(2048, 1664, 2, 20), 512)
    cases = {  # the layout, the gap after each frame, and the passes
        "FFT 64, one pass": (small, 0, 1),
        "FFT 64, two passes": (small, 0, 2),
        "FFT 64, one pass, the link's short bursts": (
            Waveform(pilot_grid(64, 52, 2, 17), 16),
            400,
            1,
        ),
        "FFT 2048, one pass": (large, 0, 1),
        "FFT 2048, two passes": (large, 0, 2),
    }
    sent = [samples // 2400] + [max(samples // case[0].frame_len, 2) for case in cases.values()]
    found: list[list[int]] = [[] for _ in sent]
    with tempfile.TemporaryDirectory() as folder:
        files = [[Path(folder, f"{number}_{rx}") for rx in range(2)] for number in range(len(sent))]
        record_link(_SCHEME, False, sent[0], files[0])
        timers = [partial(time_receiver, partial(link_receiver, _SCHEME), files[0], found[0])]
        for number, (layout, gap, passes) in enumerate(cases.values(), 1):
            _record(layout, sent[number], gap, files[number])
            timers.append(partial(_seconds_a_sample, layout, passes, files[number], found[number]))
        rates = 1 / np.array(best_of(5, timers))
        memory = _memory(small, files[1])
    table = format_table(
        ["receiver", "million samples a second on each antenna", "times", "frames"],
        [
            [name, f"{rate / 1e6:.1f}", f"{rate / rates[0]:.2f}", f"{counts[-1]} of {frames}"]
            for name, rate, counts, frames in zip(["the link", *cases], rates, found, sent)
        ],
    )
    return f"{table}\n\n{memory}"
