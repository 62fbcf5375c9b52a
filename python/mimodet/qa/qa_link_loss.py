# SPDX-License-Identifier: GPL-3.0-or-later
"""What estimation and the radios' faults cost. MIMODET_LINK_FRAMES=3000 gives the docs' figures."""

import os

import numpy as np
from gnuradio.mimodet import Scheme
from link_support import ideal_frame_error_rate, real_frame_error_rate
from support import TestCase, main

FRAMES = int(os.environ.get("MIMODET_LINK_FRAMES", 500))


class qa_link_loss(TestCase):
    def snr_for_a_tenth_lost(self, error_rate, scheme, snr_db, **options):
        """Climbs from an SNR that loses more."""
        payload, rates = self.random.bytes(1000), []
        while not rates or rates[-1] > 0.1:
            self.assertLess(len(rates), 30)
            rates.append(error_rate(scheme, snr_db + len(rates), payload, FRAMES, **options))
        return snr_db + np.interp(1, -np.log10(rates[-2:]), [len(rates) - 2, len(rates) - 1])

    def test_the_link_is_within_2_db_of_one_that_knows_all(self):
        links = [
            (Scheme(2, 2, "16qam"), 14),
            (Scheme(2, 2, "qpsk", "alamouti"), 2),
            (Scheme(4, 4, "qpsk"), 5),
        ]
        for scheme, snr_db in links if "MIMODET_LINK_FRAMES" in os.environ else links[:1]:
            ideal = self.snr_for_a_tenth_lost(ideal_frame_error_rate, scheme, snr_db)
            real = self.snr_for_a_tenth_lost(
                real_frame_error_rate, scheme, snr_db, cfo=1.3, clock_ppm=40
            )
            print(f"{scheme}: 10% of frames lost at {real:.1f} dB, against {ideal:.1f} dB")
            self.assertLess(real - ideal, 2)

    def test_it_runs_over_the_measured_channels(self):
        for name in ("intel5300_2x2_walk.npy", "intel5300_3x2.npy", "ubilocate_4x4.npy"):
            responses = np.load(self.measured(name))
            scheme = Scheme(responses.shape[3], responses.shape[2], "16qam")
            self.assertEqual(
                real_frame_error_rate(
                    scheme, 33, bytes(300), 49, responses=responses[:: len(responses) // 49]
                ),
                0,
                name,
            )


if __name__ == "__main__":
    main()
