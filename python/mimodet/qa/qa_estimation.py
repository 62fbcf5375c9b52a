# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pmt
from gnuradio import blocks, gr, mimodet
from gnuradio.mimodet import Scheme
from support import TestCase, collect, complex_source, connect_all, main, tag, tags_of


class qa_estimation(TestCase):
    def with_pilots(self, scheme, x, **options):
        """x is (n_tx, items, vlen)."""
        flowgraph, block = gr.top_block(), mimodet.pilot_inserter(scheme, **options)
        for port, samples in enumerate(x):
            flowgraph.connect(
                complex_source(samples, x.shape[2], [tag(25, "mark", pmt.PMT_T)]), (block, port)
            )
        sinks = collect(flowgraph, block, [x.shape[2]] * len(x))
        flowgraph.run(11)
        return (
            np.reshape([sink.data() for sink in sinks], (len(x), -1, x.shape[2])),
            sinks[0].tags(),
        )

    def error_rate_with_offset(self, cycles_an_item, channels, vlen=1, snr_db=25):
        """Of the last half of 600 cycles, over which that many channels come in turn."""
        scheme, random = Scheme(2, 2, "16qam"), np.random.default_rng(3)
        labels = random.integers(16, size=(600 * 64, vlen, 2))
        x = mimodet.encode(scheme, labels).reshape(600, 64, vlen, 2)
        x = np.concatenate(
            [np.tile(mimodet.pilots(scheme, vlen).swapaxes(0, 1), (600, 1, 1, 1)), x], 1
        )
        h = np.linalg.qr(random.normal(size=(channels, 2, 2, 2)) @ [1, 1j])[0].repeat(
            600 // channels, 0
        )
        y = np.einsum("crt,cskt->rcsk", h, x).reshape(2, -1, vlen)
        y *= np.exp(2j * np.pi * cycles_an_item * np.arange(y.shape[1]))[:, None]
        y += 10 ** (-snr_db / 20) * self.gaussian(*y.shape)
        flowgraph, block = gr.top_block(), mimodet.channel_estimator(scheme, vlen=vlen)
        for port, samples in enumerate(y):
            flowgraph.connect(complex_source(samples, vlen), (block, port))
        sinks = collect(flowgraph, block, [vlen, vlen, 4 * vlen])
        flowgraph.run()
        y = np.reshape([sink.data() for sink in sinks[:2]], (2, 600, 64, vlen)).transpose(
            1, 2, 3, 0
        )
        h = np.reshape(sinks[2].data(), (600, 1, vlen, 2, 2))
        wrong = mimodet.detect(scheme, y, h, 0.01).labels != labels.reshape(600, 64, vlen, 2)
        return wrong[300 if channels > 1 else 12 :].mean()

    def test_the_estimator_follows_a_common_frequency_offset(self):
        for offset, channels, vlen in (1e-3, 1, 1), (-2e-3, 1, 3), (2e-3, 600, 1), (1e-3, 20, 1):
            self.assertLess(self.error_rate_with_offset(offset, channels, vlen), 1e-4, offset)

    def test_pilots_gives_what_the_inserter_sends(self):
        scheme, layout = Scheme(3, 4, "64qam"), {"vlen": 5, "repeats": 3}
        sent, _ = self.with_pilots(scheme, self.gaussian(3, 40, 5), hold=40, **layout)
        pilots = mimodet.pilots(scheme, **layout)
        self.assertEqualArrays(pilots.T, sent[:, :9].astype(np.complex64))
        gram = pilots.conj().swapaxes(1, 2) @ pilots
        self.assertTrue(np.allclose(gram, 9 * np.eye(3), atol=1e-5))

    def test_the_estimator_finds_the_channel_each_antennas_noise_and_the_evm(self):
        scheme, noise = Scheme(2, 3, "16qam"), np.array([1e-3, 4e-3, 1e-2])
        for vlen, cycles in ((1, 900), (50, 20)):
            data = self.gaussian(2, cycles * 10 - 3, vlen)
            x, tags = self.with_pilots(scheme, data, hold=10, vlen=vlen)
            h = self.gaussian(cycles, vlen, 3, 2)
            y = np.einsum(
                "nvrt,tnv->rnv",
                np.repeat(h, 14, 0)[: x.shape[1]],
                x + 0.1 * self.gaussian(*x.shape),
            )
            y += noise[:, None, None] ** 0.5 * self.gaussian(*y.shape)
            y[0, 14] = np.nan
            flowgraph, block = gr.top_block(), mimodet.channel_estimator(scheme, hold=10, vlen=vlen)
            for port, samples in enumerate(y):
                flowgraph.connect(complex_source(samples, vlen, tags), (block, port))
            sinks = collect(flowgraph, block, [vlen] * 3 + [6 * vlen])
            flowgraph.run(9)
            self.assertEqualArrays(
                sinks[1].data(), y[1, np.arange(y.shape[1]) % 14 >= 4].astype(np.complex64)
            )
            errors = np.reshape(sinks[3].data(), h.shape) - h
            self.assertWithin(
                np.mean(abs(errors[2:]) ** 2, axis=(0, 1, 3)), (noise + 2 * 0.1**2) / 4, 0.15
            )
            last = {key: (offset, value) for offset, key, value in tags_of(sinks[0])}
            self.assertEqual(last["mark"][0], 25)
            self.assertWithin(last["tx_evm"][1], 0.1, 0.1)
            np.testing.assert_allclose(last["noise_var"][1], noise, rtol=0.3, atol=4e-4)

    def test_the_detector_takes_up_the_estimates_by_itself(self):
        scheme = Scheme(2, 4, "16qam")
        flowgraph, source = gr.top_block(), blocks.vector_source_b(
            self.random.integers(2, size=8 * 60 * 500).tolist()
        )
        chain = [
            mimodet.encoder(scheme),
            mimodet.pilot_inserter(scheme, 60, repeats=10),
            mimodet.fading_channel(
                scheme, 35, 80, tx_evm=0.2, rx_correlation=0.9, tx_correlation=0.9
            ),
            mimodet.channel_estimator(scheme, 60, repeats=10),
        ]
        flowgraph.connect(source, chain[0])
        for before, after, ports in zip(chain, chain[1:], (2, 2, 4)):
            connect_all(flowgraph, before, after, ports)
        counters = []
        for strip_tags in (False, True):
            detector = mimodet.detector(scheme, hold=60, noise_var=scheme.noise_var(35))
            for port in range(5):
                gate = [blocks.tag_gate(gr.sizeof_gr_complex)] if strip_tags and port < 4 else []
                flowgraph.connect((chain[-1], port), *gate, (detector, port))
            counters.append(mimodet.error_counter(scheme))
            flowgraph.connect(source, counters[-1])
            flowgraph.connect(detector, (counters[-1], 1))
        flowgraph.run()
        aware, unaware = (counter.counts() for counter in counters)
        self.assertEqual(aware["codewords"], 60 * 500)
        self.assertLess(1.3 * aware["ber"], unaware["ber"])

    def test_the_array_estimate_needs_no_sent_symbols(self):
        for scheme in (Scheme(2, 2, "16qam"), Scheme(2, 3, "16qam", "golden")):
            labels, _, h, _ = self.transmit(scheme, 0, 2000)
            x = mimodet.encode(scheme, labels)
            noise = np.array([0.02, 0.01, 0.005])[: scheme.n_rx]
            y = (x + 0.12 * self.gaussian(*x.shape)) @ h.transpose(
                0, 2, 1
            ) + noise**0.5 * self.gaussian(2000, scheme.slots, scheme.n_rx)
            y[3] = np.inf
            for sent in (labels, None):
                estimate = mimodet.estimate_noise(scheme, y, h, sent)
                self.assertWithin(estimate.tx_evm, 0.12, 0.1)
                self.assertWithin(np.diag(estimate.noise_cov).real, noise, 0.25)

    def test_on_the_recording_it_matches_the_best_constants(self):
        data = np.load(self.measured("ota_renew_8x2_16qam.npz"))
        for antennas, capture, best in (
            (range(8), 2, 0.1597),
            (range(8), 3, 0.0536),
            ([2, 6], 2, 0.5010),
            ([2, 6], 3, 0.4214),
        ):
            chosen = data["capture"] == capture
            scheme = Scheme(2, len(antennas), data["constellation"])
            y, h = data["y"][chosen][:, antennas], data["h"][chosen][:, antennas]
            rate = np.mean(
                mimodet.detect(scheme, y, h, **vars(mimodet.estimate_noise(scheme, y, h))).labels
                != data["sent_index"][chosen]
            )
            print(
                f"{len(antennas)} antennas, capture {capture}: SER {rate:.4f}, best constants"
                f" {best}"
            )
            self.assertLess(rate, 1.05 * best)


if __name__ == "__main__":
    main()
