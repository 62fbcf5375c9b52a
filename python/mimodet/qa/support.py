# SPDX-License-Identifier: GPL-3.0-or-later
"""What the tests share."""

import contextlib
import csv
import io
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pmt
from fork_server import run_forked
from gnuradio import blocks, gr, gr_unittest, mimodet

SOURCE = Path(__file__).resolve().parents[3]
BUILD = Path(os.environ.get("MIMODET_BUILD", SOURCE / "build"))
COMMAND = [sys.executable, str(BUILD / "bin" / "mimodet")]
# Companion takes seconds to read every block, and keeps what it read in its home.
COMPANION_HOME = BUILD / "companion-home"


class TestCase(gr_unittest.TestCase):
    def setUp(self):
        self.random = np.random.default_rng(1)
        folder = tempfile.TemporaryDirectory(prefix="mimodet test ")
        self.addCleanup(folder.cleanup)
        self.folder = Path(folder.name)

    def lack(self, reason):
        """A test that skips in CI would pass on nothing."""
        (self.fail if os.environ.get("CI") else self.skipTest)(reason)

    def need(self, program):
        if not shutil.which(program):
            self.lack(f"{program} is not installed")

    def measured(self, name):
        path = Path(os.environ.get("MIMODET_DATA") or os.devnull, name)
        if not path.exists():
            self.lack(f"MIMODET_DATA does not name a folder with {name}")
        return path

    def gaussian(self, *shape):
        return (self.random.normal(size=(*shape, 2)) @ [1, 1j] / 2**0.5).astype(np.complex64)

    def transmit(self, scheme, snr_db, count, h=None):
        """Returns the labels, y, h and the noise variance."""
        labels = self.random.integers(
            1 << scheme.bits_per_symbol, size=(count, scheme.symbols_per_codeword)
        )
        labels %= 1 << np.array(scheme.bits_by_symbol)
        h = self.gaussian(count, scheme.n_rx, scheme.n_tx) if h is None else h
        noise_var = scheme.noise_var(snr_db)
        y = mimodet.encode(scheme, labels) @ np.swapaxes(h, -1, -2)
        return labels, y + noise_var**0.5 * self.gaussian(*y.shape), h, noise_var

    def shell(self, *words, status=0, **options):
        result = subprocess.run(
            list(map(str, words)),
            capture_output=True,
            text=True,
            timeout=300,
            **{"cwd": self.folder, **options},
        )
        self.assertEqual(result.returncode, status, result.stdout + result.stderr)
        return result

    def command(self, words, *more, plots=False, status=0, **options):
        """A sweep draws nothing unless asked, since pictures take most of a short one's time."""
        name, *flags = words.split()
        flags = ["--no-plots"] * (name == "ber" and not plots) + flags
        if options:
            result = self.shell(*COMMAND, name, *flags, *more, status=status, **options)
        else:
            result = run_forked(COMMAND[1], [name, *flags, *map(str, more)], self.folder, 300)
            self.assertEqual(result.returncode, status, result.stdout + result.stderr)
        self.assertNotIn("Traceback", result.stderr)
        return result

    def log_of(self, script):
        """What GNU Radio logs while a script runs, with this module's names at hand."""
        result = self.shell(
            sys.executable,
            "-c",
            f"from support import *\n{script}",
            cwd=Path(__file__).parent,
        )
        return result.stdout + result.stderr

    def compile_flowgraphs(self, *paths):
        COMPANION_HOME.mkdir(exist_ok=True)
        self.shell(
            sys.executable,
            shutil.which("grcc"),
            "-o",
            self.folder,
            *paths,
            env=os.environ | {"HOME": str(COMPANION_HOME)},
        )

    def rows(self, name="results/ber.csv", timed=False):
        """The time differs from run to run, so it is left out unless asked for."""
        with open(self.folder / name) as file:
            return [
                {
                    key: value if key in ("algorithm", "series") or not value else float(value)
                    for key, value in row.items()
                    if timed or key != "ns_per_codeword"
                }
                for row in csv.DictReader(file)
            ]

    def assertEqualArrays(self, actual, expected):
        np.testing.assert_array_equal(np.ravel(actual), np.ravel(expected))

    def assertWithin(self, actual, expected, share):
        np.testing.assert_allclose(actual, expected, rtol=share)


