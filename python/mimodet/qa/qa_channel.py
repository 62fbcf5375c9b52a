# SPDX-License-Identifier: GPL-3.0-or-later
"""The fading channel and the error counter."""

import numpy as np
from gnuradio import blocks, gr, mimodet
from gnuradio.mimodet import Scheme
from scipy import stats
from support import TestCase, bits_of, collect, complex_source, main, tags_of


class qa_channel(TestCase):
    def run_channel(self, items, chunk=10**7, scheme=Scheme(2, 3), **options):
        """Returns x and y as (items, vlen, antennas), and h as (blocks, vlen, n_rx, n_tx)."""
        vlen = options.get("vlen", 1)
        x = np.exp(2j * np.pi * np.random.default_rng(2).random((scheme.n_tx, items, vlen)))
        flowgraph, block = gr.top_block(), mimodet.fading_channel(scheme, **options)
        for port, samples in enumerate(x):
            flowgraph.connect(complex_source(samples, vlen), (block, port))
        streamed = options.get("csi") != "tag"
        sinks = collect(
            flowgraph, block, [vlen] * scheme.n_rx + [vlen * scheme.n_rx * scheme.n_tx] * streamed
        )
        flowgraph.run(chunk)
        self.tags = tags_of(sinks[0])
        h = (
            sinks[-1].data()
            if streamed
            else [value for _, key, value in self.tags if key == "mimo_csi"]
        )
        y = np.reshape([sink.data() for sink in sinks[: scheme.n_rx]], (scheme.n_rx, items, vlen))
        return (
            np.moveaxis(x, 0, -1),
            np.moveaxis(y, 0, -1),
            np.reshape(h, (-1, vlen, scheme.n_rx, scheme.n_tx)),
        )

    def residual(self, x, y, h, hold=1):
        return y - np.einsum("nvrt,nvt->nvr", np.repeat(h, hold, 0)[: len(x)], x)

    def test_fading_and_noise_are_white_gaussian_at_the_stated_snr(self):
        x, y, h = self.run_channel(40_000, snr_db=10, hold=3, vlen=2)
        noise = self.residual(x, y, h, 3)
        self.assertEqual(
            [(offset, key, round(value, 9)) for offset, key, value in self.tags],
            [(0, "noise_var", 0.2)],
        )
        for values in (h.reshape(-1, 6), noise.reshape(-1, 3) / 0.2**0.5):
            parts = values.view(float) * 2**0.5
            self.assertGreater(stats.kstest(parts.ravel(), "norm").pvalue, 1e-3)
            self.assertWithin(np.mean(abs(parts) > 3), 2 * stats.norm.sf(3), 0.1)
            np.testing.assert_allclose(
                np.cov(np.hstack([parts[1:], parts[:-1]]).T), np.eye(2 * parts.shape[1]), atol=0.03
            )

    def test_rician_factor_and_correlation(self):
        h = self.run_channel(40_000, rician_k=3, tx_correlation=0.5, rx_correlation=0.8)[2].reshape(
            -1, 6
        )
        exponential = [
            rho ** abs(np.subtract.outer(range(n), range(n))) for rho, n in ((0.8, 3), (0.5, 2))
        ]
        np.testing.assert_allclose(h.mean(0), 0.75**0.5, atol=0.01)
        np.testing.assert_allclose(np.cov(h.T), np.kron(*exponential) / 4, atol=0.01)

    def test_replay_sets_the_noise_by_the_matrices_and_adds_errors_and_distortion(self):
        matrices = 30 * self.gaussian(7, 3, 2)
        gain = np.mean(abs(matrices) ** 2)
        x, y, h = self.run_channel(21_000, snr_db=20, matrices=matrices)
        self.assertEqualArrays(h, np.tile(matrices, (3000, 1, 1)))
        self.assertWithin(np.var(self.residual(x, y, h)), 2 * gain / 100, 0.03)
        x, y, reported = self.run_channel(
            21_000, snr_db=np.inf, matrices=matrices, csi_error=0.1, tx_evm=0.2
        )
        self.assertWithin(np.var(reported - h), 0.1 * gain, 0.03)
        self.assertWithin(np.var(np.linalg.pinv(h) @ self.residual(x, y, h)[..., None]), 0.04, 0.03)

    def test_shuffling_keeps_the_subcarriers_of_a_packet_together(self):
        numbered = (100 * np.arange(5)[:, None] + np.arange(1, 7)).reshape(5, 6, 1, 1)
        for matrices, vlen, starts in (
            (numbered, 6, 1),
            (numbered, 4, 3),
            (numbered, 8, 1),
            (numbered.reshape(30, 1, 1), 6, 1),
        ):
            options = dict(scheme=Scheme(1, 1), vlen=vlen, matrices=matrices, shuffle=True)
            drawn = self.run_channel(300, **options)[2].real.reshape(300, vlen)
            self.assertTrue((drawn - drawn[:, :1] == np.arange(vlen) % 6).all())
            self.assertEqual(set(drawn[:, 0]), set(numbered[:, :starts].flat))

    def test_the_seed_alone_decides_the_output(self):
        options = {"hold": 5, "tx_evm": 0.1, "csi_error": 0.1, "seed": 9}
        expected = self.run_channel(3001, **options)
        for change in ({"chunk": 7}, {"csi": "tag"}):
            for actual, wanted in zip(self.run_channel(3001, **options, **change), expected):
                self.assertEqualArrays(actual, wanted)
        self.assertEqual(
            [offset for offset, key, _ in self.tags if key == "mimo_csi"], list(range(0, 3001, 5))
        )
        self.assertFalse(np.any(self.run_channel(3001, **options | {"seed": 10})[1] == expected[1]))

    def test_the_counter_counts_bits_symbols_codewords_and_blocks(self):
        scheme = Scheme(3, 3, "64qam")
        sent = self.random.integers(64, size=(1001, 3))
        detected = np.where(
            self.random.random(sent.shape) < 0.1, self.random.integers(64, size=sent.shape), sent
        )
        errors = bits_of(sent ^ detected, 6).sum((1, 2))
        by_block = np.add.reduceat(errors, range(0, 1001, 10))
        for form, convert in (("labels", np.asarray), ("bits", lambda labels: bits_of(labels, 6))):
            flowgraph, counter, ber = (
                gr.top_block(),
                mimodet.error_counter(scheme, form, hold=10),
                blocks.vector_sink_f(),
            )
            for port, labels in enumerate((sent, detected)):
                flowgraph.connect(
                    blocks.vector_source_b(convert(labels).ravel().tolist()), (counter, port)
                )
            flowgraph.connect(counter, ber)
            flowgraph.run(13)
            counts = counter.counts()
            self.assertEqual(
                [
                    counts[key]
                    for key in (
                        "bit_errors",
                        "symbol_errors",
                        "codeword_errors",
                        "blocks",
                        "squared_block_errors",
                    )
                ],
                [
                    errors.sum(),
                    (sent != detected).sum(),
                    (errors > 0).sum(),
                    101,
                    (by_block**2).sum(),
                ],
            )
            self.assertWithin(ber.data(), errors.cumsum() / np.arange(1, 1002) / 18, 1e-6)
            counter.reset()
            self.assertEqual(counter.counts()["bits"], 0)


if __name__ == "__main__":
    main()
