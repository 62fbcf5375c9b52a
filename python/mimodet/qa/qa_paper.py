# SPDX-License-Identifier: GPL-3.0-or-later
from gnuradio.mimodet._paper.simulation import published_points
from support import TestCase, main


class qa_paper(TestCase):
    def test_the_quick_figures_agree_with_the_published_ones(self):
        self.command("paper --quick --out figures")
        ours = {
            (row["figure"], row["series"], row["snr_db"]): row["value"]
            for row in self.rows("figures/figures.csv")
        }
        for point, published in published_points().items():
            with self.subTest(point=point):
                self.assertGreater(ours[point], 0)
                if point.figure == 1 and published > 0.01:
                    self.assertWithin(ours[point], published, 0.2)
                if point.figure == 2:
                    self.assertAlmostEqual(ours[point], published, delta=0.05)
                if point.figure == 3 and 5 <= point.snr_db <= 20:
                    self.assertWithin(ours[point], published, 0.3)
        self.assertEqual(len(ours), len(published_points()) + 21)
        self.assertEqual(len(list(self.folder.glob("figures/fig[1-5].png"))), 5)
        last = {row["algorithm"]: row for row in self.rows("figures/fig5.csv")}
        for name, diversity in ("zsd", 4), ("zsd-paper", 4), ("ml", 4), ("mmse", 1):
            self.assertAlmostEqual(last[name]["slope"], diversity, delta=0.2)
        self.assertLess(last["zsd-paper"]["ber"], 1e-15)


if __name__ == "__main__":
    main()
