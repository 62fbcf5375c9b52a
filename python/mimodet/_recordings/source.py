# SPDX-License-Identifier: GPL-3.0-or-later
"""A recording as a block. GNU Radio's file source would only log a failed read."""

import time
from typing import Any, Callable, Generator, Optional

import numpy as np
from gnuradio import gr

from .._checks import Array
from .datasets import Dataset
from .opening import Recording

_WORK_DONE = -1
_BLOCK = 2**15  # samples


def _blocks(dataset: Dataset, lead: int) -> Generator[Array, None, None]:
    """(_BLOCK, channels) at a time: ``lead`` zeros, the samples, and then zeros for ever."""
    left = dataset.samples
    with dataset.folder.open(dataset.name) as file:
        file.seek(dataset.header_bytes if left else 0)
        while True:
            zeros = min(lead, _BLOCK)
            count = min(left, _BLOCK - zeros)
            values = dataset.decoded(file.read(count * dataset.sample_bytes))
            lead, left = lead - zeros, left - count
            rest = _BLOCK - zeros - len(values)
            yield np.pad(values, ((zeros, rest), (0, 0))) if zeros or rest else values


class SampleSource(gr.sync_block):
    """The files' channels side by side, in step by their offsets. It waits while ``is_held()``."""

    def __init__(self, recording: Recording, is_held: Callable[[], bool] = bool) -> None:
        super().__init__("mimodet_sample_source", None, [np.complex64] * recording.antennas)
        for port in range(recording.antennas):
            self.set_min_output_buffer(port, 4 * _BLOCK)
        first = min(dataset.offset for dataset in recording.datasets)
        self._readers = [_blocks(own, own.offset - first) for own in recording.datasets]
        self._is_held = is_held
        self._channels: list[Array] = []
        self.total = max(own.offset - first + own.samples for own in recording.datasets)
        self.position = 0
        self.error: Optional[Exception] = None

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
