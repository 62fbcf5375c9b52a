# SPDX-License-Identifier: GPL-3.0-or-later
"""LDPC in HT and VHT frames. The standard's worked example checks the frames' maker."""

import numpy as np
from gnuradio import mimodet
from gnuradio.mimodet._bench.wifi_frames import Mode, frame, ldpc_encode
from support import main
from wifi_support import WifiTestCase, receive


class qa_wifi_ldpc(WifiTestCase):
    def test_the_standards_example_is_shortened_and_punctured_alike(self):
        vectors = np.load(self.measured("ldpc_vectors.npz"))
        sent = ldpc_encode(vectors["ieee_example.scrambled"], "3/4", 52 * 4)
        self.assertEqualArrays(sent, vectors["ieee_example.sent"])
        psdu = vectors["ieee_example.psdu"].astype(np.uint8).tobytes()
        samples = self.air([frame(Mode("ht", 4, ldpc=True), [psdu], 0x5D)], 1)
        self.assertEqual(receive(samples, keep_bad=True)[0], [psdu])

    def test_every_mode_decodes(self):
        modes = [Mode("ht", mcs, short_gi=mcs % 3 == 0, ldpc=True) for mcs in range(32)]
        modes += [Mode("vht", mcs, n, n == 2, ldpc=True) for mcs in range(9) for n in range(1, 5)]
        modes += [Mode(kind, mcs, stbc=True, ldpc=True) for kind in ("ht", "vht") for mcs in (0, 7)]
        mpdus = [self.mpdus(1, 14 + 11 * i)[0] for i in range(len(modes))]
        received, details, _ = receive(self.air(map(frame, modes, zip(mpdus)), 4, 45))
        self.assertEqual(received, mpdus)
        self.assertTrue(all(own["ldpc"] for own in details))

    def test_every_way_to_fill_the_symbols_decodes(self):
        """These lengths meet each codeword size, repetition, and the extra symbol."""
        mpdus = [self.mpdus(1, length)[0] for length in range(14, 330, 5)]
        for mode in (
            Mode("ht", 2, ldpc=True),
            Mode("ht", 7, stbc=True, ldpc=True),
            Mode("vht", 1, short_gi=True, ldpc=True),
        ):
            frames = [frame(mode, [mpdu]) for mpdu in mpdus]
            self.assertEqual(receive(self.air(frames, 2))[0], mpdus, mode)

    def test_ldpc_beats_the_convolutional_code_and_passes_beat_both(self):
        def lost(ldpc, **options):
            self.random = np.random.default_rng(2)
            sent = frame(Mode("ht", 27, ldpc=ldpc), self.mpdus(1, 500))
            return 100 - len(receive(self.air([sent] * 100, 4, 13), **options)[0])

        counts = lost(False), lost(True), lost(True, passes=4)
        self.assertTrue(counts[0] > counts[1] + 5 > counts[2] + 15, counts)
        with self.assertRaisesRegex(ValueError, "takes no priors"):
            mimodet.wifi_receiver(2, "zf", passes=2)


if __name__ == "__main__":
    main()
