# SPDX-License-Identifier: GPL-3.0-or-later
"""What was written against a release still runs, and what it stored still opens.

Its sources come from git. The files in release_1_0 and so on were written by its commands.
"""

import ast
import inspect
import io
import os
import pickle
import re
import shutil
import subprocess
import sys
import tarfile
from pathlib import Path

import numpy as np
import yaml
from gnuradio import mimodet
from support import BUILD, SOURCE, TestCase, main

HERE = Path(__file__).parent
# Runs a generated window with no screen, until its receiver has counted something.
RUN_WINDOW = """
import importlib, sys, time
from PyQt5 import Qt
application = Qt.QApplication([])
flowgraph = getattr(importlib.import_module(sys.argv[1]), sys.argv[1])()
def progress():
    if hasattr(flowgraph, "counter"):
        counts = flowgraph.counter.counts()
        return counts["bits"] > 5000 and counts["ber"] < 0.1
    stats = flowgraph.receiver.stats()
    if "invalid_frames" in stats:
        return stats["frames"] - stats["invalid_frames"] > 1
    return stats["good_frames"] > 1
flowgraph.start()
deadline = time.monotonic() + 60
while not progress():
    assert time.monotonic() < deadline
    application.processEvents()
    time.sleep(0.01)
flowgraph.stop()
flowgraph.wait()
"""


def flags_in(source):
    return set(re.findall(r'"(--[a-z][a-z0-9-]*)"', source))


class Release:
    def released(self, path):
        archive = shutil.which("git") and subprocess.run(
            ["git", "-c", "safe.directory=*", "-C", SOURCE, "archive", self.COMMIT, path],
            capture_output=True,
        )
        if not archive or archive.returncode:
            self.lack(f"this copy of the sources has no commit {self.COMMIT}; fetch all history")
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(self.folder / "release")
        return self.folder / "release" / path


