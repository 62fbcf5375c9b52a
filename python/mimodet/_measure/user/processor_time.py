# SPDX-License-Identifier: GPL-3.0-or-later
"""The processor time of a user's function, with that of any OpenMP or BLAS threads that help it."""

import os
import threading
import time
from contextlib import contextmanager, suppress
from typing import Iterator


def thread_ids() -> set[int]:
    with suppress(OSError):
        return set(map(int, os.listdir("/proc/self/task")))
    return {threading.get_native_id()}


def _nanoseconds(threads: set[int]) -> dict[int, int]:
    times = {}
    for thread in threads:
        with suppress(OSError):  # it has ended
            # Linux gives each thread a clock, whose ID is made so.
            times[thread] = time.clock_gettime_ns(~thread << 3 | 6)
    return times


class ProcessorClock:
    """``others`` are threads that work on something else, such as a flowgraph's."""

    def __init__(self, others: set[int]) -> None:
        self._others, self.nanoseconds = others, 0

    def _helpers(self) -> set[int]:
        of_python = {thread.native_id for thread in threading.enumerate()}
        return {thread for thread in thread_ids() - self._others if thread not in of_python}

    @contextmanager
    def running(self) -> Iterator[None]:
        before, start = _nanoseconds(self._helpers()), time.thread_time_ns()
        yield
        self.nanoseconds += time.thread_time_ns() - start
        after = _nanoseconds(self._helpers())
        self.nanoseconds += sum(spent - before.get(thread, 0) for thread, spent in after.items())
