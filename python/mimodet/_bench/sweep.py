# SPDX-License-Identifier: GPL-3.0-or-later
"""The whole `mimodet ber` command, from its start to its last plot."""

import os
import resource
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import NamedTuple

from .._support.table import format_table
from .workload import GOLDEN, Codewords, Request, peak_megabytes, seconds


class _Cost(NamedTuple):
    wall: float
    cpu: float
    worker_megabytes: float


def _cpu_of_children() -> float:
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])


def _run(codewords: int, jobs: int) -> _Cost:
    """On as many cores as jobs."""
    cores = sorted(os.sched_getaffinity(0))[:jobs]
    megabytes = 0.0
    with tempfile.TemporaryDirectory() as folder:
        start, cpu = time.perf_counter(), _cpu_of_children()
        command = subprocess.Popen(
            [
                sys.executable,
                sys.argv[0],
                "ber",
                "--code",
                "golden",
                "--constellation",
                "64qam",
                "--snr",
                "30",
                "--algorithm",
                "zsd",
                "--min-errors",
                "1e15",
                "--max-codewords",
                str(codewords),
                "--jobs",
                str(jobs),
                "--out",
                folder,
            ],
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            preexec_fn=partial(os.sched_setaffinity, 0, cores),
        )
        while command.poll() is None:
            # A worker may end between two looks.
            with suppress(OSError, IndexError):
                workers = (
                    Path(f"/proc/{command.pid}/task/{command.pid}/children").read_text().split()
                )
                megabytes = max([megabytes, *map(peak_megabytes, workers)])
            time.sleep(0.1)
    if command.returncode:
        raise RuntimeError(f"`mimodet ber` ended with status {command.returncode}")
    return _Cost(time.perf_counter() - start, _cpu_of_children() - cpu, megabytes)


def sweep(request: Request) -> str:
    """A whole BER sweep beside the bare kernel, Golden 64-QAM at 30 dB"""
    data = Codewords(GOLDEN, 1_000_000)
    count = int(150e6 * request.effort)
    runs = [(count, 1), (count, 2), (count // 10, 2)]
    costs, kernel_times = [], []
    for run in runs:
        costs.append(_run(*run))
        kernel_times += [seconds(data.detect) / len(data.y) for _ in range(10)]
    # A sweep is too long to have a best round, so the kernel too counts by its mean.
    kernel = sum(kernel_times) / len(kernel_times)
    return format_table(
        [
            "codewords",
            "jobs and cores",
            "seconds",
            "speed over row 1",
            "rate a CPU second over the kernel's",
            "MB of a worker",
        ],
        [
            [
                str(codewords),
                str(jobs),
                f"{cost.wall:.1f}",
                f"{costs[0].wall / count * codewords / cost.wall:.2f}",
                f"{kernel * codewords / cost.cpu:.2f}",
                f"{cost.worker_megabytes:.0f}",
            ]
            for (codewords, jobs), cost in zip(runs, costs)
        ],
    )