class ReleasedPrograms(Release):
    """The subclasses name a release, and count what it has, so that no test passes on nothing."""

    BEFORE_EXAMPLES = ()

    def test_a_c_program_built_with_its_headers_runs_on_this_library(self):
        library = BUILD / "lib" / "kernel"
        self.shell(
            "cc",
            HERE / "release_program.c",
            f"-DMINOR={self.MINOR}",
            f"-I{self.released('include')}",
            f"-L{library}",
            "-lmimodet",
            "-lm",
            "-o",
            "program",
        )
        result = self.shell("./program", env=os.environ | {"LD_LIBRARY_PATH": str(library)})
        self.assertEqual(result.stdout, "all as released\n")

    def test_its_flowgraphs_compile_and_run(self):
        paths = sorted(self.released("apps/flowgraphs").glob("*.grc"))
        self.compile_flowgraphs(*paths)
        self.assertEqual(len(list(self.folder.glob("mimo_*.py"))), self.FLOWGRAPHS)
        self.assertRegex(
            self.shell(sys.executable, "mimo_ber_headless.py").stdout,
            r"codewords 200000 .* SER 8\.\d+e-02",
        )
        for name in self.WINDOWS:
            self.shell(
                sys.executable,
                "-c",
                RUN_WINDOW,
                f"mimo_{name}",
                env=os.environ | {"QT_QPA_PLATFORM": "offscreen", "HOME": str(self.folder)},
            )

    def test_the_python_examples_of_its_manual_run(self):
        pages = [self.released("README.md"), *sorted(self.released("docs").glob("*.md"))]
        examples = [
            example
            for page in pages
            for example in re.findall(r"```python\n(.*?)```", page.read_text(), re.DOTALL)
        ]
        self.assertEqual(len(examples), self.EXAMPLES)
        for words in self.BEFORE_EXAMPLES:
            self.command(words)
        self.shell(sys.executable, "-c", "\n".join(examples))

    def test_its_blocks_keep_their_parameters_choices_and_ports(self):
        for path in self.released("grc").glob("*.yml"):
            then, now = (yaml.safe_load(p.read_text()) for p in (path, SOURCE / "grc" / path.name))
            self.assertEqual(now["id"], then["id"])
            parameters = {parameter["id"]: parameter for parameter in now["parameters"]}
            for old in then["parameters"]:
                self.assertLessEqual(
                    set(old.get("options", ())), set(parameters[old["id"]].get("options", ()))
                )
            for side in ("inputs", "outputs"):
                old, new = (
                    [(port["domain"], port.get("id")) for port in block.get(side, ())]
                    for block in (then, now)
                )
                self.assertEqual(new[: len(old)], old)

    def assertTakesTheArguments(self, current, released):
        parameters = inspect.signature(current).parameters
        positional = [argument.arg for argument in released.args.args]
        self.assertEqual(list(parameters)[: len(positional)], positional)
        self.assertLessEqual({each.arg for each in released.args.kwonlyargs}, set(parameters))
        needed = {
            name
            for name, each in parameters.items()
            if each.default is each.empty and each.kind != each.VAR_KEYWORD
        }
        self.assertLessEqual(
            needed, set(positional[: len(positional) - len(released.args.defaults)])
        )

    def test_its_python_names_keep_their_arguments(self):
        package = self.released("python/mimodet")
        names = re.findall(r'^    "(\w+)",$', (package / "__init__.py").read_text(), re.MULTILINE)
        self.assertEqual(len(names), self.NAMES)
        self.assertLessEqual(set(names), set(mimodet.__all__))
        for path in package.rglob("*.py"):
            for node in ast.parse(path.read_text()).body:
                if getattr(node, "name", None) not in names or "_bench" in path.parts:
                    continue
                current = getattr(mimodet, node.name)
                if isinstance(node, ast.FunctionDef):
                    self.assertTakesTheArguments(current, node)
                    continue
                for method in node.body:
                    if isinstance(method, ast.FunctionDef) and not re.match("_[a-z]", method.name):
                        member = getattr(current, method.name)
                        function = getattr(member, "fget", getattr(member, "func", member))
                        self.assertTakesTheArguments(function, method)

    def test_its_commands_keep_their_flags(self):
        folder = self.released("python/mimodet/_command")
        for name, shared in self.COMMANDS.items():
            source = "".join((folder / f"{module}.py").read_text() for module in (name, *shared))
            offered = set(re.findall(r"--[a-z0-9-]+", self.command(name, "--help").stdout))
            self.assertLessEqual(flags_in(source), offered)


class qa_programs_of_1_0(ReleasedPrograms, TestCase):
    COMMIT, MINOR = "0c05995", 0
    FLOWGRAPHS, EXAMPLES, NAMES = 9, 4, 23
    WINDOWS = ("demo", "coded_link", "estimated_channel", "link_simulated")
    # Each with the other modules that give it flags.
    COMMANDS = {
        "ber": ["arguments"],
        "link": ["arguments", "reception"],
        "rx": ["arguments", "reception"],
        "plot": [],
        "paper": [],
        "bench": [],
    }


class qa_programs_of_1_1(ReleasedPrograms, TestCase):
    COMMIT, MINOR = "8c062ff", 1
    FLOWGRAPHS, EXAMPLES, NAMES = 13, 6, 28
    WINDOWS = (*qa_programs_of_1_0.WINDOWS, "gnuradio_ofdm")
    COMMANDS = qa_programs_of_1_0.COMMANDS | {
        "ber": ["arguments", "channels"],
        "link": ["arguments", "reception", "channels", "radio"],
        "rx": ["arguments", "reception", "recording"],
        "wifi": ["arguments", "recording", "radio"],
    }


