# SPDX-License-Identifier: GPL-3.0-or-later
"""LLRs are worth having as they stand, on any channel: their GMI is taken with no rescaling."""

import itertools

import numpy as np
from gnuradio import digital, mimodet
from gnuradio.mimodet import Scheme
from support import TestCase, bits_of, main

FIXED_COST = ("lord", "kbest", "ep", "mmse-pic")
RING = np.exp(2j * np.pi * np.arange(12) / 12)
CONSTELLATIONS = {
    **{name: name for name in ("bpsk", "qpsk", "8psk", "16qam", "64qam", "256qam")},
    "pam": [-3, -1, 3, 1],
    "rectangular": [x + 1j * y for x in (-3, -1, 3, 1) for y in (-1, 1)],
    "apsk": [*RING[::3], *(2.7 * RING)],
    "not gray": digital.constellation_16qam(),
    "mixed qam": ("256qam", "qpsk", "64qam", "16qam"),
    "mixed lists": ("8psk", "16qam"),
}


def scheme_of(n_tx, n_rx, name, code="none"):
    kind = CONSTELLATIONS[name]
    if isinstance(kind, tuple):
        kind = list(itertools.islice(itertools.cycle(kind), n_tx))
    return Scheme(n_tx, n_rx, kind, code)


class Link:
    def __init__(self, test, scheme, snr_db, gains=1, measured=None):
        count = 16000 // scheme.bits_per_codeword
        if measured is None:
            h = test.gaussian(count, scheme.n_rx, scheme.n_tx) * np.float32(gains)
        else:
            h = test.random.choice(measured, count)
        labels, *received = test.transmit(scheme, snr_db, count, h)
        self.arguments = (scheme, *received)
        bits = np.array(scheme.bits_by_symbol)
        self.signs = 2 * bits_of(labels << scheme.bits_per_symbol - bits, bits.max()) - 1
        self.is_sent = np.arange(bits.max()) < bits[:, None]
        self.dither = test.random.normal(size=self.signs.shape)

    def gmi(self, algorithm, spread=0, **options):
        """With a spread, it has consistent Gaussian priors, as in an EXIT chart."""
        priors = spread**2 / 2 * self.signs + spread * self.dither if spread else None
        llrs = mimodet.llr(*self.arguments, algorithm, priors=priors, **options)
        return 1 - np.logaddexp(0, -self.signs * llrs)[:, self.is_sent].mean() / np.log(2)


class qa_trust(TestCase):
    def assertTrusted(self, link):
        """Both bounds leave room for the sampling error of 16000 bits."""
        linear = link.gmi("mmse")
        for algorithm in FIXED_COST:
            alone = link.gmi(algorithm)
            self.assertGreater(alone, linear - 0.02, algorithm)
            for spread in (1, 4) if algorithm != "kbest" else ():
                self.assertGreater(link.gmi(algorithm, spread), alone - 0.02, (algorithm, spread))
        alone = link.gmi("lord", llr_method="log-map")
        self.assertGreater(alone, link.gmi("mmse", llr_method="log-map") - 0.02)
        self.assertGreater(link.gmi("lord", 2, llr_method="log-map"), alone - 0.02)

    def test_on_every_constellation_and_size(self):
        sizes = ((2, 2), (3, 2), (4, 2), (4, 4), (6, 12), (8, 6), (8, 8), (16, 8), (16, 16))
        for name, (n_tx, n_rx) in itertools.product(CONSTELLATIONS, sizes):
            snr_db = self.random.uniform(-2, 36)
            with self.subTest(f"{n_tx}x{n_rx} {name} at {snr_db:.1f} dB"):
                self.assertTrusted(Link(self, scheme_of(n_tx, n_rx, name), snr_db))

    def test_two_streams_on_one_antenna(self):
        """Here max-log itself is too sure, so the exact detectors need log-MAP."""
        for name, snr_db in itertools.product(CONSTELLATIONS, (0, 12, 24)):
            link = Link(self, scheme_of(2, 1, name), snr_db)
            linear = link.gmi("mmse")
            with self.subTest(f"{name} at {snr_db} dB"):
                for algorithm in ("kbest", "ep", "mmse-pic"):
                    self.assertGreater(link.gmi(algorithm), linear - 0.02, algorithm)
                for algorithm in ("ml", "lord"):
                    summed = link.gmi(algorithm, llr_method="log-map")
                    self.assertGreater(summed, linear - 0.02, algorithm)

    def test_with_space_time_codes(self):
        for code, n_rx, name in itertools.product(("golden", "alamouti"), (1, 2), CONSTELLATIONS):
            snr_db = self.random.uniform(0, 30)
            if not name.startswith("mixed"):
                with self.subTest(f"{code} 2x{n_rx} {name} at {snr_db:.1f} dB"):
                    self.assertTrusted(Link(self, scheme_of(2, n_rx, name, code), snr_db))

    def test_with_near_far_and_unused_streams(self):
        spreads = ([100, 1, 1, 1], [10, 3, 1, 0.3], [1, 0, 1, 1], [1, 1, 0.03, 0.3])
        for name, gains in itertools.product(CONSTELLATIONS, spreads):
            for snr_db in self.random.uniform([0, 12, 28], [12, 28, 42]):
                with self.subTest(f"{name} with gains {gains} at {snr_db:.1f} dB"):
                    self.assertTrusted(Link(self, scheme_of(4, 4, name), snr_db, gains))

    def test_on_measured_channels(self):
        measured = self.measured_channels()
        for name, snr_db in itertools.product(CONSTELLATIONS, (10, 25)):
            with self.subTest(f"{name} at {snr_db} dB"):
                self.assertTrusted(Link(self, scheme_of(4, 4, name), snr_db, measured=measured))

    def test_priors_help_lord_nearly_as_much_as_ml(self):
        for name, snr_db in (("16qam", 10), ("not gray", 10), ("8psk", 7), ("mixed qam", 16)):
            link = Link(self, scheme_of(3, 3, name), snr_db)
            for spread in (2, 5):
                self.assertGreater(link.gmi("lord", spread), link.gmi("ml", spread) - 0.02, name)

    def test_a_search_at_its_budget_keeps_its_information(self):
        for name, snr_db in (("16qam", 13), ("8psk", 10), ("not gray", 14), ("mixed qam", 18)):
            link = Link(self, scheme_of(8, 8, name), snr_db)
            for algorithm in ("ml", "zsd"):
                alone = link.gmi(algorithm, max_nodes=100)
                self.assertGreater(alone, link.gmi("mmse") - 0.02, (algorithm, name))
            self.assertGreater(link.gmi("ml", 3, max_nodes=100), alone + 0.02, name)

    def test_kbest_does_as_well_as_in_double_precision_beside_a_strong_stream(self):
        link = Link(self, Scheme(4, 4, "16qam"), 16, [100, 1, 1, 1])
        self.assertAlmostEqual(
            link.gmi("kbest"), link.gmi("kbest", double_precision=True), delta=0.002
        )

    def measured_channels(self):
        h = np.load(self.measured("ubilocate_4x4.npy")).reshape(-1, 4, 4)
        return (h / np.sqrt(np.mean(abs(h) ** 2, (1, 2), keepdims=True))).astype(np.complex64)


if __name__ == "__main__":
    main()
