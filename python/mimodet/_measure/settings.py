# SPDX-License-Identifier: GPL-3.0-or-later
"""All that decides the counts of the built-in chain, and how its sweep is cut into chunks."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Optional

import numpy as np

from .._arrays.codec import Codec, stored_codec
from .._arrays.detection import equalise
from .._arrays.scheme import Scheme
from .._support.options import VECTOR_ALGORITHMS
from .entries import OF_A_SWEEP, Entry, built_in
from .older_formats import changed_algorithms, may_have_wrong_counts, sizes_in_name
from .rules import Counts, Sweep

_EXACT_OR_LINEAR = ("ml", "zsd", "irs", "zf", "mmse", "zf-strict", "mmse-strict")


def _constellation_of(stored: Any) -> Any:
    if isinstance(stored, dict):
        return [_constellation_of(own) for own in stored["streams"]]
    return stored if isinstance(stored, str) else np.array(stored) @ [1, 1j]


@dataclass(frozen=True)
class Settings(Sweep):
    """Holds only what JSON can: custom points are (real, imaginary) pairs, and a constellation
    for each stream is {"streams": [...]}."""

    n_tx: int
    n_rx: int
    constellation: Any
    code: Any
    algorithms: list[str]
    axis: str  # "snr" or "ebn0"
    values: list[float]
    min_errors: int
    max_codewords: int
    seed: int = 0
    coherence: int = 1
    fading: dict[str, Any] = field(default_factory=dict)  # options of fading_channel
    detector: dict[str, Any] = field(default_factory=dict)
    channel_digest: Optional[str] = None
    fec: Optional[str] = None
    hard: bool = False
    alist: Optional[str] = None  # the text of the file that ``fec`` names
    passes: Optional[int] = None  # more than one, of an iterative receiver
    decoder_iterations: Optional[int] = None
    subcarriers: Optional[int] = None
    estimate: bool = False  # the channel from pilots
    channel: Optional[str] = None  # "awgn"
    functions: dict[str, str] = field(default_factory=dict)  # the SHA-256 of each user's detector
    min_frame_errors: Optional[int] = None
    floor: Optional[list[Any]] = field(default=None, compare=False)
    precision: Optional[list[Any]] = None
    sampling: Optional[str] = None
    flops: bool = False

    @cached_property
    def built_in(self) -> dict[str, Entry]:
        """The curves that are not the user's functions."""
        names = [name for name in self.algorithms if name not in self.functions]
        return {name: built_in(name, OF_A_SWEEP) for name in names}

    @property
    def checked_curves(self) -> list[str]:
        if may_have_wrong_counts(self):
            return self.algorithms
        return [*self.functions, *changed_algorithms(self)]

    @property
    def pruning_curves(self) -> list[str]:
        """Those that may fail in a tiny share of the deepest fades, as a narrow K-best does."""
        return [name for name in self.algorithms if name not in _EXACT_OR_LINEAR]

    @property
    def least_chunks(self) -> int:  # type: ignore[override]
        """Importance sampling needs many draws to see such a failure."""
        return 1 if not self.sampling else 3 if self.fec else 12 if self.pruning_curves else 1

    @property
    def vlen(self) -> int:
        return self.subcarriers or 1

    @cached_property
    def scheme(self) -> Scheme:
        return Scheme(self.n_tx, self.n_rx, _constellation_of(self.constellation), self.code)

    def is_widely_linear(self, curve: str) -> bool:
        """Whether it is "zf" or "mmse", and differs here from its strictly linear twin."""
        algorithm = curve.partition("(")[0]
        if algorithm not in ("zf", "mmse"):
            return False
        scheme = self.scheme
        y = np.zeros((1, scheme.slots, scheme.n_rx))
        h = np.random.default_rng(0).normal(size=(scheme.n_rx, scheme.n_tx, 2)) @ [1, 1j]
        ours = equalise(scheme, y, h, 1, algorithm).sinr
        try:
            return not np.allclose(ours, equalise(scheme, y, h, 1, f"{algorithm}-strict").sinr)
        except ValueError:  # too few antennas for the twin
            return True

    @cached_property
    def codec(self) -> Codec:
        return stored_codec(self.fec or "", self.alist)

    @cached_property
    def _frame_sizes(self) -> tuple[int, int]:
        return sizes_in_name(self) or ((self.codec.k, self.codec.n) if self.fec else (0, 0))

    @property
    def frame_bits(self) -> int:
        return self._frame_sizes[0]

    @property
    def coded_bits(self) -> int:
        return self._frame_sizes[1]

    def frames_in(self, codewords: int) -> int:
        return codewords * self.scheme.bits_per_codeword // self.coded_bits

    def snr_and_ebn0(self, value: float) -> tuple[float, float]:
        rate = self.frame_bits / self.coded_bits if self.fec else 1
        offset = 10 * math.log10(rate * self.scheme.bits_per_codeword / self.scheme.slots)
        value = float(value)
        return (value, value - offset) if self.axis == "snr" else (value + offset, value)

    @property
    def interval(self) -> int:
        """The codewords whose errors may come in one burst. A moving channel is taken to be new
        after two Doppler periods."""
        doppler = self.fading.get("doppler", 0) * self.scheme.slots
        fade: float = min(2 / doppler, 10**6) if doppler else 1
        return math.ceil(fade / self.coherence) * self.coherence * self.vlen

    @property
    def frames_per_interval(self) -> int:
        """The frames whose errors may come in one burst."""
        return -self.frames_in(-self.interval)

    @property
    def bits_per_interval(self) -> int:
        return (
            self.frames_per_interval * self.frame_bits
            if self.fec
            else self.interval * self.scheme.bits_per_codeword
        )

    def frames(self, counts: Counts) -> Optional[int]:
        return self.frames_in(int(counts["codewords"])) if self.fec else None

    def interval_of(self, counts: Counts) -> tuple[int, int]:
        return self.bits_per_interval, self.frames_per_interval if self.fec else 0

    @property
    def frame_periods(self) -> int:
        """The fewest codeword periods that hold whole frames."""
        coded_bits = self.coded_bits or 1
        return coded_bits // math.gcd(coded_bits, self.vlen * self.scheme.bits_per_codeword)

    @property
    def _least_codewords(self) -> int:
        """That the chain takes at a time: whole periods, cycles of pilots and frames."""
        return self.vlen * math.lcm(self.frame_periods, self.coherence if self.estimate else 1)

    @cached_property
    def _chunk_rule(self) -> tuple[int, int, int]:
        """The first and the largest size, and what sizes are multiples of. A change here, or a
        new vector path for a released algorithm, changes a seed's counts: raise the format version.
        """
        scheme = self.scheme
        if self.sampling:
            # Enough draws that every kind has had its chance before the sweep may stop.
            first = (2**11 if self.fec else 2**14) * self.interval
            return first, first * (8 if scheme.symbols_per_codeword <= 4 else 2), self.interval
        largest = 2**19 if scheme.symbols_per_codeword <= 4 else 2**15
        if self.fec == "conv":
            largest //= 4
        elif (
            self.fec == "ldpc"
            or self.functions
            or any(entry.algorithm not in VECTOR_ALGORITHMS for entry in self.built_in.values())
        ):
            largest //= 32
        # Enough coherence intervals that their spread means something before the sweep may stop.
        first = max(
            largest // 64, 100 * self.interval, 50 * self.coded_bits // scheme.bits_per_codeword
        )
        return first, max(first, largest), self._least_codewords if self.fec else self.interval

    def chunk_size(self, number: int, codewords_before: int) -> int:
        """Sizes double, so a point with many errors ends early, and a long one spends little on
        setting up."""
        first, largest, multiple = self._chunk_rule
        size = -(-min(first << min(number, 20), largest) // multiple) * multiple
        left = max(0, self.max_codewords - codewords_before)
        return min(size, -(-left // self._least_codewords) * self._least_codewords)