class qa_programs_of_1_2(ReleasedPrograms, TestCase):
    COMMIT, MINOR = "208e3ef", 2
    FLOWGRAPHS, EXAMPLES, NAMES = 15 + 1, 14, 34  # an Embedded Python Block has a file too
    WINDOWS = (*qa_programs_of_1_1.WINDOWS, "iterative_link", "own_estimator")
    BEFORE_EXAMPLES = (
        "link --simulate --snr 20 --frames 20 --record take",
        "rx take --export take.npz",
    )
    COMMANDS = qa_programs_of_1_1.COMMANDS | {"ber": ["ber_arguments", "arguments", "channels"]}


class ReleasedFiles(Release):
    def resume(self, name, words):
        (self.folder / name).mkdir()
        shutil.copy(self.STORED / f"{name}.json", self.folder / name / "ber.json")
        self.assertIn("Resuming", self.command(words, "--out", name).stderr)
        return self.rows(f"{name}/ber.csv")

    def assertSameErrors(self, rows, expected):
        """Node counts may change, and kbest's decisions depend on the instruction set."""
        for row, old in zip(rows, expected):
            for key in old.keys() - {"mean_nodes", "worst_nodes", "algorithm"}:
                if old[key] != "" and old["algorithm"] != "kbest":
                    self.assertWithin(row[key], old[key], 1e-9)
        self.assertEqual([row["algorithm"] for row in rows], [row["algorithm"] for row in expected])

    def assertLikeErrors(self, rows, expected):
        """The releases had GNU Radio's Viterbi decoder, which rounds and breaks ties otherwise."""
        self.assertEqual([row["bits"] for row in rows], [row["bits"] for row in expected])
        self.assertWithin([row["ber"] for row in rows], [row["ber"] for row in expected], 0.06)

    def test_its_results_open_whole_and_their_seeds_give_the_same_errors(self):
        for name, words in (("uncoded", self.UNCODED), ("coded", self.CODED)):
            expected = self.rows(self.STORED / f"{name}.csv")
            self.assertSameErrors(self.resume(name, words), expected)
            self.command(words, "--out", f"{name} again")
            compare = self.assertSameErrors if name == "uncoded" else self.assertLikeErrors
            compare(self.rows(f"{name} again/ber.csv"), expected)
        self.command("plot uncoded coded --out both.png")
        for row in self.rows("uncoded/ber.csv"):
            self.assertIn(row["algorithm"], (self.folder / "both.svg").read_text())

    def test_its_recording_gives_the_file_that_it_carried(self):
        self.command("rx --receive got", self.STORED / "take.sigmf-meta")
        self.assertEqual((self.folder / "got").read_text(), self.SENT)


class qa_files_of_1_0(ReleasedFiles, TestCase):
    STORED = HERE / "release_1_0"
    UNCODED = (
        "ber --snr 10,20 --algorithm ml,mmse,kbest --code golden --constellation qpsk"
        " --coherence 3 --tx-evm 0.03 --correlation 0.3 --max-codewords 20000"
    )
    CODED = "ber --fec conv --ebn0 2,5 --algorithm ml --hard --max-codewords 20000"
    SENT = "A file that the first release sent in two pieces.\n"

    def test_its_checkpoints_resume_to_the_counts_that_they_were_going_to(self):
        words = "ber --snr 20 --algorithm zsd --min-errors 9000"
        self.command(words)
        unknown = {"ber_stream_0": "", "ber_stream_1": ""}
        (resumed,) = self.resume("checkpoint", words)
        self.assertEqual(resumed, resumed | unknown)
        self.assertSameErrors([resumed], [self.rows()[0] | unknown])
        self.assertSameErrors(
            self.resume(
                "csi_error", "ber --snr 30 --csi-error 0.003 --algorithm mmse --min-errors 9000"
            ),
            self.rows(self.STORED / "csi_error.csv"),
        )


