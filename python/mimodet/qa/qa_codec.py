# SPDX-License-Identifier: GPL-3.0-or-later
import csv
import os
import pickle
from pathlib import Path
from unittest import mock

import numpy as np
from gnuradio import blocks, fec, gr, mimodet
from gnuradio.mimodet import Codec
from support import TestCase, main, through

MATRICES = Path(gr.prefix(), "share/gnuradio/fec/ldpc")
KINDS = ("conv", "conv-5/6", "ldpc", "wifi-648-1/2", "wifi-1944-5/6", "nr-200-900", "nr-900-1100")


def lifted(base, z):
    """From shifts, with -1 for none."""
    return np.block([[np.roll(np.eye(z, dtype=int), s, 1) * (s >= 0) for s in row] for row in base])


def alist_of(matrix, padded=True):
    lists = [[(np.flatnonzero(line) + 1).tolist() for line in side] for side in (matrix.T, matrix)]
    widths = [max(map(len, side)) for side in lists]
    lines = [matrix.shape[::-1], widths, *([len(line) for line in side] for side in lists)]
    for side, width in zip(lists, widths):
        lines += [line + [0] * (width - len(line)) * padded for line in side]
    return "".join(" ".join(map(str, line)) + "\n" for line in lines)


class Frames(TestCase):
    def frames(self, codec, ebn0_db, count):
        """Returns the bits, the coded bits and their LLRs, for BPSK in white noise."""
        bits = self.random.integers(2, size=(count, codec.k), dtype=np.int8)
        coded = codec.encode(bits)
        mean = 4 * codec.k / codec.n * 10 ** (ebn0_db / 10)
        noise = self.random.standard_normal(coded.shape, np.float32) * (2 * mean) ** 0.5
        return bits, coded, np.float32(mean) * (2 * coded - 1) + noise

    def by_gnu_radio(self, encoder, bits):
        return through(fec.encoder(encoder, 1, 1), bits, blocks.vector_source_b)


