# SPDX-License-Identifier: GPL-3.0-or-later
"""The waveform's blocks give what its arrays do, however the scheduler cuts the streams."""

import numpy as np
import pmt
from gnuradio import blocks, gr, mimodet
from gnuradio.mimodet import Scheme, Waveform, pilot_grid
from support import TestCase, collect, complex_source, connect_all, main, tag, tags_of
from waveform_support import over_the_air, random_labels, received_grid

WAVEFORM = Waveform(pilot_grid(64, 52, 2, 6), 16)


class qa_waveform_blocks(TestCase):
    def detected(self, scheme, streams, vlen=1, tags=(), chunk=10**7, **options):
        """The labels behind a receiver, and its tags."""
        flowgraph, sink = gr.top_block(), blocks.vector_sink_b()
        receiver = mimodet.waveform_receiver(scheme, WAVEFORM, **options)
        per_slot = options.get("channel_per_slot", False)
        detector = mimodet.detector(scheme, output="labels", channel_per_slot=per_slot)
        for port, samples in enumerate(streams):
            flowgraph.connect(complex_source(samples, vlen, tags), (receiver, port))
        connect_all(flowgraph, receiver, detector, scheme.n_rx + 1)
        flowgraph.connect(detector, sink)
        (antenna,) = collect(flowgraph, receiver, [1])
        flowgraph.run(chunk)
        return np.reshape(sink.data(), (-1, scheme.symbols_per_codeword)), tags_of(antenna)

    def test_the_modulator_fills_its_last_frame_and_tags_each(self):
        scheme = Scheme(2, 2, "16qam", "alamouti")
        labels = random_labels(self.random, scheme, 3 * WAVEFORM.codewords(scheme))
        expected = WAVEFORM.modulate(scheme, labels).reshape(2, 3, -1)
        for chunk in 7, 10**7:
            flowgraph, block = gr.top_block(), mimodet.waveform_modulator(scheme, WAVEFORM, gap=30)
            for port, x in enumerate(mimodet.encode(scheme, labels[:-10]).reshape(-1, 2).T):
                flowgraph.connect(complex_source(x), (block, port))
            sinks = collect(flowgraph, block, [1, 1])
            flowgraph.run(chunk)
            samples = np.reshape([sink.data() for sink in sinks], (2, 3, -1))
            self.assertTrue(np.allclose(samples[:, :2, :-30], expected[:, :2], atol=1e-5))
            self.assertTrue(np.allclose(samples[:, 2, :-110], expected[:, 2, :-80], atol=1e-5))
            self.assertFalse(samples[..., -30:].any())
            self.assertEqual(tags_of(sinks[1]), [(830 * i, "packet_len", 830) for i in range(3)])

    def test_the_receiver_feeds_a_detector_up_to_the_last_frame(self):
        for scheme, options in (
            (Scheme(2, 3, "16qam"), {"chunk": 50}),
            (Scheme(2, 2, "16qam", "golden"), {"channel_per_slot": True}),
            (Scheme(2, 2, "qpsk", "alamouti"), {"chunk": 33}),
        ):
            codewords = WAVEFORM.codewords(scheme)
            labels = random_labels(self.random, scheme, 30 * codewords)
            samples = over_the_air(
                self.random, WAVEFORM.modulate(scheme, labels), scheme.n_rx, 35, 2, 0.02
            )
            found, tags = self.detected(scheme, samples, **options)
            self.assertEqualArrays(found, labels)
            frames = WAVEFORM.receive(scheme, samples)
            marks = [(at, value["position"]) for at, key, value in tags if key == "mimo_frame"]
            self.assertEqual(
                marks, [(i * codewords * scheme.slots, f.position) for i, f in enumerate(frames)]
            )
            covariances = [value for _, key, value in tags if key == "noise_cov"]
            self.assertTrue(np.allclose(covariances, [f.noise.noise_cov.ravel() for f in frames]))

    def test_fft_vectors_start_a_frame_at_each_length_tag(self):
        scheme, h = Scheme(2, 2, "16qam"), np.broadcast_to([[1, 0.3], [-0.5j, 1]], (10, 64, 2, 2))
        grids = [received_grid(self.random, scheme, WAVEFORM.known, h, 1e-3) for _ in range(4)]
        y = np.concatenate([grids[0].y, grids[1].y[:4], grids[2].y, grids[3].y]).transpose(2, 0, 1)
        starts = [tag(14, "packet_len", pmt.from_long(10))]
        found, tags = self.detected(scheme, y, 64, starts, input="fft")
        self.assertEqualArrays(found, np.concatenate([grids[i].labels for i in (0, 2, 3)]))
        self.assertEqual([v["position"] for _, key, v in tags if key == "mimo_frame"], [0, 14, 24])

    def test_a_stream_with_no_frame_ends_with_a_warning(self):
        script = """
scheme, flowgraph = mimodet.Scheme(1, 1, "qpsk"), gr.top_block()
block = mimodet.waveform_receiver(scheme, mimodet.Waveform(mimodet.pilot_grid(64, 52, 1), 16))
flowgraph.connect(complex_source(np.full(9000, np.nan)), block)
collect(flowgraph, block, [1, 1])
flowgraph.run()
"""
        self.assertIn("found no frame in 9000 samples", self.log_of(script))


if __name__ == "__main__":
    main()
