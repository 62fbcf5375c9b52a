# SPDX-License-Identifier: GPL-3.0-or-later
"""Other people's signals through the array functions, against NumPy and published figures."""

import itertools
import pickle

import numpy as np
from gnuradio import digital, mimodet
from support import TestCase, bits_of, main, rayleigh_bpsk_ber

APSK = np.r_[0.4 * 1j ** np.arange(4), 1.13 * np.exp(2j * np.pi * np.arange(12) / 12)]


def all_labels(scheme):
    return np.array(list(itertools.product(*(range(1 << b) for b in scheme.bits_by_symbol))))


def brute_force(scheme, y, h, cov):
    """The labels and the clipped LLRs, for y (N, T, n_rx) and h (N, T, n_rx, n_tx)."""
    labels = all_labels(scheme)
    error = y[:, None] - np.einsum("nsrt,cst->ncsr", h, mimodet.encode(scheme, labels))
    costs = np.einsum("ncsr,nrq,ncsq->nc", error.conj(), np.linalg.inv(cov), error).real
    llrs = np.zeros((len(y), scheme.symbols_per_codeword, scheme.bits_per_symbol))
    for symbol, bits in enumerate(scheme.bits_by_symbol):
        for bit, ones in enumerate(bits_of(labels[:, symbol], bits).T == 1):
            llrs[:, symbol, bit] = costs[:, ~ones].min(1) - costs[:, ones].min(1)
    return labels[costs.argmin(1)], llrs.clip(-8, 8)


def posterior(points, costs, priors):
    """Each point's -ln P, with the priors of its label's bits."""
    return costs - priors @ bits_of(np.arange(len(points)), priors.shape[-1]).T


def moments(points, costs):
    chances = np.exp(costs.min(-1, keepdims=True) - costs)
    chances /= chances.sum(-1, keepdims=True)
    mean = chances @ points
    return mean, chances @ abs(points) ** 2 - abs(mean) ** 2


def cancelled_llrs(points, y, h, noise_var, priors_by_pass, propagates):
    """Of the last pass of MMSE-PIC or of EP, on four streams."""
    ones = bits_of(np.arange(len(points)), priors_by_pass[0].shape[-1]).T == 1
    misfits = None
    for priors in priors_by_pass:
        if misfits is None:
            mean, variance = moments(points, posterior(points, 0, priors))
            estimate, error = mean, variance
        else:
            new_mean, new_variance = moments(points, posterior(points, misfits, priors))
            new_variance = np.maximum(
                new_variance, (2e-4 if propagates else 2e-3) * 6 * points.var() / (len(points) - 1)
            )
            if propagates:
                share = 0.5 * (1.01 * new_variance < error)
                pull = share * (new_mean / new_variance - estimate / error)
                pull += (1 - share) * mean / variance
                new_variance = 1 / (share * (1 / new_variance - 1 / error) + (1 - share) / variance)
                new_mean = pull * new_variance
            mean, variance = new_mean, new_variance
        covariance = h * variance[:, None] @ h.conj().swapaxes(1, 2) + noise_var * np.eye(4)
        filters = np.linalg.solve(covariance, h).conj()
        gain = (filters * h).sum(1).real
        rest = y[:, 0] - (h @ mean[..., None])[..., 0]
        estimate, error = mean + (filters * rest[..., None]).sum(1) / gain, 1 / gain - variance
        misfits = abs(estimate[..., None] - points) ** 2 / error[..., None]
    costs = posterior(points, misfits, priors)
    own = np.stack([costs[..., ~b].min(-1) - costs[..., b].min(-1) for b in ones], -1)
    return (own - priors).clip(-8, 8)


