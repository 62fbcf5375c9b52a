# SPDX-License-Identifier: GPL-3.0-or-later
"""How much sooner importance sampling is sure of a rate than a plain sweep."""

from dataclasses import replace
from functools import partial

from .._measure.chain import run_chunk
from .._measure.estimates import error_rate, share_of_errors
from .._measure.settings import Settings
from .._support.table import format_table
from .workload import Request, Workload, best_of, on_one_core, seconds

_PRECISION = 0.05
_ROWS = [
    (Workload(4, 4, "16qam", "none", 35), "ml"),
    (Workload(4, 4, "16qam", "none", 55), "ml"),
    (Workload(4, 6, "qpsk", "none", 40), "zf"),
    (Workload(2, 2, "qpsk", "alamouti", 35), "ml"),
    (Workload(2, 2, "16qam", "golden", 45), "ml"),
]


def _row(workload: Workload, algorithm: str, effort: float) -> list[str]:
    snr_db = workload.snr_db
    plain = Settings(*workload[:4], [algorithm], "snr", [snr_db], 1, 1)
    weighted = replace(plain, sampling="importance", precision=["ber", _PRECISION])
    draws, codewords = int(200_000 * effort), int(2_000_000 * effort)
    runs = [
        partial(run_chunk, settings, None, snr_db, 0, count)
        for settings, count in ((weighted, draws), (plain, codewords))
    ]
    draw, codeword = best_of(3, [partial(seconds, run) for run in runs])
    draw, codeword = draw / draws, codeword / codewords
    counts = run_chunk(weighted, None, snr_db, 0, 5 * draws)[algorithm]
    time = draw * 5 * draws / share_of_errors(weighted, counts, 1)
    # A plain sweep needs at least the codeword errors of a Poisson count that is as sure.
    plain_time = codeword * (1.96 / _PRECISION) ** 2 / (error_rate(weighted, counts, "cer") or 1)
    return [
        f"{workload}, {algorithm}",
        f"{error_rate(weighted, counts, 'ber'):.2e}",
        f"{draw * 1e9:.0f}",
        f"{draw / codeword:.1f}",
        f"{time:.2g}",
        f"{plain_time / time:.1e}",
    ]


def importance(request: Request) -> str:
    """Importance sampling to a precision of 5% on one core, beside a plain sweep"""
    with on_one_core():
        rows = [_row(*row, request.effort) for row in _ROWS]
    return format_table(
        ["work", "BER", "ns a draw", "in plain codewords", "seconds", "times as fast"], rows
    )
