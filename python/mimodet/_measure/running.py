# SPDX-License-Identifier: GPL-3.0-or-later
"""From a request to its results. ``mimodet.measure`` and `mimodet ber` both stand on this."""

import sys
from contextlib import ExitStack, closing
from dataclasses import replace
from functools import cache
from typing import Callable

from tqdm import tqdm

from .._support.values import usable_cores
from .chain_settings import chain_sweep
from .options import Request
from .plots import Look, save_plots
from .report import counter_warnings, precision_warnings, rows_of, save_csv
from .results import Results, load_results, matching_results, start_results
from .resuming import results_to_resume
from .rules import Sweep
from .sweep import run_sweep
from .user.flowgraph_settings import flowgraph_sweep
from .workers import ClusterWorkers, LocalWorkers, Runner, Workers


def _run_with_progress(results: Results, workers: Workers) -> None:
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


def _workers(runner: Runner, request: Request) -> Workers:
    if request.scheduler:
        return ClusterWorkers(runner, request.scheduler)
    return LocalWorkers(runner, request.jobs or usable_cores())


def _opened(request: Request, settings: Sweep, workers: Callable[[], Workers]) -> Results:
    earlier = None if request.fresh else results_to_resume(request.out, settings, workers)
    results = earlier or start_results(request.out, settings)
    if any(point.chunks for point in results.points):
        print(f"Resuming {results.path}.", file=sys.stderr)
    elif results.path.stem != "ber":
        has_namesakes = len(matching_results(request.out, settings)) > 1
        kind = "earlier results" if has_namesakes else "results with other settings"
        print(
            f"{request.out} holds {kind}, so these go to {results.path.stem}.*",
            file=sys.stderr,
        )
    return results


def measured(request: Request) -> Results:
    """Runs or resumes the sweep, whose checkpoint it keeps in ``request.out``."""
    settings, runner = (flowgraph_sweep if request.flowgraph else chain_sweep)(request)
    with ExitStack() as cleanup:
        # Finished results may need none.
        workers = cache(lambda: cleanup.enter_context(closing(_workers(runner, request))))
        results = _opened(request, settings, workers)
        try:
            if not results.is_finished:
                _run_with_progress(results, workers())
        except KeyboardInterrupt:
            # The table is made from the file: the interruption may have caught the counts in memory
            # half added.
            save_csv(replace(load_results(results.path), settings=settings))
            how = "The same command, without --fresh," if request.fresh else "The same command"
            print(f"Stopped. {how} resumes from {results.path}.", file=sys.stderr)
            raise
    if load_results(results.path).settings.floor != settings.floor:
        results.save()
    for warning in counter_warnings(results) + precision_warnings(results):
        print(f"Warning: {warning}.", file=sys.stderr)
    return results


def save_files(results: Results, has_plots: bool) -> str:
    """Returns a line that names them."""
    table = save_csv(results)
    if not has_plots:
        return f"Wrote {table}."
    look = Look("ber" if any(row["bits"] for row in rows_of(results)) else "fer")
    pictures = save_plots([results], results.path.with_suffix(".png"), look, with_fer=True)
    return f"Wrote {table}, {pictures}."
