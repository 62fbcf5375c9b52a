# SPDX-License-Identifier: GPL-3.0-or-later
"""`mimodet link --device` and the examples on a stand-in for UHD. No real radio is opened."""

import contextlib
import io
import os
import sys

from gnuradio import mimodet, uhd
from gnuradio.mimodet import _command
from link_support import SEND_THROUGH_EXAMPLES
from support import SOURCE, TestCase, main
from usrp_stand_in import Settings, Usrp


class qa_uhd(TestCase):
    def link(self, usrp, words="", status=0, more=()):
        words = f"link --device type=b200 --frequency 2.45e9 --frames 20 --sample-rate 25e4 {words}"
        report = io.StringIO()
        with usrp.plugged_in(), contextlib.redirect_stdout(report), contextlib.redirect_stderr(
            report
        ):
            self.assertEqual(_command.main([*words.split(), *more]), status, report.getvalue())
        return report.getvalue()

    def test_the_stand_in_has_only_what_the_real_blocks_have(self):
        names = {name for name in vars(Settings) if not name.startswith("_")}
        self.assertLessEqual(names, set(dir(uhd.usrp_sink)) & set(dir(uhd.usrp_source)))

    def test_no_burst_is_late_though_the_clock_jumps_and_drifts(self):
        # This drift would use up a lead by the computer's clock in a second.
        usrp = Usrp(ppm=1e5)
        self.assertIn("100 sent, 100 good", self.link(usrp, "--frames 100 --lo-offset 2e6"))
        self.assertEqual(usrp.late, 0)
        self.assertEqual(
            [usrp.settings[key] for key in (("tx", "gain", 1), ("rx", "gain", 1), ("rx", "lo", 0))],
            [0, 38, 2.452e9],
        )

    def test_at_20_million_samples_only_a_small_lo_offset_fits_and_the_buffer_is_large(self):
        with Usrp().plugged_in():
            source = mimodet.radio_source("type=b200", 5.18e9, 2, 20e6, lo_offset=1e6)
            self.assertEqual(source._driver.block.min_output_buffer(1), 2**21)
            with self.assertRaisesRegex(ValueError, "cut off subcarriers.*1.09e"):
                mimodet.radio_source("type=b200", 5.18e9, 2, 20e6, lo_offset=2e6)

    def test_several_motherboards_start_on_one_pps(self):
        sources = "--clock-source external --time-source external"
        self.assertIn("20 sent, 20 good", self.link(Usrp(boards=2), sources))
        self.assertIn("must share 10 MHz", self.link(Usrp(boards=2), status=1))
        self.assertIn("does not lock", self.link(Usrp(boards=2, has_cables=False), sources, 1))

    def test_two_n210s_share_their_clock_and_time_over_a_mimo_cable(self):
        usrp, sources = Usrp(boards=2, model="n210"), "--clock-source mimo --time-source mimo"
        self.assertIn("20 sent, 20 good", self.link(usrp, sources))
        self.assertEqual([usrp.is_slave(0), usrp.is_slave(1)], [False, True])
        with (usrp := Usrp(boards=2, model="n210")).plugged_in():
            mimodet.radio_source("addr0=a,addr1=b", 1e9, clock_source="mimo,gpsdo")
        self.assertTrue(usrp.in_step and usrp.settings["clock", 1] == "gpsdo")

    def test_a_twinrx_keeps_its_two_connectors_or_takes_a_list(self):
        self.assertIn("20 sent, 20 good", self.link(Usrp(model="twinrx")))
        with Usrp(model="twinrx").plugged_in() as usrp:
            mimodet.radio_source("type=x300", 1e9, antenna=["RX2", "RX1"])
            self.assertEqual([usrp.settings["rx", "antenna", n] for n in (0, 1)], ["RX2", "RX1"])
            with self.assertRaisesRegex(ValueError, "one for each of 2 channels"):
                mimodet.radio_source("type=x300", 1e9, antenna="RX1,RX2,RX1")

    def test_stepping_the_gain_makes_a_curve(self):
        usrp = Usrp()
        report = self.link(
            usrp, "--frames 5 --tx-gain 10:5:15 --no-plots --out", more=[str(self.folder)]
        )
        self.assertIn("tx_gain 10 dB: 5 sent, 5 good", report)
        self.assertEqual(usrp.settings["tx", "gain", 1], 15)
        self.assertEqual(len((self.folder / "ber.csv").read_text().splitlines()), 3)

    def test_three_chains_on_a_b210_end_with_a_message(self):
        for words in ("--tx 1", "--rx 1"):
            self.assertIn("A B210 cannot", self.link(Usrp(), words, 1))

    def test_a_file_arrives_whole_through_the_examples(self):
        content = self.random.bytes(30_000)
        (self.folder / "sent").write_bytes(content)
        self.compile_flowgraphs(*(SOURCE / "apps" / "flowgraphs").glob("uhd_*.grc"))
        script = f"""
import sys
sys.path.append({os.path.dirname(os.path.abspath(__file__))!r})
from usrp_stand_in import Usrp
plug = Usrp().plugged_in()
plug.__enter__()
{SEND_THROUGH_EXAMPLES.format(kind="uhd", device="type=b200")}
"""
        self.shell(sys.executable, "-c", script, env=os.environ | {"QT_QPA_PLATFORM": "offscreen"})
        self.assertEqual((self.folder / "got").read_bytes(), content)


if __name__ == "__main__":
    main()
