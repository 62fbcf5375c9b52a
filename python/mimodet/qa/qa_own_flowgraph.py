# SPDX-License-Identifier: GPL-3.0-or-later
"""Sweeps of a user's flowgraph, from a .grc file and from a function."""

import json
import os
import signal

import numpy as np
import yaml
from gnuradio import analog, blocks, gr, mimodet
from support import SOURCE, TestCase, connect_chain, main, rayleigh_bpsk_ber

EXAMPLES = SOURCE / "apps/flowgraphs"
SWEEP = "ber --flowgraph mine.grc --snr 20 --max-codewords 6000"
EMBEDDED = """
import time
import numpy as np
from gnuradio import gr

class blk(gr.sync_block):
    def __init__(self):
        gr.sync_block.__init__(self, "flipper", [np.uint8], [np.uint8])
        self.random = np.random.default_rng(7)

    def work(self, inputs, outputs):
        outputs[0][:] = inputs[0] ^ (self.random.random(len(inputs[0])) < %s)
        return len(outputs[0])
"""


def maximum_ratio(snr_db):
    """BPSK on two receive antennas, with fixed seeds, a throttle and no end."""
    scheme, top = mimodet.Scheme(1, 2, "bpsk"), gr.top_block()
    bits, throttle = analog.random_uniform_source_b(0, 2, 1), blocks.throttle(1, 10)
    detector, top.errors = mimodet.detector(scheme, "ml"), mimodet.error_counter(scheme)
    channel = mimodet.fading_channel(scheme, snr_db, seed=3)
    connect_chain(top, bits, throttle, mimodet.encoder(scheme), channel, detector)
    top.connect(throttle, top.errors)
    top.connect(detector, (top.errors, 1))
    return top


def noiseless(snr_db):
    scheme, top = mimodet.Scheme(1, 1, "bpsk"), gr.top_block()
    counter = mimodet.error_counter(scheme)
    for port, bits in enumerate(([0] * 1000, [0, 0, 0, 1] * 250)):
        top.connect(blocks.vector_source_b(bits), (counter, port))
    return top


