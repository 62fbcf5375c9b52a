# SPDX-License-Identifier: GPL-3.0-or-later
"""The channel estimator finds its pilots, follows them, and says when it has none."""

import numpy as np
import pmt
from gnuradio import blocks, channels, gr, mimodet
from gnuradio.mimodet import Scheme
from support import TestCase, collect, complex_source, connect_chain, main, tag, tags_of


class qa_pilot_search(TestCase):
    def through(self, block, samples, vlen, vlens, chunk=10**7):
        flowgraph = gr.top_block()
        block.set_log_level("error")
        for port, own in enumerate(samples):
            flowgraph.connect(complex_source(own[: len(own) // vlen * vlen], vlen), (block, port))
        sinks = collect(flowgraph, block, vlens)
        flowgraph.run(chunk)
        return [np.array(sink.data(), np.complex64) for sink in sinks]

    def received(self, scheme, vlen, cycles, snr_db, points):
        """(n_rx, samples), with a hold of 20 and a new channel in each cycle."""
        data = self.random.choice(points, (scheme.n_tx, cycles * 20 * vlen))
        x = self.through(mimodet.pilot_inserter(scheme, 20, vlen), data, vlen, [vlen] * len(data))
        x = np.reshape(x, (scheme.n_tx, cycles, -1))
        y = np.einsum("crt,tcn->rcn", self.gaussian(cycles, scheme.n_rx, scheme.n_tx), x)
        y += np.float32(scheme.noise_var(snr_db) ** 0.5) * self.gaussian(*y.shape)
        return y.reshape(scheme.n_rx, -1)

    def wrong_cycles(self, scheme, vlen, sent, edited, chunk=10**7):
        """Those whose data does not come out where it was sent."""
        vlens = [vlen] * scheme.n_rx + [vlen * scheme.n_rx * scheme.n_tx]
        got = self.through(mimodet.channel_estimator(scheme, 20, vlen), edited, vlen, vlens, chunk)
        data = sent[0].reshape(-1, (20 + 2 * scheme.n_tx) * vlen)[:-1, -20 * vlen :]
        return np.flatnonzero((got[0][: data.size].reshape(data.shape) != data).any(1)).tolist()

    def test_any_offset_and_any_slip_cost_a_few_cycles(self):
        for scheme, vlen in (
            (Scheme(), 1),
            (Scheme(1, 2, "bpsk"), 1),
            (Scheme(8, 8), 1),
            (Scheme(), 6),
        ):
            y = self.received(scheme, vlen, 60, 25, scheme.points)
            cycle = y.shape[1] // 60
            for shift in (1, -1, -3, vlen, cycle // 2, 1 - cycle // 2):
                with self.subTest(scheme=scheme, vlen=vlen, shift=shift):
                    at = 30 * cycle + 17
                    lead = self.gaussian(len(y), max(shift, 0))
                    pieces = [lead, y[:, max(-shift, 0) : at], y[:, at + 2 :]]
                    wrong = self.wrong_cycles(scheme, vlen, y, np.hstack(pieces), 5)
                    self.assertLessEqual(set(wrong), {*range(9), *range(30, 40)})

    def test_a_stream_in_step_stays_so_in_any_noise_and_with_constant_data(self):
        for scheme in (Scheme(1, 1, "bpsk"), Scheme(1, 1), Scheme(), Scheme(2, 6)):
            for snr_db, points in ((-20, [1]), (0, scheme.points), (8, [1]), (30, scheme.points)):
                y = self.received(scheme, 1, 1000, snr_db, points)
                y[:, 5000:5030], y[:, 9000:9200] = np.nan, 0
                wrong = self.wrong_cycles(scheme, 1, y, y)
                self.assertLessEqual(len(wrong), 3, (scheme, snr_db))  # NaN equals nothing

    def test_bits_and_tags_arrive_in_step_behind_gnu_radios_blocks(self):
        scheme, bits = Scheme(), self.random.integers(2, size=40_000)
        tags = [tag(at, "packet_len", pmt.from_long(400)) for at in range(0, len(bits), 400)]
        for between in (
            lambda: [channels.channel_model(0.01, noise_seed=1)],
            lambda: [blocks.delay(8, 9), channels.channel_model(0.01, noise_seed=1)],
            lambda: [blocks.delay(8, 20)],
            lambda: [blocks.skiphead(8, 7)],
        ):
            flowgraph, sink = gr.top_block(), blocks.vector_sink_b()
            inserter, estimator = mimodet.pilot_inserter(scheme), mimodet.channel_estimator(scheme)
            estimator.set_log_level("error")
            source = blocks.vector_source_b(bits.tolist(), False, 1, tags)
            connect_chain(flowgraph, source, mimodet.encoder(scheme), inserter)
            for port in range(2):
                flowgraph.connect((inserter, port), *between(), (estimator, port))
            connect_chain(flowgraph, estimator, mimodet.detector(scheme, hold=64), sink)
            flowgraph.run(300)
            self.assertEqualArrays(sink.data()[1200:39_000], bits[1200:39_000])
            found = [(at, n) for at, _, n in tags_of(sink) if 1500 < at < 39_000]
            self.assertEqual(found, [(at, 400) for at in range(1600, 39_000, 400)])

    def test_it_says_what_it_found(self):
        def log(first, second):
            return self.log_of(
                f"""
scheme, flowgraph = mimodet.Scheme(), gr.top_block()
bits = np.random.default_rng(1).integers(2, size=40000).tolist()
encoder, inserter = mimodet.encoder(scheme), mimodet.pilot_inserter(scheme)
channel, estimator = mimodet.fading_channel(scheme, 30, 64), mimodet.channel_estimator(scheme)
connect_chain(flowgraph, blocks.vector_source_b(bits), encoder, inserter, channel)
flowgraph.connect({first}, (estimator, 0))
flowgraph.connect({second}, (estimator, 1))
collect(flowgraph, channel, [1, 1])
collect(flowgraph, estimator, [1, 1, 4])
flowgraph.run()"""
            )

        late = "(channel, {}), blocks.delay(8, 9)".format
        self.assertIn("come 9 samples late", log(late(0), late(1)))
        self.assertIn("found no pilots, so", log("(encoder, 0)", "(encoder, 1)"))
        self.assertIn("no pilots on antenna 1", log("(channel, 0)", late(1)))


if __name__ == "__main__":
    main()
