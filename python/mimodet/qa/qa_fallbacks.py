# SPDX-License-Identifier: GPL-3.0-or-later
"""Ordinary inputs stay on the vector path, and the count says which do not."""

import numpy as np
from gnuradio import blocks, gr, mimodet
from gnuradio.mimodet import Scheme
from support import TestCase, complex_source, main

QAM16 = Scheme(4, 4, "16qam")


class qa_fallbacks(TestCase):
    def assertStays(self, scheme, received, algorithms, **options):
        """Both paths must also agree, but for near ties."""
        for algorithm in algorithms:
            with self.subTest(algorithm):
                quick = mimodet.detect(scheme, *received, algorithm, **options)
                precise = mimodet.detect(
                    scheme, *received, algorithm, double_precision=True, **options
                )
                self.assertLess(quick.fallback.mean(), 0.02)
                self.assertLess((quick.labels != precise.labels).mean(), 0.01)

    def test_a_strong_stream(self):
        h = self.gaussian(500, 4, 4) * np.float32([100, 1, 1, 1])
        received = self.transmit(QAM16, 20, 500, h)[1:]
        self.assertStays(QAM16, received, ("lord", "kbest", "ep", "mmse-pic"))

    def test_distortion_with_no_noise(self):
        _, y, h, _ = self.transmit(QAM16, 25, 500)
        self.assertStays(QAM16, (y, h, 0), ("lord", "mmse"), tx_evm=0.03)

    def test_qam_of_different_orders(self):
        scheme = Scheme(4, 4, ["256qam", "qpsk", "64qam", "16qam"])
        received = self.transmit(scheme, 26, 500)[1:]
        self.assertStays(scheme, received, ("ml", "lord", "kbest", "ep", "mmse"))

    def test_linear_llrs_keep_their_precision_where_rounding_is_worst(self):
        """Nearly equal columns need refinement, and a weak stream has a bound of its own."""
        h = self.gaussian(1000, 4, 4)
        alike = h[..., :1] + np.float32(0.1) * h
        for name in ("64qam", "8psk", "bpsk"):
            scheme = Scheme(4, 4, name)
            for channel, snr_db in ((alike, 42), (h * [0, 1, 1, 1], 20), (h * [1e-3, 1, 1, 1], 20)):
                received = self.transmit(scheme, snr_db, 1000, channel.astype(np.complex64))[1:]
                np.testing.assert_allclose(
                    mimodet.llr(scheme, *received, "mmse"),
                    mimodet.llr(scheme, *received, "mmse", double_precision=True),
                    atol=0.02,
                )

    def test_linear_llrs_keep_it_midway_between_two_points(self):
        scheme, h = Scheme(1, 1, "bpsk"), self.gaussian(1000, 1, 1)
        received = (np.float32(1e-6) * self.gaussian(1000, 1), h, 1e-6)
        np.testing.assert_allclose(
            mimodet.llr(scheme, *received, "zf"),
            mimodet.llr(scheme, *received, "zf", double_precision=True),
            atol=0.02,
        )

    def test_ties_fall_back_and_the_block_counts_them(self):
        h = self.gaussian(300, 4, 4)
        h[::3, :, 0] = 0
        _, y, _, noise_var = self.transmit(QAM16, 30, 300, h)
        fallback = mimodet.detect(QAM16, y, h, noise_var, "ml").fallback
        self.assertTrue(fallback[::3].all())
        self.assertLess(fallback.sum(), 110)

        top = gr.top_block()
        detector = mimodet.detector(QAM16, algorithm="ml", noise_var=noise_var)
        for rx in range(4):
            top.connect(complex_source(y[..., rx]), (detector, rx))
        top.connect(complex_source(h, 16), (detector, 4))
        top.connect(detector, blocks.null_sink(detector.output_signature().sizeof_stream_item(0)))
        top.run()
        self.assertEqual(detector.stats()["fallbacks"], fallback.sum())


if __name__ == "__main__":
    main()
