# SPDX-License-Identifier: GPL-3.0-or-later
"""Error rate against time, for choosing a detector."""

from functools import partial
from typing import Any

from .._files.outputs import make_folder
from .._files.pictures import save_figure
from .._support.figures import new_figure, series_style
from .._support.table import format_table
from .workload import GOLDEN, Codewords, Request, Workload, best_of, seconds

_FAMILIES: list[tuple[str, str, list[Any]]] = [
    ("ml", "max_nodes", [0]),
    ("mmse", "max_nodes", [0]),
    ("zsd", "max_nodes", [100, 1000]),
    ("kbest", "kbest_width", [1, 2, 4, 8, 16, 32]),
    ("lord", "lord_window", [1, 2, 3, 4]),
]


def _measure(work: Workload, request: Request) -> list[list[str]]:
    from matplotlib.ticker import LogLocator, NullFormatter

    data = Codewords(work, int(100_000 * request.effort))
    figure, axes = new_figure(str(work), "mean ns a codeword", "symbol error rate")
    axes.set_xscale("log")
    axes.xaxis.set(
        major_locator=LogLocator(subs=(1, 2, 3, 5)),
        major_formatter="{x:g}",
        minor_formatter=NullFormatter(),
    )
    runs = [
        partial(data.detect, algorithm=algorithm, **{option: value})
        for algorithm, option, values in _FAMILIES
        for value in values
    ]
    results = iter(zip(runs, best_of(7, [partial(seconds, run) for run in runs])))
    rows = []
    for number, (algorithm, option, values) in enumerate(_FAMILIES):
        points = []
        for value, (run, spent) in zip(values, results):
            run()
            points.append((spent / len(data.y) * 1e9, float((data.labels != data.sent).mean())))
            if algorithm == "ml":
                ml_error_rate = points[-1][1]
            rows.append(
                [
                    str(work),
                    algorithm if len(values) == 1 else f"{algorithm}, {option} {value}",
                    f"{points[-1][0]:.0f}",
                    f"{points[-1][1]:.2e}",
                ]
            )
            # The lines' other points crowd together near ML.
            if len(values) > 1 and points[-1][1] > 1.25 * ml_error_rate:
                axes.annotate(
                    str(value),
                    points[-1],
                    (-6 if option == "max_nodes" else 6, 3),
                    textcoords="offset points",
                    ha="right" if option == "max_nodes" else "left",
                    fontsize="x-small",
                    color=series_style(number)["color"],
                )
        axes.plot(
            *zip(*points),
            label=algorithm
            if len(values) == 1
            else f"{algorithm}, {option} {values[0]} to {values[-1]}",
            **series_style(number),
        )
    axes.legend(fontsize="small")
    make_folder(request.out)
    save_figure(
        figure,
        request.out
        / f"tradeoff-{work.code if work.code != 'none' else f'{work.n_tx}x{work.n_rx}'}.png",
    )
    return rows


def tradeoff(request: Request) -> str:
    """Error rate against time; also drawn in tradeoff-*.png"""
    return format_table(
        ["work", "detector", "ns", "SER"],
        [
            row
            for work in (GOLDEN, Workload(8, 8, "16qam", "none", 20))
            for row in _measure(work, request)
        ],
    )
