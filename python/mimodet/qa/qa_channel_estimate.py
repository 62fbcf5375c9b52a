# SPDX-License-Identifier: GPL-3.0-or-later
"""How good the estimate of any waveform is: on real captures, and beside an LMMSE estimator."""

import itertools

import numpy as np
from gnuradio import mimodet
from gnuradio.mimodet import Scheme
from support import TestCase, main
from waveform_support import (
    Statistics,
    decisions,
    gmi,
    lte_like,
    margins,
    nr_like,
    received_grid,
    tdl_profile,
)


class qa_channel_estimate(TestCase):
    def wrong_symbols(self, name, constellation, antennas, passes):
        with np.load(self.measured("ota_frames.npz")) as data:
            iq, known, cp_len, sent = (
                data[f"{name}.{part}"] for part in ("iq", "known", "cp_len", "sent")
            )
        waveform, wrong = mimodet.Waveform(known, cp_len), []
        for chosen in antennas:
            scheme = Scheme(2, len(chosen), constellation)
            (frame,) = waveform.receive(scheme, iq[list(chosen)], passes)
            self.assertLessEqual(abs(frame.position - 75), 4)
            wrong.append(abs(np.asarray(scheme.points)[decisions(scheme, frame)] - sent) > 0.01)
        return np.array(wrong)

    def test_two_users_whose_phases_drift_apart(self):
        wrong = self.wrong_symbols("qpsk", "qpsk", itertools.combinations(range(8), 2), 3)
        self.assertEqual(wrong.size, 123648)
        self.assertLessEqual(wrong.sum(), 120)

    def test_distorting_transmitters_do_no_worse_than_with_least_squares(self):
        for name, limits in ("16qam_2", (0.1597, 0.5010)), ("16qam_3", (0.0536, 0.4214)):
            for passes in 1, 2:
                rates = self.wrong_symbols(name, "16qam", [range(8), (2, 6)], passes).mean((1, 2))
                self.assertTrue((rates < limits).all(), rates)

    def test_two_passes_are_within_1_db_of_lmmse_and_their_llrs_need_no_scale(self):
        for layout, scheme, model, doppler, snr_db in (
            (nr_like, Scheme(2, 2, "16qam"), "tdl-c300", 250, 24),
            (nr_like, Scheme(2, 2, "qpsk"), "tdl-a30", 10, 4),
            (nr_like, Scheme(4, 4, "16qam"), "tdl-b100", 250, 20),
            (lte_like, Scheme(2, 2, "64qam"), "tdl-a30", 70, 28),
            (lte_like, Scheme(3, 4, "16qam"), "tdl-c300", 250, 18),
            (lte_like, Scheme(4, 4, "qpsk"), "tdl-b100", 250, 8),
        ):
            profile = tdl_profile(self.measured("standards/tdl.csv"), model)
            known, statistics = layout(self.random, scheme.n_tx), Statistics(
                profile, doppler, 14, 120
            )
            noise_vars = scheme.noise_var(snr_db), scheme.noise_var(snr_db - 1)
            lmmse, ours, theirs = statistics.lmmse(known, noise_vars[1]), [], []
            for seed in range(10):
                h = statistics.draw(self.random, scheme.n_rx, scheme.n_tx)
                grid, worse = (
                    received_grid(np.random.default_rng(seed), scheme, known, h, v)
                    for v in noise_vars
                )
                data, found = grid.is_data, mimodet.estimate_channel(scheme, grid.y, known)
                llrs = mimodet.llr(
                    scheme, grid.y[data], found.h[data], algorithm="lord", **vars(found.noise)
                )
                ours.append(margins(scheme, llrs, grid.labels))
                h = lmmse(worse.y)[data].astype(np.complex64)
                llrs = mimodet.llr(scheme, worse.y[data], h, noise_vars[1], algorithm="lord")
                theirs.append(margins(scheme, llrs, grid.labels))
            with self.subTest(layout.__name__, scheme=scheme):
                ours = np.concatenate(ours)
                self.assertLess(np.mean(ours < 0), np.mean(np.less(theirs, 0)))
                self.assertLess(
                    max(gmi(ours * scale) for scale in (0.5, 0.7, 1.4)) - gmi(ours), 0.03
                )

    def test_it_follows_each_oscillator_and_the_clock(self):
        scheme, known = Scheme(3, 4, "64qam"), mimodet.pilot_grid(256, 256, 3, 60)
        steps, carriers = np.arange(len(known))[:, None], np.arange(256) - 128
        offsets = np.array([0.03, 0.021, 0.044])
        walks = np.cumsum(0.02 * self.random.normal(size=(len(known), 3)), 0)
        turns = np.exp(1j * (2 * np.pi * offsets * steps + walks))[:, None, None]
        still = np.fft.fft(self.gaussian(5, 4, 3) / 5**0.5, 256, 0)
        h = still * turns * np.exp(2j * np.pi * 50e-6 * steps * carriers)[..., None, None]
        grid = received_grid(self.random, scheme, known, h, 3e-3)
        grid.y[7], grid.y[30, 5, 1] = np.nan, np.inf
        found = mimodet.estimate_channel(scheme, grid.y, known)
        self.assertLess(np.mean(abs(found.h - h) ** 2), 1.5e-4)
        self.assertLess(abs(found.frequency_offset - offsets).max(), 2e-3)
        self.assertWithin(found.noise.noise_var, 3e-3, 0.2)

    def test_the_noise_has_the_distortion_and_an_interferer(self):
        scheme, known = Scheme(2, 4, "16qam"), mimodet.pilot_grid(64, 64, 2)
        h = np.broadcast_to(np.fft.fft(self.gaussian(4, 4, 2) / 2, 64, 0), (len(known), 64, 4, 2))
        y = received_grid(self.random, scheme, known, h, 1e-3).y
        distortion = (h @ self.gaussian(len(known), 64, 2, 1))[..., 0]
        noise = mimodet.estimate_channel(scheme, y + 0.08 * distortion, known).noise
        self.assertWithin(noise.tx_evm, 0.08, 0.15)
        self.assertWithin(noise.noise_var, 1e-3, 0.25)
        direction = 0.1 * self.gaussian(4)
        noise = mimodet.estimate_channel(
            scheme, y + self.gaussian(len(known), 64, 1) * direction, known
        ).noise
        expected = 1e-3 * np.eye(4) + np.outer(direction, direction.conj())
        self.assertLess(
            abs(np.log(np.linalg.eigvals(np.linalg.solve(expected, noise.noise_cov)))).max(), 0.6
        )


if __name__ == "__main__":
    main()
