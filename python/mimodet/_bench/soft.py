# SPDX-License-Identifier: GPL-3.0-or-later
"""The soft detectors' speed, and the SNR that they lose to exact max-log ML or to log-MAP."""

from functools import partial
from typing import Any, Optional

import numpy as np

from .._arrays.calls import Call
from .._arrays.detection import encode, llr
from .._files import load_channels
from .._files.outputs import make_folder
from .._files.pictures import save_figure
from .._support.checks import Array
from .._support.figures import new_figure, series_style
from .._support.table import format_table
from .workload import Codewords, Request, Workload, best_of, seconds

_DETECTORS = ("zsd", "lord", "kbest", "mmse")
_INFORMATION = (0.5, 0.75, 0.9)
_LINKS = [
    Workload(2, 2, "64qam", "none", 0),
    Workload(3, 3, "64qam", "none", 0),
    Workload(4, 4, "16qam", "none", 0),
    Workload(4, 4, "64qam", "none", 0),
    Workload(4, 4, "256qam", "none", 0),
    Workload(2, 2, "64qam", "golden", 0),
    Workload(8, 8, "16qam", "none", 0),
]


def _options(detector: str) -> dict[str, Any]:
    """From a name such as "lord" or "lord log-map"."""
    return dict(zip(("algorithm", "llr_method"), detector.split()))


class SoftLink:
    """The same symbols, channels and noise at any SNR."""

    def __init__(self, work: Workload, count: int, matrices: Optional[Array] = None) -> None:
        data, random = Codewords(work, count), np.random.default_rng(2)
        self.scheme, self.h = data.scheme, data.h
        if matrices is not None:
            drawn = random.choice(matrices.reshape(-1, work.n_rx, work.n_tx), count)
            self.h = drawn / np.float32(np.mean(abs(matrices) ** 2) ** 0.5)
        self._clean = encode(self.scheme, data.sent) @ self.h.transpose(0, 2, 1)
        parts = random.standard_normal((*self._clean.shape, 2), np.float32)
        self._noise = parts.view(np.complex64)[..., 0]
        bits = data.sent[..., None] >> np.arange(self.scheme.bits_per_symbol)[::-1] & 1
        self._signs = 2 * bits - 1

    def received(self, snr_db: float) -> tuple[Array, Array, float]:
        noise_var = self.scheme.noise_var(snr_db)
        return self._clean + np.float32((noise_var / 2) ** 0.5) * self._noise, self.h, noise_var

    def information(self, detector: str, snr_db: float, **options: Any) -> float:
        """The generalised mutual information (GMI) of a bit, with the LLRs' best common scale."""
        from scipy.optimize import minimize_scalar

        options |= _options(detector)
        votes = self._signs * llr(self.scheme, *self.received(snr_db), **options)
        best = minimize_scalar(
            lambda scale: np.logaddexp(0, -scale * votes).mean(),
            bounds=(0.2, 3),
            method="bounded",
            options={"xatol": 0.02},
        )
        return float(1 - best.fun / np.log(2))

    def snr_for(self, detector: str, information: float) -> float:
        from scipy.optimize import brentq

        def excess(snr_db: float) -> float:
            return self.information(detector, snr_db) - information

        return float(brentq(excess, -10, 70, xtol=0.002))

    def losses(
        self, detectors: tuple[str, ...], information: float, method: str = "max-log"
    ) -> tuple[float, list[float]]:
        """An SNR at which exact LLRs have about that GMI, and the dB more that each one needs."""
        snr_db = self.snr_for(f"lord {method}", information)
        exact = self.information(f"ml {method}", snr_db)
        return snr_db, [
            0 if self.information(name, snr_db) == exact else self.snr_for(name, exact) - snr_db
            for name in detectors
        ]

    def nanoseconds(self, detectors: tuple[str, ...], snr_db: float) -> list[float]:
        y, h, noise_var = self.received(snr_db)
        llrs = np.ones(self._signs.shape, np.float32)
        runs = [
            partial(Call(self.scheme, y, h, noise_var, _options(name)).run, llrs=llrs)
            for name in detectors
        ]
        return [spent / len(y) * 1e9 for spent in best_of(7, [partial(seconds, r) for r in runs])]


