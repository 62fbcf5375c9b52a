# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
from gnuradio import blocks, mimodet
from support import TestCase, main, through


class qa_coding(TestCase):
    def awgn_ber(self, codec, ebn0_db, frames):
        encoder = mimodet.fec_encoder(codec)
        bits = self.random.integers(2, size=frames * encoder.frame_bits)
        coded = through(encoder, bits, blocks.vector_source_b)
        variance = len(coded) / len(bits) / 2 / 10 ** (ebn0_db / 10)
        llrs = (
            2
            * (2 * coded - 1 + self.random.normal(scale=variance**0.5, size=len(coded)))
            / variance
        )
        return np.mean(
            through(mimodet.fec_decoder(codec), llrs.clip(-8, 8), blocks.vector_source_f) != bits
        )

    def test_the_convolutional_code_has_its_textbook_ber_on_awgn(self):
        self.assertTrue(2.5e-4 < self.awgn_ber("conv", 3, 1000) < 7e-4)

    def test_the_ldpc_code_has_its_waterfall_on_awgn(self):
        self.assertGreater(self.awgn_ber("ldpc", 0.5, 10), 1e-2)
        self.assertLess(self.awgn_ber("ldpc", 2.2, 60), 1e-3)

    def test_the_blocks_interleave_as_released(self):
        for codec, step in (("conv", 1111), ("ldpc", 1111), ("wifi-1944-1/2", 1201)):
            codec = mimodet.Codec(codec)
            bits = self.random.integers(2, size=(2, codec.k))
            self.assertEqualArrays(
                through(mimodet.fec_encoder(codec), bits, blocks.vector_source_b),
                codec.encode(bits)[:, np.arange(codec.n) * step % codec.n],
            )

    def test_large_llrs_lose_no_frames(self):
        sweep = "ber --fec ldpc --llr-clip 50 --snr 18 --algorithm ml --max-codewords 11000"
        result = self.command(sweep)
        self.assertNotIn(":info:", result.stdout + result.stderr)
        self.assertEqual(self.rows()[0]["fer"], 0)

    def test_the_longest_frames_pass_through_a_sweep(self):
        self.command("ber --fec nr-3840-65536 --snr=-10,10 --algorithm mmse --max-codewords 50000")
        self.assertEqual([(row["frames"], row["fer"]) for row in self.rows()], [(7, 1), (7, 0)])

    def test_all_codes_correct_a_few_wrong_hard_bits(self):
        for codec in ("conv", "conv-2/3", "ldpc", "wifi-648-1/2", "nr-33-101", "nr-8448-25344"):
            encoder = mimodet.fec_encoder(codec)
            bits = self.random.integers(2, size=3 * encoder.frame_bits)
            coded = through(encoder, bits, blocks.vector_source_b)
            coded[::67] ^= 1
            decoder = mimodet.fec_decoder(codec, "bits")
            self.assertEqualArrays(through(decoder, coded, blocks.vector_source_b), bits)

    def test_soft_beats_hard_and_zsd_keeps_up_with_ml(self):
        sweep = "ber --fec --constellation 64qam --min-errors 1e9 --max-codewords 90000"
        self.command(sweep, "--snr", "17,17.2", "--algorithm", "zsd,ml,mmse")
        self.command(sweep, "--snr", "17", "--algorithm", "zsd", "--hard", "--out", "hard")
        zsd, zsd_a_little_higher, ml, _, mmse, _ = (row["ber"] for row in self.rows())
        self.assertLess(zsd_a_little_higher, ml)
        self.assertGreater(mmse, 1.2 * zsd)
        self.assertGreater(self.rows("hard/ber.csv")[0]["ber"], 10 * zsd)

    def test_ebn0_counts_the_code_rate(self):
        self.command(
            "ber --fec ldpc --tx 1 --rx 1 --constellation qpsk --rician-k 1e9 --ebn0 0,3"
            " --algorithm ml --max-codewords 9000"
        )
        low, high = self.rows()
        self.assertAlmostEqual(high["snr_db"], 3 + 10 * np.log10(2 * 902 / 1800))
        self.assertEqual((low["fer"], high["fer"], high["frames"], high["bits"]), (1, 0, 10, 9020))


if __name__ == "__main__":
    main()
