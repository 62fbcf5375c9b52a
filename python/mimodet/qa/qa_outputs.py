# SPDX-License-Identifier: GPL-3.0-or-later
"""No command loses a file of the user's, and a recording outlives whatever ends it."""

import os
import re
import resource
import signal
import subprocess
from pathlib import Path

import numpy as np
from matplotlib import image
from matplotlib.figure import Figure
from support import BUILD, COMMAND, TestCase, main, wait_for

RESULTS = Path(__file__).with_name("release_1_1") / "coded.json"


class qa_outputs(TestCase):
    def files(self):
        return {path.name: path.read_bytes() for path in self.folder.iterdir() if path.is_file()}

    def good_frames(self, name):
        return int(re.search(r"(\d+) good", self.command(f"rx {name}").stdout)[1])

    def end_by_signal(self, words, number, name, size):
        """Sends it once the file of that name has that size."""
        path, quiet = self.folder / name, subprocess.DEVNULL
        with subprocess.Popen(
            [*COMMAND, *words.split()],
            cwd=self.folder,
            stdout=quiet,
            stderr=quiet,
            env=os.environ | {"SOAPY_SDR_PLUGIN_PATH": str(BUILD / "soapy")},
            preexec_fn=lambda: signal.signal(signal.SIGHUP, signal.SIG_DFL),
        ) as process:
            wait_for(process, lambda: path.exists() and path.stat().st_size >= size)
            process.send_signal(number)
        self.assertEqual(process.returncode, -number)

    def test_a_take_replays_after_a_closed_terminal_or_a_kill(self):
        for number in (signal.SIGHUP, signal.SIGKILL):
            words = f"link --simulate --frames 50000 --record {number.name}"
            self.end_by_signal(words, number, f"{number.name}.sigmf-data", 2**21)
            self.assertGreater(self.good_frames(number.name), 20)

    def test_a_take_replays_after_a_full_disk_and_the_earlier_ones_stay(self):
        for frames in (3, 4):
            self.command(f"link --simulate --frames {frames} --record take.1")
        result = self.command(
            "link --simulate --record take.1",
            status=1,
            preexec_fn=lambda: resource.setrlimit(
                resource.RLIMIT_FSIZE, (2**21 + 5, 2**21 + 5)
            ),
        )
        self.assertIn("take.1.sigmf-data is now take.1.old-2.sigmf-data", result.stderr)
        self.assertIn("cannot write take.1.sigmf-data", result.stderr)
        self.assertGreater(self.good_frames("take.1"), 20)
        self.assertEqual([self.good_frames(f"take.1.old-{n}") for n in (1, 2)], [3, 4])

    def test_a_pcap_from_a_radio_is_a_take_too(self):
        (self.folder / "air.pcap").write_bytes(b"earlier")
        words = "wifi --device driver=mimodet_loopback --frequency 2.412e9 --pcap air.pcap"
        self.end_by_signal(words, signal.SIGKILL, "air.pcap", 24)
        self.assertEqual(self.files()["air.old-1.pcap"], b"earlier")
        self.assertEqual(self.files()["air.pcap"][:4], bytes.fromhex("d4c3b2a1"))

    def test_no_output_replaces_an_input_or_another_output(self):
        (self.folder / "sent").write_bytes(b"a file")
        np.savez(self.folder / "h.npz", h=np.eye(2))
        self.command("link --simulate --send sent --record take")
        os.link(self.folder / "take.sigmf-data", self.folder / "alias")
        self.shell("tar", "cf", "all.sigmf", "take.sigmf-meta", "take.sigmf-data")
        before = self.files()
        for words in (
            "rx take.sigmf-meta --receive take.sigmf-data",
            "rx take.sigmf-data --receive take.sigmf-meta",
            "rx take --receive alias",
            "rx all.sigmf --receive ./all.sigmf",
            "link --simulate --send sent --receive sent",
            "link --simulate --send take.sigmf-data --record take",
            "link --simulate --send sent --receive new.sigmf-meta --record new",
            "link --simulate --send sent --channel h.npz:h --receive h.npz",
        ):
            self.assertIn("would replace", self.command(words, status=2).stderr)
        self.assertEqual(self.files(), before)

    def test_a_plot_spares_the_pictures_that_it_did_not_make_or_that_were_edited(self):
        Figure().savefig(self.folder / "paper.pdf")
        Figure(figsize=(6.8, 4.6), dpi=110).savefig(self.folder / "paper-cost.png")
        for suffix in ("svg", "pdf"):  # as version 1.1 made them
            Figure(figsize=(6.8, 4.6)).savefig(self.folder / f"paper-cost.{suffix}")
        theirs = self.files()["paper.pdf"]
        self.assertIn("paper-2.pdf", self.command("plot --out paper.png", RESULTS).stderr)
        names = {f"paper{part}.{kind}" for part in ("", "-cost") for kind in ("png", "svg", "pdf")}
        self.assertEqual(set(self.files()), names | {"paper-2.pdf"})
        self.assertEqual(image.imread(self.folder / "paper-cost.png").shape[1:], (1050, 4))
        edited = self.files()["paper.svg"].replace(b"mmse", b"MMSE")
        (self.folder / "paper.svg").write_bytes(edited)
        self.command("plot --out paper.png", RESULTS)
        self.assertEqual(set(self.files()), names | {"paper-2.pdf", "paper-2.svg"})
        self.assertEqual([self.files()["paper.pdf"], self.files()["paper.svg"]], [theirs, edited])

    def test_a_picture_is_never_taken_for_a_folder(self):
        self.assertEqual(self.command("plot --out fig.eps", RESULTS).stderr, "")
        self.assertTrue(self.files()["fig.eps"].startswith(b"%!PS-Adobe-3.0 EPSF"))
        self.assertIn(".png, .svg", self.command("plot --out fig.jpg", RESULTS, status=2).stderr)
        self.assertFalse(any(path.is_dir() for path in self.folder.iterdir()))

    def test_a_table_with_no_rates_is_named_as_the_mistake(self):
        (self.folder / "own.csv").write_text("snr,ber\n0,17\n")
        self.assertIn(
            "cannot read own.csv as curves", self.command("plot own.csv", status=2).stderr
        )


if __name__ == "__main__":
    main()
