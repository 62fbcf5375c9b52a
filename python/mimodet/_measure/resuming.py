# SPDX-License-Identifier: GPL-3.0-or-later
"""Whether stored counts are still those of the user's code.

That code may depend on a helper module, a library, a file of weights or an object, and no hash
covers them all. So a stored chunk of each point runs again, and must give the same counts.
"""

import sys
from pathlib import Path
from typing import Callable, Optional

from .results import Point, Results, matching_results
from .rules import ChunkCounts, Sweep
from .workers import Task, Workers, run_all

# The chunks to run, and what they must add up to.
_Check = tuple[list[Task], ChunkCounts]
_COMPARED = ("bit_errors", "bits", "symbol_errors", "codeword_errors", "squared_block_errors")


def _whole_point(settings: Sweep, point: Point) -> _Check:
    tasks: list[Task] = []
    for number in range(point.chunks):
        before = sum(task[2] for task in tasks)
        tasks.append((point.value, number, settings.at(point.value).chunk_size(number, before)))
    return tasks, point.counts


def _checks(results: Results) -> list[_Check]:
    begun = [point for point in results.points if point.chunks]
    if stored := [(point.value, point.witness) for point in begun if point.witness]:
        return [([(value, own.number, own.codewords)], own.counts) for value, own in stored]
    # Release 1.2.0 stored no single chunks, so the shortest point with errors runs again.
    begun.sort(key=lambda point: (not point.share_of_errors(results.settings), point.codewords))
    return [_whole_point(results.settings, point) for point in begun[:1]]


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
        if tasks := [task for own, _ in checks for task in own if task not in rerun]:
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
