# SPDX-License-Identifier: GPL-3.0-or-later
"""Puts the files of a recording in step, and gives their gaps back.

Each file is some runs of samples, and each run has a place in time. Zeros stand for what a file
lacks. A long gap that all files share is shortened, since a recorder of bursts may skip hours.
"""

import bisect
import warnings
from typing import NamedTuple

from .datasets import Dataset

# Longer than any frame, so that none seems to go on after the gap.
_LONGEST_GAP = 2**18


class Run(NamedTuple):
    start: int  # in time
    samples: int

    @property
    def end(self) -> int:
        return self.start + self.samples


def _counted_runs(dataset: Dataset) -> list[Run]:
    total = dataset.samples
    counts = [(first, count) for first, count in dataset.counts if first <= total]
    if not counts:
        return [Run(dataset.offset, total)]
    # Any samples before the first count lead up to it.
    counts[0] = 0, counts[0][1] - counts[0][0]
    runs: list[Run] = []
    restart = 0  # what the counts lack since the counter last went back
    for (first, count), (last, _) in zip(counts, [*counts[1:], (total, 0)]):
        if runs and count + restart < runs[-1].end:
            warnings.warn(
                f"the core:global_index of {dataset.folder.shown(dataset.name)} goes back, so the"
                " samples there are taken to follow with no gap"
            )
            restart = runs[-1].end - count
        runs.append(Run(count + restart, last - first))
    return runs


def _share_time(files: list[list[Run]]) -> bool:
    return max(runs[0].start for runs in files) <= min(runs[-1].end for runs in files)


def _in_step(datasets: list[Dataset]) -> list[list[Run]]:
    files = [_counted_runs(dataset) for dataset in datasets]
    if _share_time(files):
        return files
    # Radios that started together may each count from another number.
    files = [
        [Run(run.start - runs[0].start + dataset.offset, run.samples) for run in runs]
        for runs, dataset in zip(files, datasets)
    ]
    if not _share_time(files):
        raise ValueError(
            "by their core:offset the files share no time, so they are not one recording"
        )
    warnings.warn(
        "by their core:global_index the files share no time, so they are taken to start together"
    )
    return files


class Timeline:
    """``runs`` has those of each file, by their positions in the stream that is played."""

    def __init__(self, datasets: list[Dataset]) -> None:
        files = _in_step(datasets)
        in_order = sorted(run for runs in files for run in runs)
        reached = in_order[0].start
        # Each stretch between two long gaps starts at one of these times and positions.
        self._times, self._positions = [reached], [0]
        for run in in_order:
            if run.start > reached + _LONGEST_GAP:
                self._positions.append(self._position(reached) + _LONGEST_GAP)
                self._times.append(run.start)
            reached = max(reached, run.end)
        self.runs = [[Run(self._position(run.start), run.samples) for run in own] for own in files]
        self.total = self._position(reached)

    def _position(self, time: int) -> int:
        stretch = bisect.bisect(self._times, time) - 1
        return self._positions[stretch] + time - self._times[stretch]

    def skipped_before(self, position: float) -> int:
        """The samples of silence that were left out up to there."""
        # A frame's estimated start may lie just before its stretch.
        stretch = bisect.bisect(self._positions, position + _LONGEST_GAP / 2) - 1
        return self._times[stretch] - self._times[0] - self._positions[stretch]
