# SPDX-License-Identifier: GPL-3.0-or-later
"""The detector block in a running flowgraph."""

import os

import numpy as np
from gnuradio import blocks, gr

from .._blocks.detector import detector
from .._support.table import format_table
from .workload import GOLDEN, Codewords, Request, Workload, best_of, seconds

_DISTINCT_CODEWORDS = 2**17


class _TimedFlowgraph:
    """Repeating sources, the detector with bits out, and a sink. No buffer is tuned."""

    def __init__(self, data: Codewords, codewords: int, codewords_a_call: int = 0) -> None:
        scheme = data.scheme
        self._flowgraph = gr.top_block()
        block = detector(scheme, hold=data.hold, vlen=data.vlen, noise_var=data.noise_var)
        if codewords_a_call:
            block.set_max_noutput_items(codewords_a_call * scheme.bits_per_codeword)
        antennas = data.y.reshape(-1, data.vlen, scheme.slots, scheme.n_rx).transpose(3, 0, 2, 1)
        streams = [(samples, data.vlen) for samples in antennas] + [
            (data.h, data.vlen * scheme.n_rx * scheme.n_tx)
        ]
        self._sources = [
            blocks.vector_source_c(np.ravel(samples).tolist(), True, vlen)
            for samples, vlen in streams
        ]
        for port, source in enumerate(self._sources):
            self._flowgraph.connect(source, (block, port))
        self._head = blocks.head(1, codewords * scheme.bits_per_codeword)
        self._flowgraph.connect(block, self._head, blocks.null_sink(1))
        self._block = block

    def seconds_each(self) -> float:
        for source in self._sources:
            source.rewind()
        self._head.reset()
        before = self._block.stats()["codewords"]
        spent = seconds(self._flowgraph.run)
        return float(spent / (self._block.stats()["codewords"] - before))

    def work_seconds_each(self) -> float:
        """Inside the block's work() alone. Short calls would else time mostly the scheduler."""
        before = self._block.stats()["codewords"]
        os.environ["GR_CONF_PERFCOUNTERS_ON"] = "True"
        self.seconds_each()
        del os.environ["GR_CONF_PERFCOUNTERS_ON"]
        return float(
            self._block.pc_work_time_total()
            / gr.high_res_timer_tps()
            / (self._block.stats()["codewords"] - before)
        )


def block(request: Request) -> str:
    """The block in a flowgraph beside the bare kernel, ns a codeword"""
    rows = []
    for work in (GOLDEN, Workload(4, 4, "16qam", "none", 20), Workload(2, 2, "64qam", "none", 28)):
        data = Codewords(work, _DISTINCT_CODEWORDS)
        repeats = max(1, int(10 * request.effort))

        def bare(data: Codewords = data, repeats: int = repeats) -> float:
            return sum(seconds(data.detect) for _ in range(repeats)) / repeats / len(data.y)

        flowgraph = _TimedFlowgraph(data, repeats * _DISTINCT_CODEWORDS)
        times = best_of(25, [bare, flowgraph.seconds_each, flowgraph.work_seconds_each])
        rows.append(
            [
                str(work),
                *(f"{time * 1e9:.0f}" for time in times),
                *(f"{times[0] / time:.0%}" for time in times[1:]),
            ]
        )
    return format_table(
        ["work", "kernel", "flowgraph", "inside work()", "flowgraph's share", "work()'s share"],
        rows,
    )


def held(request: Request) -> str:
    """A channel held for 64 codewords beside a new one for each, ns a codeword inside work()"""
    rows = []
    for work in (GOLDEN._replace(snr_db=40), Workload(4, 4, "64qam", "none", 30)):
        for vlen, codewords_a_call in ((1, 0), (48, 0), (1, 16), (48, 48)):
            data = Codewords(work, 64 * 48 * 40, 64, vlen)
            count = int((200_000 if codewords_a_call else 1_000_000) * request.effort)
            new, kept = best_of(
                7,
                [
                    _TimedFlowgraph(own, count, codewords_a_call).work_seconds_each
                    for own in (data.unheld(), data)
                ],
            )
            rows.append(
                [
                    str(work),
                    str(vlen),
                    str(codewords_a_call or "any"),
                    f"{new * 1e9:.0f}",
                    f"{kept * 1e9:.0f}",
                    f"{new / kept:.2f}",
                ]
            )
    return format_table(["work", "vlen", "codewords a call", "new", "held", "times"], rows)
