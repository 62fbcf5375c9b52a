# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
from gnuradio import mimodet
from gnuradio.mimodet import Scheme
from gnuradio.mimodet._bench.soft import SoftLink
from gnuradio.mimodet._bench.workload import Workload
from qa_trust import Link, scheme_of
from support import TestCase, main


class qa_log_map(TestCase):
    def assertLordLosesLess(self, work, count, decibels, matrices=None):
        link = SoftLink(work, count, matrices)
        for information in (0.5, 0.75):
            _, (lost, by_max_log) = link.losses(("lord log-map", "lord"), information, "log-map")
            self.assertTrue(-0.03 < lost < min(decibels, by_max_log), (work, information, lost))

    def test_lord_is_within_a_fifth_of_a_db_on_rayleigh_channels(self):
        for streams, name in ((2, "64qam"), (3, "64qam"), (4, "16qam"), (4, "8psk")):
            self.assertLordLosesLess(Workload(streams, streams, name, "none", 0), 3000, 0.2)

    def test_lord_on_measured_channels(self):
        matrices = np.load(self.measured("ubilocate_4x4.npy"))
        self.assertLordLosesLess(Workload(4, 4, "16qam", "none", 0), 4000, 0.45, matrices)

    def test_with_priors_lord_matches_it_and_nothing_claims_more(self):
        for streams, name, snr_db in ((4, "qpsk", 5), (3, "16qam", 10), (3, "not gray", 11)):
            link = Link(self, scheme_of(streams, streams, name), snr_db)
            for spread in (1.5, 3):
                exact = link.gmi("ml", spread, llr_method="log-map")
                self.assertAlmostEqual(
                    link.gmi("lord", spread, llr_method="log-map"), exact, delta=0.01
                )
                self.assertLess(link.gmi("mmse-pic", spread, llr_method="log-map"), exact)
                self.assertLess(link.gmi("ep", spread, llr_method="log-map"), exact + 0.01)

    def test_a_bits_prior_does_not_come_back_from_mmse_pic(self):
        for name, double_precision in (
            ("qpsk", False),
            ("64qam", False),
            ("8psk", False),
            ("16qam", True),
        ):
            scheme = Scheme(4, 4, name)
            received = self.transmit(scheme, 10, 100)[1:]
            priors = self.random.normal(scale=2, size=(100, 4, scheme.bits_per_symbol))
            turned = priors.copy()
            turned[:, 2, 1] *= -2
            before, after = (
                mimodet.llr(
                    scheme, *received, "mmse-pic", priors=own, double_precision=double_precision
                )
                for own in (priors, turned)
            )
            np.testing.assert_allclose(after[:, 2, 1], before[:, 2, 1], atol=0.01)
            self.assertGreater(abs(after - before)[:, 0].max(), 0.1)

    def test_two_streams_stay_in_the_lanes_and_labels_ignore_the_method(self):
        for scheme in (
            Scheme(2, 2, "256qam"),
            Scheme(2, 2, "8psk"),
            Scheme(2, 1, "64qam", "alamouti"),
        ):
            _, *received = self.transmit(scheme, 20, 500)
            fallback = np.empty(500, bool)
            mimodet._arrays.calls.Call(scheme, *received, {"llr_method": "log-map"}).run(
                llrs=np.empty((500, 2, 8), np.float32), fallback=fallback
            )
            self.assertLess(fallback.mean(), 0.01)
        scheme = Scheme(8, 8, "16qam")
        _, *received = self.transmit(scheme, 20, 100)
        for algorithm in ("ml", "lord", "kbest", "ep", "mmse"):
            self.assertEqualArrays(
                mimodet.detect(scheme, *received, algorithm, llr_method="log-map").labels,
                mimodet.detect(scheme, *received, algorithm).labels,
            )

    def test_refusals(self):
        scheme = Scheme(4, 4, "64qam")
        _, *received = self.transmit(scheme, 20, 1)
        for algorithm, method, message in (
            ("ml", "log-map", r"2\^24 codewords.*2\^20.*lord"),
            ("kbest", "log-map", "no log-MAP.*lord"),
            ("lord", "app", "max-log, log-map"),
        ):
            with self.assertRaisesRegex(ValueError, message):
                mimodet.llr(scheme, *received, algorithm, llr_method=method)
            with self.assertRaisesRegex(ValueError, message):
                mimodet.detector(scheme, algorithm, "llr", llr_method=method)


if __name__ == "__main__":
    main()
