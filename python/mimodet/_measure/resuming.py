# SPDX-License-Identifier: GPL-3.0-or-later
"""Whether stored counts are still those of the user's code.

That code may depend on a helper module, a library, a file of weights or an object, and no hash
covers them all. So a stored chunk of each point runs again, and must give the same counts.
"""

import sys
from pathlib import Path
from typing import Callable, Optional

from .older_formats import chunks_in_place_of_witnesses
from .results import Point, Results, matching_results
from .rules import ChunkCounts, Sweep
from .workers import Task, Workers, run_all

# The chunks to run, and what they must add up to.
_Check = tuple[list[Task], ChunkCounts]
_COMPARED = ("bit_errors", "bits", "symbol_errors", "codeword_errors", "squared_block_errors")


def _checks(results: Results) -> list[_Check]:
    begun = [point for point in results.points if point.chunks]
    if stored := [(point.value, point.witness) for point in begun if point.witness]:
        return [([(value, chunk.number, chunk.codewords)], chunk.counts) for value, chunk in stored]
    tasks = chunks_in_place_of_witnesses(results) if begun else []
    return [(tasks, point.counts) for point in begun if point.value == tasks[0][0]]


def _difference(results: Results, check: _Check, rerun: dict[Task, ChunkCounts]) -> Optional[str]:
    tasks, stored = check
    again = Point(tasks[0][0])
    for task in tasks:
        again.add(rerun[task])
    for curve in results.settings.checked_curves:
        then, now = stored[curve], again.counts[curve]
        for key in (*_COMPARED, *(key for key in then if key.startswith("stream_"))):
            if then[key] != now.get(key):
                return (
                    f"on the same draws at {again.value:g}, {curve} had {then[key]:.0f}"
                    f" {key.replace('_', ' ')}, and now has {now.get(key, 0):.0f}"
                )
    return None


def results_to_resume(
    folder: Path, settings: Sweep, workers: Callable[[], Workers]
) -> Optional[Results]:
    """The newest with these settings whose counts still hold. It says why others do not."""
    rerun: dict[Task, ChunkCounts] = {}
    refusals = []
    for results in reversed(matching_results(folder, settings)):
        checks = _checks(results) if settings.checked_curves else []
        if tasks := [task for chunks, _ in checks for task in chunks if task not in rerun]:
            rerun |= run_all(workers(), tasks)
        differences = (_difference(results, check, rerun) for check in checks)
        if not (difference := next(filter(None, differences), None)):
            return results
        refusals.append(f"{results.path} is not resumed: {difference}.")
    if refusals:
        print(
            f"{refusals[0]} Code or data that it uses has changed, or is random with no seed.",
            file=sys.stderr,
        )
    return None
