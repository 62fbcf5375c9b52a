# SPDX-License-Identifier: GPL-3.0-or-later
"""The curves and the report of `mimodet link` and `mimodet rx`."""

import json
import re

import numpy as np
from support import SOURCE, TestCase, main

MINE = """
from gnuradio import mimodet
def detect(scheme, y, h, noise_var, tx_evm=0):
    return mimodet.llr(scheme, y, h, noise_var, "kbest", tx_evm=tx_evm)
def broken(scheme, y, h, noise_var):
    return 1 / 0
"""


class qa_link_curves(TestCase):
    def test_a_sweep_and_then_its_takes_give_the_same_counts(self):
        (self.folder / "mine.py").write_text(MINE)
        self.command(
            "link --simulate --snr 13,-15,16 --frames 30 --record take --out live --no-plots"
        )
        live = self.rows("live/ber.csv")
        self.assertEqual([row["snr_db"] for row in live], [-15, 13, 16])
        self.assertEqual([live[0]["fer"], live[0]["frames"], live[0]["bits"]], [1, 30, 0])
        self.assertTrue(live[1]["fer_low"] < live[1]["fer"] < live[1]["fer_high"] < 1)

        takes = sorted(path.name for path in self.folder.glob("take-*"))
        result = self.command(
            "rx --no-plots --out d --algorithm auto,kbest,mine.py:detect --curve", *takes
        )
        self.assertIn("take--15dB.sigmf-data is left out", result.stderr)
        rows = self.rows("d/ber.csv")
        np.testing.assert_allclose([row["snr_db"] for row in rows[:2]], [13, 16], atol=0.7)
        errors = [(row["bit_errors"], row["frame_errors"]) for row in [*live[1:], *rows]]
        self.assertEqual(errors[:2], errors[2:4])
        np.testing.assert_allclose(errors[6:], errors[4:6], rtol=0.02)

        self.command(
            "rx --curve take-16dB take--15dB --values 2,50 --variable distance --out m --no-plots"
        )
        self.assertEqual(
            [(row["value"], row["frames"]) for row in self.rows("m/ber.csv")], [(2, 30), (50, 30)]
        )
        self.command("plot live d --quantity fer --out both.png")
        result = self.command("rx take-16dB --algorithm mine.py:broken", status=1)
        self.assertIn("ZeroDivisionError: division by zero, at line 6 of mine.py", result.stderr)

    def test_the_report_ends_with_the_diagnosis_and_a_take_says_its_version(self):
        np.save(self.folder / "ones.npy", np.ones((1, 3, 3), complex))
        result = self.command(
            "link --simulate --frames 9 --channel ones.npy --plot a.svg", status=1
        )
        self.assertRegex(result.stdout.splitlines()[-1], "^diagnosis: ill-conditioned: ")
        self.assertIn("tx 2 to rx 2", (self.folder / "a.svg").read_text())
        for version, words in (1, ""), (2, "--fec wifi-648-5/6 --passes 2"):
            result = self.command(f"link --simulate --frames 5 --record v{version} {words}")
            self.assertEqual(re.findall("diagnosis: (.*?):", result.stdout), ["none"])
            stored = json.loads((self.folder / f"v{version}.sigmf-meta").read_text())
            self.assertEqual(stored["global"]["mimodet:link"]["frame_version"], version)

    def test_what_cannot_make_a_curve_is_refused(self):
        for words, reason in {
            "link --simulate --tx-gain 1,2": "--snr in a simulation",
            "link --simulate --snr 1,2 --plot a.png": "for a single run",
            "link --simulate --passes 2": "needs an LDPC code",
            "rx take --curve --variable distance": "needs --values",
        }.items():
            self.assertIn(reason, self.command(words, status=2).stderr)

    def test_the_simulated_example_sweeps_as_it_is(self):
        example = SOURCE / "apps" / "flowgraphs" / "link_simulated.grc"
        self.command("ber --snr 14 --max-codewords 40000 --flowgraph", example)
        self.assertTrue(0.1 < self.rows()[0]["fer"] < 0.5)


if __name__ == "__main__":
    main()