class qa_files_of_1_1(ReleasedFiles, TestCase):
    STORED = HERE / "release_1_1"
    # It sets each key that this release added to the results.
    UNCODED = (
        "ber --snr 12,20 --algorithm ml,mmse --code alamouti --constellation 8psk,16qam"
        " --channel-per-slot --doppler 0.01 --csi-error 0.002 --lord-window 3 --iterations 2"
        " --max-codewords 20000"
    )
    CODED = "ber --fec conv --tx 4 --rx 4 --snr 11,12 --algorithm mmse --max-codewords 20000"
    SENT = "A file that release 1.1.0 sent in two pieces.\n"

    def test_its_checkpoint_and_its_ldpc_results_end_with_its_own_counts(self):
        for name, words in (
            (
                "checkpoint",
                "ber --snr 34 --constellation 64qam-3gpp --algorithm zsd --min-errors 30000"
                " --max-codewords 4e6",
            ),
            ("ldpc", "ber --fec ldpc --snr 9 --algorithm ml --max-codewords 4000"),
        ):
            self.assertSameErrors(self.resume(name, words), self.rows(self.STORED / f"{name}.csv"))


class qa_files_of_1_2(ReleasedFiles, TestCase):
    COMMIT, STORED = "208e3ef", HERE / "release_1_2"
    # Between them, these set the keys that version 2 of the results added.
    UNCODED = (
        "ber --snr 12,20,40 --algorithm ml,zf --channel tdl-c --delay-spread 300e-9"
        " --subcarriers 12 --coherence 14 --estimate --floor 0.05 --max-codewords 20000"
    )
    CODED = (
        "ber --fec wifi-648-1/2 --snr 9,10 --passes 2 --decoder-iterations 8 --llr-method log-map"
        " --min-frame-errors 20 --max-codewords 20000"
    )
    SENT = "A file that release 1.2.0 sent in two pieces.\n"

    def test_its_sweeps_of_users_code_resume_to_its_own_counts(self):
        shutil.copy(self.STORED / "mine.py", self.folder)
        shutil.copy(self.released("apps/flowgraphs/ber_headless.grc"), self.folder)
        for name, words in (
            ("checkpoint", "ber --snr 30 --algorithm zf,mine.py:detect --min-errors 6000"),
            (
                "flowgraph",
                "ber --flowgraph ber_headless.grc --snr 10,20 --set algorithm=mmse"
                " --max-codewords 12000",
            ),
        ):
            self.assertSameErrors(self.resume(name, words), self.rows(self.STORED / f"{name}.csv"))

    def test_its_wrong_results_still_open_but_are_not_resumed(self):
        shutil.copy(self.STORED / "line_of_sight.json", self.folder / "ber.json")
        result = self.command(
            "ber --snr 20 --algorithm zf --channel tdl-d --subcarriers 4 --doppler 0.01"
            " --coherence 8 --max-codewords 20000 --out ."
        )
        self.assertIn("ber.json is not resumed", result.stderr)
        shown = self.command("plot ber.json", self.STORED / "undecodable.json", "--target", "0.5")
        self.assertRegex(shown.stdout, r"(?s)TDL-D.*already below.*nr-40-43.*already below")

    def test_its_pickles_load(self):
        scheme, codec = pickle.loads((self.STORED / "objects.pickle").read_bytes())
        self.assertEqual((scheme.n_rx, scheme.slots, codec.k, codec.n), (3, 2, 64, 128))

    def test_its_export_has_the_arrays_of_todays(self):
        self.command("rx --export today.npz", self.STORED / "take.sigmf-meta")
        then, now = np.load(self.STORED / "export.npz"), np.load(self.folder / "today.npz")
        for key, old in then.items():
            self.assertEqual((now[key].shape, now[key].dtype), (old.shape, old.dtype))
            if old.dtype.kind in "fc":
                self.assertLess(np.linalg.norm(now[key] - old), 0.1 * np.linalg.norm(old), key)
            else:
                self.assertEqualArrays(now[key], old)


if __name__ == "__main__":
    main()
