# SPDX-License-Identifier: GPL-3.0-or-later
"""mimodet ber"""

import argparse
import sys
from contextlib import ExitStack, closing
from dataclasses import replace
from functools import cache
from typing import Callable

from tqdm import tqdm

from .._measure.plots import Look, curves_of, save_plots
from .._measure.report import counter_warnings, rows_of, save_csv, table_of, table_of_crossings
from .._measure.results import Results, load_results, matching_results, start_results
from .._measure.resuming import results_to_resume
from .._measure.rules import Sweep
from .._measure.sweep import run_sweep
from .._measure.workers import ClusterWorkers, LocalWorkers, Runner, Workers
from .ber_arguments import add_arguments
from .ber_chain import chain_sweep
from .ber_flowgraph import flowgraph_sweep

__all__ = ["add_arguments", "run"]


def _measure(results: Results, workers: Workers) -> None:
    def percent_done() -> float:
        return (
            100
            * sum(point.progress(results.settings) for point in results.wanted_points)
            / len(results.wanted_points)
        )

    def save_and_show() -> None:
        results.save()
        if isinstance(workers, ClusterWorkers):
            bar.set_description_str("measuring" if workers.threads else "waiting for a Dask worker")
        bar.update(percent_done() - bar.n)

    with tqdm(
        total=100.001,
        initial=percent_done(),
        desc="measuring",
        leave=False,
        mininterval=0.2 if sys.stderr.isatty() else 5,
        bar_format="{desc} {percentage:3.0f}% |{bar}| {elapsed}",
    ) as bar:
        run_sweep(results, workers, save_and_show)


def _workers(runner: Runner, arguments: argparse.Namespace) -> Workers:
    if arguments.scheduler:
        return ClusterWorkers(runner, arguments.scheduler)
    return LocalWorkers(runner, arguments.jobs)


def _opened(
    arguments: argparse.Namespace, settings: Sweep, workers: Callable[[], Workers]
) -> Results:
    earlier = None if arguments.fresh else results_to_resume(arguments.out, settings, workers)
    results = earlier or start_results(arguments.out, settings)
    if any(point.chunks for point in results.points):
        print(f"Resuming {results.path}.", file=sys.stderr)
    elif results.path.stem != "ber":
        has_twins = len(matching_results(arguments.out, settings)) > 1
        kind = "earlier results" if has_twins else "results with other settings"
        print(
            f"{arguments.out} holds {kind}, so these go to {results.path.stem}.*",
            file=sys.stderr,
        )
    return results


def measured(arguments: argparse.Namespace) -> Results:
    """Runs or resumes the sweep, whose checkpoint it keeps in ``arguments.out``."""
    settings, runner = (flowgraph_sweep if arguments.flowgraph else chain_sweep)(arguments)
    with ExitStack() as cleanup:
        # Finished results may need none.
        workers = cache(lambda: cleanup.enter_context(closing(_workers(runner, arguments))))
        results = _opened(arguments, settings, workers)
        try:
            if not results.is_finished:
                _measure(results, workers())
        except KeyboardInterrupt:
            # From the file: the interruption may have caught the counts in memory half added.
            save_csv(replace(load_results(results.path), settings=settings))
            how = "The same command, without --fresh," if arguments.fresh else "The same command"
            print(f"Stopped. {how} resumes from {results.path}.", file=sys.stderr)
            raise
    if load_results(results.path).settings.floor != settings.floor:
        results.save()
    for warning in counter_warnings(results):
        print(f"Warning: {warning}.", file=sys.stderr)
    return results


def save_files(results: Results) -> str:
    """Returns a line that names them."""
    rows = rows_of(results)
    look = Look("ber" if any(row["bits"] for row in rows) else "fer")
    table = save_csv(results)
    pictures = save_plots([results], results.path.with_suffix(".png"), look, with_fer=True)
    return f"Wrote {table}, {pictures}."


def run(arguments: argparse.Namespace) -> int:
    results = measured(arguments)
    print(table_of(results), flush=True)
    if skipped := results.points[len(results.wanted_points) :]:
        print(f"Skipped from {skipped[0].value:g} on, below --floor.", file=sys.stderr)
    if hits := sum(row["budget_hits"] for row in rows_of(results)):
        print(
            f"{hits} searches stopped at --max-nodes; the column budget_hits shows where.",
            file=sys.stderr,
        )
    written = save_files(results)
    if arguments.target:
        curves = [(own.label, own.points) for own in curves_of([results], Look(arguments.quantity))]
        print(
            "\n"
            + table_of_crossings(
                curves, results.settings.axis, arguments.quantity, arguments.target
            )
        )
    print(written)
    return 0
