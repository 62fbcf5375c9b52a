# SPDX-License-Identifier: GPL-3.0-or-later
"""Importance sampling, against closed forms, the union bound and plain runs."""

import itertools
import json
import math

import numpy as np
from gnuradio import mimodet
from support import SOURCE, TestCase, main, said_by

Scheme = mimodet.Scheme


def combined(snr, branches):
    """The error rate of BPSK after maximum-ratio combining, with this SNR in each branch."""
    mu = math.sqrt(snr / (1 + snr))
    wrong = 1 / (2 * (1 + snr) * (1 + mu))  # (1 - mu) / 2, without the cancellation
    return wrong**branches * sum(
        math.comb(branches - 1 + k, k) * (1 - wrong) ** k for k in range(branches)
    )


def weighted(*subject, **options):
    return said_by(mimodet.measure, *subject, sampling="importance", **options)[0]


class qa_importance(TestCase):
    def test_the_intervals_hold_the_closed_forms_down_to_1e_15(self):
        # Each point has its own draws. The last number turns the SNR into a branch's, for a bit.
        for scheme, algorithm, last_db, branches, share in (
            (Scheme(4, 6, "qpsk"), "zf", 58, 3, 1 / 8),
            (Scheme(2, 3, "qpsk"), "zf", 80, 2, 1 / 4),
            (Scheme(1, 4, "bpsk"), "ml", 37, 4, 1),
            (Scheme(1, 1, "bpsk"), "zsd", 146, 1, 1),
            (Scheme(2, 2, "qpsk", "alamouti"), "ml", 43, 4, 1 / 4),
        ):
            with self.subTest(scheme=scheme):
                points = np.linspace(10, last_db, 30).round(1)
                curve = weighted(scheme, algorithm=algorithm, snr=points, precision=0.2)[algorithm]
                truth = np.array([combined(share * 10 ** (db / 10), branches) for db in points])
                self.assertLess(truth[-1], 1e-15)
                self.assertTrue(curve["finished"].all())
                self.assertGreaterEqual(
                    np.mean((curve["ber_low"] < truth) & (truth < curve["ber_high"])), 0.9
                )
                self.assertAlmostEqual(np.mean(curve["ber"] / truth), 1, delta=0.04)

    def test_ml_lies_just_under_the_union_bound_and_has_full_diversity(self):
        scheme = Scheme(2, 4, "qpsk")
        curve = weighted(scheme, algorithm="ml", snr=[30, 45])["ml"]
        labels = np.array(list(itertools.product(range(4), repeat=2)))
        x = scheme.points[labels]
        for snr_db, ber in zip(curve["snr_db"], curve["ber"]):
            bound = sum(
                sum(bin(wrong).count("1") for wrong in labels[a] ^ labels[b])
                * combined(sum(abs(x[a] - x[b]) ** 2) / 4 / scheme.noise_var(snr_db), 4)
                for a, b in itertools.permutations(range(16), 2)
            ) / (16 * 4)
            self.assertTrue(0.8 * bound < ber < 1.03 * bound, ber / bound)
        self.assertLess(curve["ber"][1], 1e-15)
        self.assertAlmostEqual(curve["slope"][1], 4, delta=0.06)

    def assert_agrees_with_a_plain_run(self, scheme, quantity="ber", **options):
        options |= {"quantity": quantity, "precision": 0.1}
        ours = weighted(scheme, **options)
        plain = said_by(mimodet.measure, scheme, **options)[0]
        for row, other in zip(ours.rows, plain.rows):
            with self.subTest(scheme=scheme, algorithm=row["algorithm"]):
                self.assertEqual((row["finished"], other["finished"]), (1, 1))
                self.assertLess(row[f"{quantity}_low"], other[f"{quantity}_high"])
                self.assertLess(other[f"{quantity}_low"], row[f"{quantity}_high"])

    def test_it_agrees_with_plain_runs_of_any_signal_and_impairment(self):
        slots = [np.eye(8), np.zeros((8, 8))]  # two Alamouti codes side by side
        slots[1][:4, :4] = slots[1][4:, 4:] = np.kron([[0, -1], [1, 0]], np.diag([1, -1]))
        for scheme, snr_db, options in (
            (Scheme(2, 3, "8psk"), 25, {"tx_correlation": 0.5, "rx_correlation": 0.8}),
            (Scheme(2, 4, "qpsk"), 16, {"csi_error": 0.02, "correlation": 0.6}),
            (Scheme(2, 3, ["qpsk", "16qam-3gpp"]), 22, {"tx_evm": 0.1}),
            (Scheme(2, 2, "qpsk", "golden"), 17, {"tx_evm": 0.1, "csi_error": 0.003}),
            (Scheme(3, 2, "bpsk"), 20, {}),
            (Scheme(4, 2, "qpsk", np.vstack(slots)), 16, {}),
        ):
            self.assert_agrees_with_a_plain_run(scheme, algorithm="ml,zf", snr=snr_db, **options)

    def test_it_agrees_with_plain_runs_of_coded_frames(self):
        for scheme, fec, hold, snr_db, options in (
            (Scheme(2, 2, "qpsk"), "wifi-648-1/2", 162, 9, {}),
            (Scheme(4, 4, "16qam"), "wifi-648-3/4", 81, 18, {"csi_error": 0.002}),
        ):
            self.assert_agrees_with_a_plain_run(
                scheme,
                "fer",
                algorithm="lord",
                fec=fec,
                coherence=hold,
                snr=snr_db,
                max_codewords=5e6,
                **options,
            )

    def test_a_users_detector_meets_the_same_draws(self):
        def least_squares(scheme, y, h, noise_var):
            estimates = (np.linalg.pinv(h.astype(complex)) @ y.swapaxes(1, 2))[..., 0]
            return abs(estimates[..., None] - scheme.points).argmin(-1)

        result = weighted(
            Scheme(2, 3, "qpsk"), algorithm=["zf", least_squares], snr=60, max_codewords=20000
        )
        self.assertWithin(result["least_squares"]["ber"], result["zf"]["ber"], 1e-9)

    def test_a_point_that_few_weights_carry_is_not_finished(self):
        result = self.command(
            "ber --sampling importance --code golden --snr 10,50 --algorithm ml --target 1e-6"
            " --max-codewords 20000",
            plots=True,
        )
        self.assertIn("at 50, ml is not finished: a few weights carry", result.stderr)
        self.assertIn("not reached", result.stdout)
        sure, doubtful = self.rows()
        self.assertEqual((sure["finished"], doubtful["finished"], doubtful["slope"]), (1, 0, ""))
        self.assertGreater(doubtful["ber_high"], 1e-4)
        self.assertIn("few weights", (self.folder / "results/ber.svg").read_text())

    def test_it_resumes_with_any_jobs_and_passes_for_no_counts(self):
        words = "ber --sampling importance --snr 30,40 --algorithm ml --precision 0.02"
        self.command(words, "--jobs", 1)
        stored = json.loads((self.folder / "results/ber.json").read_text())
        whole = self.rows()
        self.assertEqual(stored["format_version"], 3)
        self.assertEqual({row["bit_errors"] for row in whole}, {""})
        stored["points"][1] |= {"chunks": 0, "counts": {}}
        (self.folder / "results/ber.json").write_text(json.dumps(stored))
        self.assertIn("Resuming", self.command(words, "--jobs", 2).stderr)
        self.assertEqual(self.rows(), whole)

    def test_precision_ends_a_plain_point(self):
        for precision in (0.02, 0.3):
            curve = mimodet.measure(algorithm="zf", snr=25, precision=precision)["zf"]
            self.assertLess(curve["ber_high"] / curve["ber"] - 1, precision)
            self.assertEqual(curve["bit_errors"] > 20000, precision < 0.1)

    def test_other_channels_are_refused_with_the_reason(self):
        for options, reason in (
            ({"channel": self.gaussian(9, 2, 2)}, "no known density"),
            ({"channel": "awgn"}, "does not fade"),
            ({"channel": "tdl-a", "subcarriers": 12}, "not flat"),
            ({"rician_k": 1}, "direct path"),
            ({"doppler": 0.01}, "moves"),
            ({"estimate": True}, "pilots"),
            ({"fec": "wifi-648-1/2", "coherence": 10}, "multiple of 81"),
            ({"snr": [20, 130]}, "rounding"),
            ({"correlation": 1}, "0.999"),
        ):
            with self.assertRaisesRegex(ValueError, reason):
                weighted(**options)

    def test_the_example_gives_the_closed_form_for_a_receiver_of_blocks(self):
        example = SOURCE / "apps" / "flowgraphs" / "rare_errors.grc"
        self.command("ber --snr 70 --max-codewords 300000 --flowgraph", example)
        combiner, detector = self.rows()
        self.assertWithin([combiner["ber"], detector["ber"]], combined(1e7 / 2, 2), 0.05)


if __name__ == "__main__":
    main()
