# SPDX-License-Identifier: GPL-3.0-or-later
"""The detectors that are not exact have no floors, and are no worse than published."""

import numpy as np
from gnuradio import mimodet
from gnuradio.mimodet import Scheme
from support import TestCase, main


class qa_error_rates(TestCase):
    def test_lord_and_kbest_stay_far_ahead_of_zero_forcing_in_deep_fades_at_80_db(self):
        for scheme in (Scheme(2, 2, "64qam"), Scheme(2, 2, "64qam", "golden")):
            u, values, v = np.linalg.svd(self.gaussian(4000, 2, 2))
            values[:, 1] = 10 ** self.random.uniform(-4, -2, 4000)
            sent, *received = self.transmit(scheme, 80, 4000, u * values[:, None] @ v)
            zf, *trees = (
                (mimodet.detect(scheme, *received, name).labels != sent).any(1).sum()
                for name in ("zf", "lord", "kbest")
            )
            self.assertLess(max(trees), zf / 2)

    def test_ep_has_its_published_error_rates(self):
        """Those of the baseline in the GEPNet repository."""
        scheme = Scheme(8, 8, "16qam")
        for snr_db, count, published in ((20, 10_000, 0.021), (25, 100_000, 0.0015)):
            sent, *received = self.transmit(scheme, snr_db, count)
            rates = [
                (
                    mimodet.detect(scheme, *received, "ep", iterations=10, damping=d).labels != sent
                ).mean()
                for d in (0, 0.9)
            ]
            self.assertWithin(rates[0], published, 0.25)
            self.assertGreater(rates[1], 1.2 * rates[0])


if __name__ == "__main__":
    main()