def wait_until(condition, seconds=60):
    """Polls, and fails at a deadline, so that a block that has stalled cannot hang its test."""
    deadline = time.monotonic() + seconds
    while not condition():
        if time.monotonic() > deadline:
            raise AssertionError(f"this did not happen within {seconds} s")
        time.sleep(0.005)


def wait_for(process, condition):
    """Until the condition holds or the process ends. At the deadline it is killed."""
    try:
        wait_until(lambda: process.poll() is not None or condition())
    except AssertionError:
        process.kill()
        raise


def said_by(function, *arguments, **options):
    """Its result, and what it printed as notes."""
    with contextlib.redirect_stderr(io.StringIO()) as notes:
        return function(*arguments, **options), notes.getvalue()


def bits_of(labels, bits):
    return np.asarray(labels)[..., None] >> np.arange(bits)[::-1] & 1


def tag(offset, key, value):
    return gr.tag_utils.python_to_tag((offset, pmt.intern(key), value, pmt.PMT_F))


def complex_source(samples, vlen=1, tags=()):
    return blocks.vector_source_c(np.ravel(samples).tolist(), False, vlen, list(tags))


def connect_all(flowgraph, source, sink, ports):
    for port in range(ports):
        flowgraph.connect((source, port), (sink, port))


def connect_chain(flowgraph, *chain):
    """Connects as many ports as both neighbours must have."""
    for before, after in zip(chain, chain[1:]):
        inputs = after.input_signature().min_streams()
        connect_all(flowgraph, before, after, max(1, inputs))


def collect(flowgraph, block, vlens):
    """A complex sink on each output."""
    sinks = [blocks.vector_sink_c(vlen) for vlen in vlens]
    for port, sink in enumerate(sinks):
        flowgraph.connect((block, port), sink)
    return sinks


def through(block, items, source):
    """The bytes that a block makes of these items."""
    flowgraph, sink = gr.top_block(), blocks.vector_sink_b()
    flowgraph.connect(source(np.ravel(items).tolist()), block, sink)
    flowgraph.run()
    return np.array(sink.data())


def tags_of(sink):
    return [(found.offset, str(found.key), pmt.to_python(found.value)) for found in sink.tags()]


def messages_of(flowgraph, block, port, chunk=10**7):
    """Runs the flowgraph. Returns the vectors and the metadata of that port's PDUs."""
    store = blocks.message_debug()
    flowgraph.msg_connect(block, port, store, "store")
    flowgraph.run(chunk)
    pdus = [store.get_message(i) for i in range(store.num_messages())]
    while not store.empty_p(pmt.intern("store")):
        pdus.append(store.delete_head_nowait(pmt.intern("store")))
    vectors = [pmt.to_python(pmt.cdr(pdu)) for pdu in pdus]
    return (
        [own.tobytes() if own.dtype == np.uint8 else own for own in vectors],
        [pmt.to_python(pmt.car(pdu)) for pdu in pdus],
    )


def rayleigh_bpsk_ber(branch_snr, branches):
    """The closed form for maximum-ratio combining."""
    from math import comb

    p = (1 - np.sqrt(branch_snr / (1 + branch_snr))) / 2
    return p**branches * sum(comb(branches - 1 + k, k) * (1 - p) ** k for k in range(branches))


def main():
    """With status 77, ctest shows a file as skipped if some of it was and nothing failed."""
    result = gr_unittest.main(verbosity=2, exit=False).result
    sys.exit(1 if not result.wasSuccessful() else 77 if result.skipped else 0)
