# SPDX-License-Identifier: GPL-3.0-or-later
"""The error counter on streams that are late, lose data, or hold other bytes than it expects."""

import numpy as np
from gnuradio import blocks, gr, mimodet
from gnuradio.mimodet import Scheme
from support import SOURCE, TestCase, main

BPSK = Scheme(1, 1, "bpsk")


def counts_of(sent, detected, scheme=BPSK, chunk=10**7, ber=None, **options):
    flowgraph, counter = gr.top_block(), mimodet.error_counter(scheme, **options)
    counter.set_log_level("error")
    wide = options.get("input") == "labels" and scheme.bits_per_symbol > 8
    for port, items in enumerate((sent, detected)):
        source = blocks.vector_source_i if wide else blocks.vector_source_b
        flowgraph.connect(source(np.asarray(items, int).tolist()), (counter, port))
    if ber:
        flowgraph.connect(counter, ber)
    flowgraph.run(chunk)
    return counter.counts()


class qa_counter(TestCase):
    def bits(self, count):
        return self.random.integers(2, size=count)

    def flips(self, count, rate):
        return self.random.random(count) < rate

    def assertCounts(self, counts, **expected):
        self.assertEqual({key: counts[key] for key in expected}, expected)

    def test_it_finds_any_delay_at_any_error_rate(self):
        sent = self.bits(60_000)
        for delay, rate in ((0, 0.3), (1, 0), (37, 0.01), (5000, 0.2), (300_000, 0.1), (-999, 0.3)):
            flips = self.flips(len(sent), rate)
            detected = np.r_[self.bits(max(delay, 0)), (sent ^ flips)[max(-delay, 0) :]]
            counts = counts_of(sent, detected, align=True)
            self.assertCounts(
                counts,
                delay=delay,
                extra_bits=max(delay, 0),
                lost_bits=max(-delay, 0),
                in_doubt=False,
            )
            self.assertEqual(counts["bits"] + counts["lost_bits"], len(sent))
            self.assertAlmostEqual(counts["bit_errors"], flips[max(-delay, 0) :].sum(), delta=8)

    def test_lost_packets_count_apart_from_wrong_bits_however_calls_cut_them(self):
        for size, count, rate in ((96, 2000, 0), (800, 300, 0.05), (12_000, 40, 0.2)):
            sent, flips = self.bits(size * count), self.flips(size * count, rate)
            arrives = np.repeat(np.r_[self.random.random(count - 3) > 0.2, [True] * 3], size)
            found = [
                counts_of(sent, (sent ^ flips)[arrives], chunk=chunk, align=True)
                for chunk in (10**7, 61)
            ]
            self.assertEqual(*found)
            self.assertCounts(found[0], lost_bits=(~arrives).sum(), bits=arrives.sum())
            self.assertWithin(found[0]["bit_errors"], flips[arrives].sum(), 0.01)

    def test_a_burst_of_errors_is_no_loss(self):
        sent = self.bits(200_000)
        detected = sent.copy()
        for start, length in ((0, 300), (9000, 1), (20_000, 50_000), (199_000, 1000)):
            detected[start : start + length] = self.bits(length)
        detected[100_000:103_000] = 0
        counts = counts_of(sent, detected, align=True)
        self.assertCounts(
            counts, bits=len(sent), bit_errors=(sent != detected).sum(), lost_bits=0, extra_bits=0
        )

    def test_text_and_data_that_repeats_are_aligned_too(self):
        text = np.frombuffer((SOURCE / "LICENSE").read_bytes(), np.uint8)
        arrived = np.r_[np.zeros(11), np.delete(text, np.r_[3000:3500, 20_000:20_040])]
        counts = counts_of(text, arrived, input="packed", align=True)
        self.assertCounts(counts, bit_errors=0, lost_bits=8 * 540, extra_bits=8 * 11)
        self.assertTrue(counts_of(text, arrived, input="packed")["out_of_step"])
        sent = np.tile(self.bits(1000), 30)
        counts = counts_of(sent, np.r_[np.zeros(37), np.delete(sent, np.r_[9000:9300])], align=True)
        self.assertCounts(counts, bit_errors=0, lost_bits=300, extra_bits=37)
        pattern = np.tile([0, 1, 1, 0], 1000)
        self.assertCounts(counts_of(pattern, np.r_[1, pattern], align=True), bit_errors=0)

    def test_labels_keep_their_streams_and_a_loss_takes_whole_codewords(self):
        for constellation in ("16qam", "1024qam", ["qpsk", "64qam"]):
            scheme = Scheme(2, 2, constellation)
            sent = self.random.integers(1 << np.array(scheme.bits_by_symbol), size=(5000, 2))
            detected = sent ^ [0, 1] * (np.arange(5000) % 100 == 50)[:, None]
            detected = np.r_[[0] * 3, np.delete(detected, np.r_[4001:4022])]
            counts = counts_of(sent.ravel(), detected, scheme, input="labels", align=True)
            self.assertCounts(
                counts,
                codewords=4989,
                lost_bits=11 * scheme.bits_per_codeword,
                bit_errors_by_stream=(0, 50),
            )

    def test_frames_of_packed_bytes_may_start_within_a_byte(self):
        sent = self.bits(894 * 40)
        detected = sent ^ np.isin(np.arange(len(sent)), [5, 893, 894, 894 * 39])
        ber = blocks.vector_sink_f()
        counts = counts_of(
            *map(np.packbits, (sent, detected)), ber=ber, input="packed", frame_bits=894
        )
        self.assertCounts(counts, codewords=40, codeword_errors=3, bit_errors=4)
        self.assertWithin(ber.data()[::39], [2 / 894, 4 / len(sent)], 1e-6)
        late = np.packbits(np.r_[[1] * 3, np.delete(detected, np.r_[894 * 7 : 894 * 9])])
        counts = counts_of(np.packbits(sent), late, input="packed", frame_bits=894, align=True)
        self.assertCounts(counts, codewords=38, codeword_errors=3, lost_bits=894 * 2)

    def test_without_align_it_counts_in_order_and_flags_only_real_slips(self):
        sent = self.bits(100_000)
        for detected, delay in (
            (np.r_[np.zeros(37, int), sent], 37),
            (np.delete(sent, np.r_[50_000:53_840]), -3840),
            (sent ^ self.flips(len(sent), 0.35), 0),
        ):
            count = min(len(sent), len(detected))
            self.assertCounts(
                counts_of(sent, detected),
                bit_errors=(sent[:count] != detected[:count]).sum(),
                delay=delay,
                out_of_step=delay != 0,
                in_doubt=False,
            )
        for align in (False, True):
            counts = counts_of(sent[:3000], self.bits(3000), align=align)
            self.assertCounts(counts, bits=3000, out_of_step=False, in_doubt=True)

    def test_its_warnings_name_the_option_that_helps(self):
        log = self.log_of(
            """
from qa_counter import BPSK
sent = np.random.default_rng(0).integers(256, size=4000)
bits = sent & 1
for one, other, input in (bits, bits[9:], "bits"), (sent, sent, "bits"), (bits, bits, "packed"):
    flowgraph, counter = gr.top_block(), mimodet.error_counter(BPSK, input)
    for port, items in enumerate((one, other)):
        flowgraph.connect(blocks.vector_source_b(items.tolist()), (counter, port))
    flowgraph.run()"""
        )
        self.assertRegex(log, '(?s)9 bits early.*align=True.*to "packed".*to "bits"')
        self.assertEqual(log.count("warning"), 3)

    def test_a_loss_longer_than_its_queue_does_not_stop_a_shared_source(self):
        sent, lost = self.random.integers(256, size=1_300_000), 1_000_000
        flowgraph = gr.top_block()
        counter = mimodet.error_counter(BPSK, "packed", align=True)
        source, outage = blocks.vector_source_b(sent.tolist()), blocks.skiphead(1, lost)
        flowgraph.connect(source, counter)
        flowgraph.connect(source, outage, (counter, 1))
        flowgraph.run()
        self.assertCounts(counter.counts(), lost_bits=8 * lost, bits=8 * 300_000, bit_errors=0)


if __name__ == "__main__":
    main()
