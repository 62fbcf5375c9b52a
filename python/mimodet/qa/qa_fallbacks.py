# SPDX-License-Identifier: GPL-3.0-or-later
"""The channels of a real bench stay on the vector path, and the count says which do not."""

import numpy as np
from gnuradio import blocks, gr, mimodet
from gnuradio.mimodet import Scheme
from support import TestCase, complex_source, main

QAM16, GOLDEN = Scheme(4, 4, "16qam"), Scheme(2, 2, "16qam", "golden")
SCHEMES = [QAM16, GOLDEN, Scheme(2, 2, "64qam"), Scheme(3, 3, "8psk"), Scheme(3, 4, "bpsk")]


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

    def assertExact(self, scheme, received, algorithm, **options):
        """Returns the labels."""
        quick, plain = (
            mimodet.detect(scheme, *received, algorithm, double_precision=flag, **options)
            for flag in (False, True)
        )
        self.assertLess(quick.fallback.mean(), 0.02)
        np.testing.assert_array_equal(quick.labels, plain.labels)
        np.testing.assert_allclose(
            mimodet.llr(scheme, *received, algorithm, **options),
            mimodet.llr(scheme, *received, algorithm, double_precision=True, **options),
            atol=0.05,
        )
        return quick.labels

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

    def bench_channels(self, scheme, count):
        """By name, each with an SNR in dB."""
        h = self.gaussian(count, scheme.n_rx, scheme.n_tx)

        def first_times(factor, size):
            return np.float32([factor] + [1] * (size - 1))

        return {
            "dead transmitter": (h * first_times(0, scheme.n_tx), 25),
            "weak transmitter": (h * first_times(1e-3, scheme.n_tx), 25),
            "near user": (h * first_times(100, scheme.n_tx), 20),
            "nearly equal streams": (h[..., :1] + np.float32(0.01) * h, 50),
            "hot receiver": (h * first_times(100, scheme.n_rx)[:, None], 25),
            "dead receiver": (h * first_times(0, scheme.n_rx)[:, None], 60),
        }

    def test_a_benchs_channels_get_the_plain_paths_results_in_the_lanes(self):
        for scheme in SCHEMES:
            for name, (h, snr_db) in self.bench_channels(scheme, 150).items():
                received = self.transmit(scheme, snr_db, 150, h)[1:]
                for algorithm in ("ml", "zsd", "mmse"):
                    with self.subTest(f"{algorithm} on {scheme}, {name}"):
                        self.assertExact(scheme, received, algorithm)
                with self.subTest(f"{scheme}, {name}"):
                    self.assertStays(scheme, received, ("lord", "kbest", "ep", "mmse-pic"))

    def test_a_narrow_box_is_searched_in_the_lanes(self):
        for scheme, gain in (
            (GOLDEN, 1.4),
            (Scheme(2, 2, "64qam"), 1.8),
            (Scheme(3, 3, "bpsk"), 2.7),
        ):
            received = self.transmit(scheme, 15 if scheme.bits_per_symbol > 1 else 3, 1500)[1:]
            labels = self.assertExact(scheme, received, "zsd", multiplexing_gain=gain)
            self.assertTrue((labels != mimodet.detect(scheme, *received, "ml").labels).any())

    def test_a_stream_that_is_not_received_has_label_0_and_llrs_of_0(self):
        for name in ("16qam", "16qam-3gpp", "8psk", "bpsk", ["64qam", "qpsk", "16qam"]):
            scheme, h = Scheme(3, 3, name), self.gaussian(64, 3, 3)
            h[::2, :, 1] = 0
            sent, *received = self.transmit(scheme, 60, 64, h)
            sent[::2, 1] = 0
            for algorithm in ("ml", "zsd", "lord", "kbest", "ep", "mmse-pic", "mmse", "zf"):
                for is_plain in (False, True):
                    given = dict(algorithm=algorithm, double_precision=is_plain)
                    labels = mimodet.detect(scheme, *received, **given).labels
                    np.testing.assert_array_equal(labels, sent, f"{name} {given}")
                    llrs = mimodet.llr(scheme, *received, **given)
                    self.assertLess(abs(llrs[::2, 1]).max(), 0.05, (name, given))

    def test_ties_fall_back_and_the_block_counts_them(self):
        h = self.gaussian(300, 4, 4)
        h[::3, :, 0] = h[::3, :, 1]
        sent, y, _, noise_var = self.transmit(QAM16, 30, 300, h)
        fallback = mimodet.detect(QAM16, y, h, noise_var, "ml").fallback
        self.assertTrue(fallback[::3][sent[::3, 0] != sent[::3, 1]].all())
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
