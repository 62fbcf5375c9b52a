# SPDX-License-Identifier: GPL-3.0-or-later
import time

import numpy as np
import pmt
from gnuradio import blocks, gr, mimodet
from gnuradio.mimodet import Scheme
from link_support import receive, transmit
from support import TestCase, collect, connect_all, main, tags_of, wait_until

DEFAULT = Scheme(2, 2, "16qam")


class qa_link(TestCase):
    def payloads(self, count=8, length=200):
        return [self.random.bytes(length) for _ in range(count)]

    def test_every_size_code_and_constellation_carries_every_length(self):
        payloads = [self.random.bytes(length) for length in (0, 1, 333, 2048)] + [bytes(500)]
        for scheme, fec in (
            (Scheme(1, 1, "bpsk"), True),
            (Scheme(1, 4, "1024qam"), False),
            (Scheme(2, 1, "16qam", "alamouti"), True),
            (Scheme(2, 2, "64qam", "golden"), True),
            (Scheme(3, 3, "qpsk"), False),
            (Scheme(4, 4, "256qam"), True),
            (Scheme(3, 2, "qpsk"), True),
        ):
            with self.subTest(scheme=scheme):
                samples = transmit(
                    scheme,
                    payloads,
                    fec,
                    snr_db=55,
                    tx_evm=0.002,
                    iq_imbalance=0.001,
                    phase_noise=0.05,
                )
                self.assertEqual(receive(scheme, samples)[0], payloads)

    def test_it_bears_and_measures_the_largest_offsets(self):
        payloads = self.payloads(3, 2048)
        for cfo, ppm in ((2, 40), (-2, -40), (1, -40), (-0.5, 40)):
            scheme = Scheme(2, 2, "qpsk", "alamouti")
            received, details, _ = receive(
                scheme, transmit(scheme, payloads, snr_db=20, cfo=cfo, clock_ppm=ppm)
            )
            self.assertEqual(received, payloads)
            np.testing.assert_allclose(
                [
                    (frame["cfo"], frame["clock_ppm"] / 200, frame["snr_db"] / 100)
                    for frame in details
                ],
                [(cfo, ppm / 200, 0.2)] * 3,
                atol=0.045,
            )

    def test_scale_chunks_and_the_detector_change_nothing(self):
        payloads = self.payloads()
        samples = transmit(DEFAULT, payloads, snr_db=33)
        for scale, chunk in ((1e-3, 10**7), (1e3, 10**7), (1, 17)):
            self.assertEqual(receive(DEFAULT, scale * samples, chunk)[0], payloads)
        for algorithm in mimodet.ALGORITHMS:
            self.assertEqual(receive(DEFAULT, samples, algorithm=algorithm)[0], payloads, algorithm)

    def test_a_dead_antenna_does_no_harm_where_enough_remain(self):
        scheme, payloads = Scheme(2, 3, "16qam"), self.payloads()
        samples = transmit(scheme, payloads, snr_db=33)
        for antenna, dead in enumerate((0, np.nan, 3 * self.gaussian(samples.shape[1]) + 5)):
            broken = samples.copy()
            broken[antenna] = dead
            self.assertEqual(receive(scheme, broken)[0], payloads)

    def test_the_next_whole_frame_follows_any_damage(self):
        payloads = self.payloads(2, 2000) + self.payloads(2, 20)
        samples = transmit(DEFAULT, payloads, snr_db=33, gap=0)
        second, third = (frame["position"] for frame in receive(DEFAULT, samples)[1][1:3])

        def overwritten(first, end, value):
            copy = samples.copy()
            copy[:, second + first : second + end] = value
            return copy

        for damaged in (
            np.delete(samples, np.s_[second + 900 : third - 20], 1),
            np.delete(samples, np.s_[second + 100 : third - 20], 1),
            overwritten(1000, 5000, np.nan),
            overwritten(0, 3000, 1e30),
            overwritten(480, 720, self.gaussian(240)),
        ):
            received, _, stats = receive(DEFAULT, damaged)
            self.assertEqual(received, payloads[:1] + payloads[2:])
            self.assertEqual(
                (stats["bad_frames"] + stats["missed_frames"], stats["fer"]), (1, 0.25)
            )

    def test_frames_at_the_very_ends_of_a_clean_stream_come_out(self):
        payloads = self.payloads(3, 1)
        self.assertEqual(receive(DEFAULT, transmit(DEFAULT, payloads)[:, :-80])[0], payloads)

    def test_no_signal_gives_no_frames(self):
        noise = self.gaussian(2, 300_000)
        for samples in (
            noise,
            0 * noise,
            1 + 0 * noise,
            1 + 1e-4 * noise,
            np.exp(0.1j * np.arange(300_000)) + noise,
        ):
            received, _, stats = receive(DEFAULT, samples)
            self.assertEqual((received, stats["bad_frames"], stats["foreign_frames"]), ([], 0, 0))

    def test_frames_of_another_code_are_counted(self):
        samples = transmit(Scheme(2, 2, "qpsk", "golden"), self.payloads(3))
        received, _, stats = receive(DEFAULT, samples)
        self.assertEqual((received, stats["foreign_frames"]), ([], 3))

    def test_bursts_carry_their_length_and_time_and_bad_pdus_are_dropped(self):
        flowgraph, transmitter = gr.top_block(), mimodet.link_transmitter(DEFAULT, sample_rate=1e5)
        source = blocks.message_strobe(pmt.intern("not a PDU"), 1)
        flowgraph.msg_connect(source, "strobe", transmitter, "pdus")
        sinks = collect(flowgraph, transmitter, [1, 1])
        for payload in self.payloads(2):
            transmitter.send(payload)
        before = time.time()
        flowgraph.start()
        wait_until(lambda: transmitter.stats()["rejected_pdus"] and len(sinks[1].data()) >= 3040)
        flowgraph.stop()
        flowgraph.wait()
        tags = tags_of(sinks[1])
        self.assertEqual(
            [found for found in tags if found[1] == "packet_len"],
            [(0, "packet_len", 1520), (1520, "packet_len", 1520)],
        )
        first, second = (sum(value) for _, key, value in tags if key == "tx_time")
        self.assertTrue(before < first and first + 1520 / 1e5 < second)
        self.assertWithin(np.std(sinks[1].data()[:1440]), 0.2, 0.1)

    def test_the_link_starts_again_after_a_stop(self):
        flowgraph = gr.top_block()
        transmitter, air, receiver = (
            mimodet.link_transmitter(DEFAULT),
            mimodet.air_simulator(DEFAULT),
            mimodet.link_receiver(DEFAULT),
        )
        connect_all(flowgraph, transmitter, air, 2)
        connect_all(flowgraph, air, receiver, 2)
        for turn, constellation in enumerate(("bpsk", "64qam", "qpsk"), 1):
            transmitter.set_constellation(constellation)
            for payload in self.payloads(3, 2048):
                transmitter.send(payload)
            transmitter.finish()
            flowgraph.run()
            self.assertEqual(receiver.stats()["good_frames"], 3 * turn)

    def test_what_the_link_cannot_carry_is_refused(self):
        for scheme, message in (
            (Scheme(5, 2), "n_tx.*4"),
            (Scheme(2, 2, [1, -1]), "built-in"),
            (Scheme(2, 2, "4096qam"), "bits_per_symbol"),
        ):
            with self.assertRaisesRegex(ValueError, message):
                mimodet.link_transmitter(scheme)


if __name__ == "__main__":
    main()