def real_valued_ep(points, y, h, noise_var, passes, damping):
    """The LLRs of EP as published, on four streams of square QAM."""
    levels = np.unique(points.real.round(6))
    h = np.block([[h.real, -h.imag], [h.imag, h.real]]).astype(float)
    gram = 2 / noise_var * h.swapaxes(1, 2) @ h
    matched = 2 / noise_var * np.einsum("nri,nr->ni", h, np.c_[y[:, 0].real, y[:, 0].imag])
    precision, pull = np.full(matched.shape, 1 / levels.var()), np.zeros(matched.shape)
    for _ in range(passes):
        covariance = np.linalg.inv(gram + precision[..., None] * np.eye(8))
        marginal = 1 / np.einsum("nii->ni", covariance)
        centre = np.einsum("nij,nj->ni", covariance, matched + pull)
        cavity, cavity_pull = marginal - precision, marginal * centre - pull
        costs = levels * (cavity[..., None] * levels / 2 - cavity_pull[..., None])
        mean, variance = moments(levels, costs)
        fitted = 1 / np.maximum(variance, 1e-4 * (levels[1] - levels[0]) ** 2)
        share = damping * (fitted > 1.01 * cavity)
        precision += share * (fitted - cavity - precision)
        pull += share * (fitted * mean - cavity_pull - pull)
    columns, rows = (abs(part[:, None] - levels).argmin(1) for part in (points.real, points.imag))
    costs = costs[:, :4, columns] + costs[:, 4:, rows]
    ones = bits_of(np.arange(len(points)), len(points).bit_length() - 1).T == 1
    return np.stack([costs[..., ~b].min(-1) - costs[..., b].min(-1) for b in ones], -1).clip(-8, 8)


