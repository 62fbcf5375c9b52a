# SPDX-License-Identifier: GPL-3.0-or-later
"""How the kernel scales with threads and with the size of a batch."""

from functools import partial

import numpy as np

from .._support.table import format_table
from .workload import GOLDEN, Codewords, Request, best_of, further_megabytes, seconds


def scaling(request: Request) -> str:
    """Threads and batch size, Golden 64-QAM at 30 dB"""
    usual, large = (
        Codewords(GOLDEN, int(count * request.effort)) for count in (200_000, 2_000_000)
    )
    runs = [(usual, 1), (large, 1), (large, 2)]
    times = best_of(
        40, [partial(seconds, partial(data.detect, threads=threads)) for data, threads in runs]
    )
    shared = large.labels.copy()
    memory = [f"{further_megabytes(data.detect):.1f}" for data in (usual, large)] + [""]
    if not np.array_equal(shared, large.labels):
        raise RuntimeError("two threads gave other labels than one")
    each = [time / len(data.y) for time, (data, _) in zip(times, runs)]
    return format_table(
        ["codewords", "threads", "ns a codeword", "speed over row 2", "MB beside the arrays"],
        [
            [str(len(data.y)), str(threads), f"{time * 1e9:.0f}", f"{each[1] / time:.2f}", extra]
            for (data, threads), time, extra in zip(runs, each, memory)
        ],
    )
