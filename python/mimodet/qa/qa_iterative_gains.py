# SPDX-License-Identifier: GPL-3.0-or-later
from gnuradio.mimodet._bench.uplink import FIRST_EBN0_DB, PRINTED, block_error_rate
from support import TestCase, main


class qa_iterative_gains(TestCase):
    def test_four_passes_need_much_less_snr_than_mmse(self):
        sweep = "ber --tx 4 --rx 4 --fec nr-1152-2304 --min-errors 1e9 --max-codewords 2e5"
        self.command(sweep, *"--passes 4 --llr-method log-map --snr 10.2".split())
        self.command(sweep, *"--algorithm mmse --snr 11.5 --out linear".split())
        self.assertLess(self.rows()[0]["fer"], 0.1)
        self.assertGreater(self.rows("linear/ber.csv")[0]["fer"], 0.1)
        for options, message in (("--passes 2", "LDPC"), ("--passes 2 --fec conv", "LDPC")):
            self.assertIn(message, self.command(f"ber {options}", status=2).stderr)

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
