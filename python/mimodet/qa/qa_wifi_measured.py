# SPDX-License-Identifier: GPL-3.0-or-later
"""The Wi-Fi receiver on an access point's frames, and on those of another project's generator."""

import re

import numpy as np
from gnuradio.mimodet._bench.wifi_frames import Mode, frame, through_multipath, with_noise
from support import TestCase, main
from wifi_support import in_turn, receive, with_offset


def likeness(*frames):
    """Of each 80 samples."""
    a, b = (own.T.reshape(-1, 80 * len(own)) for own in frames)
    return abs((a * b.conj()).sum(1)) / np.linalg.norm(a, axis=1) / np.linalg.norm(b, axis=1)


class qa_wifi_measured(TestCase):
    def generated(self):
        """By name: the samples at unit power, and the MPDU."""
        found = {}
        with np.load(self.measured("wifi_generated.npz")) as data:
            for name in (key[:-3] for key in data if key.endswith(".iq")):
                samples = data[name + ".iq"]
                busy = np.flatnonzero(abs(samples).sum(0))
                samples = samples[:, busy[0] : busy[-1] + 1]
                power = len(samples) * np.mean(abs(samples) ** 2)
                found[name] = samples / power**0.5, data[name + ".mpdu"].tobytes()
        return found

    def test_all_known_frames_of_a_real_access_point_decode_in_any_chunks(self):
        with np.load(self.measured("wifi_real_1rx.npz")) as data:
            names = [key[:-3] for key in data if key.endswith(".iq")]
            captures = [
                (data[name + ".iq"] @ [1, 1j], data[name + ".good_frames"]) for name in names
            ]
        self.assertEqual(sum(len(known) for _, known in captures), 274)
        for samples, known in captures:
            for chunk in (3, 97, 10**7):
                positions = [own["position"] for own in receive([samples], chunk)[1]]
                np.testing.assert_allclose(positions, known - 192, atol=2)

    def test_all_generated_frames_decode_through_a_room_and_two_radios(self):
        frames = self.generated()
        self.assertEqual(len(frames), 27)
        for name, (sent, mpdu) in frames.items():
            for ppm in (40, -40):
                arrival = in_turn([through_multipath(self.random, sent, len(sent))])
                samples = with_noise(self.random, with_offset(arrival, ppm), 42) + 0.3 - 0.2j
                self.assertEqual(receive(samples)[0], [mpdu], name)

    def test_it_loses_no_more_than_a_receiver_that_is_told_the_timing(self):
        frames = self.generated()
        for name, snr_db, limits in (
            ("ht20_mcs11_nss2", 17, {"zf": 23, "mmse": 18, "zsd": 11}),
            ("ht20_mcs15_nss2", 30, {"zf": 16, "mmse": 12, "zsd": 4}),
            ("ht20_mcs28_nss4", 21, {"zf": 52, "mmse": 46, "zsd": 2, "auto": 6}),
        ):
            sent = frames[name][0]
            arrivals = [through_multipath(self.random, sent, len(sent)) for _ in range(300)]
            samples = with_noise(self.random, in_turn(arrivals), snr_db)
            for algorithm, limit in limits.items():
                lost = (300 - len(receive(samples, algorithm=algorithm)[0])) / 5
                print(f"{name} at {snr_db} dB, {algorithm}: {lost} of 60 lost")
                self.assertLessEqual(lost, limit)

    def test_our_frames_equal_the_generators(self):
        frames = self.generated()
        for name in ("ht20_mcs4_nss1", "ht20_mcs15_nss2", "ht20_mcs28_nss4", "vht20_mcs9_nss3"):
            theirs, mpdu = frames[name]
            kind, mcs, streams = re.fullmatch(r"(\w+)20_mcs(\d+)_nss(\d)", name).groups()
            mode = Mode(kind, int(mcs), int(streams))
            self.assertEqual(frame(mode, [mpdu]).shape, theirs.shape, name)
            # Their scrambler starts anywhere. VHT also differs in its SIG-B and its padding.
            alike = max(
                np.count_nonzero(likeness(frame(mode, [mpdu], seed), theirs) > 0.95)
                for seed in range(1, 128)
            )
            self.assertGreaterEqual(alike, theirs.shape[1] // 80 - 3 * (kind == "vht"), name)


if __name__ == "__main__":
    main()
