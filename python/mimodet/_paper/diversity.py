# SPDX-License-Identifier: GPL-3.0-or-later
"""A fifth figure, for Theorem 1: at a fixed rate, the zero-spheres keep ML's diversity."""

from pathlib import Path

from .._files.outputs import write_csv
from .._files.pictures import USUAL_FORMATS, save_figure
from .._measure.measure import measure
from .._measure.measurement import Measurement

_ALGORITHMS = ["zsd", "zsd-paper", "ml", "mmse"]


def measure_diversity(is_quick: bool, seed: int) -> Measurement:
    """16-QAM passes 1e-15 just before the last point."""
    return measure(
        code="golden",
        constellation="16qam",
        algorithm=_ALGORITHMS,
        snr=range(20, 61, 20) if is_quick else range(15, 61, 5),
        sampling="importance",
        precision=0.3 if is_quick else 0.05,
        max_codewords=200_000 if is_quick else 5_000_000,
        channel_gain=1,
        max_nodes=0,
        seed=seed,
    )


def save_diversity(result: Measurement, folder: Path) -> None:
    write_csv(folder / "fig5.csv", result.rows)
    slopes = {row["algorithm"]: row["slope"] for row in result.rows if row["slope"] is not None}
    figure = result.plot(
        title="Fig. 5: Golden code, 16-QAM, by importance sampling",
        labels=[
            f"{name}, slope {slopes[name]:.2f}" if name in slopes else name for name in _ALGORITHMS
        ],
    )
    for suffix in USUAL_FORMATS:
        save_figure(figure, folder / f"fig5{suffix}")