class qa_signals(TestCase):
    def check_exact(self, scheme, y, h, cov, *arguments, **options):
        labels, llrs = brute_force(scheme, y, h, cov)
        self.assertEqualArrays(mimodet.detect(scheme, *arguments, **options).labels, labels)
        np.testing.assert_allclose(
            mimodet.llr(scheme, *arguments, "ml", **options), llrs, atol=0.04
        )

    def test_any_constellations_equal_brute_force(self):
        cross = digital.qam32_holeinside_constellation()
        uneven = [complex(a, b) for a in (-4, -2, 2, 4) for b in (-4, -2, 2, 4)]
        for constellation in (
            "8psk",
            APSK,
            cross,
            uneven,
            ["qpsk", "64qam"],
            [cross, "bpsk"],
            ("16qam-3gpp", APSK),
        ):
            scheme = pickle.loads(
                pickle.dumps(mimodet.Scheme(2, 2, constellation, symbol_map=False))
            )
            _, y, h, noise_var = self.transmit(scheme, 14, 50)
            self.check_exact(scheme, y, h[:, None], noise_var * np.eye(2)[None], y, h, noise_var)

    def test_4096_scattered_points(self):
        scheme = mimodet.Scheme(2, 2, [self.gaussian(4096), "bpsk"])
        _, y, h, noise_var = self.transmit(scheme, 35, 20)
        self.check_exact(scheme, y, h[:, None], noise_var * np.eye(2)[None], y, h, noise_var)

    def test_8psk_has_the_labels_of_gnu_radio(self):
        np.testing.assert_allclose(
            mimodet.Scheme(1, 1, "8psk").points, digital.constellation_8psk().points(), atol=1e-6
        )

    def test_a_scheme_describes_its_streams(self):
        scheme = mimodet.Scheme(3, 3, ["qpsk", 2 * APSK, "64qam"])
        self.assertEqual(
            (scheme.bits_by_symbol, scheme.bits_per_symbol, scheme.bits_per_codeword),
            ((2, 4, 6), 6, 12),
        )
        self.assertEqual(str(scheme), "3x3 qpsk,custom,64qam")
        x = mimodet.encode(scheme, all_labels(scheme))[:, 0]
        self.assertWithin(scheme.noise_var(0), (abs(x) ** 2).sum(1).mean(), 1e-5)
        self.assertWithin(x[-1], [points[-1] for points in scheme.points], 1e-6)
        for make, cause in (
            (lambda: mimodet.encode(scheme, [4, 0, 0]), r"labels\[..., 0\] is 4"),
            (lambda: mimodet.Scheme(2, 2, ["qpsk"]), "one for each of the codeword's 2 symbols"),
            (lambda: mimodet.Scheme(2, 2, ["qpsk", "16384qam"]), "the limit is 4096"),
            (lambda: mimodet.Scheme(2, 2, self.gaussian(8192)), "above 4096 they must fill"),
            (
                lambda: mimodet.detect(scheme, x[0], np.eye(3), 1, "parc"),
                "share one evenly spaced grid; use one of zsd, ml",
            ),
            (lambda: mimodet.link_transmitter(mimodet.Scheme(2, 2, "8psk")), "link's header"),
        ):
            self.assertRaisesRegex(ValueError, cause, make)

    def test_a_channel_for_each_slot_and_a_covariance_for_each_codeword(self):
        for constellation, code in (
            ("16qam", "alamouti"),
            ("8psk", "alamouti"),
            ("qpsk", "golden"),
        ):
            scheme = mimodet.Scheme(2, 2, constellation, code)
            h, y, root = (
                self.gaussian(40, 2, 2, 2),
                self.gaussian(40, 2, 2),
                self.gaussian(40, 2, 3),
            )
            cov = root @ root.conj().swapaxes(1, 2) / 9
            self.check_exact(scheme, y, h, 0.2 * np.eye(2)[None], y, h, 0.2)
            labels, llrs = brute_force(scheme, y, h, cov)
            self.assertEqualArrays(
                mimodet.detect(scheme, y, h, 7, "ml", noise_cov=cov).labels, labels
            )
            np.testing.assert_allclose(
                mimodet.llr(scheme, y, h, 7, "ml", noise_cov=cov), llrs, atol=0.04
            )

    def test_shapes_that_could_mean_slots_or_a_batch_need_the_word(self):
        scheme = mimodet.Scheme(2, 1, "16qam", "alamouti")
        y, h = self.gaussian(2, 2, 1), self.gaussian(2, 2, 1, 2)
        with self.assertRaisesRegex(ValueError, "channel_per_slot=True or False"):
            mimodet.detect(scheme, y, h, 0.1)
        self.assertEqual(
            mimodet.detect(scheme, y, h, 0.1, channel_per_slot=False).labels.shape, (2, 2, 2)
        )
        self.assertEqualArrays(
            mimodet.detect(scheme, y, h, 0.1, channel_per_slot=True).labels,
            brute_force(scheme, y, h, np.eye(1)[None])[0],
        )

    def test_every_broadcast_and_list_of_carriers_equals_the_flat_call(self):
        scheme, batch = mimodet.Scheme(2, 2, "16qam"), (3, 40, 12)
        y, carriers = self.gaussian(*batch, 2), [7, 2, 3, 11]
        shapes = list(itertools.product(*((1, size) for size in batch))) + [(12,), ()]
        for of_h, of_noise in zip(shapes * 3, self.random.permutation(3 * len(shapes))):
            own = shapes[of_noise % len(shapes)]
            h, variances = self.gaussian(*of_h, 2, 2), self.random.uniform(0.1, 1, own)
            cov = (
                variances[..., None, None] * np.array([[1, 0.5j], [-0.5j, 2]])
                if of_noise % 2
                else None
            )

            def whole(values, *axes):
                return None if values is None else np.broadcast_to(values, batch + axes).copy()

            flat = mimodet.llr(
                scheme, y, whole(h, 2, 2), whole(variances), noise_cov=whole(cov, 2, 2)
            )
            for listed, expected in ((None, flat), (carriers, flat[:, :, carriers])):
                llrs = mimodet.llr(scheme, y, h, variances, noise_cov=cov, carriers=listed)
                np.testing.assert_allclose(llrs, expected, atol=0.01)
        for wrong, cause in (
            ([-3, 3], "add 6 for a shifted FFT"),
            ([1, 1], "1 twice"),
            ([], "empty"),
            ([[1, 2]], "flat list"),
        ):
            with self.assertRaisesRegex(ValueError, cause):
                mimodet.detect(scheme, y, np.eye(2), 1, carriers=wrong)

    def test_equalise_follows_the_closed_form(self):
        for constellation in (
            "64qam",
            "8psk",
            ["qpsk", 3 * APSK, "16qam"],
            2 + 1j**0.3 * mimodet.Scheme().points,
        ):
            scheme = mimodet.Scheme(3, 4, constellation)
            _, y, h, noise_var = self.transmit(scheme, 15, 100)
            lists = scheme.points if isinstance(constellation, list) else [scheme.points] * 3
            means, variances = np.array([p.mean() for p in lists]), np.array(
                [p.var() for p in lists]
            )
            h = h.astype(complex)
            matched = h.conj().swapaxes(1, 2)
            for algorithm, double in itertools.product(("mmse", "zf"), (False, True)):
                regulariser = noise_var / variances * (algorithm == "mmse")
                inverse = np.linalg.inv(matched @ h + np.diag(regulariser))
                diagonal = np.einsum("nii->ni", inverse).real
                bias = 1 - regulariser * diagonal
                expected = (inverse @ matched @ (y[:, 0] - h @ means)[..., None])[
                    ..., 0
                ] / bias + means
                symbols, sinr = mimodet.equalise(
                    scheme, y, h, noise_var, algorithm, double_precision=double
                )
                np.testing.assert_allclose(symbols, expected, atol=2e-3)
                self.assertWithin(
                    sinr, (variances + abs(means) ** 2) * bias / (noise_var * diagonal), 2e-3
                )

    def test_the_sinr_predicts_the_evm(self):
        for scheme in (
            mimodet.Scheme(4, 4, "16qam"),
            mimodet.Scheme(3, 2, "bpsk"),
            mimodet.Scheme(2, 2, "8psk", "alamouti"),
            mimodet.Scheme(2, 2, "qpsk", "golden"),
        ):
            sent, y, h, noise_var = self.transmit(
                scheme, 10, 20000, self.gaussian(scheme.n_rx, scheme.n_tx)
            )
            y[0] = np.nan
            symbols, sinr = mimodet.equalise(scheme, y, h, noise_var)
            self.assertFalse(symbols[0].any() or sinr[0].any())
            self.assertWithin(
                (abs(symbols - scheme.points[sent])[1:] ** 2).mean(0), 1 / sinr[1], 0.04
            )
        with self.assertRaisesRegex(ValueError, "no linear equaliser; use one of mmse, zf"):
            mimodet.equalise(scheme, y, h, noise_var, "ml")

    def test_lmmse_has_the_symbol_error_rate_of_the_sionna_tutorial(self):
        def root(size, rho):
            return np.linalg.cholesky(rho ** abs(np.subtract.outer(range(size), range(size))))

        scheme = mimodet.Scheme(4, 16, "16qam")
        h = root(16, 0.9) @ self.gaussian(60000, 16, 4) @ root(4, 0.4).T
        sent, y, h, noise_var = self.transmit(scheme, 10 * np.log10(4 / 0.2), len(h), h)
        self.assertWithin(
            np.mean(mimodet.detect(scheme, y, h, noise_var, "mmse").labels != sent), 0.1205, 0.025
        )

    def test_mmse_pic_and_ep_follow_their_papers(self):
        for constellation, algorithm in itertools.product(("64qam", APSK), ("mmse-pic", "ep")):
            scheme = mimodet.Scheme(4, 4, constellation)
            points, bits = scheme.points, scheme.bits_per_symbol
            sent, y, h, noise_var = self.transmit(scheme, 2.5 * bits, 200)
            priors = 2 * bits_of(sent, bits) - 1 + self.random.normal(size=(200, 4, bits))
            priors *= np.arange(200)[:, None, None] % 2
            # mmse-pic takes the priors in its last pass alone, so that none comes back to its bit.
            by_pass = [priors] * 3 if algorithm == "ep" else [0 * priors, 0 * priors, priors]
            first, last = (
                cancelled_llrs(points, y, h, noise_var, own, algorithm == "ep")
                for own in ([priors], by_pass)
            )
            share = 1 if algorithm == "ep" else (3 if constellation is not APSK else 2.5) / bits
            expected = share * last + (1 - share) * first
            llrs = mimodet.llr(scheme, y, h, noise_var, algorithm, priors=priors, iterations=3)
            np.testing.assert_allclose(llrs, expected, atol=0.05)
            llrs = mimodet.llr(scheme, y[::2], h[::2], noise_var, algorithm, iterations=3)
            if (constellation is not APSK, algorithm) == (True, "ep"):
                expected[::2] = real_valued_ep(points, y[::2], h[::2], noise_var, 3, 0.5)
            # Rounding can tip EP's test of whether a posterior is narrower than its cavity.
            self.assertLess(np.quantile(abs(llrs - expected[::2]), 0.995), 0.02)

    def test_ber_takes_them(self):
        np.save(self.folder / "apsk.npy", APSK)
        self.command(
            "ber --constellation 8psk,apsk.npy --algorithm ml,ep,mmse --iterations 3"
            " --snr 15 --out mixed"
        )
        ml, ep, mmse = self.rows("mixed/ber.csv")
        self.assertEqual(ml["bits"], 7 * ml["codewords"])
        self.assertTrue(ml["ser"] < ep["ser"] < mmse["ser"])
        self.command(
            "ber --constellation qpsk,64qam --fec --algorithm zsd --snr 25"
            " --max-codewords 2000 --out coded"
        )
        self.assertEqual(self.rows("coded/ber.csv")[0]["bit_errors"], 0)
        self.command(
            "ber --code alamouti --rx 1 --constellation qpsk --channel-per-slot"
            " --algorithm zf --snr 10 --min-errors 2e4"
        )
        # Independent slots make it 2 x 2 multiplexing, where zero forcing has one branch.
        self.assertWithin(self.rows()[0]["ber"], rayleigh_bpsk_ber(10 / 4, 1), 0.04)


if __name__ == "__main__":
    main()
