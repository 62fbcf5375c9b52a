# SPDX-License-Identifier: GPL-3.0-or-later
"""What other signals cost beside square QAM, and the iterative detectors beside MMSE."""

from functools import partial
from typing import Any, Callable

import numpy as np

from .._arrays.calls import Call
from .._arrays.detection import detect, encode
from .._arrays.scheme import Scheme
from .._support.checks import Array
from .._support.table import format_table
from .workload import Codewords, Request, Workload, best_of, seconds


def _job(
    scheme: Scheme, y: Array, h: Array, noise_var: float, soft: bool, **options: Any
) -> Callable[[], None]:
    call = Call(scheme, y, h, noise_var, options)
    shape = (*call.batch, scheme.symbols_per_codeword)
    if soft:
        return partial(call.run, llrs=np.ones((*shape, scheme.bits_per_symbol), np.float32))
    return partial(call.run, labels=np.ones(shape, np.int32))


def _nanoseconds(count: int, *jobs: Callable[[], None]) -> list[float]:
    return [spent / count * 1e9 for spent in best_of(7, [partial(seconds, job) for job in jobs])]


def _with_constellation(data: Codewords, constellation: Any) -> tuple[Scheme, Array]:
    """The same channels and noise, with other symbols."""
    scheme = Scheme(data.scheme.n_tx, data.scheme.n_rx, constellation)
    sent = np.random.default_rng(2).integers(
        1 << np.array(scheme.bits_by_symbol), size=data.sent.shape
    )
    change = encode(scheme, sent) - encode(data.scheme, data.sent)
    return scheme, data.y + change @ data.h.transpose(0, 2, 1)


def signals(request: Request) -> str:
    """Other signals, in ns a codeword on one core, beside the nearest plain one"""
    count = 64 * int(320 * request.effort)
    rows = []

    def compare(name: str, own: Callable[[], None], peer: str, plain: Callable[[], None]) -> None:
        times = _nanoseconds(count, own, plain)
        rows.append(
            [name, f"{times[0]:.0f}", peer, f"{times[1]:.0f}", f"{times[0] / times[1]:.1f}"]
        )

    square = Codewords(Workload(4, 4, "16qam", "none", 20), count)
    on_square = partial(_job, square.scheme, square.y, square.h, square.noise_var)
    apsk = np.r_[0.4 * 1j ** np.arange(4), 1.13 * np.exp(2j * np.pi * np.arange(12) / 12)]
    for name, constellation, algorithm, soft in (
        ("8-PSK", "8psk", "zsd", False),
        ("8-PSK", "8psk", "lord", True),
        ("8-PSK", "8psk", "mmse", True),
        ("16-APSK", apsk, "zsd", False),
        ("QPSK to 64-QAM", ["qpsk", "16qam", "16qam", "64qam"], "zsd", False),
        ("QPSK to 64-QAM", ["qpsk", "16qam", "16qam", "64qam"], "lord", True),
    ):
        other = _job(
            *_with_constellation(square, constellation),
            square.h,
            square.noise_var,
            soft,
            algorithm=algorithm,
        )
        compare(
            f"4×4 {name}, {algorithm}{' LLRs' * soft}",
            other,
            "16-QAM",
            on_square(soft, algorithm=algorithm),
        )
    covariances = np.tile(square.noise_var * np.eye(4, dtype=complex), (count, 1, 1))
    compare(
        "4×4 16-QAM, a covariance for each",
        on_square(False, noise_cov=covariances),
        "white noise",
        on_square(False),
    )
    grid = square.y.reshape(-1, 64, 4), square.h.reshape(-1, 64, 4, 4), square.noise_var
    compare(
        "4×4 16-QAM, 48 of 64 carriers",
        _job(square.scheme, *grid, False, carriers=range(8, 56)),
        "all 64",
        on_square(False),
    )
    pair = Codewords(Workload(2, 2, "64qam", "alamouti", 20), count)
    on_pair = partial(_job, pair.scheme, pair.y, noise_var=pair.noise_var, soft=False)
    compare(
        "Alamouti 64-QAM, a channel for each slot",
        on_pair(h=np.stack([pair.h] * 2, 1)),
        "one channel",
        on_pair(h=pair.h),
    )
    return format_table(["work at 20 dB", "ns", "beside", "ns", "times"], rows)


def iterative(request: Request) -> str:
    """ep and mmse-pic beside mmse: symbol error rates, and ns a codeword with LLRs on one core"""
    rows = []
    for work in (
        Workload(32, 64, "16qam", "none", 14),
        Workload(16, 16, "16qam", "none", 21),
        Workload(8, 8, "64qam", "none", 28),
        Workload(4, 4, "16qam", "none", 20),
        Workload(4, 4, "256qam", "none", 32),
        Workload(2, 2, "64qam", "none", 25),
    ):
        count = int(80_000 * request.effort) // work.n_tx
        data = Codewords(work, count)
        arguments = data.scheme, data.y, data.h, data.noise_var
        names = ("mmse", "mmse-pic", "ep")
        rates = [np.mean(detect(*arguments, name).labels != data.sent) for name in names]
        times = _nanoseconds(
            count,
            *(_job(*arguments, True, algorithm=name) for name in names),
            _job(*arguments, True, algorithm="ep", iterations=1),
            _job(*arguments, True, algorithm="ep", iterations=9),
        )
        iteration = max(times[3], (times[4] - times[3]) / 8)
        rows.append(
            [
                str(work),
                *(f"{rate:.4f}" for rate in rates),
                *(f"{ns:.0f}" for ns in times[:3]),
                f"{iteration / times[0]:.2f}",
            ]
        )
    return format_table(
        [
            "work",
            "SER: mmse",
            "mmse-pic",
            "ep",
            "ns: mmse",
            "mmse-pic",
            "ep",
            "dearest iteration over mmse",
        ],
        rows,
    )