class qa_own_flowgraph(TestCase):
    def example(self, name="ber_headless"):
        content = yaml.safe_load((EXAMPLES / f"{name}.grc").read_text())
        return content, {block["name"]: block for block in content["blocks"]}

    def save(self, content):
        (self.folder / "mine.grc").write_text(yaml.safe_dump(content))

    def save_with_flipper(self, share):
        """An Embedded Python Block takes the place of the whole link."""
        content, named = self.example()
        flipper = {"name": "flipper", "id": "epy_block", "states": named["head"]["states"]}
        flipper["parameters"] = {"_source_code": EMBEDDED % share}
        kept = ("scheme", "snr_db", "codewords", "bits", "head", "counter")
        content["blocks"] = [named[name] for name in kept] + [flipper]
        content["connections"] = [
            ["bits", "0", "head", "0"],
            ["head", "0", "counter", "0"],
            ["head", "0", "flipper", "0"],
            ["flipper", "0", "counter", "1"],
        ]
        self.save(content)

    def test_a_function_meets_the_closed_form_with_any_number_of_jobs(self):
        one, two = (
            mimodet.measure(maximum_ratio, snr=[0, 6], min_errors=3000, jobs=jobs)
            for jobs in (1, 2)
        )
        self.assertEqual(one.rows, two.rows)
        curve, expected = one["errors"], rayleigh_bpsk_ber(10 ** np.array([0, 0.6]), 2)
        self.assertWithin(curve["ber"], expected, 0.06)
        self.assertTrue(all(curve["ber_low"] < expected) and all(expected < curve["ber_high"]))
        other = mimodet.measure(maximum_ratio, snr=0, min_errors=3000, seed=1)
        self.assertNotEqual(other.rows[0]["bit_errors"], one.rows[0]["bit_errors"])

    def test_a_run_that_cannot_change_counts_once(self):
        (row,) = mimodet.measure(noiseless, snr=0).rows
        self.assertEqual((row["bits"], row["bit_errors"]), (1000, 250))

    def test_a_window_with_a_slider_gives_a_curve_for_each_counter(self):
        self.save(self.example("demo")[0])
        before = (self.folder / "mine.grc").read_bytes()
        self.command("ber --flowgraph mine.grc --snr 5,15 --max-codewords 60000")
        ber = {(row["algorithm"], row["snr_db"]): row["ber"] for row in self.rows()}
        self.assertTrue(ber["counter", 15] < ber["counter", 5] < ber["mmse_counter", 5])
        self.assertEqual(sorted(os.listdir(self.folder)), ["mine.grc", "results"])
        self.assertEqual((self.folder / "mine.grc").read_bytes(), before)

    def test_it_resumes_unless_the_file_or_a_variable_has_changed(self):
        content, named = self.example()
        self.save(content)
        self.command(SWEEP)
        named["head"]["states"]["coordinate"] = [1, 1]
        self.save(content)
        self.assertIn("Resuming", self.command(SWEEP).stderr)
        self.command(SWEEP, "--set", "algorithm=zf")
        self.assertGreater(self.rows("results/ber-2.csv")[0]["ber"], self.rows()[0]["ber"])
        named["scheme"]["parameters"]["constellation"] = "qpsk"
        self.save(content)
        self.assertIn("ber-3", self.command(SWEEP).stderr)

    def test_an_embedded_block_with_a_fixed_seed_gives_new_chunks(self):
        self.save_with_flipper("0.1")
        self.command(SWEEP)
        (row,) = self.rows()
        self.assertTrue(row["ber_low"] < 0.1 < row["ber_high"] < 0.11)
        (point,) = json.loads((self.folder / "results/ber.json").read_text())["points"]
        # Equal chunks would make these equal.
        squares = point["counts"]["counter"]["chunk_bit_errors_squared"]
        self.assertGreater(point["chunks"] * squares, row["bit_errors"] ** 2)

    def test_a_link_receiver_with_a_known_payload_gives_a_curve(self):
        content, named = self.example("link_simulated")
        named["receiver"]["parameters"]["known_payload"] = "bytes(range(100))"
        named["strobe"]["parameters"][
            "msg"
        ] = "pmt.cons(pmt.PMT_NIL, pmt.init_u8vector(100, list(range(100))))"
        content["blocks"].remove(named["payload"])
        content["connections"] = [own for own in content["connections"] if "payload" not in own]
        content["connections"].append(["strobe", "strobe", "transmitter", "pdus"])
        self.save(content)
        self.command("ber --flowgraph mine.grc --snr=-10,40 --max-codewords 6000")
        deaf, clear = self.rows()
        self.assertEqual((deaf["algorithm"], deaf["fer"], clear["fer"]), ("receiver", 1, 0))

    def test_failures_name_their_cause(self):
        def error(*more, status=2):
            return self.command(SWEEP, *more, status=status).stderr

        self.save_with_flipper("1 / 0")
        self.assertIn("ZeroDivisionError", error(status=1))
        self.save_with_flipper("time.sleep(1000)")
        self.assertIn("counter has had no data", error("--patience", "0.5", status=1))
        self.assertIn("no variable snr; --variable takes", error("--variable", "snr"))
        self.assertIn("--tx is for the built-in chain", error("--tx", "4"))
        self.save(self.example("uhd_rx")[0])
        self.assertIn("has a radio", error())
        (self.folder / "mine.grc").write_text("options: [")
        self.assertIn("no flowgraph of Companion", error())
        self.assertFalse((self.folder / "results").exists())
        for make, words in (
            (lambda snr: gr.top_block(), "counts nothing"),
            (lambda snr: None, "not a top block"),
            (lambda snr: os.kill(os.getpid(), signal.SIGKILL), "crashed"),
        ):
            with self.assertRaisesRegex(RuntimeError, words):
                mimodet.measure(make, snr=0)


if __name__ == "__main__":
    main()