def _draw(curves: dict[str, list[tuple[float, float]]], request: Request) -> None:
    figure, axes = new_figure(
        "Soft output on one core",
        "Mb/s of LLRs",
        "dB lost to exact max-log at a GMI of 0.75",
        False,
    )
    axes.set_xscale("log")
    for number, (name, points) in enumerate(curves.items()):
        color = series_style(number)["color"]
        axes.plot(*zip(*(points[i] for i in (0, 1, 3))), color=color, linewidth=1, label=name)
        for index, point in enumerate(points):
            axes.plot(*point, **series_style(index) | {"color": color})
    for index, name in enumerate(_DETECTORS):
        axes.plot([], label=name, **series_style(index) | {"color": "k", "linestyle": ""})
    axes.legend(fontsize="small", ncol=2)
    make_folder(request.out)
    save_figure(figure, request.out / "soft.png")


def soft(request: Request) -> str:
    """Soft output: speed on one core, and dB lost to exact max-log ML; also drawn in soft.png"""
    links: list[tuple[Workload, Any]] = [(work, None) for work in _LINKS]
    if request.channel_file:
        matrices = load_channels(request.channel_file)
        links.append(
            (Workload(matrices.shape[-1], matrices.shape[-2], "64qam", "none", 0), matrices)
        )
    rows, curves = [], {}
    for work, matrices in links:
        name = work.name + ("" if matrices is None else ", measured")
        bits = work.scheme.bits_per_codeword
        link = SoftLink(work, int(200_000 * request.effort) // bits, matrices)
        snrs, losses = zip(*(link.losses(_DETECTORS, level) for level in _INFORMATION))
        times = link.nanoseconds(_DETECTORS, snrs[1])
        curves[name] = [(1e3 * bits / ns, lost) for ns, lost in zip(times, losses[1])]
        rows += [
            [f"{name}, {snrs[1]:.0f} dB", detector, f"{ns:.0f}", f"{1e3 * bits / ns:.0f}"]
            + [f"{round(lost, 2) + 0:.2f}" for lost in own]
            for detector, ns, own in zip(_DETECTORS, times, zip(*losses))
        ]
    _draw(curves, request)
    return format_table(["work", "detector", "ns", "Mb/s", "dB lost: GMI 0.5", "0.75", "0.9"], rows)


def log_map(request: Request) -> str:
    """Soft output: speed on one core, and dB lost to exact log-MAP where that can be computed"""
    detectors = ("lord log-map", "lord", "ml", "ep log-map", "mmse log-map", "mmse")
    links: list[tuple[Workload, Any]] = [(work, None) for work in _LINKS[:3]]
    if request.channel_file and (matrices := load_channels(request.channel_file)).shape[-1] <= 4:
        links.append(
            (Workload(matrices.shape[-1], matrices.shape[-2], "16qam", "none", 0), matrices)
        )
    rows = []
    for work, drawn in links:
        link = SoftLink(work, int(100_000 * request.effort) // work.scheme.bits_per_codeword, drawn)
        snrs, losses = zip(*(link.losses(detectors, level, "log-map") for level in (0.5, 0.75)))
        name = work.name + ("" if drawn is None else ", measured")
        rows += [
            [
                f"{name}, {snrs[0]:.0f} dB",
                detector,
                f"{ns:.0f}",
                *(f"{round(lost, 2) + 0:.2f}" for lost in own),
            ]
            for detector, ns, own in zip(
                detectors, link.nanoseconds(detectors, snrs[0]), zip(*losses)
            )
        ]
    return format_table(["work", "detector", "ns", "dB lost: GMI 0.5", "0.75"], rows)
