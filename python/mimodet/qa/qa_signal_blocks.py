# SPDX-License-Identifier: GPL-3.0-or-later
"""Other people's signals through the blocks, against the array functions and GNU Radio's OFDM."""

import numpy as np
import pmt
from gnuradio import blocks, digital, gr, mimodet
from support import TestCase, bits_of, collect, complex_source, connect_chain, main, tag, tags_of

SINKS = {
    "llr": blocks.vector_sink_f,
    "points": blocks.vector_sink_c,
    "equalised": blocks.vector_sink_c,
}


def unpadded(scheme, values):
    """(..., K, B) as a block's stream has it."""
    own = np.arange(scheme.bits_per_symbol) < np.array(scheme.bits_by_symbol)[:, None]
    return values[..., own].ravel()


def constellation_tag(offset, value):
    return tag(offset, "mimo_constellation", pmt.to_pmt(value))


class qa_signal_blocks(TestCase):
    def detected(self, scheme, y, h, output, tags=(), **options):
        """y is (periods, vlen, T, n_rx), and h has a channel for each of its codewords."""
        vlen = y.shape[1]
        self.detector = mimodet.detector(scheme, output=output, vlen=vlen, **options)
        flowgraph, sink = gr.top_block(), SINKS.get(output, blocks.vector_sink_b)()
        for rx in range(scheme.n_rx):
            own = tags[rx] if rx < len(tags) else ()
            flowgraph.connect(
                complex_source(y[..., rx].swapaxes(1, 2), vlen, own), (self.detector, rx)
            )
        flowgraph.connect(complex_source(h, h[0].size), (self.detector, scheme.n_rx))
        flowgraph.connect(self.detector, sink)
        self.sinr = blocks.vector_sink_f()
        if output == "equalised":
            flowgraph.connect((self.detector, 1), self.sinr)
        flowgraph.run()
        return np.array(sink.data())

    def test_every_output_equals_the_arrays_with_no_padding(self):
        scheme, carriers = mimodet.Scheme(2, 2, ["64qam", "8psk"], "alamouti"), [5, 1, 2]
        y, h = self.gaussian(300, 6, 2, 2), self.gaussian(300, 6, 2, 2, 2)
        options = {"noise_var": 0.3, "carriers": carriers, "channel_per_slot": True}
        labels = mimodet.detect(scheme, y, h, **options).labels
        llrs = unpadded(scheme, mimodet.llr(scheme, y, h, **options))
        self.assertEqualArrays(self.detected(scheme, y, h, "labels", **options), labels)
        self.assertEqualArrays(self.detected(scheme, y, h, "llr", **options), llrs)
        self.assertEqualArrays(self.detected(scheme, y, h, "bits", **options), llrs > 0)
        points = np.stack([own[labels[..., k]] for k, own in enumerate(scheme.points)], -1)
        self.assertWithin(self.detected(scheme, y, h, "points", **options), points.ravel(), 1e-6)
        for chosen, algorithm in (("zsd", "mmse"), ("zf", "zf")):
            symbols, sinr = mimodet.equalise(scheme, y, h, algorithm=algorithm, **options)
            self.assertEqualArrays(
                self.detected(scheme, y, h, "equalised", algorithm=chosen, **options), symbols
            )
            self.assertEqualArrays(self.sinr.data(), sinr)

    def test_noise_by_subcarrier_comes_as_an_option_or_a_tag(self):
        scheme = mimodet.Scheme(2, 2, "16qam")
        y, h, root = self.gaussian(50, 5, 1, 2), self.gaussian(50, 5, 2, 2), self.gaussian(5, 2, 3)
        cov, both = root @ root.conj().swapaxes(1, 2), self.random.uniform(0.1, 2, (5, 2))
        diagonal = both[..., None] * np.eye(2)

        def on_antennas(key, *values):
            return {"tags": [[tag(0, key, pmt.to_pmt(np.ravel(own)))] for own in values]}

        for given, expected in (
            ({"noise_cov": cov}, cov),
            (on_antennas("noise_cov", cov), cov),
            (on_antennas("noise_cov", cov[0]), cov[0]),
            ({"noise_var": both}, diagonal),
            ({"noise_var": both[:, 0]}, both[:, :1, None] * np.eye(2)),
            (on_antennas("noise_var", both), diagonal),
            (on_antennas("noise_var", *both.T), diagonal),
            (on_antennas("noise_var", both[:, 1]), both[:, 1:, None] * np.eye(2)),
            (on_antennas("noise_cov", -cov[0]) | {"noise_var": 2}, 2 * np.eye(2)),
        ):
            llrs = mimodet.llr(scheme, y, h, 1, "ml", noise_cov=expected).ravel()
            np.testing.assert_allclose(
                self.detected(scheme, y, h, "llr", algorithm="ml", **given), llrs, atol=0.01
            )
        self.assertEqual(self.detector.stats()["rejected_updates"], 1)
        cov[3] = 0
        with self.assertRaisesRegex(ValueError, "on subcarrier 3, noise_cov"):
            mimodet.detector(scheme, vlen=5, noise_cov=cov)
        mimodet.detector(scheme, vlen=5, noise_cov=cov, carriers=[0, 4])
        with self.assertRaisesRegex(ValueError, "by subcarrier or by antenna"):
            mimodet.detector(scheme, vlen=2, noise_var=[1, 2])

    def through_link(
        self, scheme, data, tags, form="bits", output="bits", chunk=10**6, **options
    ):
        flowgraph, sink = gr.top_block(), SINKS.get(output, blocks.vector_sink_b)()
        self.detector = mimodet.detector(scheme, output=output, **options)
        connect_chain(
            flowgraph,
            blocks.vector_source_b(np.ravel(data).tolist(), False, 1, tags),
            mimodet.encoder(scheme, form, options.get("vlen", 1), carriers=options.get("carriers")),
            mimodet.fading_channel(scheme, 90, vlen=options.get("vlen", 1)),
            self.detector,
            sink,
        )
        flowgraph.run(chunk)
        return sink

    def test_packets_keep_their_bits_and_lengths_while_tags_change_the_constellation(self):
        choices = [
            "bpsk",
            "256qam",
            "8psk",
            "qpsk, 64qam",
            ("16qam", "8psk"),
            np.array([1, 1j, -2, 0.3], np.complex64),
        ]
        lengths = self.random.integers(1, 400, 150)
        starts, bits = (np.cumsum(lengths) - lengths).tolist(), self.random.integers(
            2, size=lengths.sum()
        )
        picks = [choices[i] for i in self.random.integers(len(choices), size=len(starts))]
        tags = [constellation_tag(start, pick) for start, pick in zip(starts, picks)]
        tags += [
            tag(start, "packet_len", pmt.from_long(int(length)))
            for start, length in zip(starts, lengths)
        ]
        for scheme, output, options in (
            (mimodet.Scheme(2, 2), "bits", {}),
            (mimodet.Scheme(2, 2, "64qam", "alamouti"), "llr", {"vlen": 7, "carriers": [1, 2, 5]}),
            (mimodet.Scheme(2, 2, "bpsk", np.eye(4)[::-1]), "bits", {"vlen": 3, "chunk": 7}),
        ):
            sink = self.through_link(scheme, bits, tags, output=output, **options)
            self.assertEqualArrays(np.array(sink.data()) > 0, bits)
            found = [(offset, value) for offset, key, value in tags_of(sink) if key == "packet_len"]
            self.assertEqual(found, list(zip(starts, lengths)))

    def test_the_encoder_sends_the_tagged_constellation_on_its_carriers(self):
        bits = self.random.integers(2, size=8 + 24)
        encoder, flowgraph = (
            mimodet.encoder(mimodet.Scheme(1, 1), vlen=4, carriers=[3, 1]),
            gr.top_block(),
        )
        flowgraph.connect(
            blocks.vector_source_b(bits.tolist(), False, 1, [constellation_tag(8, "64qam")]),
            encoder,
        )
        (sink,) = collect(flowgraph, encoder, [4])
        flowgraph.run()
        expected = np.zeros((4, 4), complex)
        for rows, name, own in ((slice(0, 2), "qpsk", bits[:8]), (slice(2, 4), "64qam", bits[8:])):
            labels = own.reshape(2, 2, -1) @ (1 << np.arange(len(own) // 4)[::-1])
            expected[rows, [3, 1]] = mimodet.Scheme(1, 1, name).points[labels]
        self.assertWithin(sink.data(), expected.ravel(), 1e-6)

    def test_a_long_period_may_grow_and_a_wrong_tag_changes_nothing(self):
        bits = self.random.integers(2, size=2 * 9000 * (1 + 2 * 10))
        tags = [constellation_tag(18000, "1024qam"), constellation_tag(198000, "12qam")]
        sink = self.through_link(mimodet.Scheme(2, 4, "bpsk"), bits, tags, vlen=9000)
        self.assertEqualArrays(sink.data(), bits)
        self.assertEqual(self.detector.stats()["rejected_updates"], 1)

    def test_a_constellation_that_the_algorithm_cannot_take_gives_zeros_in_step(self):
        tags = [constellation_tag(40, "8psk"), constellation_tag(100, "qpsk")]
        sink = self.through_link(mimodet.Scheme(), np.ones(140, int), tags, algorithm="irs")
        self.assertEqualArrays(sink.data(), [1] * 40 + [0] * 60 + [1] * 40)

    def test_labels_of_mixed_streams_become_bits_and_are_counted(self):
        scheme = mimodet.Scheme(2, 2, ["qpsk", "64qam"])
        labels = self.random.integers([4, 64], size=(50, 2))
        tags = [tag(0, "packet_len", pmt.from_long(3)), tag(3, "packet_len", pmt.from_long(97))]
        sink = self.through_link(scheme, labels, tags, "labels")
        bits = np.c_[bits_of(labels[:, 0], 2), bits_of(labels[:, 1], 6)]
        self.assertEqualArrays(sink.data(), bits)
        self.assertEqual(
            [(t[0], t[2]) for t in tags_of(sink) if t[1] == "packet_len"], [(0, 10), (10, 390)]
        )
        counter, flowgraph = mimodet.error_counter(scheme), gr.top_block()
        for port, values in enumerate((bits, bits ^ [0, 1, 0, 0, 0, 0, 0, 0])):
            flowgraph.connect(blocks.vector_source_b(values.ravel().tolist()), (counter, port))
        flowgraph.run()
        self.assertEqual(
            [counter.counts()[key] for key in ("bits", "ber", "ser")], [400, 1 / 8, 0.5]
        )

    def ofdm_errors(self, offset, **options):
        """Three frames on two antennas, with a frequency offset of whole subcarriers."""
        scheme, used = mimodet.Scheme(1, 2, "64qam"), np.r_[6:32, 33:59]
        sync = np.zeros((2, 64), complex)
        sync[0, used[used % 2 == 0]], sync[1, used] = self.random.choice(
            [-1, 1], 26
        ), self.random.choice([-1, 1], 52)
        sent, frames = self.random.integers(64, size=(3, 9, 52)), np.zeros((3, 11, 64), complex)
        frames[:, :2], frames[:, 2:, used] = sync, scheme.points[sent]
        flowgraph, sink = gr.top_block(), blocks.vector_sink_b()
        self.detector = mimodet.detector(
            scheme, output="labels", csi="tag", vlen=64, carriers=used, **options
        )
        for rx in range(2):
            # Each antenna hears only half of the band.
            channels = self.gaussian(3, 1, 64) * (np.arange(64) // 32 == rx)
            symbols = np.fft.ifft(np.fft.ifftshift(frames * channels, -1)).reshape(-1, 64)
            samples = np.c_[symbols[:, -10:], symbols].ravel()
            samples *= np.exp(2j * np.pi * offset / 64 * np.arange(len(samples)))
            received = np.fft.fftshift(np.fft.fft(samples.reshape(-1, 74)[:, 10:]), -1)
            estimator = digital.ofdm_chanest_vcvc(*sync.tolist(), 9)
            flowgraph.connect(complex_source(received, 64), estimator, (self.detector, rx))
        flowgraph.connect(self.detector, sink)
        flowgraph.run()
        self.assertIn("ofdm_sync_chan_taps", [key for _, key, _ in tags_of(sink)])
        return np.mean(sink.data() != sent.ravel())

    def test_it_follows_the_estimator_of_gnu_radio(self):
        self.assertEqual(self.ofdm_errors(0), 0)
        self.assertEqual(self.ofdm_errors(2, cp_len=10), 0)
        self.assertEqual(self.ofdm_errors(-4, cp_len=10), 0)
        self.assertIn(
            "give this block the cp_len",
            self.log_of(
                "from qa_signal_blocks import *\ncase = qa_signal_blocks()\n"
                "case.setUp()\ncase.ofdm_errors(2)"
            ),
        )

    def test_its_own_channel_tag_outranks_that_estimator(self):
        scheme = mimodet.Scheme(1, 1)
        ones = pmt.to_pmt(np.ones(4, np.complex64))
        tags = [
            tag(0, "mimo_csi", ones),
            tag(1, "ofdm_sync_chan_taps", pmt.to_pmt(np.full(4, -1, np.complex64))),
            tag(1, "ofdm_sync_carr_offset", pmt.from_long(2)),
        ]
        flowgraph, sink = gr.top_block(), blocks.vector_sink_b()
        flowgraph.connect(
            complex_source(np.tile(scheme.points, 2), 4, tags),
            mimodet.detector(scheme, output="labels", csi="tag", vlen=4),
            sink,
        )
        flowgraph.run()
        self.assertEqualArrays(sink.data(), [0, 1, 2, 3] * 2)


if __name__ == "__main__":
    main()
