# SPDX-License-Identifier: GPL-3.0-or-later
"""A user's detector in a sweep, and the results that people publish."""

import matplotlib.image
import numpy as np
from gnuradio import mimodet
from gnuradio.mimodet import Scheme
from scipy import optimize, stats
from support import TestCase, main, rayleigh_bpsk_ber

MINE = """
import numpy as np
from gnuradio import mimodet

def detect(scheme, y, h, noise_var):
    x = np.linalg.solve(h, y[:, 0, :, None])
    return abs(x - scheme.points).argmin(-1)

def soft(scheme, y, h, noise_var):
    return mimodet.llr(scheme, y, h, noise_var, "lord")

def fails(scheme, y, h, noise_var):
    return y[:, 7]

def short(scheme, y, h, noise_var):
    return np.zeros(3, int)
"""


class qa_curves(TestCase):
    def test_a_users_detector_sees_what_ours_sees(self):
        (self.folder / "mine.py").write_text(MINE)
        self.command("ber --algorithm zf,mine.py:detect --snr 10 --coherence 3")
        self.command("ber --algorithm lord,mine.py:soft --snr 10 --fec wifi-648-1/2 --out coded")
        for ours, theirs in (self.rows(), self.rows("coded/ber.csv")):
            self.assertGreater(ours["bit_errors"], 1000)
            self.assertAlmostEqual(theirs["bit_errors"], ours["bit_errors"], delta=2)
        for name, status, words in (
            ("fails", 1, "IndexError.*line 13 of mine.py"),
            ("short", 2, r"shape \(3,\)"),
            ("absent", 2, "no function absent"),
        ):
            result = self.command(f"ber --algorithm mine.py:{name}", status=status)
            self.assertRegex(result.stderr, words)
        (self.folder / "mine.py").write_text(MINE.replace("argmin", "argmax"))
        again = self.command("ber --algorithm zf,mine.py:detect --snr 10 --coherence 3")
        self.assertIn("ber-2", again.stderr)

    def test_each_stream_has_its_own_ber(self):
        gains = np.array([1, 0.5])
        result = mimodet.measure(
            Scheme(2, 2, "bpsk"), channel=np.diag(gains + 0j), snr=5, min_errors=50_000
        )
        noise_var = np.sum(gains**2) / 2 / 10**0.5
        expected = stats.norm.sf(gains * np.sqrt(2 / noise_var))
        self.assertWithin([result.rows[0][f"ber_stream_{i}"] for i in (0, 1)], expected, 0.15)

    def test_independent_frames_get_about_the_binomial_interval(self):
        result = mimodet.measure(fec="wifi-648-1/2", snr=11, algorithm="lord", min_frame_errors=300)
        (row,) = result.rows
        self.assertTrue(300 <= row["frame_errors"] < 1000)
        exact = stats.binomtest(row["frame_errors"], row["frames"]).proportion_ci()
        self.assertWithin([row["fer_low"], row["fer_high"]], exact, 0.02)

    def test_a_floor_ends_the_curve_and_a_crossing_meets_the_closed_form(self):
        result = mimodet.measure(
            Scheme(1, 2, "bpsk"), algorithm="ml", snr=range(0, 40, 2), floor=1e-3, min_errors=4000
        )
        self.assertEqual(result["ml"]["snr_db"][-1], 12)
        exact = optimize.brentq(lambda db: rayleigh_bpsk_ber(10 ** (db / 10), 2) - 1e-2, 0, 20)
        self.assertAlmostEqual(result.crossing(1e-2)["ml"], exact, delta=0.15)
        self.assertIsNone(result.crossing(1e-9)["ml"])

    def test_no_bound_is_drawn_above_an_earlier_point(self):
        link = {"channel": "awgn", "algorithm": "ml", "max_codewords": 100_000}
        for snr, curves in (([9, 30], 1), ([5, 30], 2)):
            result = mimodet.measure(Scheme(1, 1, "bpsk"), snr=snr, **link)
            self.assertEqual(result["ml"]["ber"].astype(bool).tolist(), [True, False])
            self.assertEqual(len(result.plot().axes[0].containers), curves)

    def test_a_figure_for_a_paper(self):
        self.command("ber --fec wifi-648-1/2 --algorithm lord --snr 9,12", plots=True)
        self.assertTrue((self.folder / "results/ber-fer.pdf").exists())
        (self.folder / "theirs.csv").write_text("SNR;BER;BLER\ndB;-;-\n10;0,1;0,5\n14;0,01;0,005\n")
        shown = self.command(
            "plot results theirs.csv --quantity fer --target 0.05 --labels ours,$theirs$"
            " --xlim 8,15 --ylim 1e-3,1 --out figure.pdf"
        )
        self.assertRegex(shown.stdout, r"theirs\S* +\| +12.00")
        pdf = (self.folder / "figure.pdf").read_bytes()
        self.assertIn(b"/FontFile2", pdf)
        self.assertNotIn(b"/Type3", pdf)
        self.assertIn(b"/MediaBox [ 0 0 252 ", pdf)
        self.assertEqual(matplotlib.image.imread(self.folder / "figure.png").shape[1], 1050)
        self.assertIn("$theirs$", (self.folder / "figure.svg").read_text())

    def test_measure_names_a_wrong_option(self):
        with self.assertRaisesRegex(TypeError, "snr_db is not an option"):
            mimodet.measure(snr_db=10)
        with self.assertRaisesRegex(ValueError, "min-errors"):
            mimodet.measure(min_errors=-1)


if __name__ == "__main__":
    main()
