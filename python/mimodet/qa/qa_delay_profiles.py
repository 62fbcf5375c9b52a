# SPDX-License-Identifier: GPL-3.0-or-later
"""Frequency-selective fading against its closed forms, and the channels of `mimodet ber`."""

import csv

import numpy as np
from gnuradio import blocks, gr, mimodet
from gnuradio.mimodet import Scheme
from scipy import special
from support import TestCase, collect, main, rayleigh_bpsk_ber


def responses(symbols, vlen, scheme=Scheme(2, 2), **options):
    """(symbols, subcarriers, pairs of antennas)"""
    flowgraph, block = gr.top_block(), mimodet.fading_channel(scheme, vlen=vlen, **options)
    for port in range(scheme.n_tx):
        silence, head = blocks.null_source(8 * vlen), blocks.head(8 * vlen, symbols)
        flowgraph.connect(silence, head, (block, port))
    pairs = scheme.n_rx * scheme.n_tx
    sinks = collect(flowgraph, block, [vlen] * scheme.n_rx + [vlen * pairs])
    flowgraph.run()
    return np.reshape(sinks[-1].data(), (symbols, vlen, pairs))


def in_frequency(h):
    """The correlation of each subcarrier with the first."""
    return np.mean(h * h[:, :1].conj(), (0, 2))


def of_taps(delays, powers_db, frequencies):
    powers = 10 ** (np.array(powers_db) / 10)
    return np.exp(-2j * np.pi * np.outer(frequencies, delays)) @ powers / powers.sum()


class qa_delay_profiles(TestCase):
    def test_the_standards_profiles_correlate_as_their_tables_say(self):
        with open(self.measured("standards/tdl.csv")) as file:
            table = list(csv.DictReader(file))
        for name in sorted({row["model"] for row in table}):
            taps = [row for row in table if row["model"] == name]
            delays = [float(row["delay"]) * (1e-9 if row["unit"] == "ns" else 3e-7) for row in taps]
            powers = [float(row["power_db"]) for row in taps]
            h = responses(5000, 12, profile=name, delay_spread=3e-7, spacing=480e3)
            expected = of_taps(delays, powers, 480e3 * np.arange(12))
            np.testing.assert_allclose(in_frequency(h), expected, atol=0.025, err_msg=name)

    def test_exponential_own_and_no_profile(self):
        frequencies = 100e3 * np.arange(16)
        for options, expected in (
            (
                {"profile": "exponential", "delay_spread": 4e-7},
                1 / (1 + 2j * np.pi * frequencies * 4e-7),
            ),
            (
                {"delays": [0, 1e-6, 2.5e-6], "powers_db": [0, -3, -6]},
                of_taps([0, 1e-6, 2.5e-6], [0, -3, -6], frequencies),
            ),
            ({}, frequencies == 0),
        ):
            h = responses(5000, 16, spacing=100e3, **options)
            np.testing.assert_allclose(in_frequency(h), expected, atol=0.025)

    def test_doppler_and_antenna_correlation_combine_with_a_profile(self):
        options = {"delays": [0, 1e-6], "spacing": 100e3, "doppler": 0.05, "rx_correlation": 0.7}
        h = responses(40_000, 3, **options)
        across = of_taps([0, 1e-6], [0, 0], [200e3])[0]
        for lag in (0, 3, 8, 12):
            later, earlier = h[lag:, 2], h[: len(h) - lag, 0]
            expected = special.j0(2 * np.pi * 0.05 * lag) * across
            np.testing.assert_allclose(
                later.T @ earlier.conj() / len(later),
                expected * np.kron([[1, 0.7], [0.7, 1]], np.eye(2)),
                atol=0.07,
            )

    def test_the_line_of_sight_lies_at_seven_tenths_of_the_largest_shift(self):
        turns = np.exp(-2j * np.pi * 0.7 * 0.01 * np.arange(10_000))[:, None, None]
        for profile, share in (("tdl-d", 0.888), ("tdl-e", 0.894)):
            h = responses(10_000, 2, profile=profile, doppler=0.01)
            self.assertWithin(np.mean(h * turns), share**0.5, 0.04)
            self.assertLess(abs(h.mean()), 0.05)

    def test_a_value_in_the_other_commands_unit_gets_a_warning(self):
        scheme = Scheme(2, 2)
        with self.assertWarnsRegex(UserWarning, "not in samples"):
            mimodet.fading_channel(scheme, vlen=4, profile="tdl-a", delay_spread=1)
        with self.assertWarnsRegex(UserWarning, "3e-07 s is 0.3 samples"):
            mimodet.air_simulator(scheme, delay_spread=300e-9)
        with self.assertWarnsRegex(UserWarning, "symbol is 125 Hz"):
            mimodet.air_simulator(scheme, doppler=0.01)
        self.assertIn("only the link takes Hz", self.command("ber --doppler 50", status=2).stderr)

    def test_wrong_profiles_are_named(self):
        for options, words in (
            ({"profile": "tdl-z"}, "tdl-c300"),
            ({"profile": "tdl-a", "delay_spread": 300}, "in seconds"),
            ({"profile": "tdl-a", "delays": [0]}, "only one"),
            ({"profile": "tdl-d", "rician_k": 2}, "line of sight"),
            ({"delays": [0, 1e-6], "powers_db": [0]}, "powers_db has 1"),
            ({"delays": [np.nan]}, "delay"),
        ):
            with self.assertRaisesRegex(ValueError, words):
                mimodet.fading_channel(Scheme(2, 2), vlen=4, **options)

    def test_ber_on_awgn_on_a_profile_and_with_an_estimate(self):
        def ber(**options):
            link = {"ebn0": 5, "algorithm": "ml", "min_errors": 20_000, "jobs": 1}
            return mimodet.measure(Scheme(1, 1, "bpsk"), **link, **options).rows[0]["ber"]

        rayleigh = rayleigh_bpsk_ber(10**0.5, 1)
        self.assertWithin(ber(channel="awgn"), special.erfc(10**0.25) / 2, 0.04)
        self.assertWithin(ber(channel="tdl-c300", subcarriers=24, spacing=1e6), rayleigh, 0.04)
        # By the correlation of a symbol's sample with the mean of two pilots.
        correlation = ((1 + 10**-0.5) * (1 + 10**-0.5 / 2)) ** -0.5
        self.assertWithin(ber(estimate=True), (1 - correlation) / 2, 0.04)

    def test_a_packets_subcarriers_stay_together_in_a_frame(self):
        """One packet in five is dead. A code mends that only if it mixes the packets."""
        packets = np.ones((5, 27, 1, 1), complex)
        packets[0] = 1e-3
        link = {"fec": "wifi-648-1/2", "snr": 20, "algorithm": "mmse", "max_codewords": 324_000}
        together, mixed = (
            mimodet.measure(
                Scheme(1, 1, "qpsk"), channel=packets, subcarriers=own, min_errors=1e9, **link
            ).rows[0]
            for own in (27, None)
        )
        self.assertTrue(together["fer_low"] < 0.2 < together["fer_high"] < 0.26)
        self.assertEqual(mixed["fer"], 0)


if __name__ == "__main__":
    main()
