# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs a command's flowgraph, so that Ctrl-C always reaches the command."""

import threading
from typing import Any

START_SECONDS = 10.0


def start_in_background(flowgraph: Any) -> threading.Event:
    """The event tells when it has ended."""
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
    return ended
