# SPDX-License-Identifier: GPL-3.0-or-later
"""Tagged packets arrive whole, whatever their lengths."""

import itertools

import numpy as np
import pmt
from gnuradio import blocks, gr, mimodet, pdu
from gnuradio.mimodet import Scheme
from support import TestCase, collect, complex_source, connect_chain, main, tag, tags_of, wait_until


class qa_packets(TestCase):
    def source(self, lengths, values=2, more_tags=()):
        self.sent = self.random.integers(values, size=sum(lengths))
        self.tags = [
            (start, key, value)
            for number, (start, length) in enumerate(zip(np.cumsum([0, *lengths]), lengths))
            for key, value in (("number", number), ("packet_len", length))
        ]
        tags = [tag(int(start), key, pmt.from_long(int(value))) for start, key, value in self.tags]
        return blocks.vector_source_b(self.sent.tolist(), False, 1, [*tags, *more_tags])

    def link(self, scheme, vlen, pilots, codec):
        """The blocks from bits to bits."""
        return [
            *([mimodet.fec_encoder(codec)] if codec else []),
            mimodet.encoder(scheme, vlen=vlen),
            *([mimodet.pilot_inserter(scheme, 5, vlen)] if pilots else []),
            mimodet.fading_channel(scheme, 100, 5, vlen),
            *([mimodet.channel_estimator(scheme, 5, vlen)] if pilots else []),
            mimodet.detector(scheme, output="llr" if codec else "bits", hold=5, vlen=vlen),
            *([mimodet.fec_decoder(codec)] if codec else []),
        ]

    def assertTiles(self, sink, items):
        """As tagged-stream blocks need: each packet starts where the last one ends."""
        packets = sorted((at, value) for at, key, value in tags_of(sink) if key == "packet_len")
        starts, lengths = zip(*packets)
        self.assertEqual([*starts, items], np.cumsum([0, *lengths]).tolist())
        self.assertGreater(min(lengths), 0)

    def test_every_length_comes_back_through_pilots_and_fec(self):
        for (scheme, vlen), pilots, codec, chunk in itertools.product(
            ((Scheme(2, 2, "64qam"), 1), (Scheme(2, 3, "16qam", "golden"), 7), (Scheme(), 600)),
            (False, True),
            (None, "conv"),
            (3, 10**7),
        ):
            with self.subTest(scheme=scheme, vlen=vlen, pilots=pilots, codec=codec, chunk=chunk):
                lengths = [*self.random.choice([1, 5, 12, 112, 800, 894, 2400, 3001], 25), 7]
                flowgraph, sink = gr.top_block(), blocks.vector_sink_b()
                chain = self.link(scheme, vlen, pilots, codec)
                connect_chain(flowgraph, self.source(lengths), *chain, sink)
                sent = collect(flowgraph, chain[bool(codec) + pilots], [vlen] * 2)[1]
                flowgraph.run(chunk if not codec else 1800 * chunk % 2**30)
                self.assertEqualArrays(sink.data(), self.sent)
                self.assertEqual(
                    sorted(found for found in tags_of(sink) if found[1] != "noise_var"), self.tags
                )
                self.assertTiles(sent, len(sent.data()) // vlen)

    def test_the_samples_are_those_of_the_same_bits_with_no_tags(self):
        scheme, flowgraph = Scheme(2, 2, "64qam"), gr.top_block()
        encoder = mimodet.encoder(scheme)
        flowgraph.connect(self.source([800] * 5), encoder)
        sinks = collect(flowgraph, encoder, [1, 1])
        flowgraph.run()
        labels = np.pad(self.sent, (0, 8)).reshape(-1, 2, 6) @ (1 << np.arange(6)[::-1])
        self.assertEqualArrays(
            np.transpose([sink.data() for sink in sinks]), mimodet.encode(scheme, labels)
        )

    def test_a_length_counts_the_items_of_each_stream(self):
        scheme = Scheme(3, 3, "16qam")
        for given, values, output, expected in (
            ("labels", 16, "bits", [(0, 20), (20, 4), (24, 40)]),
            ("labels", 16, "labels", [(0, 5), (5, 1), (6, 10)]),
            ("bits", 2, "labels", [(0, 2), (2, 2)]),
        ):
            flowgraph, sink = gr.top_block(), blocks.vector_sink_b()
            connect_chain(
                flowgraph,
                self.source([5, 1, 10], values),
                mimodet.encoder(scheme, given),
                mimodet.fading_channel(scheme, 100),
                mimodet.detector(scheme, output=output),
                sink,
            )
            flowgraph.run()
            self.assertEqual([(at, n) for at, key, n in tags_of(sink) if key != "number"], expected)
            self.assertTiles(sink, len(sink.data()))

    def test_the_constellation_may_change_anywhere_within_packets(self):
        names, bits = ["qpsk", "64qam", "bpsk", "8psk"], [2, 6, 1, 3]
        for (code, vlen), output, chunk in itertools.product(
            (("none", 1), ("golden", 3)), ("bits", "labels"), (150, 10**7)
        ):
            with self.subTest(code=code, output=output, chunk=chunk):
                lengths = 6 * self.random.choice([1, 4, 23, 136, 900], 40)
                ends = np.cumsum(lengths)
                places = np.unique(
                    [0, *ends[:5], *6 * self.random.integers(ends[-1] // 6, size=70)]
                )
                chosen = np.cumsum(self.random.integers(1, 4, len(places))) % 4
                changes = [
                    tag(int(at), "mimo_constellation", pmt.intern(names[own]))
                    for at, own in zip(places, chosen)
                ]
                flowgraph, sink = gr.top_block(), blocks.vector_sink_b()
                scheme = Scheme(2, 2, "qpsk", code)
                encoder = mimodet.encoder(scheme, vlen=vlen)
                # In small pieces, so that a packet's changes come long after its start.
                trickle = blocks.copy(1)
                trickle.set_max_noutput_items(chunk)
                connect_chain(
                    flowgraph,
                    self.source(lengths, more_tags=changes),
                    trickle,
                    encoder,
                    mimodet.fading_channel(scheme, 100, vlen=vlen),
                    mimodet.detector(scheme, output=output, vlen=vlen),
                    sink,
                )
                sent = collect(flowgraph, encoder, [vlen] * 2)[0]
                flowgraph.run()
                if output == "bits":
                    self.assertEqualArrays(sink.data(), self.sent)
                else:
                    width = np.repeat(np.take(bits, chosen), np.diff([*places, ends[-1]]))
                    lengths = np.add.reduceat(1 / width, ends - lengths).round()
                found = sorted((at, n) for at, key, n in tags_of(sink) if key == "packet_len")
                self.assertEqualArrays([n for _, n in found], lengths)
                self.assertTiles(sink, len(sink.data()))
                self.assertTiles(sent, len(sent.data()) // vlen)

    def test_a_receivers_own_length_tags_may_span_a_change(self):
        flowgraph, sink = gr.top_block(), blocks.vector_sink_b()
        tags = [tag(at, "packet_len", pmt.from_long(14)) for at in (0, 14)] + [
            tag(at, "mimo_constellation", pmt.intern(name))
            for at, name in ((4, "64qam"), (14, "qpsk"), (19, "16qam"))
        ]
        detector = mimodet.detector(Scheme(1, 1), csi="message")
        detector.set_channel([1])
        flowgraph.connect(complex_source(np.ones(28), 1, tags), detector, sink)
        flowgraph.run()
        found = [(at, n) for at, key, n in tags_of(sink) if key == "packet_len"]
        self.assertEqual(found, [(0, 4 * 2 + 10 * 6), (68, 5 * 2 + 9 * 4)])

    def test_a_change_too_far_into_a_packet_gets_a_warning(self):
        log = self.log_of(
            """
tags = [tag(0, "packet_len", pmt.from_long(10**6)),
        tag(9 * 10**5, "mimo_constellation", pmt.intern("16qam"))]
flowgraph = gr.top_block()
flowgraph.connect(blocks.vector_source_b([0] * 10**6, False, 1, tags), blocks.copy(1),
                  mimodet.encoder(mimodet.Scheme(1, 1)), blocks.null_sink(8))
flowgraph.run()"""
        )
        self.assertIn("length tag is wrong", log)

    def test_the_last_frame_of_an_untagged_stream_arrives(self):
        for vlen, pilots, frames in itertools.product((1, 7, 600), (False, True), (1, 3)):
            bits = self.random.integers(2, size=894 * frames)
            flowgraph, sink = gr.top_block(), blocks.vector_sink_b()
            chain = self.link(Scheme(4, 4, "16qam"), vlen, pilots, "conv")
            connect_chain(flowgraph, blocks.vector_source_b(bits.tolist()), *chain, sink)
            flowgraph.run()
            self.assertEqualArrays(sink.data(), bits)
            self.assertEqual(tags_of(sink), [])

    def test_a_restarted_encoder_states_its_constellation_again(self):
        encoder, said = mimodet.encoder(Scheme(1, 1)), []
        for tags in ([], [tag(12, "mimo_constellation", pmt.intern("64qam"))], []):
            flowgraph, sink = gr.top_block(), blocks.vector_sink_c()
            flowgraph.connect(blocks.vector_source_b([0] * 24, False, 1, tags), encoder, sink)
            flowgraph.run()
            flowgraph.disconnect_all()
            said.append([(at, value) for at, _, value in tags_of(sink)])
        self.assertEqual(said, [[], [(6, "64qam")], [(0, "64qam")]])

    def test_a_pdu_does_not_wait_for_the_next(self):
        flowgraph, store = gr.top_block(), blocks.message_debug()
        source = pdu.pdu_to_tagged_stream(gr.types.byte_t, "packet_len")
        sink = pdu.tagged_stream_to_pdu(gr.types.byte_t, "packet_len")
        connect_chain(flowgraph, source, *self.link(Scheme(2, 2, "64qam"), 7, True, "ldpc"), sink)
        flowgraph.msg_connect(sink, "pdus", store, "store")
        flowgraph.start()
        self.addCleanup(flowgraph.wait)
        self.addCleanup(flowgraph.stop)
        for number, length in enumerate((800, 13, 2000)):
            bits = self.random.integers(2, size=length).tolist()
            head = pmt.to_pmt({"number": number})
            source._post(pmt.intern("pdus"), pmt.cons(head, pmt.init_u8vector(length, bits)))
            wait_until(lambda: store.num_messages() > number)
            head, received = pmt.to_python(store.get_message(number))
            self.assertEqual((head["number"], received.tolist()), (number, bits))


if __name__ == "__main__":
    main()
