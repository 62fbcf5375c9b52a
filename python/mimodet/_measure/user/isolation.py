# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs a user's flowgraph in a child process, so that its crash or hang ends in a message."""

import ctypes
import multiprocessing
import os
import re
import signal
import sys
import tempfile
import time
from contextlib import suppress
from typing import IO, Any, Callable

from .. import openmp
from .code import failure

_SET_PARENT_DEATH_SIGNAL = 1
# GNU Radio logs an exception in a block's work(), and lets the other blocks wait for ever.
_BLOCK_FAILURE = re.compile(r"thread_body_wrapper :error: .*?<block (.*?)\(\d+\)>\]: (.*)")
# What Qt says of a window that has no screen.
_QT_NOISE = re.compile(
    r"(QStandardPaths|QSocketNotifier|Q[A-Z]\w+::|qt\.[\w.]+:|This plugin does not support"
    r"|Warning: failed to XInitThreads"
    r"|Fontconfig |libpng warning|Gtk-Message)"
)

Work = Callable[[Callable[[str], None]], Any]


class FlowgraphError(RuntimeError):
    """A fault of the user's flowgraph. Its text follows the flowgraph's name."""


def _be_the_child(work: Work, pipe: Any, log: IO[bytes]) -> None:
    def report(state: str) -> None:
        pipe.send(("progress", state))

    try:
        ctypes.CDLL(None).prctl(_SET_PARENT_DEATH_SIGNAL, signal.SIGKILL)
        openmp.in_child()
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        for stream in (1, 2):
            os.dup2(log.fileno(), stream)
        sys.stdout = sys.stderr = open(1, "w", buffering=1, closefd=False)
        pipe.send(("result", work(report)))
    except FlowgraphError as error:
        pipe.send(("error", str(error)))
    except BaseException as error:
        pipe.send(("error", f"failed with {failure(error)}"))
    finally:
        os._exit(0)


def without_qt(text: str) -> list[str]:
    """The lines that say something."""
    lines = map(str.strip, text.splitlines())
    return [line for line in lines if re.search(r"\w", line) and not _QT_NOISE.match(line)]


def _check_log(log: IO[bytes]) -> str:
    """Returns its end."""
    size = os.fstat(log.fileno()).st_size
    text = os.pread(log.fileno(), 2**16, max(0, size - 2**16)).decode(errors="replace")
    if match := _BLOCK_FAILURE.search(text):
        raise FlowgraphError(f"failed in its block {match[1]!r}: {match[2]}")
    return text


def _wait(pipe: Any, log: IO[bytes], patience: float) -> Any:
    state, deadline = "it did not start", time.monotonic() + max(patience, 30)
    while time.monotonic() < deadline:
        try:
            kind, content = pipe.recv() if pipe.poll(0.2) else (None, None)
        except OSError as error:  # a message that was cut off
            raise EOFError from error
        _check_log(log)
        if kind == "result":
            return content
        if kind == "error":
            raise FlowgraphError(content)
        if kind == "progress":
            state, deadline = content, time.monotonic() + patience
    raise FlowgraphError(f"hangs or counts nothing: {state}, and {patience:g} s brought no change")


def run_isolated(name: str, work: Work, patience: float) -> Any:
    """``work`` gets a function, which it calls with its state in words whenever that changes."""
    ours, theirs = multiprocessing.Pipe(duplex=False)
    with tempfile.TemporaryFile() as log, ours:
        with theirs:
            openmp.before_fork()
            if not (child := os.fork()):
                _be_the_child(work, theirs, log)
        try:
            return _wait(ours, log, patience)
        except FlowgraphError as error:
            reason = str(error)
        except EOFError:
            status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
            reason = (
                f"crashed: {signal.strsignal(-status)}"
                if status < 0
                else f"exited with status {status}"
            )
            child = 0
        finally:
            if child:
                os.kill(child, signal.SIGKILL)
                os.waitpid(child, 0)
        with suppress(FlowgraphError):
            if lines := without_qt(_check_log(log))[-5:]:
                reason += ". Its last words:\n  " + "\n  ".join(line[:300] for line in lines)
    raise RuntimeError(f"{name} {reason}")
