# SPDX-License-Identifier: GPL-3.0-or-later
"""The look that all plots share. They need no display."""

from typing import Any, Optional, Sequence


def new_figure(
    title: str,
    x_label: str,
    y_label: str,
    log_y: bool = True,
    size: Optional[Sequence[float]] = None,
) -> tuple[Any, Any]:
    """A figure and its axes. With a ``size`` in inches it is for print, and else for the screen."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=size or (6.8, 4.6), dpi=300 if size else 110, layout="constrained")
    axes = figure.subplots()
    axes.set(xlabel=x_label, ylabel=y_label, yscale="log" if log_y else "linear")
    axes.set_title(title, fontsize="medium", wrap=True)
    # Light greys, as EPS has no transparency.
    axes.grid(which="major", color="0.84")
    axes.grid(which="minor", color="0.95")
    return figure, axes


def series_style(number: int) -> dict[str, Any]:
    """Open markers, so that curves which coincide all stay visible."""
    return {
        "color": f"C{number % 10}",
        "marker": "os^vD<>p"[number % 8],
        "markersize": 6,
        "markerfacecolor": "none",
        "linewidth": 1.3,
        "linestyle": "-" if number < 10 else "--",
    }
