# SPDX-License-Identifier: GPL-3.0-or-later
"""The receivers' figures against what was simulated, and each diagnosis at several strengths."""

import numpy as np
from gnuradio import blocks, gr, mimodet
from gnuradio.mimodet import Scheme
from link_support import receive, transmit
from support import TestCase, complex_source, main
from waveform_support import random_labels

SMALL, LARGE = Scheme(2, 2, "16qam"), Scheme(4, 4, "16qam")


def flat(matrices):
    """As the simulated air replays them."""
    matrices = np.reshape(matrices, (-1, 1, *np.shape(matrices)[-2:]))
    return np.repeat(matrices, 52, 1).astype(complex)


def rms(samples):
    return np.mean(abs(samples) ** 2) ** 0.5


def clipped(samples, level):
    limit = level * rms(samples)
    return np.clip(samples.real, -limit, limit) + 1j * np.clip(samples.imag, -limit, limit)


def codes(stats):
    return [line.partition(":")[0] for line in stats["diagnosis"]]


class qa_diagnosis(TestCase):
    def stats(self, scheme=SMALL, damage=lambda samples: samples, **air):
        payloads = [self.random.bytes(1000) for _ in range(12)]
        air = {"snr_db": 33, "seed": self.random.integers(1000)} | air
        samples = damage(transmit(scheme, payloads, **air)).astype(np.complex64)
        return receive(scheme, samples, refit=False)[2]

    def check(self, code, *arguments, names="", **air):
        stats = self.stats(*arguments, **air)
        self.assertEqual(codes(stats), [code], stats["diagnosis"])
        self.assertIn(names, stats["diagnosis"][0])
        return stats

    def test_the_figures_are_those_of_the_air(self):
        h = np.array([[1, 0.5j], [0.3, -1]])
        h /= rms(h)
        air = {"cfo": -1.2, "clock_ppm": -30, "tx_evm": 0.06, "phase_noise": 0, "iq_imbalance": 0}
        stats = self.stats(responses=flat(h), snr_db=30, gain_spread_db=0, **air)
        np.testing.assert_allclose(stats["path_gain_db"], 20 * np.log10(abs(h)), atol=0.3)
        levels = 10 * np.log10(0.2**2 * (abs(h) ** 2).sum(1))
        np.testing.assert_allclose(stats["level_dbfs"], levels, atol=0.3)
        self.assertWithin(stats["condition_number"], np.linalg.cond(h), 0.03)
        self.assertWithin(stats["evm"], 0.06, 0.1)
        self.assertAlmostEqual(stats["mean_snr_db"], 30, delta=0.5)
        self.assertAlmostEqual(stats["cfo"], -1.2, delta=0.01)
        self.assertAlmostEqual(stats["clock_ppm"], -30, delta=3)
        noise = SMALL.noise_var(30) * np.eye(2) + 0.06**2 * h @ h.conj().T
        errors = np.diag(np.linalg.inv(np.eye(2) + h.conj().T @ np.linalg.solve(noise, h))).real
        np.testing.assert_allclose(stats["sinr_db"], 10 * np.log10(1 / errors - 1), atol=0.8)

    def test_healthy_links_in_fading_have_none(self):
        for scheme in SMALL, LARGE, Scheme(1, 1, "qpsk"), Scheme(2, 1, "64qam", "alamouti"):
            for air in {}, {"delay_spread": 0}, {"snr_db": 25, "gap": 0}, {"doppler": 2}:
                self.check("none", scheme, **air)
        self.check("none", gain_spread_db=18)
        self.check("none", LARGE, responses=np.load(self.measured("ubilocate_4x4.npy")))

    def test_a_weak_signal(self):
        for snr_db in 11, 3, -15:
            self.check("weak-signal", snr_db=snr_db)

    def test_clipping(self):
        for level in 1.5, 0.5, 0.05:
            self.check("clipping", SMALL, lambda y: clipped(y, level))
        self.check("clipping", SMALL, lambda y: np.array([y[0], clipped(y[1], 1)]), names="a 1")

    def test_a_dead_antenna_is_named_even_if_all_frames_arrive(self):
        for scheme in SMALL, LARGE:
            for gain in 0.1, 0.02, 0:
                h, gains = self.gaussian(12, scheme.n_rx, scheme.n_tx), np.ones(scheme.n_tx)
                gains[1] = gain
                sending, hearing = flat(h * gains), flat(h * gains[:, None])
                self.check("dead-transmitter", scheme, responses=sending, names="antenna 1")
                stats = self.check("dead-receiver", scheme, responses=hearing, names="antenna 1")
        self.assertEqual(stats["good_frames"], 12)
        self.check("dead-receiver", SMALL, lambda y: y * [[0], [1]], names="0 hears nothing")

    def test_a_keyhole_also_where_no_header_decodes(self):
        for rest in 0.04, 0.01, 0:
            h = self.gaussian(12, 2, 1) * self.gaussian(12, 1, 2) + rest * self.gaussian(12, 2, 2)
            self.check("ill-conditioned", responses=flat(h))
        for n in 2, 3, 4:
            stats = self.check(
                "ill-conditioned", Scheme(n, n, "16qam"), responses=flat(np.ones((n, n)))
            )
            self.assertEqual(stats["good_frames"], 0)
            self.assertAlmostEqual(stats["mean_snr_db"], 33, delta=1)

    def test_distortion(self):
        for evm in 0.1, 0.25, 0.6:
            self.check("distortion", tx_evm=evm)
        self.check("distortion", SMALL, lambda y: y / (1 + abs(y / rms(y) / 2) ** 2))

    def test_interference(self):
        def other(shape, decibels):
            return lambda y: y + shape(np.arange(y.shape[1])) * rms(y) * 10 ** (decibels / 20)

        direction = np.array([[1], [0.8j]])
        for shape, strengths in (
            (lambda t: direction * self.gaussian(len(t)), (-22, -10, 10)),
            (lambda t: direction * np.exp(0.9j * t), (-10, 20)),
            (lambda t: self.gaussian(2, len(t)) * (t % 9100 < 300), (-8, 5)),
        ):
            for decibels in strengths:
                self.check("interference", SMALL, other(shape, decibels))

    def test_motion(self):
        for doppler in 20, 100, 400:
            self.check("moving", doppler=doppler)

    def waveform_stats(self, h, snr_db=30, damage=lambda samples: samples, evm=0):
        waveform = mimodet.Waveform(mimodet.pilot_grid(64, 52, 2), 16)
        sent = waveform.modulate(
            SMALL, random_labels(self.random, SMALL, 4 * waveform.codewords(SMALL))
        )
        sent = np.pad(sent + evm * self.gaussian(*sent.shape), ((0, 0), (100, 100)))
        samples = np.asarray(h) @ sent * np.exp(0.05j * np.arange(sent.shape[1]))
        samples = damage(samples + SMALL.noise_var(snr_db) ** 0.5 * self.gaussian(*sent.shape))
        flowgraph, receiver = gr.top_block(), mimodet.waveform_receiver(SMALL, waveform)
        for port, antenna in enumerate(samples.astype(np.complex64)):
            flowgraph.connect(complex_source(antenna), (receiver, port), blocks.null_sink(8))
        flowgraph.connect((receiver, 2), blocks.null_sink(32))
        flowgraph.run()
        self.assertIn("diagnosis: ", receiver.report())
        return receiver.stats()

    def test_a_receiver_of_any_waveform_gives_them_too(self):
        h = np.array([[1.2, 0.7j], [0.6, -1.2]])
        stats = self.waveform_stats(h)
        np.testing.assert_allclose(stats["path_gain_db"], 20 * np.log10(abs(h)), atol=0.2)
        self.assertWithin(stats["condition_number"], np.linalg.cond(h), 0.03)
        self.assertAlmostEqual(stats["cfo"], 0.05 * 64 / 2 / np.pi, delta=0.01)
        self.assertAlmostEqual(stats["mean_snr_db"], 30, delta=0.7)
        for code, found in {
            "none": stats,
            "weak-signal": self.waveform_stats(h, 8),
            "clipping": self.waveform_stats(h, damage=lambda y: clipped(y, 1.3)),
            "dead-transmitter": self.waveform_stats(h * [1, 0]),
            "dead-receiver": self.waveform_stats(h * [[0], [1]]),
            "ill-conditioned": self.waveform_stats(np.ones((2, 2))),
            "distortion": self.waveform_stats(h @ [[1, 0.6], [0, 1]], evm=0.15),
            "interference": self.waveform_stats(
                h, damage=lambda y: y + 0.1 * self.gaussian(y.shape[1])
            ),
            "moving": self.waveform_stats(
                h, damage=lambda y: y * np.exp([[2e-4j], [-2e-4j]] * np.arange(y.shape[1]))
            ),
        }.items():
            self.assertEqual(codes(found), [code], found["diagnosis"])
        self.assertEqual(codes(self.waveform_stats(0 * h)), ["weak-signal"])


if __name__ == "__main__":
    main()
