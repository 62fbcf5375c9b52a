# SPDX-License-Identifier: GPL-3.0-or-later
"""Users' parity-check matrices: .qc files, the data's places, and long staircases."""

import json
import pickle

import numpy as np
import scipy.sparse
from gnuradio import mimodet
from support import TestCase, main

BASE = np.array([[3, 7, 11, 0, 2, -1], [9, -1, 2, 0, 0, 5], [5, 13, 22, -1, 0, 0]])


def lifted(base, z):
    def block(shift):
        return np.roll(np.eye(z, dtype=int), shift, 1) * (shift >= 0)

    return np.block([[block(shift) for shift in row] for row in base])


def qc_text(base, z, flags=()):
    rows = [(base.shape[1], base.shape[0], z), (), *base, (), flags]
    return "".join(" ".join(map(str, row)) + "\n" for row in rows)


def alist_text(matrix):
    lists = [side.tolil().rows for side in (matrix.T, matrix)]
    weights = [list(map(len, side)) for side in lists]
    rows = [matrix.shape[::-1], map(max, weights), *weights]
    rows += [[index + 1 for index in row] for side in lists for row in side]
    return "".join(" ".join(map(str, row)) + "\n" for row in rows)


class qa_matrices(TestCase):
    def codec_of(self, name, text, ending=""):
        (self.folder / name).write_text(text)
        return mimodet.Codec(f"{self.folder / name}{ending}")

    def staircase(self, k, m):
        rows = (self.random.integers(m, size=k) + np.array([[0], [m // 7], [m // 3]])) % m
        data = scipy.sparse.csr_matrix((np.ones(3 * k, int), (rows.ravel(), [*range(k)] * 3)))
        data.resize(m, k)
        steps = scipy.sparse.diags([1, 1], [0, -1], (m, m), dtype=int)
        return scipy.sparse.hstack([data, steps]).tocsr()

    def assert_is_the_code_of(self, codec, matrix):
        bits = self.random.integers(2, size=(3, codec.k))
        coded = codec.encode(bits)
        self.assertFalse((matrix @ coded.T.astype(int) % 2).any())
        self.assertEqualArrays(coded[:, codec.data_positions], bits)
        self.assertEqualArrays(codec.decode(8.0 * coded - 4).bits, bits)

    def test_a_qc_file_is_its_lifted_matrix_with_the_data_first(self):
        base = np.where(BASE == 2, -1, BASE)
        codec = self.codec_of("a.qc", qc_text(base, 16))
        self.assert_is_the_code_of(codec, lifted(base, 16))
        typeset = self.codec_of("b.QC", qc_text(base, 16).replace("-", "\u2212"))
        self.assertEqualArrays(typeset.encode(np.eye(codec.k)), codec.encode(np.eye(codec.k)))

    def test_punctured_columns_are_left_out_and_recovered(self):
        base = np.array([[3, 7, 11, 0, -1, -1], [9, -1, 2, 0, 0, -1], [5, 13, 6, -1, 0, 0]])
        whole, bits = self.codec_of("whole.qc", qc_text(base, 16)), np.eye(48)
        self.assertEqualArrays(whole.data_positions, range(48))
        codec = self.codec_of("a.qc", qc_text(base, 16, [1, 0, 1, 1, 1, 1]))
        coded = codec.encode(bits)
        self.assertEqualArrays(coded, np.delete(whole.encode(bits), range(16, 32), 1))
        self.assertEqualArrays(codec.data_positions, [*range(16), *[-1] * 16, *range(16, 32)])
        result = pickle.loads(pickle.dumps(codec)).decode(8.0 * coded - 4)
        self.assertTrue(result.valid.all())
        self.assertEqualArrays(result.bits, bits)

    def test_a_wrong_qc_file_is_refused_with_the_cause(self):
        for text, cause in (
            (qc_text(BASE, 16)[:-5], "before a shift"),
            (qc_text(BASE, 16, [1, 1, 0]), "before a column's puncturing flag"),
            (qc_text(BASE, 16).replace("-1", "-2"), "from -1"),
            (qc_text(BASE, 20000), "lifting size"),
            (qc_text(BASE, 16, [0, 1, 0, 1, 1, 1]), "cannot decode"),
        ):
            with self.assertRaisesRegex(ValueError, cause):
                self.codec_of("wrong.qc", text)

    def test_the_data_stand_first_if_asked(self):
        stairs = self.staircase(200, 100)
        # The sum of two rows in place of one hides the staircase.
        hidden = scipy.sparse.csr_matrix(
            np.r_[stairs[:-1].toarray(), stairs[[0, 50, 99]].toarray().sum(0)[None] % 2]
        )
        hidden = scipy.sparse.vstack([hidden, hidden[:1]]).tocsr()
        for matrix in stairs, hidden:
            first = self.codec_of("a.alist", alist_text(matrix), ":first")
            self.assertEqualArrays(first.data_positions, range(200))
            self.assert_is_the_code_of(first, matrix)
        usual = self.codec_of("a.alist", alist_text(stairs))
        self.assertEqual(usual.data_positions.max(), 299)
        self.assert_is_the_code_of(usual, stairs)
        with self.assertWarnsRegex(UserWarning, "cannot have all its data bits first"):
            self.codec_of("b.alist", alist_text(scipy.sparse.csr_matrix([[1, 1, 0]])), ":first")

    def test_the_standards_codes_say_where_their_data_are(self):
        for name in "wifi-648-1/2", "nr-1152-2304", "ldpc":
            codec = mimodet.Codec(name)
            bits, places = self.random.integers(2, size=codec.k), codec.data_positions
            self.assertEqualArrays(codec.encode(bits)[places[places >= 0]], bits[places >= 0])
            self.assertEqual(sum(places < 0), 2 * 120 * name.startswith("nr"))
        self.assertEqual(set(mimodet.Codec("conv").data_positions), {-1})

    def test_a_staircase_of_64800_bits_runs_in_a_sweep(self):
        matrix = self.staircase(43200, 21600)
        self.assert_is_the_code_of(self.codec_of("long.alist", alist_text(matrix)), matrix)
        self.command(
            "ber --fec long.alist:first --snr 5,25 --channel awgn"
            " --algorithm mmse --max-codewords 16200"
        )
        self.assertEqual([row["frame_errors"] for row in self.rows()], [2, 0])
        stored = json.loads((self.folder / "results/ber.json").read_text())
        self.assertEqual(stored["format_version"], 3)


if __name__ == "__main__":
    main()
