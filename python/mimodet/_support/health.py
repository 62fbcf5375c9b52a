# SPDX-License-Identifier: GPL-3.0-or-later
"""A receiver's figures, summed up from what it measured on each of its latest frames.

lib/kernel/link/burst_health.h explains the measurements. Powers are averaged, since fading is part
of them. The rest are medians, which a false burst does not move.
"""

import math
from typing import Any, Optional

import numpy as np
import pmt

from .. import _native
from .checks import Array


def decibels(power: Any) -> Any:
    """A silent antenna has -200 dB."""
    return 10 * np.log10(np.maximum(power, 1e-20))


def _listed(values: Any, form: str = ".1f") -> str:
    return ", ".join(format(value, form) for value in values)


class Health:
    def __init__(self, measurements: Any, scheme: Any) -> None:
        self.scheme, items = scheme, pmt.dict_items(measurements)
        pairs = (pmt.nth(i, items) for i in range(pmt.length(items)))
        self._values = {
            pmt.symbol_to_string(pmt.car(pair)): _native.array_of(pmt.cdr(pair)).astype(float)
            for pair in pairs
            if pmt.length(pmt.cdr(pair))
        }
        self.gains = self.rows("gains", scheme.n_rx, scheme.n_tx)
        self.noise = self.rows("noise", scheme.n_rx)
        self.frames = min(len(self.gains), len(self.noise))

    def rows(self, name: str, *shape: int) -> Array:
        """One for each frame on which it could be measured."""
        rows = self._values.get(name, np.zeros(0)).reshape(-1, math.prod(shape))
        return np.reshape(rows[np.isfinite(rows).all(1)], (-1, *shape))

    def median(self, name: str) -> Optional[float]:
        """None unless most frames that were tried gave one."""
        rows = self.rows(name)
        return float(np.median(rows)) if 2 * len(rows) > len(self._values.get(name, ())) else None

    def by_antenna(self, name: str) -> Array:
        """The mean over the frames, or with none over the samples. It is empty with neither."""
        rows = self.rows(name if self.frames else f"idle_{name}", self.scheme.n_rx)
        return np.asarray(rows.mean(0)) if len(rows) else np.zeros(0)

    def powers(self) -> tuple[Array, Array, Array]:
        """Each frame's signal, noise and residual, summed over the antennas."""
        sums = self.gains.sum((1, 2)), self.noise.sum(1)
        residuals = self.rows("residuals", self.scheme.n_rx).sum(1)
        count = min(self.frames, len(residuals))
        return sums[0][:count] + 1e-30, sums[1][:count] + 1e-30, residuals[:count]

    def evm(self, quantile: float = 0.5) -> float:
        signal, noise, residual = self.powers()
        shares = (residual - noise) / signal
        return math.sqrt(max(float(np.quantile(shares, quantile)), 0)) if len(shares) else 0

    @property
    def snr_db(self) -> Optional[float]:
        """The mean over the whole run."""
        snrs = self.rows("snr", 2)[:, 1]
        return float(decibels(np.mean(10 ** (snrs / 10)))) if len(snrs) else None

    @property
    def latest_snr_db(self) -> float:
        signals, noise = self.gains.sum(2)[: self.frames], self.noise[: self.frames]
        return float(decibels(np.mean(signals / (noise + 1e-30))))

    @property
    def sinrs_db(self) -> Array:
        rows = self.rows("sinrs", self.scheme.symbols_per_codeword)
        return np.asarray(decibels(np.median(rows, 0))) if len(rows) else np.zeros(0)

    def figures(self) -> dict[str, Any]:
        """For ``stats()``. What is not known yet is None, or an empty list."""
        return {
            "level_dbfs": decibels(self.by_antenna("levels")).tolist(),
            "path_gain_db": decibels(self.gains.mean(0)).tolist() if self.frames else [],
            "condition_number": self.median("condition"),
            "evm": self.evm() if self.frames else None,
            "cfo": self.median("cfo"),
            "clock_ppm": self.median("clock_ppm"),
            "sinr_db": self.sinrs_db.tolist(),
            "mean_snr_db": self.snr_db,
        }


def report_of(stats: dict[str, Any]) -> str:
    """The figures and the diagnosis of a receiver's ``stats()``."""
    lines = [f"level of each receive antenna: {_listed(stats['level_dbfs'])} dBFS"]
    lines = lines if stats["level_dbfs"] else []
    lines += [
        f"path gain to receive antenna {rx}: {_listed(gains)} dB"
        for rx, gains in enumerate(stats["path_gain_db"])
    ]
    for name, form in (
        ("condition_number", "condition number: {:.1f}"),
        ("mean_snr_db", "mean SNR: {:.1f} dB"),
        ("evm", "EVM: {:.1%}"),
        ("cfo", "frequency offset: {:.3f} subcarriers"),
        ("clock_ppm", "clock offset: {:.0f} ppm"),
    ):
        lines += [] if stats[name] is None else [form.format(stats[name])]
    lines += [f"SINR of each stream: {_listed(stats['sinr_db'])} dB"] if stats["sinr_db"] else []
    return "\n".join(lines + [f"diagnosis: {line}" for line in stats["diagnosis"]])
