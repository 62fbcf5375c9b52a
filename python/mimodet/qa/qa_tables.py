# SPDX-License-Identifier: GPL-3.0-or-later
"""Curves from other programs' tables: each column's role, and what is refused."""

import numpy as np
from gnuradio.mimodet._files.curve_roles import Choice
from gnuradio.mimodet._files.curves import load_curves
from support import TestCase, main, said_by

ZF, ML = [(5, 0.2), (10, 0.02)], [(5, 0.1), (10, 0.01)]
LOG = """\
# A simulator's log, of BER and FER
# -------|------||-----|------|------||--------
#  Eb/N0 |  FRA ||  BE |  BER |  FER || SIM_THR
#   (dB) |      ||     |      |      ||  (Mb/s)
# -------|------||-----|------|------||--------
    5.00 |  100 || 900 | 2e-1 |  1.0 ||   0.500
   10.00 | 1000 || 900 | 2e-2 |  0.5 ||   0.700
# End of the simulation.
"""


class qa_tables(TestCase):
    def read(self, text, axis=None, quantity="ber", **choice):
        (self.folder / "t.csv").write_text(text)
        self.found, self.roles = said_by(
            load_curves, [self.folder / "t.csv"], axis, quantity, Choice(**choice)
        )
        return {label.removesuffix("t").rstrip(", "): own for label, own in self.found.curves}

    def test_two_curves_however_they_are_laid_out(self):
        for names, text in (
            ("ZF|ML", "SNR [dB];ZF;ML\n5;0,2;0,1\n10;0,02;0,01"),
            ("ZF|ML", "Run of May\n\nSNR (dB)  ZF  ML\n10 .02 .01\n5 .2 .1 # noisy"),
            ("ZF|ML", '"","snr","ZF","ML"\n"1",5,.2,.1\n"2",10,.02,.01'),
            ("ZF|ML", '"snr" "ZF" "ML"\n"1" 5 .2 .1\n"2" 10 .02 .01'),
            (
                "ZF|ML",
                "| SNR | ZF | ML | frames |\n|-|-|-|-|\n| 5 | 20% | 10 % | 1 |\n|10|2%|1%|1|",
            ),
            ("zf|ml", "snr,method,ber,note\n5,zf,.2,ok\n5,ml,.1,ok\n10,zf,.02,\n10,ml,.01,slow"),
            ("zf|ml", ",method,snr_db,ber\n0,zf,5,.2\n1,zf,10,.02\n2,ml,5,.1\n3,ml,10,.01"),
            ("A #2|B [1]", "name,SNR,BER\nA #2,5,.2\nA #2,10,.02\nB [1],5,.1\nB [1],10,.01"),
            ("slow|2 streams", "SNR,slow,2 streams\n5,.2,.1\n10,.02,.01"),
            ("4|8", "SNR,4,8\n5,.2,.1\n10,.02,.01"),
            ("berZF|berML", "berZF,snrZF,berML,snrML\n.2,5,.01,10\n.02,10,.1,5"),
            ("ZF BER|ML BER", "ZF,,ML,\nSNR,BER,SNR,BER\n5,.2,10,.01\n10,.02,5,.1"),
            ("ZF BER|ML BER", ",ZF,ML\nSNR,BER,BER\n5,.2,.1\n10,.02,.01\n15,,N/A"),
            ("a BER|b BER", "SNR,a BER,a BER low,b BER,bit errors\n5,.2,.1,.1,9\n10,.02,.01,.01,9"),
            ("column 2|column 3", "5 .2 .1\n10 .02 .01"),
        ):
            with self.subTest(text=text):
                self.assertEqual(self.read(text), dict(zip(names.split("|"), (ZF, ML))))

    def test_a_heading_in_comments_gives_the_axis_and_the_rate(self):
        self.assertEqual(self.read(LOG), {"": ZF})
        self.assertEqual(self.found.axis, "ebn0")
        self.assertRegex(
            self.roles, r"Eb/N0: 'Eb/N0 \(dB\)'; the BER: 'BER'; not used: 'FRA', 'BE'"
        )
        self.assertEqual(self.read(LOG, quantity="fer"), {"": [(5, 1), (10, 0.5)]})
        np.savetxt(self.folder / "saved", ZF, header="EbN0,BER")
        for text in ((self.folder / "saved").read_text(), LOG, "% BER by Eb/N0\n5,.2\n10,.02"):
            with self.assertRaisesRegex(ValueError, "its axis is Eb/N0, but the plot's is the SNR"):
                self.read(text, "snr")

    def test_a_guess_is_named_as_one(self):
        self.read("distance,errors per frame,mine\n5,7,.2\n10,3,.02")
        self.assertIn("taken as the SNR: 'distance'; taken as the BER: 'mine'", self.roles)

    def test_options_settle_what_is_refused(self):
        by_width = "K,SNR,BER\n1,5,.2\n1,10,.02\n8,5,.1\n8,10,.01"
        merged = "name,SNR,BER\nzf,5,.2\n,10,.02\nml,5,.1\n,10,.01"
        for text, message, choice, expected in (
            (by_width, "repeats 5 at line 4.*--by", {"by": ["K"]}, {"K 1": ZF, "K 8": ML}),
            (merged, "repeats", {"by": ["1"]}, {"zf": ZF, "ml": ML}),
            ("SNR,BER\n5,.2\n20,0\n10,.02", "turns back", {"x": "snr"}, {"": [*ZF, (20, 0)]}),
            ("BER,power\n.2,5\n.02,10", "--x", {"x": "power"}, {"": ZF}),
            ("5,.2,900\n10,.02,90", "900 in column 3.*--y", {"y": ["2"]}, {"": ZF}),
            ("SNR in dB BER\n5 .2\n10 .02", "line up", {"x": "1", "y": ["2"]}, {"": ZF}),
            ("SNR set,SNR seen,BER\n6,5,.2\n11,10,.02", "any of", {"x": "SNR seen"}, {"": ZF}),
        ):
            with self.subTest(text=text):
                with self.assertRaisesRegex(ValueError, message):
                    self.read(text)
                self.assertEqual(self.read(text, **choice), expected)

    def test_damage_is_named(self):
        for text, message in (
            ("SNR,BER\n5,o.2\n10,.02\n15,.002", "line 2.*o.2"),
            ("SNR,BER\nS,.2\n10,.02\n15,.002", "line 2.*'S'"),
            ("S,.2\n10,.02\n15,.002", "line 1.*'S'"),
            ("SNR,BER\n5,.2\n,.02\n15,.002", "line 3 has a rate, but no"),
            ("SNR,FER\n5,.2\n10,.02", "no column of BER"),
            ("SNR (linear),BER\n5,.2\n10,.02", "not in dB"),
            ("only words", "no row with two numbers"),
        ):
            with self.subTest(text=text), self.assertRaisesRegex(ValueError, message):
                self.read(text)
        with self.assertRaisesRegex(ValueError, "no table has a column 'k'.*'SNR', 'BER'"):
            self.read("SNR,BER\n5,.2\n10,.02", by=["k"])

    def test_the_command_keeps_tables_of_one_name_apart(self):
        for folder, text in (("a", "K,SNR,BER\n1,5,.1\n1,7,.001"), ("b", "SNR,BER\n7,.1\n9,.001")):
            (self.folder / folder).mkdir()
            (self.folder / folder / "run.csv").write_text(text)
            (self.folder / folder / "run.json").write_text('{"n_tx": 2}')
        shown = self.command("plot a/run.csv b/run.csv --by K --target 0.01").stdout
        self.assertRegex(shown, r"K 1, a/run.csv +\| +6.00 \|\n\| b/run.csv +\| +8.00")


if __name__ == "__main__":
    main()
