# SPDX-License-Identifier: GPL-3.0-or-later
"""What `mimodet ber` measures."""

import re

import numpy as np
from gnuradio import mimodet
from gnuradio.mimodet._measure.chain import run_chunk
from gnuradio.mimodet._measure.intervals import ber_interval
from gnuradio.mimodet._measure.settings import Settings
from scipy.special import j0
from support import TestCase, main, rayleigh_bpsk_ber


class qa_ber(TestCase):
    def test_it_reproduces_the_table_of_exact_ml(self):
        self.command(
            "ber --code golden --constellation 64qam --snr 10:5:35 --algorithm ml,zsd --min-errors"
            " 25000 --max-codewords 3e6",
            plots=True,
        )
        rows = self.rows()
        for curve in (rows[:6], rows[6:]):
            self.assertWithin(
                [row["ser"] for row in curve], [0.816, 0.636, 0.332, 0.0827, 0.0101, 0.00068], 0.08
            )
            self.assertWithin(
                [row["cer"] for row in curve], [0.993, 0.901, 0.506, 0.115, 0.0122, 0.00076], 0.08
            )
        for name, start in (
            ("ber.png", b"\x89PNG"),
            ("ber-cost.pdf", b"%PDF"),
            ("ber.svg", b"<?xml"),
        ):
            self.assertTrue((self.folder / "results" / name).read_bytes().startswith(start))

    def test_ebn0_gives_the_closed_form_and_no_errors_give_a_bound(self):
        self.command(
            "ber --code alamouti --rx 1 --constellation qpsk --ebn0 -3,10,70 --algorithm zsd,zf"
            " --min-errors 10000 --max-codewords 5e5"
        )
        rows = self.rows()
        self.assertWithin(
            [row["ber"] for row in rows[:2]],
            rayleigh_bpsk_ber(10 ** np.array([-0.3, 1]) / 2, 2),
            0.04,
        )
        self.assertEqual(
            [row["bit_errors"] for row in rows[:3]], [row["bit_errors"] for row in rows[3:]]
        )
        self.assertTrue(rows[2]["ber"] == rows[2]["ber_low"] == 0 < rows[2]["ber_high"] < 1e-5)

    def test_zero_forcing_of_bpsk_has_the_textbooks_ber_only_when_strictly_linear(self):
        result = self.command(
            "ber --constellation bpsk --ebn0 10 --algorithm zf-strict,zf,mmse-strict,mmse"
            " --min-errors 5000",
            plots=True,
        )
        strict, wide, strict_mmse, wide_mmse = (row["ber"] for row in self.rows())
        self.assertWithin(strict, rayleigh_bpsk_ber(10, 1), 0.02)
        self.assertWithin(strict, 0.0233, 0.02)
        self.assertTrue(3 * wide < strict and wide_mmse < strict_mmse < strict)
        self.assertIn("the textbook's is zf-strict", result.stderr)
        legend = (self.folder / "results/ber.svg").read_text()
        self.assertEqual(re.findall(r"(\S+) \(widely linear\)", legend), ["zf", "mmse"])

    def test_strictly_linear_equalisers_are_the_textbooks_on_any_grid(self):
        for points in (
            "bpsk",
            [-3, -1, 1, 3],
            np.add.outer([-3, -1, 1, 3], [-1j, 1j]).ravel(),
            "qpsk",
        ):
            scheme = mimodet.Scheme(3, 4, points)
            _, y, h, noise_var = self.transmit(scheme, 12, 200)
            for name, ridge in (
                ("zf-strict", 0),
                ("mmse-strict", noise_var / scheme.symbol_energy),
            ):
                adjoint = h.conj().swapaxes(1, 2).astype(complex)
                weights = np.linalg.solve(adjoint @ h + ridge * np.eye(3), adjoint)
                expected = (weights @ y.swapaxes(1, 2))[..., 0] / np.einsum("nii->ni", weights @ h)
                found = mimodet.equalise(scheme, y, h, noise_var, name).symbols
                np.testing.assert_allclose(found, expected, atol=2e-3)
                nearest = abs(expected[..., None] - scheme.points).argmin(-1)
                self.assertEqualArrays(
                    mimodet.detect(scheme, y, h, noise_var, name).labels, nearest
                )

    def test_doppler_ages_the_channel_as_the_closed_form_has_it(self):
        # Every second symbol meets a channel whose correlation with the known one is J0.
        self.command(
            "ber --tx 1 --rx 1 --constellation bpsk --snr 80 --algorithm zf --doppler 0.1"
            " --coherence 2 --min-errors 20000"
        )
        self.assertWithin(self.rows()[0]["ber"], (1 - j0(2 * np.pi * 0.1)) / 4, 0.05)

    def test_the_intervals_cover_the_closed_form(self):
        for coherence, snr_db, blocks in ((1, 10, 3000), (200, 10, 200), (200, 25, 150)):
            settings = Settings(
                2, 2, "qpsk", "none", ["zf"], "snr", [snr_db], 1, 1, coherence=coherence
            )
            truth = rayleigh_bpsk_ber(10 ** (snr_db / 10) / 4, 1)
            low, high = np.transpose(
                [
                    ber_interval(
                        run_chunk(settings, None, snr_db, number, blocks * coherence)["zf"],
                        settings.bits_per_interval,
                    )
                    for number in range(200)
                ]
            )
            coverage = np.mean((low <= truth) & (truth <= high))
            print(f"coherence {coherence}, {snr_db} dB, {blocks} blocks: coverage {coverage:.3f}")
            self.assertGreater(coverage, 0.92)
            self.assertLess(np.median(high) / truth, 1.15 if coherence == 1 else 3)

    def test_it_runs_on_the_measured_channels(self):
        for name in ("intel5300_2x2_walk", "intel5300_3x2", "ubilocate_4x4"):
            self.command(
                f"ber --snr 10,18 --algorithm zsd,zf --out {name} --channel",
                self.measured(name + ".npy"),
            )
            zsd_low, zsd_high, _, zf_high = (row["ser"] for row in self.rows(name + "/ber.csv"))
            self.assertTrue(0 < zsd_high < zsd_low and zsd_high < zf_high)

    def test_a_custom_code_and_constellation_equal_their_named_twins(self):
        (self.folder / "points.txt").write_text("-1-1i\n1-1i\n-1+1i\n1+1i\n")
        np.save(self.folder / "code.npy", np.eye(4))
        self.command("ber --snr 8 --algorithm ml,mmse --constellation qpsk")
        self.command("ber --snr 8 --algorithm ml,mmse --constellation points.txt --code code.npy")
        self.assertEqual(
            *(
                [row["bit_errors"] for row in self.rows(name)]
                for name in ("results/ber.csv", "results/ber-2.csv")
            )
        )

    def test_mistakes_are_named_and_write_nothing(self):
        for words, message in (
            ("--tx 33", "n_tx is 33"),
            ("--snr 5:0:9", "FIRST:STEP:LAST"),
            ("--snr nan", "finite"),
            ("--algorithm fast", "zsd, ml"),
            ("--constellation 8qam", "16qam"),
            ("--hard", "--fec"),
            ("--fec --algorithm irs", "no soft output"),
            ("--tx-evm 5", "tx_evm"),
        ):
            self.assertIn(message, self.command("ber " + words, status=2).stderr)
        self.assertEqual(list(self.folder.iterdir()), [])


if __name__ == "__main__":
    main()
