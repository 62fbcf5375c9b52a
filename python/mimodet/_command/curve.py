# SPDX-License-Identifier: GPL-3.0-or-later
"""The curves of `mimodet link` and `mimodet rx`. They are stored as a flowgraph's sweep is, with
one run for each point."""

import argparse
from pathlib import Path
from typing import Optional

from .._files.outputs import make_folder
from .._measure.report import table_of
from .._measure.results import Point, Results, start_results
from .._measure.rules import ChunkCounts
from .._measure.running import save_files
from .._measure.user.flowgraph import FlowgraphSettings

DEFAULT_OUT = Path("results")


def add_curve_arguments(parser: argparse.ArgumentParser) -> argparse._ArgumentGroup:
    group = parser.add_argument_group("curve")
    group.add_argument(
        "--out",
        type=Path,
        metavar="DIR",
        help=f"gets the curves, as from `mimodet ber` (default: {DEFAULT_OUT})",
    )
    group.add_argument("--no-plots", action="store_true", help="write only the tables")
    return group


class Curves:
    """Each point is saved as it comes."""

    def __init__(self, arguments: argparse.Namespace, axis: str) -> None:
        for name in ("plot", "receive", "export", "send"):
            if getattr(arguments, name, None):
                raise ValueError(f"--{name} is for a single run, and not for a curve")
        self._out, self._axis = arguments.out or DEFAULT_OUT, axis
        self._has_plots = not arguments.no_plots
        self._points: list[tuple[float, ChunkCounts]] = []
        self._results: Optional[Results] = None
        make_folder(self._out)

    def add(self, value: float, counts: ChunkCounts, title: str, traits: dict[str, str]) -> None:
        self._points = sorted([*self._points, (value, counts)], key=lambda point: point[0])
        values = [point[0] for point in self._points]
        settings = FlowgraphSettings(
            title, "", list(counts), self._axis, values, 1, 1, fixed=traits, is_random=False
        )
        path = self._results.path if self._results else start_results(self._out, settings).path
        self._results = Results(path, settings, [Point(x, 1, at) for x, at in self._points])
        self._results.save()

    def finish(self) -> None:
        if not self._results:
            raise RuntimeError("no point could be measured")
        print(table_of(self._results), flush=True)
        print(save_files(self._results, self._has_plots))
