# SPDX-License-Identifier: GPL-3.0-or-later
"""What the benchmarks share: their inputs, and how they time."""

import copy
import os
import time
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Callable, Iterator, NamedTuple, Optional, Sequence

import numpy as np

from .._arrays.calls import Call
from .._arrays.detection import encode
from .._arrays.scheme import Scheme
from .._support.checks import Array


@dataclass(frozen=True)
class Request:
    effort: float  # scales the sizes
    out: Path
    channel_file: Optional[Path]


class Workload(NamedTuple):
    n_tx: int
    n_rx: int
    constellation: str
    code: str
    snr_db: float

    @property
    def scheme(self) -> Scheme:
        return Scheme(self.n_tx, self.n_rx, self.constellation, self.code)

    @property
    def name(self) -> str:
        link = f"{self.n_tx}×{self.n_rx}" if self.code == "none" else self.code.capitalize()
        return f"{link} {self.constellation.replace('qam', '-QAM')}"

    def __str__(self) -> str:
        return f"{self.name}, {self.snr_db:g} dB"


GOLDEN = Workload(2, 2, "64qam", "golden", 30)


class Codewords:
    """Rayleigh fading. Each channel serves ``hold`` periods of ``vlen`` codewords."""

    def __init__(self, workload: Workload, count: int, hold: int = 1, vlen: int = 1) -> None:
        random = np.random.default_rng(1)

        def gaussian(*shape: int) -> Array:
            return np.asarray(
                random.standard_normal((*shape, 2), np.float32).view(np.complex64)[..., 0]
                * np.float32(0.5**0.5)
            )

        scheme = self.scheme = workload.scheme
        self.noise_var, self.hold, self.vlen = scheme.noise_var(workload.snr_db), hold, vlen
        self.sent = random.integers(
            1 << scheme.bits_per_symbol, size=(count, scheme.symbols_per_codeword), dtype=np.int32
        )
        self.h = gaussian(count // hold, scheme.n_rx, scheme.n_tx)
        self._each = np.repeat(
            self.h.reshape(-1, vlen, scheme.n_rx, scheme.n_tx), hold, axis=0
        ).reshape(count, scheme.n_rx, scheme.n_tx)
        self.y = np.einsum("nrt,nst->nsr", self._each, encode(scheme, self.sent), order="C")
        self.y += np.float32(self.noise_var**0.5) * gaussian(*self.y.shape)
        self.labels = np.ones_like(self.sent)

    def unheld(self) -> "Codewords":
        """The same codewords, each with a copy of its channel."""
        unheld = copy.copy(self)
        unheld.h, unheld.hold = self._each, 1
        return unheld

    def detect(self, **options: object) -> None:
        """Into ``labels``, so that no time goes to allocating the result."""
        Call(self.scheme, self.y, self.h, self.noise_var, options).run(labels=self.labels)


@contextmanager
def on_one_core() -> Iterator[None]:
    """For the threads that start meanwhile, such as a flowgraph's."""
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, [min(cores)])
    try:
        yield
    finally:
        os.sched_setaffinity(0, cores)


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def best_of(rounds: int, timers: Sequence[Callable[[], float]]) -> list[float]:
    """Each one's best round. They take turns, so a busy machine slows all alike."""
    return [min(times) for times in zip(*([timer() for timer in timers] for _ in range(rounds)))]


def peak_megabytes(process: object = "self") -> float:
    status = Path(f"/proc/{process}/status").read_text()
    return int(status.partition("VmHWM:")[2].split()[0]) / 1024


def further_megabytes(work: Callable[[], object]) -> float:
    """The most memory that it takes beyond what is in use already."""
    Path("/proc/self/clear_refs").write_text("5")  # resets the peak
    before = peak_megabytes()
    work()
    return peak_megabytes() - before
