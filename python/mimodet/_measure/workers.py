# SPDX-License-Identifier: GPL-3.0-or-later
"""Where chunks run: in local processes, or on a Dask cluster. A lost worker's chunks run again."""

import asyncio
import concurrent.futures as futures
import multiprocessing
import os
import signal
import threading
from concurrent.futures.process import BrokenProcessPool
from contextlib import closing
from typing import Any, Callable, Iterable, Protocol

from .. import _native
from . import openmp
from .rules import ChunkCounts

Task = tuple[float, int, int]  # a point's value, a chunk's number, its codewords
Runner = Callable[[float, int, int], ChunkCounts]
Finished = list[tuple[Task, ChunkCounts]]
# Three classes before Python 3.11.
_TIMEOUTS = (TimeoutError, asyncio.TimeoutError, futures.TimeoutError)


class Workers(Protocol):
    def has_room(self) -> bool:
        ...

    def submit(self, task: Task) -> None:
        ...

    def collect(self) -> Finished:
        """Waits for some tasks to end; may return none."""

    def close(self) -> None:
        ...


def run_all(workers: Workers, tasks: Iterable[Task]) -> dict[Task, ChunkCounts]:
    waiting = list(dict.fromkeys(tasks))
    count = len(waiting)
    finished: dict[Task, ChunkCounts] = {}
    while len(finished) < count:
        while waiting and workers.has_room():
            workers.submit(waiting.pop())
        finished.update(workers.collect())
    return finished


_shared: list[Runner] = []


def _take_a_core(jobs: int, started: Any) -> None:
    """With a worker for every core, a flowgraph's threads gain nothing by spreading out, and lose
    time in waking one another across cores."""
    cores = sorted(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else []
    if cores and jobs % len(cores) == 0:
        with started.get_lock():
            os.sched_setaffinity(0, [cores[started.value % len(cores)]])
            started.value += 1


def _start_local_worker(runner: Runner, jobs: int, started: Any) -> None:
    def end_with_parent() -> None:
        parent = multiprocessing.parent_process()
        if parent:
            parent.join()
        os._exit(1)

    _shared[:] = [runner]
    openmp.in_child()
    _take_a_core(jobs, started)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=end_with_parent, daemon=True).start()


def _run_locally(task: Task) -> ChunkCounts:
    return _shared[0](*task)


class LocalWorkers:
    _MAX_DEATHS_IN_A_ROW = 3

    def __init__(self, runner: Runner, jobs: int) -> None:
        self._runner = runner
        self._callers_children = set(multiprocessing.active_children())
        self._jobs = jobs
        self._running: dict[Any, Task] = {}
        self._deaths = 0
        self._pool = self._new_pool()

    def _new_pool(self) -> futures.ProcessPoolExecutor:
        openmp.before_fork()
        forking = multiprocessing.get_context("fork")
        arguments = (self._runner, self._jobs, forking.Value("i", 0))
        return futures.ProcessPoolExecutor(self._jobs, forking, _start_local_worker, arguments)

    def has_room(self) -> bool:
        return len(self._running) < self._jobs

    def submit(self, task: Task) -> None:
        try:
            future = self._pool.submit(_run_locally, task)
        except BrokenProcessPool as error:
            future = futures.Future()
            future.set_exception(error)
        self._running[future] = task

    def collect(self) -> Finished:
        done, _ = futures.wait(self._running, return_when=futures.FIRST_COMPLETED)
        if any(isinstance(future.exception(), BrokenProcessPool) for future in done):
            self._start_again()
            return []
        self._deaths = 0
        return [(self._running.pop(future), future.result()) for future in done]

    def _start_again(self) -> None:
        self._deaths += 1
        if self._deaths > self._MAX_DEATHS_IN_A_ROW:
            raise RuntimeError(
                "the worker processes keep dying. Does a detector of yours crash? If memory is"
                " short, try a smaller --jobs"
            )
        self.close()
        self._pool = self._new_pool()
        tasks, self._running = self._running.values(), {}
        for task in tasks:
            self.submit(task)

    def close(self) -> None:
        for worker in set(multiprocessing.active_children()) - self._callers_children:
            worker.kill()
        self._pool.shutdown(cancel_futures=True)


def run_in_a_worker(work: Callable[[], Any]) -> Any:
    """For a user's code. Threads or a GPU that it started here would be lost to later workers."""
    with closing(LocalWorkers(lambda *_: work(), 1)) as workers:
        (result,) = run_all(workers, [(0, 0, 0)]).values()
    return result


def _run_on_cluster(version: str, runner: Runner, task: Task) -> ChunkCounts:
    if version != _native.version:
        raise RuntimeError(f"a Dask worker has gr-mimodet {_native.version}, but this is {version}")
    return runner(*task)


def _unchanged(value: Any) -> Any:
    return value


class ClusterWorkers:
    def __init__(self, runner: Runner, address: str) -> None:
        try:
            import distributed
        except ImportError as error:
            raise RuntimeError(
                "--scheduler needs Dask; on Debian, install python3-distributed"
            ) from error
        self._dask: Any = distributed
        try:
            self._client = self._dask.Client(address, timeout=10)
        except (OSError, ValueError, asyncio.TimeoutError) as error:
            raise OSError(f"no Dask scheduler answers at {address}: {error}") from error
        # As a task, not scattered: the scheduler can then replace a copy that died with its worker.
        self._runner = self._client.submit(_unchanged, runner, pure=False)
        self._running: dict[Any, Task] = {}

    @property
    def threads(self) -> int:
        return int(sum(self._client.nthreads().values()))

    def has_room(self) -> bool:
        return len(self._running) <= self.threads

    def submit(self, task: Task) -> None:
        future = self._client.submit(
            _run_on_cluster, _native.version, self._runner, task, pure=False
        )
        self._running[future] = task

    def collect(self) -> Finished:
        try:
            done = self._dask.wait(
                list(self._running), timeout=2, return_when="FIRST_COMPLETED"
            ).done
            return [(self._running.pop(future), future.result()) for future in done]
        except _TIMEOUTS:
            return []
        except (futures.CancelledError, self._dask.KilledWorker, ImportError) as error:
            raise RuntimeError(
                f"the Dask cluster could not run a chunk ({error!r}). Every worker needs "
                "gr-mimodet, and the scheduler must stay up"
            ) from error

    def close(self) -> None:
        self._client.close()