class qa_encoders(Frames):
    def test_the_standards_test_vectors(self):
        vectors = np.load(self.measured("ldpc_vectors.npz"))
        names = [key[:-5] for key in vectors if key.endswith(".bits")]
        self.assertEqual(len(names), 13)
        for name in names:
            codec, bits = Codec(name.replace("_", "/")), vectors[f"{name}.bits"]
            self.assertEqualArrays(codec.encode(bits), vectors[f"{name}.coded"])
            self.assertEqualArrays(codec.decode(8.0 * vectors[f"{name}.coded"] - 4).bits, bits)
        example = vectors["ieee_example.codeword"]
        self.assertEqualArrays(Codec("wifi-1944-3/4").encode(example[:1458]), example)

    def test_all_wifi_codes_meet_the_standards_checks(self):
        tables = self.measured("standards/wifi_ldpc.txt").read_text().split("\n\n")[1:]
        self.assertEqual(len(tables), 12)
        for name, *rows in (table.strip().splitlines() for table in tables):
            codec = Codec(name)
            bits, coded, _ = self.frames(codec, 0, 3)
            self.assertEqualArrays(coded[:, : codec.k], bits)
            self.assertFalse((lifted(np.loadtxt(rows, int), codec.n // 24) @ coded.T % 2).any())

    def test_both_nr_graphs_meet_the_standards_checks_in_every_set(self):
        for graph, columns, sizes in (
            (1, 22, (256, 192, 320, 224, 288, 176, 208, 240)),
            (2, 10, (128, 96, 80, 112, 72, 88, 104, 120)),
        ):
            with open(self.measured(f"standards/nr_bg{graph}.csv")) as file:
                table = np.array(list(csv.reader(file))[1:], int)
            for number, z in enumerate(sizes):
                codec = Codec(f"nr-{columns * z}-{(table[:, 1].max() - 1) * z}")
                bits, coded, _ = self.frames(codec, 0, 1)
                word = np.append(bits[0, : 2 * z], coded).reshape(-1, z)
                sums = np.zeros((46, z), int)
                for row, column, *shifts in table:
                    sums[row] += np.roll(word[column], -shifts[number])
                self.assertFalse((sums % 2).any())

    def test_nr_repeats_its_bits_below_the_mother_rate(self):
        coded = self.frames(Codec("nr-100-2000"), 0, 2)[1]
        period = 100 - 2 * 18 + 42 * 18
        self.assertEqualArrays(coded[:, period:], coded[:, :-period])

    def test_conv_is_gnu_radios_code_punctured_as_in_wifi(self):
        bits, mother, _ = self.frames(Codec("conv"), 0, 3)
        theirs = fec.cc_encoder.make(894, 7, 2, [109, 79], 0, fec.CC_TERMINATED)
        self.assertEqualArrays(mother, self.by_gnu_radio(theirs, bits))
        for rate, pattern in (("2/3", "1110"), ("3/4", "111001"), ("5/6", "1110011001")):
            kept = np.resize([mark == "1" for mark in pattern], 1800)
            self.assertEqualArrays(Codec(f"conv-{rate}").encode(bits), mother[:, kept])

    def test_ldpc_and_alists_give_gnu_radios_codewords(self):
        small = MATRICES / "n_0300_k_0152_gap_03.alist"
        for name, path in (("ldpc", MATRICES / "n_1800_k_0902_gap_28.alist"), (small, small)):
            bits, coded, _ = self.frames(Codec(name), 0, 2)
            self.assertEqualArrays(coded, self.by_gnu_radio(fec.ldpc_encoder_make(str(path)), bits))


class qa_decoders(Frames):
    def test_no_more_frames_are_lost_than_aff3ct_publishes(self):
        for name, ebn0_db, published, count in (
            ("wifi-648-5/6", 3.5, 0.086, 8000),
            ("wifi-648-5/6", 4, 0.009, 15000),
            ("nr-512-1024", 1.5, 0.074, 3000),
            ("nr-512-1024", 2, 0.0037, 12000),
        ):
            bits, _, llrs = self.frames(Codec(name), ebn0_db, count)
            result = Codec(name).decode(llrs)
            lost = (result.bits != bits).any(axis=1)
            self.assertTrue(published / 10 < lost.mean() < 1.2 * published, (name, lost.mean()))
            self.assertLess(np.mean(lost == result.valid), published / 10)

    def test_llrs_of_any_size_decode(self):
        for name, ebn0_db in zip(KINDS, (5.5, 7, 3, 3.5, 4.7, 2.5, 4.8)):
            codec = Codec(name)
            bits, coded, llrs = self.frames(codec, ebn0_db, 30)
            sure = np.where(coded, np.inf, -np.inf)
            share = self.random.random(llrs.shape)
            sizes = (1, 1e-300, 1e-30, 0.01, 0.4, 5, 100, 1e30, 1e300)
            for number, given in enumerate(
                [llrs.astype(float) * size for size in sizes]
                + [
                    sure,
                    np.where(share < 0.003, -sure, sure),
                    np.where(share < 0.6, sure, llrs),
                    np.where(share < 0.6, sure, llrs / 1000),
                    np.where(share < 0.9, 1e20 * (2 * coded - 1), llrs),
                    np.where(share < 0.01, np.nan, llrs),
                ]
            ):
                result = codec.decode(given)
                self.assertTrue((result.bits == bits).all() and result.valid.all(), (name, number))

    def test_repeated_bits_decode_as_their_sums_do_in_the_mother_code(self):
        codec, mother = Codec("nr-256-8700"), Codec("nr-256-1536")
        bits, _, llrs = self.frames(codec, 0.8, 300)
        sums = np.pad(llrs, ((0, 0), (0, -8700 % 1536))).reshape(300, -1, 1536).sum(1)
        expected = (mother.decode(sums).bits != bits).any(1).sum()
        self.assertTrue(0 < expected < 60, expected)
        for scale in (1e-3, 1, 100):
            self.assertLessEqual(
                (codec.decode(scale * llrs).bits != bits).any(1).sum(), expected + 3
            )

    def test_every_nr_code_that_is_accepted_decodes_clean_frames(self):
        refused = []
        for k in (12, 40, 128, 192, 300, 700, 4000):
            for n in np.unique(np.ceil(k / np.linspace(0.75, 0.949, 12)).astype(int)):
                try:
                    codec = Codec(f"nr-{k}-{n}")
                except ValueError as error:
                    self.assertIn("too little parity", str(error))
                    refused.append((k, n))
                    continue
                bits, coded, _ = self.frames(codec, 0, 4)
                self.assertEqualArrays(codec.decode(16.0 * coded - 8).bits, bits)
        self.assertIn((40, 43), refused)
        self.assertLess(max(k for k, _ in refused), 300)

    def test_erasures_are_not_a_valid_frame_of_zeros(self):
        for value in (0, np.nan):
            self.assertFalse(Codec("nr-64-128").decode(np.full(128, value)).valid)

    def test_extrinsic_llrs_are_true_and_leave_out_their_own_bit(self):
        codec = Codec("wifi-1944-1/2")
        _, coded, llrs = self.frames(codec, 0.9, 100)
        result = codec.decode(llrs, 4, extrinsic=True)
        signs = 2 * coded - 1
        signed = result.extrinsic * signs
        for low in (0.5, 1.5):
            chosen = signed[(abs(signed) >= low) & (abs(signed) < low + 1)]
            self.assertWithin(np.mean(chosen < 0), np.mean(1 / (1 + np.exp(abs(chosen)))), 0.3)
        self.assertLess(abs(np.corrcoef(signed.ravel(), (llrs * signs).ravel())[0, 1]), 0.03)

    def test_a_frame_depends_on_neither_its_neighbours_nor_the_instruction_set(self):
        for name in KINDS:
            codec = Codec(name)
            llrs = self.frames(codec, 1.5, 70)[2] * self.random.choice([0.1, 1, 9], (70, 1))
            alone = [codec.decode(frame).bits for frame in llrs]
            for isa in mimodet._native.available_isas:
                with mock.patch.dict(os.environ, MIMODET_ISA=isa):
                    self.assertEqualArrays(codec.decode(llrs).bits, alone)

    def test_shapes_and_refusals(self):
        codec = pickle.loads(pickle.dumps(Codec("NR-64-128")))
        for batch in ((), (0,), (2, 3)):
            result = codec.decode(codec.encode(np.ones((*batch, 64), bool)) * 2 - 1, extrinsic=True)
            self.assertEqual((result.bits.shape, result.valid.shape), ((*batch, 64), batch))
            self.assertTrue(result.bits.all() and result.valid.all())
        for call, message in (
            (lambda: Codec("wifi-1944-1/3"), "conv-5/6, ldpc, wifi-N-R .* nr-K-N .*alist"),
            (lambda: Codec("nr-100-100"), "at most 0.95"),
            (lambda: Codec("nr-5000-30000"), "at most 3840"),
            (lambda: Codec("absent.alist"), "absent.alist.*No such file"),
            (lambda: codec.encode(np.full(64, 2)), "other than 0 and 1"),
            (lambda: codec.encode(np.zeros(128)), r"\(..., 64\)"),
            (lambda: codec.decode(np.zeros(128), 0), "iterations is 0"),
            (lambda: Codec("conv").decode(np.zeros(1800), extrinsic=True), "use an LDPC code"),
        ):
            self.assertRaisesRegex(ValueError, message, call)


class qa_alists(Frames):
    def setUp(self):
        super().setUp()
        # The rows of each layer add up to the same word, so two of them are dependent.
        self.matrix = lifted([[i * j for j in range(8)] for i in range(3)], 13)
        self.matrix = np.vstack([self.matrix, self.matrix[0] ^ self.matrix[20]])
        self.text = alist_of(self.matrix)

    def codec_of(self, text, encoding="utf-8"):
        (self.folder / "mine.alist").write_bytes(text.encode(encoding))
        return Codec(self.folder / "mine.alist")

    def test_dependent_rows(self):
        codec = self.codec_of(self.text)
        self.assertEqual((codec.k, codec.n), (104 - 37, 104))
        bits, coded, llrs = self.frames(codec, 7, 100)
        self.assertFalse((self.matrix @ coded.T % 2).any())
        self.assertEqualArrays(codec.decode(llrs).bits, bits)

    def test_it_reads_the_same_however_it_was_saved(self):
        bits, coded, _ = self.frames(self.codec_of(self.text), 0, 2)
        lines = self.text.splitlines()
        for text, encoding in (
            (alist_of(self.matrix, padded=False), "ascii"),
            (alist_of(self.matrix.T), "ascii"),
            ("\n".join(lines[: 4 + 104]), "ascii"),
            ("# für 2 Antennen\r\n" + self.text.replace("\n", " \r\n\r\n"), "cp1252"),
            ("My code, rate 2/3\r" + self.text.replace("\n", " % 5\r"), "utf-8-sig"),
            ("// 「1」\n" + self.text.replace(" ", "\t"), "utf-16"),
            (self.text.replace(" ", "\xa0"), "utf-16-be"),
            (self.text.replace(" ", ".0,").replace("\n", ".00e+00,,\n"), "utf-32"),
        ):
            self.assertEqualArrays(self.codec_of(text, encoding).encode(bits), coded)
            # C and C++ have no Python to decode the text for them.
            from_c = np.empty_like(coded)
            mimodet._native.codec(str(self.folder / "mine.alist")).encode(bits, from_c)
            self.assertEqualArrays(from_c, coded)

    def test_damage_is_named(self):
        lines = self.text.splitlines()
        for text, message in (
            ("", "ends at line 1"),
            ("\n".join(lines[:-3]), "ends at line 145"),
            (self.text + "7", "beyond the matrix"),
            (self.text.replace("104 40", "70000 40"), "70000 .* from 1 to 65536"),
            (self.text.replace("104 40", "104 40.5"), "line 1 .* no whole number"),
            ("\n".join([*lines[:-2], lines[-3], lines[-1]]), "line 147 gives row 39 a one"),
            (alist_of(np.eye(3, dtype=int)), "no data bits"),
        ):
            self.assertRaisesRegex(ValueError, f"mine.alist.*{message}", self.codec_of, text)

    def test_a_sweep_needs_the_file_only_at_its_start_and_notices_a_change(self):
        self.codec_of(self.text)
        sweep = "ber --fec mine.alist --snr 8,30 --algorithm ml --max-codewords 2000"
        self.command(sweep)
        self.assertEqual([row["fer"] > 0 for row in self.rows()], [True, False])
        self.codec_of(self.text.replace("\n", "\r\n"), "utf-16")
        self.assertIn("Resuming", self.command(sweep).stderr)
        self.codec_of(alist_of(self.matrix[:26]))
        self.assertIn("other settings", self.command(sweep).stderr)
        (self.folder / "mine.alist").unlink()
        self.command("plot results")


if __name__ == "__main__":
    main()
