# SPDX-License-Identifier: GPL-3.0-or-later
"""The link with movement, spurs and faulty receivers."""

import gc
from pathlib import Path

import numpy as np
from gnuradio import gr, mimodet
from gnuradio.mimodet import Scheme
from link_support import DATA, real_frame_error_rate, receive, transmit
from scipy.special import j0
from support import TestCase, collect, complex_source, connect_all, main

DEFAULT = Scheme(2, 2, "16qam")
CLEAN = dict.fromkeys(
    "cfo clock_ppm delay_spread phase_noise dc_offset iq_imbalance tx_evm gain_spread_db".split(), 0
)


def tone(samples, carrier, level_db):
    rms = np.std(samples) * 10 ** (level_db / 20)
    return rms * np.outer(
        [1, 0.8j], np.exp(2j * np.pi * carrier / 64 * np.arange(samples.shape[1]))
    )


class qa_link_room(TestCase):
    def setUp(self):
        super().setUp()
        self.payloads = [self.random.bytes(500) for _ in range(30)]

    def test_the_fading_channel_has_the_jakes_autocorrelation(self):
        flowgraph, scheme = gr.top_block(), Scheme(1, 16, "bpsk")
        channel = mimodet.fading_channel(scheme, 150, doppler=0.01)
        flowgraph.connect(complex_source(np.ones(50_000)), channel)
        sinks = collect(flowgraph, channel, [1] * 16 + [16])
        flowgraph.run()
        h = np.array([sink.data() for sink in sinks[:16]])
        np.testing.assert_allclose(np.reshape(sinks[16].data(), (-1, 16)).T, h, atol=1e-4)
        lags = np.arange(1, 150, 7)
        measured = [np.mean(h[:, lag:] * h[:, :-lag].conj()) for lag in lags]
        np.testing.assert_allclose(measured, j0(2 * np.pi * 0.01 * lags), atol=0.05)
        self.assertLess(abs(np.mean(h[0] * h[1].conj())), 0.15)

    def test_the_air_has_the_jakes_autocorrelation(self):
        scheme, payloads = Scheme(1, 4, "qpsk"), [bytes(300)] * 300
        sent = transmit(scheme, payloads[:1])[0, :-80]
        samples = transmit(scheme, payloads, snr_db=80, doppler=400, sample_rate=2e6, **CLEAN)
        onsets = np.flatnonzero(
            np.diff(np.r_[-1000, np.flatnonzero(abs(samples).sum(0) > 0.01)]) > 100
        )
        firsts = np.flatnonzero(abs(samples).sum(0) > 0.01)[onsets]
        # The size of each symbol's gain needs no fine timing, and its square has J0 squared.
        energies = np.array([abs(samples[:, first : first + len(sent)]) ** 2 for first in firsts])
        gains = energies.reshape(-1, len(sent) // 80, 80).sum(2) / (abs(sent) ** 2).reshape(
            -1, 80
        ).sum(1)
        measured = np.corrcoef(gains[:, 1:-1].T)[0]
        expected = j0(2 * np.pi * 400 / 2e6 * 80 * np.arange(len(measured))) ** 2
        np.testing.assert_allclose(measured, expected, atol=0.1)

    def test_long_dense_frames_arrive_at_a_run(self):
        scheme, payload = Scheme(2, 3, "64qam"), self.random.bytes(1800)
        self.assertLess(real_frame_error_rate(scheme, 35, payload, 150, doppler=25), 0.05)

    def test_the_refit_saves_frames_that_the_tracker_loses(self):
        payloads = [self.random.bytes(1000) for _ in range(10)]
        samples = transmit(DEFAULT, payloads, snr_db=35, doppler=150)
        self.assertLessEqual(len(receive(DEFAULT, samples, refit=False)[0]), 3)
        self.assertGreaterEqual(len(receive(DEFAULT, samples)[0]), 8)

    def test_a_spur_costs_no_frames(self):
        samples = transmit(DEFAULT, self.payloads, snr_db=33)
        for carrier in (30.5, -27.2, DATA[5], 7, 10.5):
            for level_db in (-15, 5, 20):
                received = receive(DEFAULT, samples + tone(samples, carrier, level_db))[0]
                self.assertEqual(received, self.payloads, (carrier, level_db))

    def test_a_spur_that_comes_and_goes_costs_at_most_the_frames_at_its_ends(self):
        samples = transmit(DEFAULT, self.payloads, snr_db=33)
        spur = tone(samples, 30.5, 5)
        spur[:, :20_000] = spur[:, 60_000:] = 0
        self.assertGreaterEqual(len(receive(DEFAULT, samples + spur)[0]), 24)

    def test_iq_imbalance_is_corrected(self):
        scheme = Scheme(2, 3, "256qam")
        samples = transmit(scheme, self.payloads, snr_db=40, **CLEAN | {"cfo": 0.7})
        images = 0.15 * np.exp(1j * np.arange(3))[:, None] * samples.conj()
        self.assertEqual(receive(scheme, samples + images)[0], self.payloads)

    def test_the_reported_snr_is_within_1_db(self):
        for scheme in (Scheme(1, 1, "qpsk"), DEFAULT, Scheme(4, 4, "qpsk")):
            # One fixed channel, so that each frame has the same truth.
            response = np.fft.fft(np.eye(scheme.n_tx))[None]
            for snr_db in (20, 35, 50):
                samples = transmit(scheme, self.payloads, snr_db=snr_db, responses=response)
                reported = [frame["snr_db"] for frame in receive(scheme, samples)[1]]
                self.assertAlmostEqual(np.mean(reported), snr_db, delta=0.5)
                self.assertLess(np.std(reported), 0.8)

    def test_channels_out_of_step_are_named_and_give_no_frame_twice(self):
        scheme = Scheme(2, 2, "qpsk")
        samples = transmit(scheme, self.payloads, snr_db=33, gap=8000)
        for delay in (100, -4000):
            received, frames, stats = receive(scheme, [samples[0], np.roll(samples[1], delay)])
            self.assertEqual(len(received), len(set(received)))
            self.assertAlmostEqual(stats["antenna_delays"][1], delay, delta=2)
            self.assertLess(np.mean([frame["snr_db"] for frame in frames]), 33)

    def test_the_command_says_why_no_frame_is_found(self):
        samples = transmit(DEFAULT, self.payloads, snr_db=33)
        clipped = np.clip(samples.view(np.float32), -0.05, 0.05).view(np.complex64)
        for faulty, message in (
            (samples.imag + 1j * samples.real, "I and Q seem swapped"),
            (clipped, "the samples clip"),
            ([samples[0], np.roll(samples[1], 300)], r"antenna 1 is (299|30[01]) samples behind"),
            (samples, "^$"),
        ):
            np.array(faulty, np.complex64).T.tofile(self.folder / "take.cf32")
            status = int("swapped" in message)
            self.assertRegex(self.command("rx take.cf32 --rx 2", status=status).stderr, message)

    def test_a_stray_header_in_the_conjugates_is_no_swap(self):
        samples = transmit(DEFAULT, self.payloads, snr_db=33)
        stray = transmit(DEFAULT, [b""], snr_db=33).conj()
        foreign = transmit(Scheme(2, 2, code="golden"), self.payloads, snr_db=33).conj()
        # The first stray is the trouble that starts the search.
        among_good = np.hstack([stray, samples, stray, samples])
        for received in (among_good, foreign):
            self.assertEqual(receive(DEFAULT, received, chunk=500)[2]["swapped_iq_frames"], 0)
        self.assertGreater(receive(DEFAULT, samples.conj())[2]["swapped_iq_frames"], 20)

    def test_a_transmitter_that_starts_again_has_lost_nothing(self):
        scheme = Scheme(1, 1, "1024qam")
        flowgraph, sender = gr.top_block(), mimodet.link_transmitter(scheme)
        receiver = mimodet.link_receiver(scheme)
        flowgraph.connect(sender, receiver)
        for _ in range(33_000):
            sender.send(b"")
        sender.finish()
        flowgraph.run()
        flowgraph.disconnect_all()
        flowgraph.connect(complex_source(transmit(scheme, [b""] * 3)), receiver)
        flowgraph.run()
        self.assertEqual([receiver.stats()[key] for key in ("good_frames", "fer")], [33_003, 0])

    def test_a_finished_flowgraph_keeps_no_buffers(self):
        def mapped_buffers():
            flowgraph = gr.top_block()
            sender, receiver = mimodet.link_transmitter(DEFAULT), mimodet.link_receiver(DEFAULT)
            connect_all(flowgraph, sender, receiver, 2)
            sender.finish()
            flowgraph.run()
            gc.collect()
            return Path("/proc/self/maps").read_text().count("(deleted)")

        counts = [mapped_buffers() for _ in range(5)]
        self.assertEqual(counts[1], counts[4])


if __name__ == "__main__":
    main()
