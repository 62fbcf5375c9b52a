# SPDX-License-Identifier: GPL-3.0-or-later
"""Our value at each point of the figures. All are 2x2, Golden code, Rayleigh fading."""

import csv
import math
from functools import lru_cache
from pathlib import Path
from typing import Any, Iterator, NamedTuple

import numpy as np
from scipy.special import chdtrc

from .._arrays.detection import detect, encode, zero_sphere_box
from .._arrays.scheme import Scheme
from .._support.checks import Array

# Fig. 3 fits 64-QAM only if its axis is the SNR for each of a symbol's six bits.
AXIS_OFFSET_DB = 10 * math.log10(6)
_DB_FOR_EACH_DOUBLING = 40 * math.log10(2)
# Of a quick run, by the axis of Figs. 3 and 4. Searches are dear where errors are plenty.
_CODEWORDS = {0: 1500, 5: 3000, 10: 5000, 15: 10_000, 20: 40_000, 25: 60_000, 30: 100_000}
_BATCH = 50_000


class Point(NamedTuple):
    figure: int
    series: str
    snr_db: float


class Batch(NamedTuple):
    labels: Array
    y: Array
    h: Array


def published_points() -> dict[Point, float]:
    lines = Path(__file__).with_name("published.csv").read_text().splitlines()
    return {
        Point(int(row["figure"]), row["series"], float(row["snr_db"])): float(row["value"])
        for row in csv.DictReader(line for line in lines if not line.startswith("#"))
    }


def wanted_points() -> list[Point]:
    added = [
        Point(figure, series, float(snr_db))
        for figure in (3, 4)
        for series in ("ml", "zsd")
        for snr_db in _CODEWORDS
    ]
    return sorted(dict.fromkeys([*published_points(), *added]), key=lambda point: point.figure)


class Simulation:
    def __init__(self, effort: int, seed: int, threads: int) -> None:
        self._effort, self._seed = effort, seed
        self._options: dict[str, Any] = {"channel_gain": 1, "max_nodes": 0, "threads": threads}
        self._errors_and_flops = lru_cache(None)(self._run_decoder)

    def value_at(self, point: Point) -> float:
        if point.figure <= 2:
            return self._box_probability(point)
        return self._errors_and_flops(point.series, point.snr_db)[point.figure - 3]

    def _batches(self, scheme: Scheme, snr_db: float, codewords: int) -> Iterator[Batch]:
        """In double precision, which 135 dB needs. One SNR gives every decoder the same data."""
        random = np.random.default_rng([self._seed, round(snr_db * 100)])

        def gaussian(count: int) -> Array:
            return np.asarray(random.normal(scale=0.5**0.5, size=(count, 2, 4)).view(complex))

        for done in range(0, codewords * self._effort, _BATCH):
            count = min(_BATCH, codewords * self._effort - done)
            labels = random.integers(1 << scheme.bits_per_symbol, size=(count, 4))
            h = gaussian(count)
            noise = math.sqrt(scheme.noise_var(snr_db)) * gaussian(count)
            yield Batch(
                labels, encode(scheme, labels, dtype=complex) @ h.transpose(0, 2, 1) + noise, h
            )

    def _box_probability(self, point: Point) -> float:
        r = float(point.series.removeprefix("r="))
        constellation = f"{4 ** round(point.snr_db * r / _DB_FOR_EACH_DOUBLING)}qam"
        scheme, one_symbol = Scheme(2, 2, constellation, "golden"), Scheme(1, 1, constellation)
        noise_var = scheme.noise_var(point.snr_db)

        def coordinates(labels: Array) -> Array:
            return (
                encode(one_symbol, labels.reshape(-1, 1), dtype=complex)
                .view(float)
                .reshape(len(labels), -1)
            )

        events = total = 0
        for labels, y, h in self._batches(
            scheme, point.snr_db, 50_000 if point.figure == 1 else 15_000
        ):
            corners = zero_sphere_box(scheme, y, h, noise_var, multiplexing_gain=r, **self._options)
            low, sent, high = map(coordinates, (corners[:, 0], labels, corners[:, 1]))
            events += int(
                (
                    ((sent < low) | (sent > high)).any(1)
                    if point.figure == 1
                    else (low == high).all(1)
                ).sum()
            )
            total += len(labels)
        if point.figure == 2:
            return events / total
        # P(|w| > R_SD) is a chi-square tail, exact where a simulation would see no event.
        ml_diversity = float(np.interp(r, [0, 1, 2], [4, 1, 0]))
        return events / total + float(chdtrc(8, 2 * ml_diversity * max(1, -math.log(noise_var))))

    def _run_decoder(self, algorithm: str, axis_db: float) -> tuple[float, float]:
        scheme = Scheme(2, 2, "64qam", "golden")
        snr_db = axis_db + AXIS_OFFSET_DB
        errors = flops = total = 0
        for labels, y, h in self._batches(scheme, snr_db, _CODEWORDS[int(axis_db)]):
            result = detect(
                scheme, y, h, scheme.noise_var(snr_db), algorithm, count_flops=True, **self._options
            )
            errors += int((result.labels != labels).sum())
            flops += int(np.sum(np.asarray(result.flops)))
            total += len(labels)
        return errors / (4 * total), flops / total
