# SPDX-License-Identifier: GPL-3.0-or-later

import numpy as np
import pmt
from gnuradio import blocks, gr, mimodet
from gnuradio.mimodet import Codec, Scheme
from support import TestCase, complex_source, connect_chain, main, tag, tags_of, through, wait_until

CODEC = Codec("nr-250-500")


class qa_iterative(TestCase):
    def run_link(self, scheme, snr_db, passes, bits, tags=(), chunk=10**7, channel={}, **layout):
        """Returns the sink and the receiver."""
        flowgraph, sink = gr.top_block(), blocks.vector_sink_b()
        shared = {key: layout[key] for key in layout.keys() - {"carriers", "algorithm"}}
        receiver = mimodet.iterative_receiver(scheme, CODEC, passes, llr_method="log-map", **layout)
        connect_chain(
            flowgraph,
            blocks.vector_source_b(bits.tolist(), False, 1, list(tags)),
            mimodet.fec_encoder(CODEC),
            mimodet.encoder(scheme, vlen=layout.get("vlen", 1), carriers=layout.get("carriers")),
            mimodet.fading_channel(scheme, snr_db, tell_detector=True, **shared, **channel),
            receiver,
            sink,
        )
        flowgraph.run(chunk)
        return sink, receiver

    def lost(self, sink, bits):
        return (np.reshape(sink.data(), (-1, CODEC.k)) != bits.reshape(-1, CODEC.k)).any(1).sum()

    def test_further_passes_save_frames_in_every_layout(self):
        bits = self.random.integers(2, size=100 * CODEC.k)
        for scheme, snr_db, options in (
            (Scheme(4, 4, "16qam"), 11, {"hold": 3, "csi": "tag"}),
            (Scheme(3, 3, "64qam"), 16, {"vlen": 5, "carriers": [4, 0, 2], "hold": 2}),
            (Scheme(3, 3, ["qpsk", "64qam", "8psk"]), 11.5, {"algorithm": "ep"}),
            (Scheme(2, 2, "16qam", "golden"), 10.2, {"channel_per_slot": True}),
            (
                Scheme(4, 4, "16qam"),
                14,
                {"algorithm": "mmse-pic", "channel": {"tx_evm": 0.15, "csi_error": 0.03}},
            ),
        ):
            (once, _), (often, receiver) = (
                self.run_link(scheme, snr_db, n, bits, **options) for n in (1, 5)
            )
            self.assertLess(self.lost(often, bits), 0.6 * self.lost(once, bits), options)
            stats = receiver.stats()
            self.assertEqual(stats["frames"], 100)
            self.assertAlmostEqual(stats["invalid_frames"], self.lost(often, bits), delta=2)
            self.assertTrue(
                100 + self.lost(once, bits) <= stats["passes"] < 100 + 5 * self.lost(once, bits)
            )

    def test_the_result_does_not_depend_on_how_the_stream_is_cut(self):
        bits, scheme = self.random.integers(2, size=40 * CODEC.k), Scheme(3, 3, "16qam")
        whole, cut = (
            self.run_link(scheme, 9.5, 4, bits, chunk=size, hold=7)[0] for size in (10**7, 37)
        )
        self.assertEqual(whole.data(), cut.data())
        self.assertTrue(0 < self.lost(whole, bits) < 40)

    def test_packets_and_changes_of_constellation_pass_through(self):
        lengths = [100, 777, 250, 1623, 4750]
        starts = np.cumsum([0, *lengths[:-1]]).tolist()
        packets = [tag(at, "packet_len", pmt.from_long(size)) for at, size in zip(starts, lengths)]
        bits = self.random.integers(2, size=sum(lengths))
        sink, _ = self.run_link(Scheme(4, 4, "16qam"), 20, 3, bits, packets)
        self.assertEqualArrays(sink.data(), bits)
        self.assertEqual(
            tags_of(sink), [(at, "packet_len", size) for at, size in zip(starts, lengths)]
        )
        bits = self.random.integers(2, size=100 * CODEC.k)
        changes = [
            tag(frame * CODEC.k, "mimo_constellation", pmt.intern(name))
            for frame, name in ((4, "qpsk"), (8, "16qam"), (48, "qpsk"), (52, "16qam"))
        ]
        once, often = (
            self.run_link(Scheme(4, 4, "16qam"), 11, n, bits, changes)[0] for n in (1, 5)
        )
        self.assertLess(self.lost(often, bits), 0.6 * self.lost(once, bits))

    def test_later_passes_whiten_and_survive_bad_samples(self):
        scheme, vlen = Scheme(3, 4, "16qam"), 5
        bits = self.random.integers(2, size=60 * CODEC.k)
        coded = through(mimodet.fec_encoder(CODEC), bits, blocks.vector_source_b)
        x = mimodet.encode(scheme, coded.reshape(-1, vlen, 3, 4) @ [8, 4, 2, 1])
        h, jammer = self.gaussian(len(x), vlen, 4, 3), 5 * self.gaussian(vlen, 4, 1)
        y = h @ x.swapaxes(-1, -2) + jammer * self.gaussian(len(x), vlen, 1, 1)
        y += 0.3**0.5 * self.gaussian(*y.shape)
        y[::50, 2] = np.nan
        covariances = jammer @ jammer.conj().swapaxes(-1, -2) + 0.3 * np.eye(4)
        lost = []
        for passes in (1, 5):
            flowgraph, sink = gr.top_block(), blocks.vector_sink_b()
            receiver = mimodet.iterative_receiver(
                scheme, CODEC, passes, vlen=vlen, noise_cov=covariances
            )
            for rx in range(4):
                flowgraph.connect(complex_source(y[:, :, rx], vlen), (receiver, rx))
            flowgraph.connect(complex_source(h, vlen * 12), (receiver, 4))
            flowgraph.connect(receiver, sink)
            flowgraph.run()
            lost.append(self.lost(sink, bits))
        self.assertLess(lost[1], 0.6 * lost[0])

    def test_setters_messages_and_restarts_while_it_runs(self):
        scheme, flowgraph, store = Scheme(4, 4, "16qam"), gr.top_block(), blocks.message_debug()
        receiver = mimodet.iterative_receiver(scheme, CODEC, 3)
        strobe = blocks.message_strobe(pmt.from_double(0.01), 5)
        connect_chain(
            flowgraph,
            blocks.vector_source_b(self.random.integers(2, size=999).tolist(), True),
            mimodet.fec_encoder(CODEC),
            mimodet.encoder(scheme),
            mimodet.fading_channel(scheme, 12),
            receiver,
            blocks.null_sink(1),
        )
        flowgraph.msg_connect(strobe, "strobe", receiver, "tx_evm")
        flowgraph.msg_connect(receiver, "stats", store, "store")
        for algorithm in ("ep", "mmse-pic", "lord"):
            flowgraph.start()
            receiver.set_algorithm(algorithm)
            enough = receiver.stats()["frames"] + 300
            wait_until(lambda: receiver.stats()["frames"] >= enough and store.num_messages())
            flowgraph.stop()
            flowgraph.wait()
        stats = receiver.stats()
        self.assertTrue(
            stats["invalid_frames"] < 0.15 * stats["frames"] < 0.15 * stats["passes"], stats
        )

    def test_refusals(self):
        scheme = Scheme(4, 4, "16qam")
        for call, message in (
            (lambda: mimodet.iterative_receiver(scheme, "conv"), "needs an LDPC codec"),
            (lambda: mimodet.iterative_receiver(scheme, passes=0), "passes is 0"),
            (lambda: mimodet.iterative_receiver(scheme, algorithm="mmse"), "no priors.*lord"),
            (lambda: mimodet.iterative_receiver(scheme).set_algorithm("kbest"), "no priors"),
        ):
            self.assertRaisesRegex(ValueError, message, call)


if __name__ == "__main__":
    main()
