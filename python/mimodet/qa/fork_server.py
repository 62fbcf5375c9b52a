# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs the mimodet command in a fork of a process that has already imported it.

Importing takes most of a short command's time, and the tests run hundreds. Each still gets a
process of its own. qa_docs, qa_install and qa_sweep start the command the ordinary way.
"""

import atexit
import functools
import importlib
import json
import os
import runpy
import signal
import subprocess
import sys
import tempfile
import traceback
from pathlib import Path


@functools.cache
def _server():
    return subprocess.Popen(
        [sys.executable, __file__], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    )


def run_forked(script, words, cwd, timeout):
    """Gives what subprocess.run would, with the output captured as text."""
    with tempfile.TemporaryDirectory() as folder:
        outputs = [Path(folder, name) for name in ("stdout", "stderr")]
        request = [[script, *words], cwd, dict(os.environ), outputs, timeout]
        print(json.dumps(request, default=str), file=_server().stdin, flush=True)
        status = int(_server().stdout.readline())
        return subprocess.CompletedProcess(words, status, *(path.read_text() for path in outputs))


def _run_and_exit(argv, cwd, environment, outputs, timeout):
    signal.alarm(timeout)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    for descriptor, path in enumerate(outputs, 1):
        os.dup2(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_APPEND), descriptor)
    os.chdir(cwd)
    os.environ.clear()
    os.environ.update(environment)
    sys.argv = argv
    status = 1
    try:
        runpy.run_path(argv[0], run_name="__main__")
    except SystemExit as end:
        status = end.code or 0
    except BaseException:
        traceback.print_exc()
    atexit._run_exitfuncs()
    sys.stdout.flush()
    sys.stderr.flush()
    # A full exit would wait for GNU Radio's ControlPort threads, which a fork does not have.
    os._exit(status)


if __name__ == "__main__":
    for module in ("gnuradio.mimodet._command", "matplotlib.figure", "scipy.special", "tqdm"):
        importlib.import_module(module)
    for line in sys.stdin:
        if not (child := os.fork()):
            _run_and_exit(*json.loads(line))
        print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), flush=True)
