# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs a command's flowgraph, so that Ctrl-C always reaches the command."""

import threading
from contextlib import contextmanager
from typing import Any, Iterator

START_SECONDS = 10.0


@contextmanager
def running(flowgraph: Any) -> Iterator[threading.Event]:
    """Runs it in the background, and stops it on leaving. The event tells when it has ended."""
    started, ended = threading.Event(), threading.Event()
    errors: list[Exception] = []

    def run() -> None:
        try:
            flowgraph.start()
        except (RuntimeError, ValueError, MemoryError) as error:
            errors.append(error)
        started.set()
        flowgraph.wait()
        ended.set()

    threading.Thread(target=run, daemon=True).start()
    # GNU Radio logs an error in a block's start(), and then waits for that block for ever.
    if not started.wait(START_SECONDS):
        raise RuntimeError("the flowgraph did not start; the driver's error is in the log above")
    if errors:
        raise errors[0]
    try:
        yield ended
    finally:
        flowgraph.stop()
        ended.wait()
