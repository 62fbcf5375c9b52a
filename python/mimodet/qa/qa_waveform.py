# SPDX-License-Identifier: GPL-3.0-or-later
"""Waveform on arrays: its samples, and that it finds frames and nothing else."""

import hashlib
import pickle

import numpy as np
from gnuradio import mimodet
from gnuradio.mimodet import Scheme, Waveform, pilot_grid
from support import TestCase, main
from waveform_support import decisions, lte_like, nr_like, over_the_air, random_labels, with_guards

QPSK = Scheme(2, 2, "qpsk")


class qa_waveform(TestCase):
    def frames(self, waveform, scheme=QPSK, count=3, gap=0):
        """Their labels, and the samples."""
        labels = random_labels(self.random, scheme, count * waveform.codewords(scheme))
        samples = waveform.modulate(scheme, labels).reshape(scheme.n_tx, count, -1)
        samples = np.pad(samples, ((0, 0), (0, 0), (0, gap))).reshape(scheme.n_tx, -1)
        return labels.reshape(count, -1, labels.shape[1]), samples

    def check_link(self, waveform, scheme=QPSK, snr_db=30, gap=0, count=2, lead=137, **air):
        """Every frame is found where it is, and is right. Returns them."""
        labels, sent = self.frames(waveform, scheme, count, gap)
        samples = over_the_air(self.random, sent, scheme.n_rx, snr_db, lead=lead, **air)
        found = waveform.receive(scheme, samples)
        starts = (lead + np.arange(count) * (waveform.frame_len + gap)) * (
            1 + 1e-6 * air.get("ppm", 0)
        )
        self.assertEqual(len(found), count)
        for frame, start, sent in zip(found, starts, labels):
            self.assertLessEqual(abs(frame.position - start), air.get("taps", 1) + 1)
            self.assertLess(np.mean(decisions(scheme, frame) != sent), 2e-3)
        return found

    def test_the_samples_are_numpys_inverse_fft(self):
        scheme, prefixes = Scheme(2, 1, "16qam", "alamouti"), [5, 0, 3, 15, 2, 2, 1, 4, 4]
        known = pilot_grid(15, range(-6, 7), 2, 3)
        waveform = pickle.loads(pickle.dumps(Waveform(known, prefixes)))
        labels, samples = self.frames(waveform, scheme, 1)
        x = mimodet.encode(scheme, labels).reshape(-1, 2)
        is_data = np.isnan(known[..., 0])
        known[is_data] = np.pad(x, ((0, is_data.sum() - len(x)), (0, 0)))
        bodies = np.fft.ifft(np.fft.ifftshift(known, 1), axis=1, norm="ortho")
        expected = np.concatenate(
            [np.r_[body[15 - n :], body] for body, n in zip(bodies, prefixes)]
        )
        self.assertTrue(np.allclose(samples, expected.T, atol=1e-5))

    def test_the_pilot_grid_never_changes(self):
        grids = [
            pilot_grid(64, 52, 2),
            pilot_grid(1, 1, 3, 99),
            pilot_grid(32, range(-9, 14), 8, 5),
        ]
        parts = np.concatenate([np.nan_to_num(grid, nan=9).ravel() for grid in grids]).view("f4")
        digest = hashlib.sha256(np.round(parts * 1000).astype("<i4").tobytes()).hexdigest()
        self.assertEqual(digest[:16], "2b02dbb162192794")
        self.assertEqualArrays(np.flatnonzero(grids[0][0, :, 0]) - 32, np.r_[-26:0, 1:27])

    def test_offsets_of_frequency_and_clock(self):
        waveform = Waveform(pilot_grid(64, 52, 2), 16)
        for offset, ppm, gap in (2, 40, 0), (-2, -40, 50), (0.5, 0, 4000), ((1.2, 1.23), 0, 0):
            cfo = np.divide(offset, 64)
            for frame in self.check_link(waveform, gap=gap, taps=6, cfo=cfo, ppm=ppm):
                self.assertLess(abs(frame.frequency_offset - cfo).max() * 64, 2e-3)

    def test_a_clock_that_moves_a_long_frame_by_more_than_its_prefix(self):
        self.check_link(
            Waveform(pilot_grid(32, 24, 1, 3500), 4), Scheme(1, 2, "qpsk"), count=1, ppm=40
        )

    def test_a_clock_leaves_no_floor_with_4096_subcarriers(self):
        scheme, waveform = Scheme(1, 2, "256qam"), Waveform(pilot_grid(4096, 3300, 1, 6), 288)
        (frame,) = self.check_link(waveform, scheme, 42, count=1, cfo=-2 / 4096, ppm=40)
        self.assertLess(frame.noise.noise_var, 1.5 * scheme.noise_var(42))

    def test_other_sizes_and_codes(self):
        for known, cp_len, scheme, air in (
            (pilot_grid(1, 1, 2, 400), 0, Scheme(2, 3, "16qam"), {"cfo": 0.02}),
            (pilot_grid(16, 12, 2), 4, QPSK, {"cfo": 1.7 / 16, "taps": 2}),
            (pilot_grid(75, 60, 3, 9), 0, Scheme(3, 4, "qpsk"), {"cfo": 1 / 75}),
            (pilot_grid(64, 52, 2, 9), 16, Scheme(2, 1, "16qam", "alamouti"), {"taps": 8}),
            (pilot_grid(64, 52, 2, 9), 16, Scheme(2, 2, "qpsk", "golden"), {"taps": 8}),
            (pilot_grid(32, 24, 8, 2), 8, Scheme(8, 64, "64qam"), {"taps": 2, "lead": 0}),
        ):
            with self.subTest(known.shape, scheme=scheme):
                self.check_link(Waveform(known, cp_len), scheme, **air)

    def test_pilots_among_data_and_pilots_that_repeat(self):
        repeated = nr_like(self.random, 2)
        repeated[11] = repeated[2]
        for known in nr_like(self.random, 4), lte_like(self.random, 2, 180), repeated:
            scheme = Scheme(known.shape[2], 4, "qpsk")
            for gap in 0, 3000:
                waveform = Waveform(with_guards(known, 256), ([20] + [18] * 6) * 2)
                self.check_link(waveform, scheme, gap=gap, taps=4, cfo=1.5 / 256, ppm=-40)

    def test_a_frame_that_fills_the_recording_at_any_scale_and_with_no_noise(self):
        scheme, waveform = Scheme(2, 2, "1024qam"), Waveform(pilot_grid(64, 52, 2, 5), 16)
        labels, samples = self.frames(waveform, scheme, 1)
        for scale in 1e-9, 1, 3e7:
            (frame,) = waveform.receive(scheme, scale * samples)
            self.assertEqual(frame.position, 0)
            self.assertEqualArrays(decisions(scheme, frame), labels[0])
            self.assertTrue(np.allclose(frame.h / scale, np.eye(2), atol=1e-3))
        for cut in samples[:, 100:], samples[:, :-100], samples[:, :0]:
            self.assertEqual(waveform.receive(scheme, cut), [])

    def test_noise_tones_and_other_signals_give_no_frames(self):
        noise, steps = self.gaussian(2, 40000), np.arange(40000)
        other = self.frames(Waveform(pilot_grid(64, 48, 2), 16), count=8)[1]
        bursts = noise * (steps % 900 < 300)
        for known, cp_len in (
            (pilot_grid(64, 52, 2), 16),
            (pilot_grid(1, 1, 2, 300), 0),
            (with_guards(lte_like(self.random, 2, 72), 128), 9),
        ):
            waveform = Waveform(known, cp_len)
            for samples in (
                noise,
                0 * noise,
                noise + 50,
                bursts,
                0.01 * noise + np.exp(0.3j * steps),
                other[:, ::-1],
            ):
                self.assertEqual(waveform.receive(QPSK, samples), [])

    def test_the_next_whole_frame_is_found_after_bad_or_dropped_samples(self):
        waveform = Waveform(pilot_grid(64, 52, 2, 10), 16)
        labels, sent = self.frames(waveform, count=4)
        clean, length = over_the_air(self.random, sent, 2, 35, taps=3, cfo=0.01), waveform.frame_len
        for start, count in (
            (30, 200),
            (500, 1),
            (400, 80),
            (600, length - 600),
            (900, 100),
            (90, 950),
        ):
            spoilt = np.s_[:, length + start : length + start + count]
            cases = [np.delete(clean, spoilt[1], 1), clean.copy(), clean.copy()]
            cases[1][spoilt], cases[2][spoilt] = np.nan, 1e30
            for samples in cases:
                found = [decisions(QPSK, frame) for frame in waveform.receive(QPSK, samples)]
                for frame, sent in zip([found[0], *found[-2:]], labels[[0, 2, 3]]):
                    self.assertLess(np.mean(frame != sent), 2e-3, (start, count))

    def test_a_dead_antenna_and_a_dc_offset(self):
        scheme, waveform = Scheme(2, 6, "16qam"), Waveform(pilot_grid(64, 52, 2, 9), 16)
        labels, sent = self.frames(waveform, scheme, 1)
        samples = over_the_air(self.random, sent, 6, 30, cfo=1.4 / 64, lead=300) + 2
        samples[0], samples[1] = 0, 0.03 * self.gaussian(samples.shape[1])
        (frame,) = waveform.receive(scheme, samples)
        self.assertEqualArrays(decisions(scheme, frame), labels[0])

    def test_a_dc_offset_too_small_to_stand_out_of_a_short_frame(self):
        scheme, waveform = Scheme(1, 1, "256qam"), Waveform(pilot_grid(64, 52, 1, 6), 16)
        labels, sent = self.frames(waveform, scheme, 1)
        samples = sent * np.exp(0.03j * np.arange(sent.shape[1])) + 0.08
        (frame,) = waveform.receive(scheme, samples, 1)
        self.assertEqualArrays(decisions(scheme, frame), labels[0])

    def test_what_cannot_work_is_refused_with_the_reason(self):
        known = pilot_grid(256, 200, 2, 4)
        alike, silent, partly, mixed = (known.copy() for _ in range(4))
        alike[..., 1] = -1j * alike[..., 0]
        silent[..., 1] *= 0
        partly[:, 128:, 1] *= 0
        mixed[5, 40] = 1, np.nan
        few = np.full((40, 1, 2), np.nan, complex)
        few[:2, 0] = np.eye(2)
        waveform = Waveform(known, 16)
        for reason, call in {
            "stream 1 are a multiple of stream 0's": lambda: Waveform(alike),
            "stream 1 has none on subcarriers 28 to 228": lambda: Waveform(silent),
            "stream 1 has none on subcarriers 1": lambda: Waveform(partly),
            r"known\[5, 40\] is NaN for only 1 of 2": lambda: Waveform(mixed),
            "no pilots": lambda: Waveform(known * np.nan),
            r"known has shape \(256, 2\)": lambda: Waveform(known[0]),
            "cp_len is 257": lambda: Waveform(known, 257),
            r"cp_len has shape \(2,\)": lambda: Waveform(known, [1, 2]),
            "subcarriers is 4097": lambda: Waveform(np.ones((1, 4097, 1))),
            "too little of the frame is known": lambda: Waveform(few).receive(
                QPSK, np.ones((2, 9), "F")
            ),
            "n_tx = 3, but known has 2": lambda: waveform.codewords(Scheme(3, 3, "qpsk")),
            "has 5 codewords; each frame takes": lambda: waveform.modulate(
                QPSK, np.zeros((5, 2), int)
            ),
            r"samples has shape \(9, 2\)": lambda: waveform.receive(QPSK, np.ones((9, 2), "F")),
            "passes is 0": lambda: waveform.receive(QPSK, np.ones((2, 9), "F"), 0),
            "counted from DC, is 32": lambda: pilot_grid(64, range(64), 2),
            r"y has shape \(8, 256\)": lambda: mimodet.estimate_channel(QPSK, known[..., 0], known),
            "NaN or infinity in every": lambda: mimodet.estimate_channel(
                QPSK, known * np.nan, known
            ),
        }.items():
            with self.assertRaisesRegex(ValueError, reason):
                call()

    def test_random_layouts_and_samples_give_finite_results_or_a_refusal(self):
        worked = []
        for _ in range(150):
            symbols, width, n_tx, n_rx = self.random.integers(1, [12, 40, 4, 4])
            scheme = Scheme(n_tx, n_rx, "qpsk")
            known = self.gaussian(symbols, width, n_tx) * (
                self.random.random((symbols, width, n_tx)) < 0.8
            )
            known[self.random.random((symbols, width)) < self.random.random()] = np.nan
            y = self.gaussian(symbols, width, n_rx) * self.random.choice([0, 1e-12, 1, 1e12])
            y[self.random.random(y.shape) < 0.03] = np.inf
            try:
                estimate = mimodet.estimate_channel(scheme, y, known, 3)
                self.assertTrue(
                    np.isfinite(estimate.h).all() and np.isfinite(estimate.noise.noise_cov).all()
                )
                waveform = Waveform(known, self.random.integers(width + 1, size=symbols))
                samples = over_the_air(self.random, self.frames(waveform, scheme)[1], n_rx, 20)
                found = waveform.receive(scheme, samples)
            except ValueError as error:
                self.assertRegex(str(error), "pilots|too little|cells of data|every known cell")
                continue
            worked.append(len(found) == 3 and all(np.isfinite(frame.h).all() for frame in found))
        self.assertGreater(sum(worked), max(40, 0.9 * len(worked)))


if __name__ == "__main__":
    main()
