# SPDX-License-Identifier: GPL-3.0-or-later
"""GNU Radio's real Soapy blocks on lib/tests/soapy_loopback.cc. Every device names that driver,
so no test looks for a radio."""

import os
import re
import signal
import subprocess
import sys
import time

from link_support import SEND_THROUGH_EXAMPLES
from support import BUILD, COMMAND, SOURCE, TestCase, main

os.environ["SOAPY_SDR_PLUGIN_PATH"] = str(BUILD / "soapy")
LINK = "link --frequency 2.45e9 --sample-rate 5e5 --device driver=mimodet_loopback"


class qa_soapy(TestCase):
    def setUp(self):
        super().setUp()
        self.content = self.random.bytes(100_000)
        (self.folder / "sent").write_bytes(self.content)

    def test_a_file_arrives_whole_at_the_lowest_gain(self):
        for model, lowest in (("lime", -12), ("bladerf", -23.75)):
            result = self.command(f"{LINK},model={model} --send sent --receive {model}")
            self.assertEqual((self.folder / model).read_bytes(), self.content)
            self.assertEqual(re.findall(r"tx. gain (.*)", result.stderr), [str(lowest)] * 2)

    def test_a_file_arrives_whole_through_the_examples(self):
        self.compile_flowgraphs(*(SOURCE / "apps" / "flowgraphs").glob("soapy_*.grc"))
        result = self.shell(
            sys.executable,
            "-c",
            SEND_THROUGH_EXAMPLES.format(kind="soapy", device="mimodet_loopback,model=bladerf"),
            env=os.environ | {"QT_QPA_PLATFORM": "offscreen"},
        )
        self.assertEqual((self.folder / "got").read_bytes(), self.content)
        self.assertIn("tx1 gain -23.75", result.stderr)

    def test_an_overflow_costs_only_the_frames_that_it_cuts(self):
        result = self.command(f"{LINK},overflow=200000 --frames 100 --lo-offset 1e7")
        lost = int(re.search(r"100 sent, \d+ good, (\d+) lost", result.stdout)[1])
        self.assertTrue(1 <= lost <= 6, lost)
        self.assertIn("rx1 RF 2.46e+09", result.stderr)

    def test_ctrl_c_counts_no_frame_in_flight_as_lost(self):
        words = [*COMMAND, *f"{LINK} --frames 1e6 --record take".split()]
        with subprocess.Popen(
            words, cwd=self.folder, text=True, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
        ) as process:
            while process.poll() is None and not any(
                path.stat().st_size > 16e6 for path in self.folder.iterdir()
            ):
                time.sleep(0.05)
            process.send_signal(signal.SIGINT)
            self.assertRegex(process.communicate(timeout=60)[0], r"(\d\d+) sent, \1 good, 0 lost")

    def test_too_high_a_gain_is_clipped_with_a_warning(self):
        report = self.command(LINK + " --tx-gain 80 --frames 2").stderr
        self.assertIn("the radio's highest, 64, is used", report)
        self.assertEqual(re.findall(r"tx. gain (.*)", report), ["64"] * 2)

    def test_a_drivers_errors_end_with_a_message(self):
        for words, message in (
            (",fail_setup=2", "cannot open the radio.*stream is busy"),
            (",fail_setup=3", "did not start"),
            (",stall=1", "the radio stopped sending"),
            (" --rx 3", "cannot open the radio"),
            (" --clock-source external", "cannot open the radio"),
        ):
            self.assertRegex(self.command(LINK + words, status=1).stderr, message)


if __name__ == "__main__":
    main()
