# SPDX-License-Identifier: GPL-3.0-or-later
"""Lets a child process use GNU OpenMP, which the user's code may already have started.

A fork copies the library's record of its threads, but not the threads. The child's first parallel
loop would then wait for them for ever.
"""

import ctypes
import re
from contextlib import suppress
from pathlib import Path
from typing import Any, Iterator

_PAUSE_SOFT = 1


def _loaded_runtimes() -> Iterator[Any]:
    """Packages such as PyTorch bring copies of their own."""
    with suppress(OSError):
        maps = Path("/proc/self/maps").read_text(errors="surrogateescape")
        for path in sorted(set(re.findall(r" (/.*/libgomp[^/\n]*)$", maps, re.M))):
            with suppress(OSError):
                yield ctypes.CDLL(path)


def before_fork() -> None:
    """Ends the threads. The next parallel loop starts new ones, in either process."""
    for runtime in _loaded_runtimes():
        if hasattr(runtime, "omp_pause_resource_all"):
            runtime.omp_pause_resource_all(_PAUSE_SOFT)


def in_child() -> None:
    """A library from before GCC 9 cannot end its threads, so the child does without any."""
    for runtime in _loaded_runtimes():
        if not hasattr(runtime, "omp_pause_resource_all"):
            runtime.omp_set_num_threads(1)
            runtime.omp_set_max_active_levels(0)
