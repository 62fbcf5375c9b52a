# SPDX-License-Identifier: GPL-3.0-or-later
"""The Wi-Fi receiver on frames of our own making. qa_wifi_measured.py checks that maker."""

import numpy as np
import pmt
from gnuradio import gr, mimodet
from gnuradio.mimodet._bench.wifi_frames import Mode, frame, through_multipath, with_noise
from gnuradio.mimodet._support.options import SOFT_ALGORITHMS
from support import complex_source, main, messages_of, tag
from wifi_support import WifiTestCase, in_turn, receive, with_offset

MCS_11, MCS_15 = Mode("ht", 11), Mode("ht", 15)


class qa_wifi(WifiTestCase):
    def test_every_mode_decodes_and_is_named(self):
        modes = [Mode("legacy", mcs) for mcs in range(8)]
        for short_gi in (False, True):
            modes += [Mode("ht", mcs, short_gi=short_gi) for mcs in range(32)]
            modes += [Mode("vht", mcs, n, short_gi) for mcs in range(9) for n in range(1, 5)]
            modes += [Mode("vht", 9, 3, short_gi)]
            modes += [
                Mode(kind, mcs, 1, short_gi, True) for kind in ("ht", "vht") for mcs in (0, 7)
            ]
        mpdus = [self.mpdus(1, 14 + 3 * i)[0] for i in range(len(modes))]
        frames = [frame(*both, 1 + i % 127) for i, both in enumerate(zip(modes, zip(mpdus)))]
        received, details, stats = receive(self.air(frames, 4, 45))
        self.assertEqual(received, mpdus)
        keys = ("format", "mcs", "streams", "short_gi", "stbc")
        self.assertEqual(
            [[own[key] for key in keys] for own in details],
            [[getattr(mode, key) for key in keys] for mode in modes],
        )
        self.assertEqual([own["rate_mbps"] for own in details[:8]], [6, 9, 12, 18, 24, 36, 48, 54])
        self.assertEqual((stats["frames"], sum(stats["skipped"].values())), (len(modes), 0))

    def test_short_symbols_of_vht_are_counted_at_every_length(self):
        mpdus = [self.mpdus(1, length)[0] for length in range(14, 70, 3)]
        frames = [frame(Mode("vht", 0, short_gi=True), [mpdu]) for mpdu in mpdus]
        self.assertEqual(receive(self.air(frames, 1))[0], mpdus)

    def test_every_soft_detector_serves_and_no_other(self):
        mpdus = self.mpdus(3)
        modes = (Mode("ht", 3, stbc=True), Mode("ht", 19), Mode("legacy", 2))
        samples = self.air(map(frame, modes, zip(mpdus)), 3)
        for algorithm in SOFT_ALGORITHMS:
            self.assertEqual(receive(samples, algorithm=algorithm)[0], mpdus, algorithm)
        with self.assertRaisesRegex(ValueError, "LLR|soft"):
            mimodet.wifi_receiver(2, "irs")

    def test_it_measures_the_position_offsets_and_snr(self):
        sent = np.pad(frame(Mode("ht", 0), self.mpdus(1, 1000)), ((0, 0), (1234, 100)))
        for ppm in (40, -40):
            (details,) = receive(with_noise(self.random, with_offset(sent, ppm), 20) + 0.3)[1]
            self.assertEqual(details["position"], 1234)
            self.assertAlmostEqual(details["cfo_hz"], 5800 * ppm, delta=3000)
            self.assertAlmostEqual(details["clock_ppm"], ppm, delta=2)
            self.assertAlmostEqual(details["snr_db"], 20, delta=2)

    def test_the_displays_show_the_constellation_and_the_channel(self):
        sent = np.pad(frame(Mode("ht", 11), self.mpdus(1, 500)), ((0, 0), (400, 400)))
        h = np.array([[1, 0.5j], [0.25, -2]])
        samples = with_noise(self.random, h @ sent, 45)
        (points,), _, _ = receive(samples, output="constellation")
        levels = points.view(np.float32) * 10**0.5
        self.assertEqual(set(levels.round()), {-3, -1, 1, 3})
        self.assertLess(np.std(levels - levels.round()), 0.1)
        (channel,), _, _ = receive(samples, output="channel")
        gains = abs(h.reshape(4, 1)) ** 2
        error_db = channel.reshape(4, 52) - 10 * np.log10(gains / gains.mean())
        self.assertLess(abs(error_db).max(), 0.5)

    def test_frames_a_sifs_apart_and_30_db_different_decode(self):
        mpdus = self.mpdus(20)
        arrivals = [
            through_multipath(self.random, frame(MCS_11, [mpdu]), 2) * 10 ** (1.5 * (i % 2))
            for i, mpdu in enumerate(mpdus)
        ]
        for gap in (200, 320):
            self.assertEqual(receive(with_noise(self.random, in_turn(arrivals, gap), 28))[0], mpdus)

    def test_the_longest_aggregates_decode_while_the_clocks_slip(self):
        for mode, count, length, ppm in (
            (Mode("ht", 12, short_gi=True), 39, 1500, 40),  # 5.4 ms
            (Mode("ht", 15), 16, 4090, -40),  # 65504 bytes
            (Mode("vht", 8, 4), 18, 11454, -40),
        ):
            mpdus = self.mpdus(count, length)
            arrival = in_turn([through_multipath(self.random, frame(mode, mpdus), 4)])
            self.assertEqual(
                receive(with_noise(self.random, with_offset(arrival, ppm), 45))[0], mpdus
            )

    def test_damage_in_an_aggregate_costs_only_its_own_mpdus(self):
        mpdus = self.mpdus(10, 500)
        samples = self.air([frame(MCS_11, mpdus)], 2)
        samples[:, 6500:7500] = 0
        received = receive(samples)[0]
        self.assertEqual(received[:3] + received[-5:], mpdus[:3] + mpdus[-5:])
        self.assertEqual(receive(samples[:, :6000])[0], mpdus[:3])
        flags = [own["fcs_good"] for own in receive(samples, keep_bad=True)[1]]
        self.assertEqual((sum(flags), all(flags)), (len(received), False))

    def test_an_aggregate_with_no_delimiter_is_kept_whole_as_bad(self):
        mpdus = self.mpdus(1)
        samples = self.air([frame(MCS_11, mpdus, flip=1 << 27)], 2)
        received, (details,), _ = receive(samples, keep_bad=True)
        self.assertEqual((received, details["fcs_good"]), (mpdus, False))

    def test_a_gain_that_swings_by_2_db_is_followed(self):
        mpdus = self.mpdus(10, 1500)
        sent = in_turn([np.array([[1, 0.4j], [0.3, -1]]) @ frame(MCS_15, [own]) for own in mpdus])
        swing = 10 ** (0.1 * np.sin(np.arange(sent.shape[1]) / 500))
        self.assertEqual(receive(with_noise(self.random, sent * swing, 35))[0], mpdus)

    def test_a_channel_that_moves_within_an_aggregate_is_followed(self):
        mpdus = self.mpdus(8, 1500)
        sent = frame(Mode("ht", 12), mpdus)
        turn = np.exp(2j * np.pi * 100 / 20e6 * np.arange(sent.shape[1]))
        arrival = [sent[0] + 0.5j * sent[1] * turn, 0.4 * sent[0] / turn - sent[1]]
        self.assertEqual(receive(with_noise(self.random, in_turn([arrival]), 28))[0], mpdus)

    def test_trying_mmse_first_loses_no_frame(self):
        mpdus = self.mpdus(200)
        samples = self.air([frame(MCS_11, [mpdu]) for mpdu in mpdus], 2, 16)
        auto, zsd, mmse = (receive(samples, algorithm=name)[0] for name in ("auto", "zsd", "mmse"))
        self.assertTrue(set(auto) >= set(zsd) and len(zsd) > len(mmse))
        self.assertEqual(auto, [mpdu for mpdu in mpdus if mpdu in auto])

    def test_rx_time_tags_show_overflows_and_keep_the_time_true(self):
        samples = self.air([frame(MCS_11, self.mpdus(1))] * 2, 2)
        half = samples.shape[1] // 2
        times = {0: (50, 0.25), half: (52, 0.25 + half / 20e6)}
        tags = [
            tag(at, "rx_time", pmt.make_tuple(pmt.from_uint64(whole), pmt.from_double(part)))
            for at, (whole, part) in times.items()
        ]
        flowgraph, receiver = gr.top_block(), mimodet.wifi_receiver(2)
        for port, antenna in enumerate(samples):
            flowgraph.connect(complex_source(antenna, tags=tags), (receiver, port))
        first, second = messages_of(flowgraph, receiver, "pdus")[1]
        self.assertAlmostEqual(second["time"] - first["time"], 2 + half / 20e6, delta=1e-6)
        self.assertEqual(receiver.stats()["overflows"], 1)

    def test_the_next_frame_follows_any_damage(self):
        (mpdu,), long = self.mpdus(1), frame(MCS_11, self.mpdus(1, 1500))
        false_length = frame(Mode("legacy", 0), self.mpdus(1, 20), length=4095).repeat(2, 0)
        for damaged in (
            long + np.roll(long, 30, 1)[::-1],
            long + np.roll(long, 1000, 1)[::-1],
            *(long[:, :end] for end in (100, 300, 380, 500, 700, 2000)),
            np.hstack([long[:, :1000], np.full((2, 500), np.nan)]),
            np.hstack([long[:, :200], np.full((2, 50), 1e30), long[:, 250:]]),
            false_length,
            np.hstack([false_length] * 12),
        ):
            samples = with_noise(self.random, in_turn([damaged, frame(MCS_11, [mpdu])]), 30)
            self.assertEqual(receive(samples)[0][-1:], [mpdu])

    def test_what_it_cannot_decode_is_counted_by_cause(self):
        mpdus, vht = self.mpdus(1), Mode("vht", 3)
        legacy, ht = frame(Mode("legacy", 0), mpdus), frame(Mode("ht", 0), mpdus)
        for cause, sent in (
            ("wider_channel", frame(MCS_11, mpdus, flip=1 << 7)),
            ("wider_channel", frame(vht, mpdus, flip=2)),
            ("multi_user", frame(vht, mpdus, flip=5 << 4)),
            ("too_many_streams", frame(Mode("ht", 16), mpdus)),
            ("too_many_streams", frame(vht, mpdus, flip=7 << 10)),
            ("stbc_of_several_streams", frame(MCS_11, mpdus, flip=1 << 28)),
            ("other_mcs", frame(MCS_11, mpdus, flip=32)),
            ("no_data", frame(MCS_11, mpdus, flip=200 << 8)),
            ("bad_signal_field", frame(MCS_11, mpdus, flip=1 << 23)),
            ("later_format", np.hstack([legacy[:, :400], legacy[:, 320:]])),
            ("greenfield", np.hstack([ht[:, :320], ht[:, 400:]])),
        ):
            received, _, stats = receive(self.air([sent, legacy], 2))
            self.assertEqual(received, mpdus)
            self.assertEqual({name: n for name, n in stats["skipped"].items() if n}, {cause: 1})

    def test_no_signal_gives_no_frames(self):
        noise = self.gaussian(2, 500_000)
        for samples in (
            noise,
            0 * noise,
            1 + 1e-4 * noise,
            np.exp(0.4j * np.arange(500_000)) + noise,
        ):
            self.assertEqual(receive(samples)[2]["frames"], 0)


if __name__ == "__main__":
    main()
