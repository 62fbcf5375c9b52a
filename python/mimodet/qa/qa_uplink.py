# SPDX-License-Identifier: GPL-3.0-or-later
"""The figures of `mimodet bench uplink`, which loops over llr() and Codec.decode()."""

from gnuradio.mimodet._bench.uplink import FIRST_EBN0_DB, PRINTED, block_error_rate
from support import TestCase, main


class qa_uplink(TestCase):
    def test_the_uplink_of_sionnas_tutorial_loses_fewer_blocks_than_it_prints(self):
        for (algorithm, passes), printed in PRINTED.items():
            for ebn0_db in (-8, -7):
                ours = block_error_rate(algorithm, passes, ebn0_db, 1000)
                self.assertLess(
                    ours, printed[ebn0_db - FIRST_EBN0_DB], (algorithm, passes, ebn0_db)
                )
        self.assertGreater(
            block_error_rate("mmse", 1, -8, 500), 2 * block_error_rate("mmse-pic", 3, -8, 500)
        )


if __name__ == "__main__":
    main()
