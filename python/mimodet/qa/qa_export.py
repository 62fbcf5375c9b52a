# SPDX-License-Identifier: GPL-3.0-or-later
"""What the receivers give back: their `frames` port, and `--export`."""

import numpy as np
from gnuradio import mimodet
from gnuradio.mimodet._bench.wifi_frames import Mode, frame, with_noise
from scipy.io import loadmat
from support import main
from wifi_support import WifiTestCase, in_turn, receive


class qa_export(WifiTestCase):
    def residual_over_noise(self, take):
        """Near 1 if y = h x + noise, for the labels given. Also checks our detector on them."""
        known = take["labels"][:, 0] >= 0
        y, h, noise_var, labels = (take[key][known] for key in ("y", "h", "noise_var", "labels"))
        scheme = mimodet.Scheme(
            *h.shape[:0:-1], take["constellation"].item(), take["code"].tolist()
        )
        found = mimodet.detect(scheme, y, h, noise_var=noise_var).labels
        self.assertLess(np.mean(found != labels), 0.1)
        residual = abs(y - mimodet.encode(scheme, labels) @ h.swapaxes(1, 2)) ** 2
        return np.mean(residual / noise_var[:, None, None])

    def test_the_links_codewords_fit_their_labels_in_every_code(self):
        for code, slots in (("none", 1), ("alamouti", 2), ("golden", 2)):
            self.command(f"link --simulate --frames 12 --snr 24 --code {code} --record {code}")
            self.command(f"rx {code} --export take.npz")
            take = np.load(self.folder / "take.npz")
            self.assertEqual(take["y"].shape, (len(take["h"]), slots, 2))
            self.assertEqual(set(take["frame"]), set(range(12)))
            self.assertEqual(set(abs(take["subcarrier"])), set(range(1, 27)) - {7, 21})
            self.assertWithin(self.residual_over_noise(take), 1, 0.4)

    def test_a_lost_frame_has_labels_only_if_its_payload_is_known(self):
        (self.folder / "file").write_bytes(self.random.bytes(9000))
        words = "link --simulate --no-fec --snr 20 --frames 10 --record"
        self.assertIn(" 0 good", self.command(f"{words} known").stdout)
        self.command(f"{words} other --send file", status=1)
        for name in ("known", "other"):
            self.command(f"rx {name} --export {name}.npz")
        self.assertEqual(set(np.load(self.folder / "other.npz")["labels"].flat), {-1})
        self.assertWithin(self.residual_over_noise(np.load(self.folder / "known.npz")), 1, 0.4)

    def test_rx_compares_algorithms(self):
        self.command("link --simulate --frames 20 --snr 15 --record take")
        lines = self.command("rx take --algorithm zsd,zf").stdout.splitlines()
        rows = [line for line in lines if line.startswith("|")][-2:]
        (_, best, *_), (name, worst, *_) = (row.strip("|").split("|") for row in rows)
        self.assertEqual((name.strip(), int(best) > int(worst)), ("zf", True))

    def test_each_kind_of_wifi_frame_gets_a_file(self):
        modes = {
            "take": [Mode("ht", 11), Mode("ht", 12, ldpc=True), Mode("vht", 3, 2, ldpc=True)],
            "take-1x2-64qam": [Mode("legacy", 6), Mode("vht", 7)],
            "take-2x2-qpsk-stbc": [Mode("ht", 1, stbc=True), Mode("ht", 2, stbc=True, ldpc=True)],
        }
        frames = [
            frame(mode, self.mpdus(1, 900 if name == "take" else 100))
            for name, own in modes.items()
            for mode in own * 4
        ]
        (self.air(frames, 2, 30).T * np.float32([1, 5])).tofile(self.folder / "air.cf32")
        (self.folder / "take-1x2-64qam.mat").write_text("mine")
        for suffix in ("npz", "npz", "mat"):
            self.command(f"wifi air.cf32 --rx 2 --export take.{suffix}")
        self.assertEqual({path.stem for path in self.folder.glob("*.npz")}, set(modes))
        for name, own in modes.items():
            take = np.load(self.folder / f"{name}.npz")
            self.assertEqual((len(set(take["frame"])), take["labels"].min()), (4 * len(own), 0))
            self.assertWithin(self.residual_over_noise(take), 1, 0.3)
        self.assertEqual((self.folder / "take-1x2-64qam.mat").read_text(), "mine")
        for key in ("y", "h", "noise_var", "labels"):
            self.assertEqualArrays(
                loadmat(self.folder / "take.mat")[key], np.load(self.folder / "take.npz")[key]
            )
        for name, status, message in (
            ("x.csv", 2, ".npz or .mat"),
            ("no/x.npz", 1, "cannot write"),
        ):
            self.assertIn(
                message, self.command(f"wifi air.cf32 --export {name}", status=status).stderr
            )

    def test_the_port_gives_the_complex_channel_and_the_levels(self):
        h = np.array([[0.1, 0.05j], [0.005, -0.02]])
        sent = h @ in_turn([frame(Mode("ht", 11), self.mpdus(1, 1500))])
        (channel,), (details,), _ = receive(with_noise(self.random, sent, 70), output="frames")
        # The timing and each stream's cyclic shift turn both antennas alike.
        channel = channel.reshape(52, 2, 2)
        self.assertWithin(channel[:, 1] / channel[:, 0], np.tile(h[1] / h[0], (52, 1)), 0.1)
        levels = 10 * np.log10((abs(h) ** 2).mean(1))
        np.testing.assert_allclose(details["level_dbfs"], levels, atol=0.3)


if __name__ == "__main__":
    main()
