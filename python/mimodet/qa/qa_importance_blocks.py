# SPDX-License-Identifier: GPL-3.0-or-later
"""The importance source, and the counter's weights."""

import numpy as np
from gnuradio import blocks, gr, mimodet
from support import TestCase, main, said_by


def outputs_of(source):
    flowgraph, signature = gr.top_block(), source.output_signature()
    sinks = [
        blocks.vector_sink_b(signature.sizeof_stream_item(port))
        for port in range(signature.min_streams())
    ]
    for port, sink in enumerate(sinks):
        flowgraph.connect((source, port), sink)
    flowgraph.run()
    data, *antennas, h, weights = (np.array(sink.data(), np.uint8) for sink in sinks)
    y = np.stack([samples.view(np.complex64) for samples in antennas], -1)
    return data, y, h.view(np.complex64), weights.view(np.float64)


def counts_of(sent, detected, weights, **options):
    flowgraph = gr.top_block()
    counter = mimodet.error_counter(mimodet.Scheme(2, 2, "qpsk"), weighted=True, **options)
    for port, (values, size) in enumerate(((sent, 1), (detected, 1), (weights.view(np.uint8), 8))):
        flowgraph.connect(blocks.vector_source_b(values.tolist(), False, size), (counter, port))
    flowgraph.run()
    return counter.counts()


class qa_importance_blocks(TestCase):
    def test_the_weights_give_back_the_moments_of_the_true_link(self):
        scheme, count = mimodet.Scheme(2, 3, "16qam", "golden"), 40000
        impairments = {"csi_error": 0.05, "tx_evm": 0.2}
        source = mimodet.importance_source(
            scheme, 12, "labels", tx_correlation=0.5, rx_correlation=0.8, limit=count, **impairments
        )
        labels, y, h, weights = outputs_of(source)
        self.assertLessEqual(weights.max(), 10.000001)
        self.assertAlmostEqual(weights.mean(), 1, delta=0.04)
        paths = h.reshape(count, 6)
        ends = [
            rho ** abs(np.subtract.outer(*[np.arange(n)] * 2)) for rho, n in ((0.8, 3), (0.5, 2))
        ]
        np.testing.assert_allclose(
            (weights * paths.T) @ paths.conj() / weights.sum(),
            np.kron(*ends) + 0.05 * np.eye(6),
            atol=0.06,
        )
        x = mimodet.encode(scheme, labels.reshape(count, 4))
        left = y.reshape(count, 2, 3) - x @ h.reshape(count, 3, 2).swapaxes(1, 2)
        expected = source.noise_var() + 2 * (0.05 + 0.2**2)
        self.assertWithin(
            np.average((abs(left) ** 2).mean((1, 2)), weights=weights), expected, 0.03
        )

    def test_coded_draws_hold_whole_frames_and_unit_weight(self):
        source = mimodet.importance_source(
            mimodet.Scheme(4, 2, "16qam"), 3, codec="wifi-648-1/2", limit=81 * 300
        )
        bits, y, h, weights = outputs_of(source)
        self.assertEqual((source.hold(), len(bits), len(y)), (81, 600 * 324, 81 * 300))
        self.assertEqual(len(h), 300 * 8)
        self.assertEqualArrays(weights[::2], weights[1::2])
        self.assertAlmostEqual(weights.mean(), 1, delta=0.3)

    def test_the_counter_weighs_each_codewords_errors(self):
        sent = self.random.integers(2, size=(30000, 4), dtype=np.uint8)
        wrong = self.random.random(sent.shape) < 0.1
        weights = self.random.exponential(size=len(sent))
        counts = counts_of(sent.ravel(), (sent ^ wrong).ravel(), weights, hold=3)
        terms = weights * wrong.sum(1)
        self.assertWithin(counts["ber"], terms.mean() / 4, 1e-9)
        self.assertWithin(counts["cer"], np.mean(weights * wrong.any(1)), 1e-9)
        by_interval = terms.reshape(-1, 3).sum(1)
        self.assertWithin(counts["squared_weighted_bit_errors"], sum(by_interval**2), 1e-9)
        self.assertWithin(
            counts["weighted_bit_errors_by_stream"], weights @ wrong.reshape(-1, 2, 2).sum(2), 1e-9
        )

    def test_it_ends_with_its_weights_and_a_bad_one_spoils_the_rate(self):
        bits = np.zeros(4000, np.uint8)
        self.assertEqual(counts_of(bits, bits, np.ones(700))["codewords"], 700)
        self.assertEqual(counts_of(bits, bits, np.ones(70000))["codewords"], 1000)
        self.assertTrue(np.isnan(counts_of(bits, bits, np.r_[np.ones(999), -1])["ber"]))

    def test_a_counter_without_the_weights_is_warned_and_a_sweep_refuses(self):
        script = """
def make(snr_db):
    scheme, flowgraph = mimodet.Scheme(1, 1, "qpsk"), gr.top_block()
    source = mimodet.importance_source(scheme, snr_db, limit=1000)
    detector, counter = mimodet.detector(scheme), mimodet.error_counter(scheme)
    flowgraph.connect((source, 1), detector, (counter, 1))
    flowgraph.connect((source, 2), (detector, 1))
    flowgraph.connect((source, 3), blocks.null_sink(8))
    flowgraph.connect(source, counter)
    flowgraph.kept = counter
    return flowgraph
"""
        self.assertIn("Set weighted=True", self.log_of(script + "make(20).run()"))
        names = {"mimodet": mimodet, "gr": gr, "blocks": blocks}
        exec(script, names)
        with self.assertRaisesRegex(Exception, "needs an error counter that is weighted"):
            said_by(mimodet.measure, names["make"], snr=20)


if __name__ == "__main__":
    main()
