# SPDX-License-Identifier: GPL-3.0-or-later
import itertools

import numpy as np
import pmt
from gnuradio import blocks, gr, mimodet
from gnuradio.mimodet import Scheme
from support import TestCase, bits_of, complex_source, connect_all, main, tag, tags_of, wait_until

SINKS = {
    "bits": blocks.vector_sink_b,
    "labels": blocks.vector_sink_b,
    "points": blocks.vector_sink_c,
    "llr": blocks.vector_sink_f,
}
GOLDEN = Scheme(2, 2, "16qam", "golden")


def vector(h):
    return pmt.init_c32vector(h.size, h.ravel().tolist())


class qa_detector(TestCase):
    def held(self, scheme, periods, hold, vlen):
        """Returns y and h for each codeword, the distinct channels, and the noise."""
        channels = self.gaussian(-(-periods // hold), vlen, scheme.n_rx, scheme.n_tx)
        h = np.repeat(channels, hold, 0)[:periods].reshape(-1, scheme.n_rx, scheme.n_tx)
        _, y, _, noise_var = self.transmit(scheme, 15, len(h), h)
        return y, h, channels, noise_var

    def run_block(self, block, y, output="labels", vlen=1, channels=None, tags=(), chunk=10**7):
        flowgraph, sink = gr.top_block(), SINKS[output]()
        antennas = y.reshape(-1, vlen, *y.shape[1:]).transpose(3, 0, 2, 1)
        for port, samples in enumerate(antennas):
            flowgraph.connect(complex_source(samples, vlen, tags), (block, port))
        if channels is not None:
            flowgraph.connect(complex_source(channels, channels[0].size), (block, len(antennas)))
        self.messages = blocks.message_debug()
        flowgraph.msg_connect(block, "stats", self.messages, "store")
        flowgraph.connect(block, sink)
        flowgraph.run(chunk)
        return sink

    def test_it_equals_detect_for_any_chunks_and_every_channel_input(self):
        periods = 203
        for scheme, (hold, vlen), chunk, csi in itertools.product(
            (GOLDEN, Scheme(3, 4, "qpsk")),
            ((1, 1), (20, 1), (7, 5)),
            (1, 100, 10**7),
            ("stream", "tag", "message"),
        ):
            with self.subTest(scheme=scheme, hold=hold, vlen=vlen, chunk=chunk, csi=csi):
                y, h, channels, noise_var = self.held(
                    scheme, periods, periods if csi == "message" else hold, vlen
                )
                block = mimodet.detector(scheme, "zsd", "labels", csi, hold, vlen, noise_var)
                tags = [
                    tag(i * hold * scheme.slots, "mimo_csi", vector(channel))
                    for i, channel in enumerate(channels)
                    if csi == "tag"
                ]
                if csi == "message":
                    block._post(pmt.intern("csi"), pmt.cons(pmt.PMT_NIL, vector(channels[0])))
                sink = self.run_block(
                    block, y, "labels", vlen, channels if csi == "stream" else None, tags, chunk
                )
                self.assertEqualArrays(sink.data(), mimodet.detect(scheme, y, h, noise_var).labels)

    def test_every_output_and_algorithm(self):
        y, h, channels, noise_var = self.held(GOLDEN, 3000, 16, 1)
        labels = mimodet.detect(GOLDEN, y, h, noise_var).labels
        for output, expected in (
            ("bits", bits_of(labels, 4)),
            ("points", GOLDEN.points[labels].astype(np.complex64)),
            ("llr", mimodet.llr(GOLDEN, y, h, noise_var)),
        ):
            block = mimodet.detector(GOLDEN, output=output, hold=16, noise_var=noise_var, threads=2)
            self.assertEqualArrays(
                self.run_block(block, y, output, channels=channels).data(), expected
            )
        for algorithm in mimodet.ALGORITHMS:
            block = mimodet.detector(GOLDEN, algorithm, "labels", hold=16, noise_var=noise_var)
            self.assertEqualArrays(
                self.run_block(block, y[:100], channels=channels).data(),
                mimodet.detect(GOLDEN, y[:100], h[:100], noise_var, algorithm).labels,
            )

    def test_tags_land_on_their_codeword_once_and_lengths_are_rescaled(self):
        y, _, channels, _ = self.held(GOLDEN, 10, 1, 3)
        tags = [tag(4, "packet_len", pmt.from_long(6)), tag(7, "mark", pmt.from_long(6))]
        sink = self.run_block(
            mimodet.detector(GOLDEN, vlen=3), y, "bits", 3, channels, tags, chunk=1
        )
        self.assertEqual(tags_of(sink), [(2 * 48, "packet_len", 3 * 48), (3 * 48, "mark", 6)])

    def test_short_calls_on_a_backlog_miss_no_tag(self):
        y, _, channels, _ = self.held(GOLDEN, 3000, 1, 1)
        marked = np.cumsum(self.random.choice([1, 2, 3, 30, 100], 50)).tolist()
        block, sink = mimodet.detector(GOLDEN, output="labels"), blocks.vector_sink_b()
        block.set_max_noutput_items(8)
        flowgraph = gr.top_block()
        for port in range(2):
            tags = [tag(2 * i, "mark", pmt.from_long(i)) for i in marked[port::2]]
            flowgraph.connect(complex_source(y[..., port], 1, tags), (block, port))
        flowgraph.connect(complex_source(channels, 4), (block, 2))
        flowgraph.connect(block, sink)
        flowgraph.run()
        self.assertEqual(tags_of(sink), [(4 * i, "mark", i) for i in marked])

    def test_noise_tags_act_from_their_own_codeword(self):
        y, h, channels, _ = self.held(GOLDEN, 40, 40, 1)
        tags = [
            tag(20, "noise_var", pmt.from_double(2)),
            tag(40, "noise_var", pmt.init_f32vector(2, [1, 0.25])),
            tag(60, "tx_evm", pmt.from_double(0.2)),
            tag(60, "noise_var", pmt.from_long(1)),
        ]
        sink = self.run_block(
            mimodet.detector(GOLDEN, output="llr", hold=40, noise_var=0.5),
            y,
            "llr",
            1,
            channels,
            tags,
        )
        stretches = (
            (0.5, {}),
            (2, {}),
            (0, {"noise_cov": np.diag([1, 0.25])}),
            (1, {"tx_evm": 0.2}),
        )
        self.assertEqualArrays(
            sink.data(),
            [
                mimodet.llr(GOLDEN, y[10 * i :][:10], h[0], noise_var, **options)
                for i, (noise_var, options) in enumerate(stretches)
            ],
        )

    def test_missing_late_and_wrong_channels_are_counted_and_keep_the_step(self):
        y, h, channels, noise_var = self.held(GOLDEN, 30, 30, 1)
        y[20] = np.nan
        tags = [
            tag(2, "mimo_csi", pmt.intern("text")),
            tag(11, "mimo_csi", vector(channels)),
            tag(20, "mimo_csi", vector(channels[0, 0, 0])),
            tag(22, "noise_var", pmt.from_double(-1)),
            tag(24, "tx_evm", pmt.PMT_T),
        ]
        block = mimodet.detector(GOLDEN, output="labels", csi="tag", noise_var=noise_var)
        block._post(pmt.intern("csi"), pmt.make_dict())
        expected = mimodet.detect(GOLDEN, y, h, noise_var)
        expected.labels[:5] = expected.nodes[:5] = 0
        self.assertEqualArrays(self.run_block(block, y, tags=tags).data(), expected.labels)
        wanted = {
            "codewords": 30,
            "missing_channel": 5,
            "bad_inputs": 6,
            "late_updates": 1,
            "rejected_updates": 5,
            "budget_hits": 0,
            "unexplained": 0,
            "fallbacks": 0,
            "nodes": expected.nodes.sum(),
            "worst_nodes": expected.nodes.max(),
            "mean_nodes": expected.nodes.mean(),
            "one_branch_share": np.mean(expected.nodes == 8),
        }
        self.assertEqual(block.stats(), wanted)
        # A message that comes as its listener ends may stay in the queue.
        store = pmt.intern("store")
        last = (
            self.messages.get_message(self.messages.num_messages() - 1)
            if self.messages.num_messages()
            else None
        )
        while not self.messages.empty_p(store):
            last = self.messages.delete_head_nowait(store)
        self.assertEqual(pmt.to_python(last), wanted)

    def test_setters_change_the_result(self):
        y, h, _, noise_var = self.held(GOLDEN, 200, 200, 1)
        block = mimodet.detector(GOLDEN, output="llr", csi="message")
        block.set_channel(h[0])
        block.set_noise_var(noise_var)
        block.set_algorithm("mmse")
        block.set_options(llr_clip=3)
        for wrong in (
            lambda: block.set_algorithm("irs"),
            lambda: block.set_channel(h[:2]),
            lambda: block.set_noise_var(-1),
        ):
            self.assertRaises(ValueError, wrong)
        self.assertEqualArrays(
            self.run_block(block, y, "llr").data(),
            mimodet.llr(GOLDEN, y, h, noise_var, "mmse", llr_clip=3),
        )

    def test_a_flowgraph_can_be_reconfigured_stopped_and_started_again(self):
        flowgraph = gr.top_block()
        source = blocks.vector_source_b(self.random.integers(2, size=16 * 101).tolist(), True)
        encoder, channel = mimodet.encoder(GOLDEN), mimodet.fading_channel(GOLDEN, 80, hold=37)
        detector, counter = mimodet.detector(GOLDEN, hold=37), mimodet.error_counter(GOLDEN)
        flowgraph.connect(source, encoder)
        connect_all(flowgraph, encoder, channel, 2)
        connect_all(flowgraph, channel, detector, 3)
        flowgraph.connect(source, counter)
        flowgraph.connect(detector, (counter, 1))

        def let_it_run():
            target = counter.counts()["codewords"] + 30_000
            wait_until(lambda: counter.counts()["codewords"] >= target)

        for _ in range(2):
            flowgraph.start()
            let_it_run()
            flowgraph.lock()
            flowgraph.connect(detector, blocks.null_sink(1))
            flowgraph.unlock()
            let_it_run()
            flowgraph.stop()
            flowgraph.wait()
        self.assertEqual(counter.counts()["bit_errors"], 0)

    def test_wrong_arguments_are_named(self):
        for options, message in (
            ({"output": "soft"}, "output.*llr"),
            ({"csi": "port"}, "csi.*stream"),
            ({"hold": 0}, "hold is 0"),
            ({"vlen": 10**6}, "vlen.*65536"),
            ({"noise_var": np.nan}, "noise_var is nan"),
            ({"output": "llr", "algorithm": "ptp"}, "no soft output"),
            ({"threads": 10**9}, "threads"),
            ({"threads": -5}, "threads"),
        ):
            with self.assertRaisesRegex(ValueError, message):
                mimodet.detector(GOLDEN, **options)


if __name__ == "__main__":
    main()
