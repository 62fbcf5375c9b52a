# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs a sweep's chunks in any order, but counts them in order.

A point ends at the first chunk after which every algorithm has its errors. Chunks beyond that are
dropped, so the counts depend on neither the workers nor an interruption.
"""

import heapq
import time
from typing import Callable, Optional

from .results import Point, Results, Chunk
from .workers import Task, Workers

_SHARE_FOR_PROGRESS = 0.05


class _Schedule:
    """The chunks of one point that were handed out but are not yet counted."""

    def __init__(self, results: Results, point: Point) -> None:
        self._settings = results.settings.at(point.value)
        self.point = point
        self._next_number, self._next_start = point.chunks, point.codewords
        self._early: dict[int, Chunk] = {}

    def need(self) -> Optional[tuple[float, int]]:
        """How far the chunks under way should carry the point, or None if it needs no more."""
        point, settings = self.point, self._settings
        if point.is_finished(settings) or not settings.chunk_size(
            self._next_number, self._next_start
        ):
            return None
        under_way = self._next_number - point.chunks
        if not point.codewords:
            return under_way, 0
        expected = point.share_of_errors(settings) * self._next_start / point.codewords
        if under_way and self._next_start >= settings.max_codewords:
            expected = max(expected, 1)
        # With a floor, the lower points go first, as they may spare the higher ones.
        return (0 if expected < 1 else expected), 0 if settings.floor else under_way

    def next_task(self) -> Task:
        task = (
            self.point.value,
            self._next_number,
            self._settings.chunk_size(self._next_number, self._next_start),
        )
        self._next_number += 1
        self._next_start += task[2]
        return task

    def accept(self, chunk: Chunk) -> None:
        self._early[chunk.number] = chunk
        while self.point.chunks in self._early and not self.point.is_finished(self._settings):
            chunk = self._early.pop(self.point.chunks)
            self.point.add(chunk.counts)
            self.point.offer_witness(self._settings, chunk)


def run_sweep(results: Results, workers: Workers, on_progress: Callable[[], None]) -> None:
    """``on_progress`` may take time for each point, so it gets a fixed share of the time, and a
    last call at the end."""
    schedules = {point.value: _Schedule(results, point) for point in results.points}
    unfinished = {
        point.value for point in results.wanted_points if not point.is_finished(results.settings)
    }
    needs: list[tuple[tuple[float, int], float]] = []  # a heap, which may hold outdated ones

    def note_need(value: float) -> None:
        if need := schedules[value].need():
            heapq.heappush(needs, (need, value))

    def hand_out() -> None:
        while needs and workers.has_room():
            need, value = heapq.heappop(needs)
            if value in unfinished and need == schedules[value].need():
                workers.submit(schedules[value].next_task())
                note_need(value)

    for value in unfinished:
        note_need(value)
    hand_out()
    next_progress = 0.0
    while unfinished:
        for (value, number, codewords), counts in workers.collect():
            schedules[value].accept(Chunk(number, codewords, counts))
            note_need(value)
            if schedules[value].point.is_finished(results.settings):
                unfinished.discard(value)
            if schedules[value].point.is_below_floor(results.settings):
                unfinished -= {later for later in unfinished if later > value}
        hand_out()
        if time.monotonic() >= next_progress or not unfinished:
            # Processor time, since one slow write must not put off the next checkpoint.
            start = time.thread_time()
            on_progress()
            next_progress = time.monotonic() + (time.thread_time() - start) / _SHARE_FOR_PROGRESS
