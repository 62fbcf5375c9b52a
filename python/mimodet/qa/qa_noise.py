# SPDX-License-Identifier: GPL-3.0-or-later
"""How the sources of noise combine, and what a wrong noise figure does."""

import numpy as np
import pmt
from gnuradio import blocks, gr, mimodet
from gnuradio.mimodet import Scheme
from support import TestCase, collect, complex_source, connect_chain, main, tag, tags_of

SCHEME = Scheme(2, 3, "16qam")


class qa_noise(TestCase):
    def setUp(self):
        super().setUp()
        _, self.y, self.h, _ = self.transmit(SCHEME, 10, 40, self.gaussian(3, 2))

    def block_llrs(self, tags_by_antenna, **options):
        """Each tag is (codeword, key, value)."""
        flowgraph, sink = gr.top_block(), blocks.vector_sink_f()
        self.block = mimodet.detector(SCHEME, output="llr", csi="message", **options)
        self.block.set_channel(self.h)
        for port in range(3):
            tags = [
                tag(at, key, pmt.to_pmt(value)) for at, key, value in tags_by_antenna.get(port, ())
            ]
            flowgraph.connect(complex_source(self.y[:, 0, port], 1, tags), (self.block, port))
        flowgraph.connect(self.block, sink)
        flowgraph.run()
        return np.reshape(sink.data(), (4, 10, 2, 4))

    def assertStretches(self, llrs, *stretches):
        for number, options in enumerate(stretches):
            y = self.y[10 * number :][:10]
            expected = mimodet.llr(SCHEME, y, self.h, **{"noise_var": 0, **options})
            np.testing.assert_allclose(llrs[number], expected, atol=1e-3)

    def test_each_antenna_keeps_its_own_tag(self):
        llrs = self.block_llrs(
            {
                0: [(10, "noise_var", 0.1), (30, "noise_var", np.array([0.3, 0.2, 0.1]))],
                1: [(0, "noise_var", 0.5), (20, "tx_evm", 0.1)],
                2: [(20, "noise_var", 0.9), (20, "tx_evm", 0.3)],
            }
        )
        self.assertStretches(
            llrs,
            {"noise_var": 0.5},
            {"noise_cov": np.diag([0.1, 0.5, 0.3])},
            {"noise_cov": np.diag([0.1, 0.5, 0.9]), "tx_evm": 0.2},
            {"noise_cov": np.diag([0.3, 0.2, 0.1]), "tx_evm": 0.2},
        )

    def test_noise_cov_outlasts_every_variance_and_the_rest_adds_to_it(self):
        root = self.gaussian(3, 4).astype(complex)
        noise_cov = 0.05 * root @ root.conj().T
        level = noise_cov.trace().real / 3
        tags = [
            (0, "noise_var", noise_cov.diagonal().real.copy()),
            (10, "noise_var", 0.2),
            (20, "csi_error", 0.1),
            (30, "channel_gain", 3.0),
        ]
        own_gain = np.mean(abs(self.h) ** 2)
        self.assertStretches(
            self.block_llrs({0: tags}, noise_cov=noise_cov),
            {"noise_cov": noise_cov},
            {"noise_cov": noise_cov},
            {"noise_cov": noise_cov * (1 + 0.1 * own_gain * 2 / level)},
            {"noise_cov": noise_cov * (1 + 0.1 * 3 * 2 / level)},
        )

    def test_a_setter_replaces_a_tag_even_with_the_value_that_it_had(self):
        def sinr(tags=()):
            flowgraph, sink = gr.top_block(), blocks.vector_sink_f()
            flowgraph.connect(complex_source([1], 1, tags), detector, blocks.null_sink(8))
            flowgraph.connect((detector, 1), sink)
            flowgraph.run()
            flowgraph.disconnect_all()
            return round(1 / sink.data()[0], 3)

        for key, value, option, tagged in (
            ("tx_evm", 0.5, 0, 0.36),
            ("csi_error", 0.5, 0.1, 0.51),
            ("channel_gain", 3.0, None, 0.31),
            ("noise_cov", np.ones(1, np.complex64), None, 1.1),
        ):
            detector = mimodet.detector(Scheme(1, 1), "zf", "equalised", "message", csi_error=0.1)
            detector.set_channel([1])
            self.assertEqual(sinr([tag(0, key, pmt.to_pmt(value))]), tagged)
            detector.set_options(max_nodes=5)
            self.assertEqual(sinr(), tagged)
            detector.set_options(**{key: option})
            self.assertEqual(sinr(), 0.11)

    def test_the_fading_channel_tells_the_detector_if_asked(self):
        def llrs(tell_detector, **told):
            flowgraph, sink = gr.top_block(), blocks.vector_sink_f()
            connect_chain(
                flowgraph,
                blocks.vector_source_b([0, 1, 1] * 800),
                mimodet.encoder(SCHEME),
                mimodet.fading_channel(
                    SCHEME, matrices=matrices, tell_detector=tell_detector, **errors
                ),
                mimodet.detector(SCHEME, output="llr", **told),
                sink,
            )
            flowgraph.run()
            return np.array(sink.data())

        matrices, errors = 3 * self.gaussian(50, 3, 2), {"tx_evm": 0.2, "csi_error": 0.02}
        expected = llrs(False, channel_gain=np.mean(abs(matrices) ** 2), **errors)
        np.testing.assert_allclose(llrs(True), expected, atol=0.01)
        self.assertGreater(abs(llrs(False) - expected).mean(), 1)

    def test_stats_show_a_noise_figure_that_is_too_low(self):
        for noise_var, minimum, maximum in ((0.2, 0, 0), (0.002, 35, 40)):
            self.block_llrs({}, noise_var=noise_var)
            count = mimodet.detect(SCHEME, self.y, self.h, noise_var).unexplained.sum()
            self.assertEqual(self.block.stats()["unexplained"], count)
            self.assertTrue(minimum <= count <= maximum)

    def test_the_estimator_reports_the_error_that_its_channels_have(self):
        flowgraph = gr.top_block()
        channel = mimodet.fading_channel(SCHEME, 15, 4, matrices=7 * self.gaussian(500, 3, 2))
        estimator = mimodet.channel_estimator(SCHEME, 4, repeats=3)
        connect_chain(
            flowgraph,
            blocks.vector_source_b([0] * 8 * 4 * 3000),
            mimodet.encoder(SCHEME),
            mimodet.pilot_inserter(SCHEME, 4, repeats=3),
            channel,
            estimator,
        )
        true, estimated = (
            collect(flowgraph, block, [1, 1, 1, 6]) for block in (channel, estimator)
        )
        flowgraph.run()
        error = np.var(np.subtract(true[3].data(), estimated[3].data())) / np.var(true[3].data())
        last = {key: value for _, key, value in tags_of(estimated[0])}
        self.assertWithin([last["csi_error"], last["channel_gain"]], [error, 49], 0.15)

    def test_with_a_channel_error_the_error_rate_levels_off(self):
        self.command("ber --tx 4 --rx 4 --csi-error 0.01 --algorithm zsd,ml --snr 30,50")
        self.command(
            "ber --tx 4 --rx 4 --csi-error 0.01 --algorithm zsd,ml --snr 30,50"
            " --detector-csi-error 0 --out untold"
        )
        for name in ("results", "untold"):
            zsd, ml = np.reshape([row["ber"] for row in self.rows(f"{name}/ber.csv")], (2, 2))
            self.assertWithin(zsd, ml, 0.01)
            self.assertLess(zsd[1], zsd[0])

    def test_llrs_allow_for_the_channel_error(self):
        sweep = "ber --fec --constellation 4096qam --csi-error 3e-4 --snr 45,70 --algorithm zsd"
        self.command(sweep, "--max-codewords", "20000")
        self.command(
            sweep, "--max-codewords", "20000", "--detector-csi-error", "0", "--out", "untold"
        )
        (low, high), (_, untold) = self.rows(), self.rows("untold/ber.csv")
        self.assertLessEqual(high["ber"], low["ber"])
        self.assertLess(10 * high["ber"], untold["ber"])


if __name__ == "__main__":
    main()
