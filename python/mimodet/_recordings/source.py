# SPDX-License-Identifier: GPL-3.0-or-later
"""A recording as a block. GNU Radio's file source would only log a failed read."""

import itertools
import time
from collections import deque
from typing import Any, Callable, Generator, Optional

import numpy as np
from gnuradio import gr

from .._support.checks import Array
from .datasets import Dataset
from .opening import Recording
from .timeline import Run

_WORK_DONE = -1
_BLOCK = 2**15  # samples


def _blocks(dataset: Dataset, runs: list[Run]) -> Generator[Array, None, None]:
    """(_BLOCK, channels) at a time: the runs in their places, and zeros elsewhere, for ever."""
    waiting = deque(runs)
    with dataset.folder.open(dataset.name) as file:
        file.seek(dataset.header_bytes if dataset.samples else 0)
        for start in itertools.count(0, _BLOCK):
            block = np.zeros((_BLOCK, dataset.channels), np.complex64)
            while waiting and waiting[0].start < start + _BLOCK:
                run = waiting.popleft()
                count = min(run.end, start + _BLOCK) - run.start
                values = dataset.decoded(file.read(count * dataset.sample_bytes))
                if len(values) == _BLOCK:
                    block = values
                else:
                    block[run.start - start :][: len(values)] = values
                if count < run.samples:
                    waiting.appendleft(Run(run.start + count, run.samples - count))
            yield block


class SampleSource(gr.sync_block):
    """The files' channels side by side, in step. It waits while ``is_held()``."""

    def __init__(self, recording: Recording, is_held: Callable[[], bool] = bool) -> None:
        super().__init__("mimodet_sample_source", None, [np.complex64] * recording.antennas)
        for port in range(recording.antennas):
            self.set_min_output_buffer(port, 4 * _BLOCK)
        self._timeline = recording.timeline
        self._readers = list(map(_blocks, recording.datasets, self._timeline.runs))
        self._is_held = is_held
        self._channels: list[Array] = []
        self.total = self._timeline.total
        self.position = 0
        self.error: Optional[Exception] = None

    def true_time(self, seconds: float, rate: float) -> float:
        """A time in this block's output, with the long gaps before it put back."""
        return seconds + self._timeline.skipped_before(seconds * rate) / rate

    def stop(self) -> bool:
        for reader in self._readers:
            reader.close()
        return True

    def work(self, input_items: Any, output_items: Any) -> int:
        # The scheduler rests long after a call that gives nothing, so most waiting is here.
        deadline = time.monotonic() + 0.2
        while self._is_held():
            if time.monotonic() > deadline:
                return 0
            time.sleep(0.002)
        within = self.position % _BLOCK
        count = min(len(output_items[0]), _BLOCK - within, self.total - self.position)
        if not count:
            return _WORK_DONE
        try:
            if not within:
                self._channels = [own for reader in self._readers for own in next(reader).T]
        except (OSError, ValueError) as error:
            self.error = error
            return _WORK_DONE
        for channel, output in zip(self._channels, output_items):
            output[:count] = channel[within : within + count]
        self.position += count
        return count
