# SPDX-License-Identifier: GPL-3.0-or-later
"""GNU Radio's real Soapy blocks on lib/tests/soapy_loopback.cc. Every device names that driver,
so no test looks for a radio."""

import os
import re
import signal
import subprocess
import sys

from link_support import SEND_THROUGH_EXAMPLES
from support import BUILD, COMMAND, SOURCE, TestCase, main, wait_for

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
        result = self.command(f"{LINK},overflow=200000 --frames 100")
        lost = int(re.search(r"100 sent, \d+ good, (\d+) lost", result.stdout)[1])
        self.assertTrue(1 <= lost <= 6, lost)

    def test_radios_that_cannot_stream_two_channels_say_what_to_use(self):
        for model, advice in ("usrp", "through UHD"), ("pluto", "--tx 1 --rx 1"):
            self.assertIn(advice, self.command(f"{LINK},model={model}", status=1).stderr)

    def test_lost_samples_are_reported(self):
        result = self.command(f"{LINK},overflow=9000 --role rx --seconds 1.5", status=1)
        self.assertRegex(result.stderr, r"overflowed, and \d\d% of its samples are missing")

    def test_an_lo_offset_is_undone_at_either_end_or_refused(self):
        """It is 3.2 subcarriers, which the receiver would not bear."""
        script = """
import time
for offsets in ((25e3, 0), (0, 25e3)):
    top, scheme = gr.top_block(), mimodet.Scheme(2, 2)
    sink, source = (
        make("driver=mimodet_loopback,model=bladerf", 2.45e9, 2, 5e5, lo_offset=offset)
        for make, offset in zip((mimodet.radio_sink, mimodet.radio_source), offsets)
    )
    sender, receiver = mimodet.link_transmitter(scheme), mimodet.link_receiver(scheme)
    connect_chain(top, sender, sink)
    connect_chain(top, source, receiver)
    top.start()
    deadline = time.time() + 20
    while not receiver.stats()["good_frames"] and time.time() < deadline:
        sender.send(bytes(100))
        time.sleep(0.05)
    print("heard", receiver.stats()["good_frames"] > 0)
    top.stop()
    top.wait()
"""
        log = self.log_of(script)
        self.assertEqual((log.count("heard True"), log.count("RF 2.45002e+09")), (2, 4), log)
        refusal = self.command(f"{LINK} --lo-offset 1e5", status=2).stderr
        self.assertIn("would cut off subcarriers", refusal)

    def test_a_limesdr_gets_the_connectors_of_its_band(self):
        for words, expected in (
            ("", {"BAND2", "LNAH"}),
            (" --frequency 1.3e9", {"LNAW"}),
            (" --rx-antenna LNAL --tx-antenna BAND1", {"BAND1", "LNAL"}),
        ):
            report = self.command(f"{LINK}{words} --frames 1").stderr
            self.assertEqual(set(re.findall(r"x1 antenna (.*)", report)), expected)

    def test_ctrl_c_counts_no_frame_in_flight_as_lost(self):
        words = [*COMMAND, *f"{LINK} --frames 1e6 --record take".split()]
        with subprocess.Popen(
            words, cwd=self.folder, text=True, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
        ) as process:
            wait_for(process, lambda: any(p.stat().st_size > 16e6 for p in self.folder.iterdir()))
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
            (" --frequency 5.18e9", "cannot open the radio"),
            (" --rx 3", "cannot open the radio"),
            (" --clock-source external", "cannot open the radio"),
        ):
            self.assertRegex(self.command(LINK + words, status=1).stderr, message)


if __name__ == "__main__":
    main()
