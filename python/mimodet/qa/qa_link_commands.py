# SPDX-License-Identifier: GPL-3.0-or-later
import json
import re

import numpy as np
from gnuradio import mimodet
from support import TestCase, main


class qa_link_commands(TestCase):
    def record(self, size=20_000, more=""):
        self.content = self.random.bytes(size)
        (self.folder / "sent").write_bytes(self.content)
        result = self.command(f"link --simulate --send sent --receive got --record take.1 {more}")
        self.assertEqual((self.folder / "got").read_bytes(), self.content)
        return result

    def assertDecodes(self, words):
        self.command(f"rx {words} --receive again")
        self.assertEqual((self.folder / "again").read_bytes(), self.content)
        (self.folder / "again").unlink()

    def test_a_file_crosses_the_link_and_its_recording_gives_it_again(self):
        self.assertIn(
            "21 sent, 21 good, 0 lost", self.record(more="--cfo -1.5 --code golden --seed 4").stdout
        )
        for words in (
            "take.1.sigmf-meta",
            "take.1.sigmf-data --algorithm ptp",
            "take.1 --algorithm mmse",
        ):
            self.assertDecodes(words)
        self.assertIn("another --code", self.command("rx take.1 --code none", status=1).stderr)

    def test_an_empty_file_crosses_too(self):
        self.assertIn("1 sent, 1 good", self.record(0).stdout)

    def test_one_file_for_each_antenna_in_every_format(self):
        self.record()
        parts = np.fromfile(self.folder / "take.1.sigmf-data", np.float32).reshape(-1, 2, 2)
        parts /= abs(parts).max()
        for antenna in range(2):
            for suffix, dtype, scale in (
                ("cf32", "<f4", 1),
                ("bin", "<i2", 32000),
                ("ci8", "i1", 127),
                ("sigmf-data", ">i2", 32000),
            ):
                (parts[:, antenna] * scale).astype(dtype).tofile(
                    self.folder / f"{antenna}.{suffix}"
                )
            (self.folder / f"{antenna}.sigmf-meta").write_text(
                json.dumps({"global": {"core:datatype": "ci16_be"}}), "utf-8-sig"
            )
        for words in (
            "0.cf32 1.cf32",
            "0.bin 1.bin --format ci16",
            "0.ci8 1.ci8",
            "0.sigmf-meta 1.sigmf-meta",
            "0.ci8 1.sigmf-data",
        ):
            self.assertDecodes(words)
        self.assertIn("--format", self.command("rx 0.bin 1.bin", status=2).stderr)

    def test_a_cut_off_recording_gives_its_whole_frames_and_says_what_is_missing(self):
        self.record(10 * 978, "--gap 0")
        data = self.folder / "take.1.sigmf-data"
        data.write_bytes(data.read_bytes()[: data.stat().st_size * 65 // 100 | 3])
        result = self.command("rx take.1.sigmf-meta --receive got", status=1)
        self.assertIn("4 of its 10 frames are missing", result.stderr)
        self.assertEqual(
            (self.folder / "got.partial").read_bytes(), self.content[: 6 * 978] + bytes(4 * 978)
        )
        self.assertEqual((self.folder / "got").read_bytes(), self.content)

    def test_a_known_sequence_gives_the_ber_before_and_after_fec(self):
        report = self.command("link --simulate --snr 16 --frames 60 --record known").stdout
        before, after = (
            float(line.split()[3]) for line in report.splitlines() if line.startswith("BER")
        )
        self.assertTrue(0.03 < before < 0.1 and after < before / 10, report)
        self.assertEqual(self.command("rx known").stdout, report)

    def test_a_replay_has_the_ber_though_no_frame_is_good(self):
        report = self.command("link --simulate --no-fec --snr 15 --frames 5 --record a").stdout
        self.assertIn(" 0 good", report)
        self.assertEqual(re.findall("BER .* FEC", report), ["BER without FEC"])
        self.assertEqual(self.command("rx a").stdout, report)
        self.assertIn("No BER: no frame had", self.command("rx a --payload-bytes 9").stdout)
        (self.folder / "sent").write_bytes(self.random.bytes(978 * 5))
        self.command("link --simulate --no-fec --snr 15 --send sent --record b", status=1)
        self.assertIn("No BER: the frames do not resemble", self.command("rx b").stdout)
        self.assertIn("separate takes", self.command("rx a b", status=2).stderr)
        self.assertIn("frames:", self.command("rx a a --rx 4").stdout)

    def test_a_channel_file_may_hold_one_matrix(self):
        np.save(self.folder / "h.npy", [[1, 0], [0, 1j], [1, 1]])
        self.assertIn("3 good", self.command("link --simulate --frames 3 --channel h.npy").stdout)

    def test_hard_decisions_are_refused_or_named(self):
        words = "link --simulate --frames 2 --algorithm"
        refused = self.command(words, "kbest", "--llr-method", "log-map", status=2)
        self.assertIn("no log-MAP", refused.stderr)
        named = self.command(words, "ptp")
        self.assertIn("decoded from hard decisions", named.stdout + named.stderr)

    def test_setters_refuse_the_noise_options_that_the_receivers_estimate(self):
        for receiver in (mimodet.link_receiver(mimodet.Scheme(2, 2)), mimodet.wifi_receiver(2)):
            for name, value in (("tx_evm", 0.1), ("csi_error", 0.1), ("noise_cov", np.eye(2))):
                with self.assertRaisesRegex(TypeError, "estimates it from each frame"):
                    receiver.set_options(**{name: value})
            with self.assertRaisesRegex(ValueError, "no log-MAP"):
                receiver.set_options(algorithm="kbest", llr_method="log-map")

    def test_mistakes_are_named(self):
        for words, status, message in (
            ("link --device type=b200", 2, "--frequency"),
            ("link --simulate --send absent", 1, "absent"),
            ("link --simulate --receive got", 2, "--send"),
            ("rx absent.sigmf-meta", 1, "absent"),
            ("link --simulate --record absent/take", 1, "cannot write"),
            ("link --simulate --record .", 2, "--record . is a folder"),
            ("link --simulate --snr -20", 1, "no frame"),
        ):
            self.assertIn(message, self.command(words, status=status).stderr)


if __name__ == "__main__":
    main()
