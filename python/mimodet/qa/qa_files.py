# SPDX-License-Identifier: GPL-3.0-or-later
"""The readers of users' files. MIMODET_FUZZ_ROUNDS sets how long the last test goes on."""

import os
import pickle
import warnings

import h5py
import numpy as np
import scipy.io
from gnuradio.mimodet._files import load_channels, load_code, load_constellation
from gnuradio.mimodet._link.transfer import FileReceiver, FileSender
from gnuradio.mimodet._measure.report import table_of
from gnuradio.mimodet._measure.results import load_results
from gnuradio.mimodet._recordings import open_recording, write_metadata
from support import SOURCE, TestCase, main

POINTS = [-0.5 - 1.5j, 0.5 - 1.5j, -0.5 + 1.5j, 0.5 + 1.5j]
CHECKPOINT = SOURCE / "python/mimodet/qa/release_1/checkpoint.json"


class qa_files(TestCase):
    def file(self, content, name="file"):
        (self.folder / name).write_bytes(
            content if isinstance(content, bytes) else content.encode()
        )
        return self.folder / name

    def containers(self, h):
        """Every binary form, with the matrices where each program's users put them."""
        first = np.moveaxis(h, 0, -1)
        np.save(self.folder / "h.npy", np.asfortranarray(h.astype(">c16")))
        np.savez_compressed(
            self.folder / "h.npz", h=h, frequencies=np.arange(5), notes=np.array([{}])
        )
        scipy.io.savemat(
            self.folder / "h.mat",
            {"measured": first, "rate": 20e6, "note": "text"},
            do_compression=True,
        )
        with h5py.File(self.folder / "h73.mat", "w", userblock_size=512) as file:
            file["H"] = np.rec.fromarrays([first.T.real, first.T.imag], names="real,imag")
        with open(self.folder / "h73.mat", "r+b") as file:
            file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")
        return [self.folder / name for name in ("h.npy", "h.npz", "h.mat", "h73.mat")]

    def test_channels_read_the_same_from_every_container(self):
        h = self.gaussian(100, 3, 2)
        for source in (*self.containers(h), f"{self.folder}/h.npz:h"):
            np.testing.assert_array_equal(load_channels(source), h)

    def test_text_reads_the_same_however_it_was_saved(self):
        np.savetxt(self.folder / "numpy", POINTS, header="points")
        columns = "-0.5,-1.5\n0.5,-1.5\n-0.5,1.5\n0.5,1.5\n"
        for content in (
            (self.folder / "numpy").read_bytes(),
            str(np.array(POINTS)),
            str(POINTS),
            columns,
            "-0.5-1.5i,0.5-1.5i,-0.5+1.5i,0.5+1.5i",
            "  -0.5000 - 1.5000i   0.5000 - 1.5000i  -0.5000 + 1.5000i   0.5000 + 1.5000i",
            "c = [-0.5-1.5j; 0.5-1.5j; -0.5+1.5j; 0.5+1.5j];",
            "# Octave\n(-0.5,-1.5) (0.5,-1.5) (-0.5,1.5) (0.5,1.5)",
            ("I,Q\r\n" + columns.replace("\n", "\r\n") + ",\r\n").encode("utf-8-sig"),
            columns.replace(",", "\t").encode("utf-16"),
            "Größe\nre;im\n".encode("cp1252")
            + columns.replace(",", ";").replace(".", ",").encode(),
            "i,j\n" + columns,
            "Q,I\n-1.5,-0.5\n-1.5,0.5\n1.5,-0.5\n1.5,0.5\n",
            "re,im,note\n" + columns.replace("\n", ",checked\n"),
            columns.replace("-", "\u2212").replace("\n", "\r"),
            '"-0,5","0,5","-0,5","0,5"\n"-1,5","-1,5","1,5","1,5"',
            ",0,1\n0,-0.5,-1.5\n1,0.5,-1.5\n2,-0.5,1.5\n3,0.5,1.5\n",
            columns.replace(",", " ").replace(".", ","),
        ):
            with self.subTest(content=content):
                self.assertEqualArrays(load_constellation(self.file(content)), POINTS)

    def test_a_complex_code_becomes_its_real_generator(self):
        np.testing.assert_array_equal(
            load_code(self.file("1+2i\n3\n")), [[1, -2], [2, 1], [3, 0], [0, 3]]
        )

    def test_what_is_unclear_or_unsafe_is_refused_with_its_cause(self):
        np.save(self.folder / "objects.npy", np.array([{}]))
        np.savez(self.folder / "two.npz", a=np.eye(2), b=np.eye(2))
        scipy.io.savemat(self.folder / "cube.mat", {"h": np.ones((2, 2, 4))})
        with open(self.folder / "huge.npy", "wb") as file:
            np.lib.format.write_array_header_1_0(
                file, {"descr": "<c8", "fortran_order": False, "shape": (10**9, 4, 4)}
            )
        for load, source, message in (
            (load_channels, "objects.npy", "never loaded"),
            (load_channels, "two.npz", "a, b.*FILE:NAME"),
            (load_channels, "cube.mat", "ambiguous"),
            (load_channels, "huge.npy", "limit"),
            (load_channels, self.file(pickle.dumps(1), "p"), "pickle"),
            (load_constellation, self.file("1 0\n-1 0", "square"), "ambiguous"),
            (load_code, self.file("1 2\n3", "ragged"), "line 2"),
            (load_code, self.file("1 2\n3 x4", "word"), "line 2.*x4"),
            (load_code, self.file("1 x2\n3 4", "first"), "line 1.*x2"),
            (load_code, self.file("n/a,2\n3,4", "absent"), "line 1.*n/a"),
            (load_code, self.file("#DIV/0!,2\n3,4", "failed"), "line 1.*DIV"),
            (load_code, self.file("(1.5),2\n3,4", "brackets"), r"line 1.*\(1.5\)"),
            (load_code, self.file("1 nan", "nan"), "nan at"),
            (load_code, self.file("", "empty"), "no numbers"),
        ):
            with self.assertRaisesRegex(ValueError, message):
                load(self.folder / source)
        self.assertEqual(load_channels(self.folder / "cube.mat", 2, 2).shape, (4, 2, 2))

    def test_what_the_fuzzer_found(self):
        scipy.io.savemat(self.folder / "h.mat", {"h": np.eye(2)})
        content = bytearray((self.folder / "h.mat").read_bytes())
        content[176] = 0  # the type of the data, which SciPy uses as an index unchecked
        with self.assertRaisesRegex(ValueError, "damaged"):
            load_channels(self.file(bytes(content)))
        with self.assertRaisesRegex(ValueError, "axis"):
            load_results(self.file(CHECKPOINT.read_text().replace('"snr"', '"0snr"')))

    def test_damaged_files_are_read_or_refused_and_nothing_else(self):
        def receive(path):
            receiver = FileReceiver(None)
            receiver.accept(path.read_bytes())
            receiver.finish()

        write_metadata(self.folder / "take", 2, 1e6, None, {"n_tx": 2, "code": "none", "frames": 3})
        self.file(bytes(64), "fuzzed.sigmf-data")
        originals = [
            (path.read_bytes(), "", load_channels)
            for path in self.containers(self.gaussian(20, 3, 2))[:3]
        ] + [
            (b'title\nre;im\n"1,5";-2e3\n(1+2j);3 - 4i\n[1,2;3,4]', "", load_constellation),
            (CHECKPOINT.read_bytes(), "", lambda path: table_of(load_results(path))),
            (
                (self.folder / "take.sigmf-meta").read_bytes(),
                ".sigmf-meta",
                lambda path: open_recording([path], None, None),
            ),
            (next(FileSender(CHECKPOINT, 60).payloads()), "", receive),
        ]
        pieces = [
            b"",
            b"\0",
            b"\xff",
            b'"',
            b"-",
            b"0",
            b"9",
            b"1e999",
            b"null",
            b"[]",
            b"{}",
            b",",
            b";",
            b"\n",
            b"true",
            b".5",
        ]
        outcomes = set()
        warnings.simplefilter("ignore")
        for _ in range(int(os.environ.get("MIMODET_FUZZ_ROUNDS", 150))):
            for original, suffix, read in originals:
                content = bytearray(original)
                for place in self.random.integers(len(content), size=self.random.integers(1, 4)):
                    content[place : place + self.random.choice([0, 1, 1, 2, 5])] = pieces[
                        self.random.integers(len(pieces))
                    ]
                with self.subTest(content=bytes(content[:1500])):
                    try:
                        read(self.file(bytes(content), "fuzzed" + suffix))
                        outcomes.add("read")
                    except (ValueError, FileNotFoundError):
                        outcomes.add("refused")
        self.assertEqual(outcomes, {"read", "refused"})


if __name__ == "__main__":
    main()
