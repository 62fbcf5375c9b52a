# SPDX-License-Identifier: GPL-3.0-or-later
"""Our curves, with the published points beside them."""

from pathlib import Path

from .._files.pictures import USUAL_FORMATS, save_figure
from .._support.figures import new_figure, series_style
from .simulation import AXIS_OFFSET_DB, Point

_PER_BIT = f"the paper's axis (dB), read as SNR − {AXIS_OFFSET_DB:.2f} dB"
_CAPTIONS = {
    1: ("Fig. 1: bound on the gap to ML", "SNR (dB)", "P(s outside the box) + P(|w| > R_SD)"),
    2: ("Fig. 2: one branch is enough", "SNR (dB)", "P(the box holds one point)"),
    3: ("Fig. 3: Golden code, 64-QAM", _PER_BIT, "symbol error rate"),
    4: ("Fig. 4: Golden code, 64-QAM", _PER_BIT, "mean flops a codeword"),
}


def draw_figure(
    number: int, ours: dict[Point, float], published: dict[Point, float], folder: Path
) -> None:
    figure, axes = new_figure(*_CAPTIONS[number], log_y=number != 2)

    def curve(values: dict[Point, float], series: str) -> tuple[list[float], list[float]]:
        # A zero has no place on a logarithmic axis.
        points = [
            point for point, value in values.items() if point[:2] == (number, series) and value > 0
        ]
        return [point.snr_db for point in points], [values[point] for point in points]

    for index, series in enumerate(
        dict.fromkeys(point.series for point in ours if point.figure == number)
    ):
        style = series_style(index)
        axes.plot(*curve(ours, series), label=series, **style)
        axes.plot(*curve(published, series), ":x", color=style["color"], linewidth=1)
    axes.plot([], [], ":xk", linewidth=1, label="as published")
    axes.legend(fontsize="small")
    for suffix in USUAL_FORMATS:
        save_figure(figure, folder / f"fig{number}{suffix}")
