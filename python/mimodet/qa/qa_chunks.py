# SPDX-License-Identifier: GPL-3.0-or-later
"""The chunks of a user's flowgraph must be new draws, and a sweep says what is wrong with them."""

import os
import random

import numpy as np
from gnuradio import analog, blocks, digital, gr, mimodet
from gnuradio.mimodet import Scheme
from gnuradio.mimodet._measure.user.grc_file import _expression
from scipy import stats
from support import TestCase, connect_chain, main, rayleigh_bpsk_ber, said_by

SCHEME, COUNT = Scheme(1, 1, "bpsk"), 4000
SEEDED_BEFORE = np.random.default_rng(3), np.random.RandomState(3), random.Random(3)
FROZEN = np.random.default_rng(4).normal(size=(3, COUNT, 2)) @ [1, 1j] / 2**0.5


def gaussians(generator):
    if isinstance(generator, random.Random):
        generator = np.random.Generator(np.random.PCG64(generator.getrandbits(32)))
    return generator.normal(size=(COUNT, 2)) @ [1, 1j] / 2**0.5


def faded(snr_db, frozen=(), has_detector=True):
    """BPSK in Rayleigh fading, from generators that were seeded long before the sweep."""
    data, h, noise = (
        FROZEN[i] if name in frozen else gaussians(SEEDED_BEFORE[i])
        for i, name in enumerate(("data", "channel", "noise"))
    )
    bits, top = (data.real > 0).astype(int), gr.top_block()
    y = h * (2 * bits - 1) + noise * 10 ** (-snr_db / 20)
    top.counter = mimodet.error_counter(SCHEME)
    top.connect(blocks.vector_source_b(bits.tolist()), top.counter)
    if has_detector:
        receiver = mimodet.detector(SCHEME, "ml")
        top.connect(blocks.vector_source_c(y.tolist()), receiver)
        top.connect(blocks.vector_source_c(h.tolist()), (receiver, 1))
    else:
        receiver = digital.binary_slicer_fb()
        top.connect(blocks.vector_source_f((y / h).real.tolist()), receiver)
    top.connect(receiver, (top.counter, 1))
    return top


def simulated(snr_db, between=lambda: [], csi="stream", align=False, **channel):
    top, bits = gr.top_block(), analog.random_uniform_source_b(0, 2, 1)
    top.counter = mimodet.error_counter(SCHEME, align=align)
    chain = [
        mimodet.fading_channel(SCHEME, snr_db, csi=csi, **channel),
        mimodet.detector(SCHEME, "ml", csi=csi, hold=channel.get("hold", 1)),
        *between(),
    ]
    connect_chain(top, bits, mimodet.encoder(SCHEME), *chain)
    top.connect(bits, top.counter)
    top.connect(chain[-1], (top.counter, 1))
    return top


def sweep(make, options, **given):
    def named(value):
        return make(value, **options)

    return said_by(mimodet.measure, named, **{"snr": 5, "min_errors": 100} | given)


