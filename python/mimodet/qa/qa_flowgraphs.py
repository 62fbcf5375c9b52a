# SPDX-License-Identifier: GPL-3.0-or-later
import ast
import os
import sys

import numpy as np
import yaml
from gnuradio import mimodet
from support import SOURCE, TestCase, main

FLOWGRAPHS = SOURCE / "apps" / "flowgraphs"


class qa_flowgraphs(TestCase):
    def test_every_flowgraph_compiles_and_the_radios_need_a_device_and_a_frequency(self):
        paths = sorted(FLOWGRAPHS.glob("*.grc"))
        self.compile_flowgraphs(*paths)
        for path in paths:
            self.assertTrue((self.folder / f"mimo_{path.stem}.py").exists(), path.name)
        self.assertRegex(
            self.shell(sys.executable, "mimo_ber_headless.py").stdout,
            r"codewords 200000 .* SER 8\.\d+e-02",
        )
        for name in ("uhd_tx", "uhd_rx", "soapy_tx", "soapy_rx", "wifi_uhd", "wifi_soapy"):
            result = self.shell(
                sys.executable,
                f"mimo_{name}.py",
                "--frequency",
                "1e9",
                status=1,
                env=os.environ | {"QT_QPA_PLATFORM": "offscreen"},
            )
            self.assertIn("Give --device and --frequency", result.stderr)

    def run_window(self, name, counters):
        """Runs a flowgraph's window off screen, and returns these counters' error rates."""
        self.compile_flowgraphs(FLOWGRAPHS / f"{name}.grc")
        script = f"""
import time
from PyQt5 import Qt
from mimo_{name} import mimo_{name}
application = Qt.QApplication([])
top = mimo_{name}()
top.start()
counters = [getattr(top, name) for name in {counters}]
deadline = time.monotonic() + 60
while min(counter.counts()["bits"] for counter in counters) < 300000:
    assert time.monotonic() < deadline
    time.sleep(0.05)
top.stop()
top.wait()
print(*(counter.counts()["ber"] for counter in counters))
"""
        env = os.environ | {"QT_QPA_PLATFORM": "offscreen"}
        output = self.shell(sys.executable, "-c", script, env=env).stdout
        return map(float, output.splitlines()[-1].split())

    def test_the_demo_shows_ml_ahead_of_mmse(self):
        ml, mmse = self.run_window("demo", ["counter", "mmse_counter"])
        self.assertLess(ml, mmse / 2)

    def test_the_example_of_an_own_estimator_is_as_good_as_least_squares(self):
        (own,) = self.run_window("own_estimator", ["counter"])
        words = "ber --estimate --coherence 60 --snr 25 --constellation 16qam --algorithm zsd"
        self.command(f"{words} --min-errors 5000")
        self.assertWithin(own, self.rows()[0]["ber"], 0.6)

    def test_the_wifi_example_names_its_missing_recording(self):
        self.compile_flowgraphs(FLOWGRAPHS / "wifi_file.grc")
        env = os.environ | {"QT_QPA_PLATFORM": "offscreen"}
        report = self.shell(sys.executable, "mimo_wifi_file.py", status=1, env=env).stderr
        self.assertRegex(report, "^(?!.*Traceback)(?s:.*)no recording wifi.cf32")

    def test_a_field_may_ask_the_scheme_for_the_noise_variance(self):
        content = yaml.safe_load((FLOWGRAPHS / "ber_headless.grc").read_text())
        noise = "scheme.noise_var(snr_db)"
        changes = {"detector": {"noise_var": noise}, "head": {"num_items": f"int(8 / {noise})"}}
        for block in content["blocks"]:
            block["parameters"].update(changes.get(block["name"], {}))
        (self.folder / "changed.grc").write_text(yaml.safe_dump(content))
        self.compile_flowgraphs("changed.grc")
        script = """
from mimo_ber_headless import mimo_ber_headless
top = mimo_ber_headless()
top.set_snr_db(30)
top.run()
print(top.counter.counts()["bits"])
"""
        self.assertAlmostEqual(int(self.shell(sys.executable, "-c", script).stdout), 4000, delta=24)

    def test_the_iterative_example_shows_its_gain(self):
        iterated, linear = self.run_window("iterative_link", ["four_passes", "one_pass"])
        self.assertLess(iterated, linear / 10)

    def test_the_example_with_the_ofdm_blocks_of_gnu_radio_receives(self):
        (ber,) = self.run_window("gnuradio_ofdm", ["counter"])
        self.assertTrue(0 < ber < 0.01, ber)

    def test_the_2x2_ofdm_example_sweeps_near_ml_with_the_true_channel(self):
        self.command(
            "ber --snr 20 --max-codewords 40000 --jobs 1 --flowgraph", FLOWGRAPHS / "ofdm_2x2.grc"
        )
        content = yaml.safe_load((FLOWGRAPHS / "ofdm_2x2.grc").read_text())
        paths = [b["parameters"]["taps"] for b in content["blocks"] if b["name"][:4] == "path"]
        responses = np.array([np.fft.fft(ast.literal_eval(taps), 64) for taps in paths])
        h = np.tile(responses[:, np.r_[1:27, 38:64]].T.reshape(52, 2, 2), (1000, 1, 1))
        scheme = mimodet.Scheme(2, 2, "16qam")
        labels, y, h, noise_var = self.transmit(scheme, 20, len(h), h)
        ideal = np.mean(mimodet.detect(scheme, y, h, noise_var).labels != labels)
        self.assertWithin(self.rows()[0]["ser"], ideal, 0.25)

    def test_mixed_streams_on_some_carriers_with_a_channel_for_each_slot(self):
        content = yaml.safe_load((FLOWGRAPHS / "ber_headless.grc").read_text())
        layout = {"vlen": "4", "carriers": "[3, 0]", "channel_per_slot": "True"}
        changes = {
            "scheme": {
                "constellation": "custom",
                "points": "['8psk', '64qam']",
                "code": "alamouti",
            },
            "head": {"num_items": "900"},
            "encoder": layout,
            "channel": layout | {"snr_db": "80"},
            "detector": layout
            | {"algorithm": "ep", "iterations": "2", "noise_var": "[1, 2, 3, 4]"},
        }
        for block in content["blocks"]:
            block["parameters"].update(changes.get(block["name"], {}))
        (self.folder / "changed.grc").write_text(yaml.safe_dump(content))
        self.compile_flowgraphs("changed.grc")
        output = self.shell(sys.executable, "mimo_ber_headless.py").stdout
        self.assertIn("codewords 100  BER 0.000e+00", output)

    def test_ports_follow_the_settings(self):
        content = yaml.safe_load((FLOWGRAPHS / "ber_headless.grc").read_text())
        changes = {
            "scheme": {
                "n_rx": "3",
                "constellation": "custom",
                "points": "[a + 1j * b for a in range(32) for b in range(16)]",
                "code": "alamouti",
            },
            "encoder": {"input": "labels", "vlen": "4"},
            "bits": {"type": "int", "maximum": "512"},
            "head": {"type": "int", "num_items": "800"},
            "channel": {"csi": "tag", "vlen": "4", "snr_db": "80"},
            "detector": {"csi": "tag", "vlen": "4", "output": "labels"},
            "counter": {"input": "labels"},
        }
        for block in content["blocks"]:
            block["parameters"].update(changes.get(block["name"], {}))
        # The third connection from the channel now leads to the third antenna.
        (self.folder / "changed.grc").write_text(yaml.safe_dump(content))
        self.compile_flowgraphs("changed.grc")
        self.assertIn(
            "codewords 400  BER 0.000e+00",
            self.shell(sys.executable, "mimo_ber_headless.py").stdout,
        )

    def test_message_connections_and_the_choice_of_labels_reach_the_program(self):
        content = yaml.safe_load((FLOWGRAPHS / "ber_headless.grc").read_text())
        content["blocks"].append(
            {"name": "strobe", "id": "blocks_message_strobe", "parameters": {}, "states": {}}
        )
        ports = ("noise_var", "tx_evm", "csi_error")
        content["connections"] += [["strobe", "strobe", "detector", port] for port in ports]
        for block in content["blocks"]:
            if block["name"] == "scheme":
                block["parameters"]["symbol_map"] = "apply"
                block["parameters"]["labelling"] = "cellular"
        (self.folder / "changed.grc").write_text(yaml.safe_dump(content))
        self.compile_flowgraphs("changed.grc")
        program = (self.folder / "mimo_ber_headless.py").read_text()
        self.assertRegex(program, r"qam-3gpp'.*symbol_map=True")
        for port in ports:
            self.assertIn(f"(self.detector, '{port}')", program)

    def test_an_algorithm_without_llrs_is_refused_for_them(self):
        content = yaml.safe_load((FLOWGRAPHS / "coded_link.grc").read_text())
        for block in content["blocks"]:
            if block["id"] == "mimodet_detector":
                block["parameters"]["algorithm"] = "irs"
        (self.folder / "changed.grc").write_text(yaml.safe_dump(content))
        with self.assertRaisesRegex(AssertionError, 'SOFT_ALGORITHMS" failed'):
            self.compile_flowgraphs("changed.grc")


if __name__ == "__main__":
    main()
