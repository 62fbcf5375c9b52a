# SPDX-License-Identifier: GPL-3.0-or-later
"""What the author of a new detector needs: options for each curve, costs, priors and data."""

import json

import numpy as np
from gnuradio import mimodet
from support import TestCase, main, said_by

Scheme = mimodet.Scheme
MINE = """
from gnuradio import mimodet

def detect(scheme, y, h, noise_var, priors=None, method="max-log", **figures):
    return mimodet.llr(scheme, y, h, noise_var, "lord", priors=priors, llr_method=method, **figures)

def plain(scheme, y, h, noise_var):
    return mimodet.llr(scheme, y, h, noise_var, "mmse")
"""


def measured(*subject, **options):
    return said_by(mimodet.measure, *subject, **options)[0]


class qa_comparison(TestCase):
    def test_each_curve_has_its_options_and_the_same_draws(self):
        link = {"tx": 4, "rx": 4, "snr": 20, "max_codewords": 3000, "min_errors": 10**9}
        both = measured(algorithm="kbest( kbest-width = 1 ), KBEST(kbest_width=32),ml", **link)
        self.assertEqual(both.names, ["kbest(kbest_width=1)", "kbest(kbest_width=32)", "ml"])
        errors = [row["bit_errors"] for row in both.rows]
        alone = measured(algorithm="kbest", kbest_width=1, **link)
        self.assertEqual(errors[0], alone.rows[0]["bit_errors"])
        self.assertGreater(errors[0], 2 * errors[1])
        legend = both.plot().axes[0].get_legend().get_texts()
        self.assertEqual([text.get_text() for text in legend], both.names)

    def test_a_wrong_or_idle_option_is_refused(self):
        for entry, reason in (
            ("kbest(width=4)", "no option width"),
            ("mmse(kbest_width=4)", "only for kbest"),
            ("kbest(kbest_width=many)", "not a whole number"),
            ("kbest(4)", "give options as in"),
            ("kbest(kbest_width=4", "give options as in"),
            ("lord(passes=4)", "LDPC"),
        ):
            with self.assertRaisesRegex(ValueError, reason):
                measured(algorithm=entry)

    def test_every_curve_has_a_cost_which_plot_draws(self):
        (self.folder / "mine.py").write_text(MINE)
        names = "ml,mmse,ep,lord,mine.py:plain"
        self.command(f"ber --algorithm {names} --snr 10,20 --max-codewords 2000 --flops --jobs 1")
        rows = {row["algorithm"]: row for row in self.rows(timed=True)}
        self.assertTrue(all(row["ns_per_codeword"] > 0 for row in rows.values()))
        self.assertEqual(rows["mine.py:plain"]["mean_flops"], "")
        scheme = Scheme(2, 2, "16qam")
        _, y, h, noise_var = self.transmit(scheme, 20, 4000)
        for name in "ml", "mmse", "ep", "lord":
            flops = mimodet.detect(scheme, y, h, noise_var, name, count_flops=True).flops
            self.assertWithin(rows[name]["mean_flops"], flops.mean(), 0.03)
        stored = json.loads((self.folder / "results/ber.json").read_text())
        self.assertNotIn("nanoseconds", json.dumps(stored["points"]))
        for flags, label in ("--quantity flops", "mean flops"), ("--axis time", "20 dB"):
            self.command(f"plot results {flags} --out cost.svg")
            self.assertIn(label, (self.folder / "cost.svg").read_text())

    def test_a_function_with_priors_iterates_as_lord_does(self):
        (self.folder / "mine.py").write_text(MINE)
        mine = f"{self.folder}/mine.py:detect"
        for scheme, options in (
            (Scheme(4, 4, "16qam"), {"snr": 11}),
            (Scheme(3, 3, ["qpsk", "16qam", "16qam"]), {"snr": 9, "csi_error": 0.01}),
            (Scheme(3, 3, "qpsk"), {"snr": 6, "estimate": True, "coherence": 20}),
        ):
            result = measured(
                scheme,
                algorithm=["lord", mine, "lord(llr_method=log-map)", f"{mine}(method=log-map)"]
                + ["lord(passes=1)"],
                fec="wifi-648-1/2",
                passes=3,
                max_codewords=3000,
                **options,
            )
            errors = [row["bit_errors"] for row in result.rows]
            self.assertEqual(errors[0:4:2], errors[1:4:2])
            self.assertTrue(0 < errors[0] < errors[4], errors)
        with self.assertRaisesRegex(ValueError, "no argument of that name"):
            measured(algorithm=f"{self.folder}/mine.py:plain", fec="wifi-648-1/2", passes=2)

    def test_the_receivers_take_options_and_priors_too(self):
        (self.folder / "mine.py").write_text(MINE)
        self.command("link --simulate --fec wifi-648-1/2 --snr 12 --frames 30 --record take")
        printed = self.command("rx take --algorithm lord,lord(passes=4),mine.py(passes=4)").stdout
        good = [
            int(line.split("|")[2])
            for line in printed.splitlines()
            if "|" in line and ("lord" in line or "mine" in line)
        ]
        self.assertLess(good[0], good[1])
        self.assertAlmostEqual(good[2], good[1], delta=1)

    def test_simulate_gives_the_channels_of_a_sweep(self):
        scheme = Scheme(2, 3, ["qpsk", "64qam"])
        labels, y, h, noise_var = mimodet.simulate(scheme, 15, 20001, seed=3, rx_correlation=0.8)
        self.assertEqual((labels.shape, y.shape), ((20001, 2), (20001, 1, 3)))
        self.assertEqual(noise_var, scheme.noise_var(15))
        noise = y - mimodet.encode(scheme, labels) @ h.swapaxes(1, 2)
        self.assertWithin(np.mean(abs(noise) ** 2), noise_var, 0.02)
        self.assertWithin(np.mean(h[:, 0] * h[:, 1].conj()).real, 0.8, 0.03)
        again = mimodet.simulate(scheme, 15, 20001, seed=3, rx_correlation=0.8)
        self.assertEqualArrays(again.y, y)
        self.assertFalse(np.array_equal(mimodet.simulate(scheme, 15, 9, seed=4).labels, labels[:9]))
        band = {"channel": "tdl-a", "subcarriers": 12, "coherence": 7, "estimate": True}
        labels, y, h, noise_var = mimodet.simulate(scheme, 40, 500, **band)
        self.assertEqual(noise_var.shape, (500,))
        self.assertLess(np.mean(mimodet.detect(scheme, y, h, noise_var).labels != labels), 0.01)
        with self.assertRaisesRegex(TypeError, "fec is not an option of the channel"):
            mimodet.simulate(scheme, 15, 10, fec="conv")

    def test_a_larger_array_gives_sub_arrays_of_neighbours(self):
        packet, subcarrier, rx, tx = np.indices((3, 4, 6, 5))
        numbered = 1 + rx + 10 * packet + 1j * (tx + 10 * subcarrier)
        drawn, notes = said_by(
            mimodet.simulate, Scheme(2, 3), 20, 4000, channel=numbered, subcarriers=4
        )
        self.assertIn("sub-array of 3 neighbouring receive antennas by 2", notes)
        h = drawn.h.reshape(-1, 4, 3, 2)
        self.assertEqualArrays(h - h[:, :1, :1, :1], [numbered[0, :, :3, :2] - 1] * len(h))
        self.assertEqual(len(set(h[:, 0, 0, 0])), 3 * 4 * 4)
        with self.assertRaisesRegex(ValueError, "its shape is"):
            mimodet.simulate(Scheme(2, 7), 20, 10, channel=numbered)

    def test_the_box_shrinks_and_by_default_saves_no_nodes(self):
        scheme, sizes = Scheme(2, 2, "64qam", "golden"), []
        for snr_db in 20, 30, 40:
            _, y, h, noise_var = mimodet.simulate(scheme, snr_db, 2000)
            corners = scheme.points[mimodet.zero_sphere_box(scheme, y, h, noise_var)]
            sizes.append(np.mean((corners[:, 1] - corners[:, 0]).real))
            zsd, ml = (mimodet.detect(scheme, y, h, noise_var, name) for name in ("zsd", "ml"))
            self.assertEqualArrays(zsd.nodes, ml.nodes)
        self.assertTrue(sizes[0] > sizes[1] > 2 * sizes[2] > 0, sizes)


if __name__ == "__main__":
    main()
