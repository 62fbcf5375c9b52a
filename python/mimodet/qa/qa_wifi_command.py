# SPDX-License-Identifier: GPL-3.0-or-later
"""`mimodet wifi` and the Wi-Fi examples. tshark checks the pcap files."""

import json
import os
import sys

import numpy as np
from gnuradio.mimodet._bench.wifi_frames import Mode, frame, through_multipath, with_fcs, with_noise
from scipy import signal
from support import BUILD, SOURCE, TestCase, main
from wifi_support import in_turn

MODES = [
    Mode("legacy", 4),
    Mode("ht", 11, short_gi=True),
    Mode("ht", 2, stbc=True, ldpc=True),
    Mode("vht", 8, 2),
]
# A data frame between made-up local addresses.
HEADER = bytes([8, 0, 0, 0]) + bytes([2, 0, 0, 0, 0, 1]) * 3 + bytes(2)


class qa_wifi_command(TestCase):
    def setUp(self):
        super().setUp()
        good = with_fcs(HEADER + bytes(100))
        frames = [frame(mode, [good]) for mode in MODES]
        frames += [
            frame(MODES[1], [good, good[:-1] + b"?", good]),
            frame(MODES[1], [good], flip=1 << 7),
        ]
        arrivals = [through_multipath(self.random, own, 2) for own in frames]
        self.samples = with_noise(self.random, in_turn(arrivals, 2000), 45)
        self.samples.T.tofile(self.folder / "air.fc32")

    def fields_in(self, name, *fields):
        self.need("tshark")
        words = [word for field in fields for word in ("-e", field)]
        result = self.shell(
            *("tshark", "-n", "-o", "wlan.check_checksum:TRUE", "-T", "fields", "-r", name, *words),
            env=os.environ | {"HOME": str(self.folder)},
        )
        # Later versions print truth values as words.
        text = result.stdout.replace("True", "1").replace("False", "0")
        return [line.split("\t") for line in text.splitlines()]

    def record(self, samples, rate, **capture):
        samples.astype(np.complex64).T.tofile(self.folder / "take.sigmf-data")
        overall = {"core:datatype": "cf32_le", "core:num_channels": 2, "core:sample_rate": rate}
        captures = [{f"core:{key}": value for key, value in dict(capture, sample_start=0).items()}]
        text = json.dumps({"global": overall, "captures": captures})
        (self.folder / "take.sigmf-meta").write_text(text)

    def test_tshark_agrees_on_the_mcs_and_the_fcs(self):
        self.command("wifi air.fc32 --rx 2 --pcap all.pcap --keep-bad --frequency 5.18e9")
        rows = self.fields_in(
            "all.pcap",
            *"wlan_radio.11n.mcs_index wlan_radio.11ac.mcs wlan_radio.11ac.nss".split(),
            *"wlan_radio.data_rate wlan.fcs.status radiotap.flags.badfcs".split(),
            "wlan_radio.channel",
        )
        self.assertEqual(
            [row[:3] + [round(float(row[3]))] + row[4:] for row in rows],
            [
                ["", "", "", 24, "1", "0", "36"],
                ["11", "", "", 58, "1", "0", "36"],
                ["2", "", "", 20, "1", "0", "36"],
                ["", "8", "2", 156, "1", "0", "36"],
                *(["11", "", "", 58, good, bad, "36"] for good, bad in ("10", "01", "10")),
            ],
        )
        self.command("wifi air.fc32 --rx 2 --pcap good.pcap")
        self.assertEqual(self.fields_in("good.pcap", "wlan.fcs.status"), [["1"]] * 6)

    def test_the_table_has_a_column_for_each_algorithm(self):
        report = self.command("wifi air.fc32 --rx 2 --algorithm zsd,mmse").stdout
        self.assertRegex(report, r"heard \| good with zsd \| good with mmse")
        self.assertRegex(report, r"HT MCS 11 +\| +2 \| +2 \| +2 \| +2 \|")
        self.assertIn("skipped 1 with a channel wider", report)

    def test_other_sample_rates_are_resampled(self):
        for rate in (19_200_000, 25_000_000, 61_440_000):
            padded = np.pad(self.samples, ((0, 0), (0, 2000 + -self.samples.shape[1] % 125)))
            self.record(signal.resample(padded, padded.shape[1] * rate // 20_000_000, axis=1), rate)
            self.assertRegex(self.command("wifi take").stdout, r"their MPDUs[ |]+6 ")

    def test_tshark_finds_the_true_gaps_and_date_and_warns_of_nothing(self):
        self.record(self.samples, 20e6, datetime="2024-05-06T07:08:09.5Z")
        self.command("wifi take --pcap take.pcap")
        fields = "frame.time_epoch wlan_radio.ifs wlan_radio.11n.fec _ws.expert".split()
        times, gaps, codes, warnings = zip(*self.fields_in("take.pcap", *fields))
        self.assertAlmostEqual(float(times[0]), 1714979289.5 + 100e-6, delta=2e-6)
        # Wireshark rounds a frame's length up to whole symbols of 4 microseconds.
        np.testing.assert_allclose(list(map(int, gaps[1:3])), 100, atol=4)
        self.assertEqual((codes[1:3], set(warnings)), (("0", "1"), {""}))

    def test_a_channel_off_the_centre_or_a_narrow_one_is_heard(self):
        wide = signal.resample_poly(np.pad(self.samples, ((0, 0), (0, 500))), 2, 1, axis=1)
        self.record(wide * 1j ** (np.arange(wide.shape[1]) % 4), 40e6, frequency=5.19e9)
        self.assertRegex(self.command("wifi take --frequency 5.2e9").stdout, r"MPDUs[ |]+6 ")
        self.record(self.samples, 10e6)
        report = self.command("wifi take --bandwidth 10e6").stdout
        self.assertRegex(report, r"(?s)legacy 12 Mb/s.*MPDUs[ |]+6 ")

    def test_swapped_i_and_q_are_named_and_mended(self):
        self.record(self.samples.conj(), 20e6)
        self.assertIn("swapped; add --swap-iq", self.command("wifi take", status=1).stderr)
        self.assertRegex(self.command("wifi take --swap-iq").stdout, r"MPDUs[ |]+6 ")

    def test_a_right_skip_brings_no_advice_on_the_format(self):
        self.record(self.samples[:, -3500:], 20e6)
        result = self.command("wifi take", status=1)
        self.assertEqual(("skipped 1" in result.stdout, result.stderr), (True, ""))

    def test_it_listens_to_a_radio(self):
        result = self.command(
            "wifi --device driver=mimodet_loopback --frequency 2.412e9 --rx 2 --seconds 0.3",
            status=1,
            env=os.environ | {"SOAPY_SDR_PLUGIN_PATH": str(BUILD / "soapy")},
        )
        self.assertRegex(result.stderr, r"(?s)rx1 RF 2.412e\+09.*no frame could be decoded")

    def test_the_example_for_a_file_prints_its_frames(self):
        self.compile_flowgraphs(SOURCE / "apps" / "flowgraphs" / "wifi_file.grc")
        self.samples[0].tofile(self.folder / "wifi.cf32")
        script = """
from PyQt5 import Qt
from mimo_wifi_file import mimo_wifi_file
application = Qt.QApplication([])
top = mimo_wifi_file()
top.run()
"""
        env = os.environ | {"QT_QPA_PLATFORM": "offscreen"}
        self.assertIn("(format . legacy)", self.shell(sys.executable, "-c", script, env=env).stdout)

    def test_mistakes_are_named(self):
        self.command("link --simulate --frames 2 --record own")
        for words, status, message in (
            ("rx air.fc32 --rx 2", 1, "`mimodet wifi`"),
            ("wifi own", 2, "`mimodet rx`"),
            ("wifi", 2, "a recording or a --device"),
            ("wifi air.fc32 --sample-rate 1e6", 2, "Wi-Fi needs"),
            ("wifi air.fc32 --algorithm irs", 2, "irs"),
            ("wifi air.fc32 --pcap air.fc32", 2, "would replace"),
            ("wifi air.fc32 --pcap absent/out.pcap", 1, "cannot write"),
            ("wifi air.fc32 --rx 3", 1, "check --rx"),
        ):
            self.assertIn(message, self.command(words, status=status).stderr)


if __name__ == "__main__":
    main()
