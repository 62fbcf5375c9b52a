# SPDX-License-Identifier: GPL-3.0-or-later
"""Flowgraphs that were not made for a sweep: GNU Radio's BER block, XML, a missing block."""

import math
import os
import sys

from gnuradio import analog, blocks, digital, fec, gr, mimodet
from support import TestCase, main, said_by

BER_AT_4_DB = math.erfc(10**0.2) / 2
BLOCKS = {
    "old": ("options", {"generate_options": "no_gui"}),
    "snr_db": ("variable", {"value": 0}),
    "bits": (
        "analog_random_uniform_source_x",
        {"type": "byte", "minimum": 0, "maximum": 2, "seed": 1},
    ),
    "symbols": (
        "digital_chunks_to_symbols_xx",
        {"in_type": "byte", "out_type": "float", "symbol_table": [-1, 1], "dimension": 1},
    ),
    "noise": ("analog_noise_source_x", {"type": "float", "amp": "(2 * 10**(snr_db/10))**-0.5"}),
    "add": ("blocks_add_xx", {"type": "float"}),
    "slicer": ("digital_binary_slicer_fb", {}),
    "meter": ("fec_ber_bf", {"test_mode": True}),
    "drain": ("blocks_null_sink", {"type": "float"}),
}
WIRES = "bits symbols 0,symbols add 0,noise add 1,add slicer 0,bits meter 0,slicer meter 1"


def as_xml(parts):
    lines = ["<?xml version='1.0' encoding='utf-8'?>", "<?grc format='1'?>", "<flow_graph>"]
    for name, (kind, values) in parts.items():
        pairs = (values | {"id": name}).items()
        params = [f"<param><key>{key}</key><value>{value}</value></param>" for key, value in pairs]
        lines += [f"<block><key>{kind}</key>", *params, "</block>"]
    for source, sink, port in map(str.split, f"{WIRES},meter drain 0".split(",")):
        lines.append(
            f"<connection><source_block_id>{source}</source_block_id><source_key>0</source_key>"
            f"<sink_block_id>{sink}</sink_block_id><sink_key>{port}</sink_key></connection>"
        )
    return "\n".join([*lines, "</flow_graph>"])


def packed_bpsk(snr_db):
    flowgraph = gr.top_block()
    bits, add = analog.random_uniform_source_b(0, 2, 1), blocks.add_ff()
    noise = analog.noise_source_f(analog.GR_GAUSSIAN, (2 * 10 ** (snr_db / 10)) ** -0.5)
    meter = flowgraph.meter = fec.ber_bf()
    flowgraph.connect(bits, blocks.pack_k_bits_bb(8), meter, blocks.null_sink(4))
    flowgraph.connect(
        bits,
        digital.chunks_to_symbols_bf([-1, 1]),
        add,
        digital.binary_slicer_fb(),
        blocks.pack_k_bits_bb(8),
        (meter, 1),
    )
    flowgraph.connect(noise, (add, 1))
    return flowgraph


class qa_strangers(TestCase):
    def test_gnu_radios_ber_block_gives_a_curve(self):
        result, notes = said_by(mimodet.measure, packed_bpsk, snr=4)
        self.assertWithin(result["meter"]["ber"], BER_AT_4_DB, 0.07)
        self.assertIn("assume independent bits", notes)
        self.assertNotIn("too low", notes)

    def test_xml_runs_and_single_bits_count_as_such(self):
        (self.folder / "old.grc").write_text(as_xml(BLOCKS), "utf-16")
        result = self.command("ber --flowgraph old.grc --snr 4")
        self.assertWithin(self.rows()[0]["ber"], BER_AT_4_DB, 0.07)
        self.assertIn("own BER is 8 times too low", result.stderr)

    def test_a_missing_block_is_named_once(self):
        (self.folder / "old.grc").write_text(as_xml(BLOCKS | {"slicer": ("their_slicer", {})}))
        printed = self.command("ber --flowgraph old.grc", status=2).stderr
        self.assertIn("not installed: their_slicer (as slicer)", printed)
        self.assertNotIn("not connected", printed)
        (self.folder / "cut.grc").write_text(as_xml(BLOCKS)[:500])
        self.assertIn(
            "no whole flowgraph", self.command("ber --flowgraph cut.grc", status=2).stderr
        )

    def test_qts_remarks_stay_out_of_a_failure(self):
        def failing(snr_db):
            os.write(2, b"QStandardPaths: XDG_RUNTIME_DIR not set\nits own words\n")
            os.write(2, b"This plugin does not support propagateSizeHints()\n")
            sys.exit(3)

        with self.assertRaisesRegex(RuntimeError, r"last words:\s+its own words$"):
            mimodet.measure(failing, snr=4)


if __name__ == "__main__":
    main()