class qa_chunks(TestCase):
    def test_generators_that_were_seeded_before_the_sweep_give_new_draws(self):
        result, notes = sweep(faded, {}, min_errors=3000)
        (row,) = result.rows
        self.assertTrue(row["ber_low"] < rayleigh_bpsk_ber(10**0.5, 1) < row["ber_high"])
        self.assertNotIn("Note", notes)

    def test_it_says_what_repeats_and_nothing_else(self):
        for frozen, has_detector in (
            (["data"], True),
            (["channel"], True),
            (["noise"], True),
            (["noise", "channel"], False),
            ([], False),
        ):
            _, notes = sweep(faded, {"frozen": frozen, "has_detector": has_detector})
            named = [own for own in ("data", "channel", "noise") if f"its {own} repeats" in notes]
            self.assertEqual(named, frozen[:1])
        for options in ({"csi": "tag"}, {"matrices": [[1j]]}, {"hold": 1000}):
            self.assertNotIn("Note", sweep(simulated, options, max_codewords=6000)[1])

    def test_channels_that_are_replayed_in_turn_are_all_met(self):
        gains = np.repeat([1.4, 0.2], 1000)
        options = {"matrices": gains[:, None, None], "hold": 500}
        (row,) = sweep(simulated, options, min_errors=1e9, max_codewords=200_000)[0].rows
        expected = stats.norm.sf(gains * np.sqrt(2 * 10**0.5)).mean()
        self.assertTrue(0.6 * expected < row["ber"] < 1.4 * expected)
        self.assertTrue(row["ber_low"] < expected < row["ber_high"])

    def test_a_point_with_no_noise_is_one_run_and_the_others_are_random(self):
        def make(volts):
            top, add, slicer = gr.top_block(), blocks.add_ff(), digital.binary_slicer_fb()
            top.counter = mimodet.error_counter(SCHEME)
            top.connect(blocks.vector_source_b([1] * 1000), top.counter)
            top.connect(blocks.vector_source_f([1, 1, 1, -1] * 250), add, slicer, (top.counter, 1))
            top.connect(analog.noise_source_f(analog.GR_GAUSSIAN, volts, 1), (add, 1))
            return top

        options = {"values": [0, 1], "min_errors": 2500, "out": self.folder}
        result, notes = said_by(mimodet.measure, make, **options)
        self.assertIn("at 0 it does the same in every run", notes)
        still, noisy = result.rows
        self.assertEqual((still["ber"], still["format_version"]), (0.25, 3))
        self.assertLessEqual(still["bits"], 1000)
        self.assertGreaterEqual(noisy["bit_errors"], 2500)
        self.assertIn("Resuming", said_by(mimodet.measure, make, **options)[1])

    def test_a_counter_out_of_step_is_named_or_follows(self):
        def lossy():
            return [blocks.keep_m_in_n(1, 9000, 10_000, 0), blocks.delay(1, 37)]

        self.assertRegex(sweep(simulated, {"between": lossy})[1], "out of step.*align=True")
        result, notes = sweep(simulated, {"between": lossy, "align": True})
        (row,) = result.rows
        self.assertWithin(row["ber"], rayleigh_bpsk_ber(10**0.5, 1), 0.03)
        self.assertEqual(row["lost_bits"], 6 * 3000)
        self.assertIn("counter has lost bits", notes)

    def test_sinks_leave_the_users_files_alone(self):
        def make(snr_db):
            top, take = simulated(snr_db), str(self.folder / "take")
            for sink in (
                blocks.sigmf_sink_minimal(8, take, 1e6, 0, "", "", "", True),
                blocks.file_meta_sink(8, take, detached_header=True),
            ):
                top.connect(blocks.vector_source_c([1j] * 9), sink)
            return top

        (self.folder / "take.sigmf-meta").write_text("{}")
        self.assertIn("does not write to", sweep(make, {}, max_codewords=600)[1])
        self.assertEqual([own.read_text() for own in self.folder.iterdir()], ["{}"])
        self.assertFalse(os.path.exists(os.devnull + ".hdr"))

    def test_set_reads_a_value_as_companion_would(self):
        def value(present, text, **parameters):
            block = {"name": "x", "parameters": {"value": present} | parameters}
            return eval(_expression({"blocks": [{"name": "rate"}]}, block, text), {"rate": 8})

        for present, text, expected in (
            ("True", "false", False),
            ("0", "On", True),
            ("None", "FALSE", False),
            ("9", "12000//2", 6000),
            ("9", "rate/4", 2),
            ("9", "-1e3", -1000),
            ("'zsd'", "mmse-pic", "mmse-pic"),
            ("'3/4'", "1/2", "1/2"),
            ("'yes'", "no", "no"),
            ("None", "tdl-a", "tdl-a"),
        ):
            self.assertEqual(value(present, text), expected)
        self.assertEqual(value("abc", "16", type="str"), "16")
        with self.assertRaisesRegex(ValueError, "the word 'flase'"):
            value("True", "flase")


if __name__ == "__main__":
    main()
