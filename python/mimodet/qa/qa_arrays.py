# SPDX-License-Identifier: GPL-3.0-or-later
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from gnuradio import digital, mimodet
from gnuradio.mimodet import Scheme
from gnuradio.mimodet._arrays.calls import Call
from support import TestCase, bits_of, main, rayleigh_bpsk_ber


class qa_arrays(TestCase):
    def ber(self, scheme, snr_db, algorithm, count=200_000):
        labels, *received = self.transmit(scheme, snr_db, count)
        return bits_of(
            mimodet.detect(scheme, *received, algorithm).labels ^ labels, scheme.bits_per_symbol
        ).mean()

    def test_alamouti_has_its_closed_form_ber(self):
        for n_rx in (1, 2):
            self.assertWithin(
                self.ber(Scheme(2, n_rx, "qpsk", "alamouti"), 8, "zsd"),
                rayleigh_bpsk_ber(10**0.8 / 4, 2 * n_rx),
                0.04,
            )

    def test_zero_forcing_has_its_closed_form_ber(self):
        for n_tx, n_rx in ((2, 2), (3, 4)):
            self.assertWithin(
                self.ber(Scheme(n_tx, n_rx, "qpsk"), 12, "zf"),
                rayleigh_bpsk_ber(10**1.2 / n_tx / 2, n_rx - n_tx + 1),
                0.03,
            )

    def test_linear_detectors_follow_their_formulas(self):
        scheme = Scheme(3, 3, digital.constellation_16qam())
        _, y, h, noise_var = self.transmit(scheme, 14, 300)
        adjoint = h.conj().transpose(0, 2, 1).astype(complex)
        for algorithm, regulariser in (("mmse", noise_var / scheme.symbol_energy), ("zf", 0)):
            inverse = np.linalg.inv(adjoint @ h + regulariser * np.eye(3))
            diagonal = np.einsum("nkk->nk", inverse).real
            bias = 1 - regulariser * diagonal
            estimate = np.einsum("nkr,nr->nk", inverse @ adjoint, y[:, 0]) / bias
            costs = (
                abs(estimate[..., None] - scheme.points) ** 2
                * (bias / diagonal / noise_var)[..., None]
            )
            ones = bits_of(np.arange(16), 4).T == 1
            expected = np.stack(
                [costs[..., ~one].min(-1) - costs[..., one].min(-1) for one in ones], -1
            )
            self.assertEqualArrays(
                mimodet.detect(scheme, y, h, noise_var, algorithm).labels, costs.argmin(-1)
            )
            np.testing.assert_allclose(
                mimodet.llr(scheme, y, h, noise_var, algorithm), expected.clip(-8, 8), atol=0.02
            )

    def test_kbest_goes_from_one_branch_towards_ml(self):
        scheme = Scheme(4, 4, "16qam")
        labels, *received = self.transmit(scheme, 18, 20_000)
        results = [
            mimodet.detect(scheme, *received, "kbest", kbest_width=width) for width in (1, 4, 32)
        ]
        errors = [
            np.mean(result.labels != labels)
            for result in (*results, mimodet.detect(scheme, *received, "ml"))
        ]
        self.assertGreater(errors[0], 1.3 * errors[1])
        self.assertWithin(errors[2], errors[3], 0.02)
        self.assertEqual([set(result.nodes) for result in results[:2]], [{8}, {32}])

    def test_the_error_rates_of_the_recording(self):
        data = np.load(self.measured("ota_renew_8x2_16qam.npz"))
        for antennas, capture, expected in (
            (range(8), 2, [0.1600, 0.3792, 0.1597]),
            (range(8), 3, [0.0548, 0.1758, 0.0536]),
            ([2, 6], 2, [0.5419, 0.6811, 0.5010]),
            ([2, 6], 3, [0.5322, 0.6039, 0.4214]),
        ):
            chosen = data["capture"] == capture
            scheme = Scheme(2, len(antennas), data["constellation"])
            y, h = data["y"][chosen][:, antennas], data["h"][chosen][:, antennas]
            rates = [
                np.mean(
                    mimodet.detect(scheme, y, h, 0.005, algorithm, tx_evm=tx_evm).labels
                    != data["sent_index"][chosen]
                )
                for algorithm, tx_evm in (("zf", 0), ("ml", 0), ("ml", 0.2))
            ]
            np.testing.assert_allclose(rates, expected, atol=1e-4)

    def test_any_layout_of_the_arrays_gives_the_same(self):
        scheme = Scheme(2, 3, "16qam")
        _, y, h, noise_var = self.transmit(scheme, 12, 100, self.gaussian(3, 2))
        expected = mimodet.detect(scheme, y, h, noise_var).labels
        for arguments in (
            (y[:, 0], np.broadcast_to(h, (100, 3, 2)), np.full(100, noise_var)),
            (y.tolist(), h.tolist(), noise_var),
            (np.asfortranarray(y), h[None].astype(">c8"), np.float32(noise_var)),
            (np.repeat(y, 2, 0)[::2], h, noise_var),
        ):
            self.assertEqualArrays(mimodet.detect(scheme, *arguments).labels, expected)
        self.assertEqual(mimodet.llr(scheme, y[:0], h, noise_var).shape, (0, 2, 4))

    def test_complex128_resolves_what_complex64_cannot(self):
        scheme = Scheme(1, 1, [-1, 1])
        self.assertEqualArrays(
            mimodet.detect(scheme, [[1e-60], [-1e-60]], [[1e-55]], 0.0).labels, [1, 0]
        )

    def test_complex128_gives_the_labels_of_double_precision(self):
        for scheme in (
            Scheme(2, 2, "256qam"),
            Scheme(4, 4, "16qam"),
            Scheme(2, 1, "qpsk", "alamouti"),
        ):
            labels, y, h, noise_var = self.transmit(scheme, 22, 4003)
            h = h * (1 + 1e-7 * self.random.normal(size=h.shape))
            # Half of the codewords lie between two points, nearer than complex64 can tell.
            neighbour = labels ^ np.eye(1, labels.shape[1], dtype=int)
            share = 0.5 + 1e-9 * self.random.normal(size=(len(y), 1, 1))
            x = [mimodet.encode(scheme, each, dtype=complex) for each in (labels, neighbour)]
            y = y.astype(complex)
            y[::2] = ((share * x[0] + (1 - share) * x[1]) @ h.transpose(0, 2, 1))[::2]
            for algorithm in ("zsd", "ml", "zf", "mmse", "kbest"):
                for channel in (h, h[0]):
                    given = (scheme, y, channel, noise_var, algorithm)
                    self.assertEqualArrays(
                        mimodet.detect(*given).labels,
                        mimodet.detect(*given, double_precision=True).labels,
                    )
                    np.testing.assert_allclose(
                        mimodet.llr(*given), mimodet.llr(*given, double_precision=True), atol=0.04
                    )
            rounded = (y.astype(np.complex64), h.astype(np.complex64), noise_var, "ml")
            exact = mimodet.detect(scheme, y, h, noise_var, "ml").labels
            self.assertGreater(np.sum(mimodet.detect(scheme, *rounded).labels != exact), 100)

    def test_loops_over_single_codewords_in_several_threads_equal_one_call(self):
        scheme = Scheme(3, 3, "16qam")
        _, y, h, noise_var = self.transmit(scheme, 12, 300)
        # Neither contiguous nor of one type, and with options that differ only in their type.
        y, h = np.asfortranarray(y[:, 0]), h.astype(np.complex128)

        def loop(options):
            return [mimodet.llr(scheme, *own, noise_var, **options) for own in zip(y, h)]

        choices = [{"llr_clip": 1}, {"llr_clip": 5.0}, {"algorithm": "mmse"}] * 3
        with ThreadPoolExecutor(4) as pool:
            for options, llrs in zip(choices, pool.map(loop, choices)):
                whole = mimodet.llr(scheme, y, h, noise_var, **options)
                np.testing.assert_allclose(llrs, whole, atol=1e-3)
        for error, noise, clip in ((TypeError, noise_var, True), (ValueError, -1.0, 1)):
            with self.assertRaises(error):
                mimodet.llr(scheme, y[0], h[0], noise, llr_clip=clip)

    def test_other_threads_run_during_detection(self):
        scheme = Scheme(2, 2, "64qam", "golden")
        received = self.transmit(scheme, 5, 20_000)[1:]
        status = np.full(20_000, 9, np.uint8)
        arrays = {"labels": np.empty((20_000, 4), np.int32), "status": status}
        worker = threading.Thread(target=Call(scheme, *received, {}).run, kwargs=arrays)
        worker.start()
        half_done, deadline = False, time.monotonic() + 60
        while worker.is_alive() and not half_done and time.monotonic() < deadline:
            half_done = status[0] != 9 and status[-1] == 9
        worker.join(60)
        self.assertTrue(half_done)

    def test_leading_axes_broadcast_like_a_loop_over_single_codewords(self):
        for code, own in (("none", (2,)), ("none", (1, 2)), ("golden", (2, 2))):
            scheme = Scheme(2, 2, "16qam", code)
            for y_axes, h_axes, noise_axes in (
                ((3, 4), (3, 4), (4,)),
                ((3, 4), (1, 4), (3, 1)),
                ((1, 4), (3, 1), ()),
                ((2, 3, 4), (), (2, 3, 4)),
                ((0, 4), (1, 4), ()),
            ):
                y, h = self.gaussian(*y_axes, *own), self.gaussian(*h_axes, 2, 2)
                noise_var = self.random.uniform(0.05, 0.2, noise_axes)
                batch = np.broadcast_shapes(y_axes, h_axes)
                found = mimodet.detect(scheme, y, h, noise_var, "ml")
                llrs = mimodet.llr(scheme, y, h, noise_var, "ml")
                self.assertEqual(found.status.shape, batch)
                self.assertEqual(llrs.shape, (*batch, scheme.symbols_per_codeword, 4))
                codewords = mimodet.encode(scheme, found.labels)
                self.assertEqual(codewords.shape, (*batch, scheme.slots, 2))
                for index in np.ndindex(batch):
                    one = (
                        np.broadcast_to(y, batch + own)[index].squeeze(),
                        np.broadcast_to(h, (*batch, 2, 2))[index],
                        np.broadcast_to(noise_var, batch)[index],
                    )
                    labels = mimodet.detect(scheme, *one, "ml").labels
                    self.assertEqual(labels.tolist(), found.labels[index].tolist())
                    np.testing.assert_allclose(
                        mimodet.llr(scheme, *one, "ml"), llrs[index], 0, 0.02
                    )

    def test_shapes_with_two_readings_are_refused(self):
        with self.assertRaisesRegex(ValueError, "the slot or a batch axis"):
            mimodet.detect(Scheme(), self.gaussian(3, 3, 1, 2), self.gaussian(3, 2, 2), 0.1)
        with self.assertRaisesRegex(ValueError, "a channel for each slot"):
            scheme = Scheme(code="alamouti")
            mimodet.detect(scheme, self.gaussian(2, 2, 2), self.gaussian(2, 2, 2, 2), 0.1)

    def test_wrong_arguments_are_named(self):
        scheme = Scheme(2, 2)
        labels, y, h, noise_var = self.transmit(scheme, 10, 5)
        given = {"scheme": scheme, "y": y, "h": h, "noise_var": noise_var}
        for change, message in (
            ({"y": y[..., :1]}, r"y has shape \(5, 1, 1\)"),
            ({"h": h[:3]}, r"h has shape.*\(5, 2, 2\)"),
            ({"noise_var": -1}, "noise_var is -1"),
            ({"noise_var": [1, 2]}, "noise_var has shape"),
            ({"algorithm": "best"}, "best.*zsd, ml"),
            ({"max_nodes": -1}, "max_nodes is -1"),
            ({"tx_evm": 5}, "tx_evm.*is 5"),
            ({"threads": 0}, "threads is 0"),
            ({"speed": 1}, "speed.*max_nodes"),
            ({"noise_cov": [[1, 2], [2, 1]]}, "positive definite"),
            ({"noise_cov": [[1, 1], [0, 1]]}, "Hermitian"),
            ({"scheme": "2x2"}, "mimodet.Scheme"),
            ({"y": "y"}, "array of numbers"),
            ({"algorithm": "irs"}, "no soft output"),
            ({"priors": np.zeros((5, 2, 2))}, "priors need"),
        ):
            with self.assertRaisesRegex((ValueError, TypeError), message):
                mimodet.llr(**given | change)
        with self.assertRaisesRegex(ValueError, "labels is 4"):
            mimodet.encode(scheme, labels * 0 + 4)
        with self.assertRaisesRegex(ValueError, "zf.*n_rx = 1"):
            mimodet.detect(Scheme(2, 1), y[..., :1], h[:, :1], noise_var, "zf")


if __name__ == "__main__":
    main()
