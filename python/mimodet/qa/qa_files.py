# SPDX-License-Identifier: GPL-3.0-or-later
"""The readers of users' files. MIMODET_FUZZ_ROUNDS sets how long the last test goes on."""

import os
import pickle
import struct
import warnings
import zlib

import h5py
import numpy as np
import scipy.io
from gnuradio.mimodet._files import load_channels, load_code, load_constellation
from gnuradio.mimodet._files.curves import load_curves
from gnuradio.mimodet._measure.report import table_of
from gnuradio.mimodet._measure.results import load_results
from gnuradio.mimodet._receivers.link.transfer import FileReceiver, FileSender
from gnuradio.mimodet._recordings import open_recording, write_metadata
from support import SOURCE, TestCase, main, said_by

POINTS = [-0.5 - 1.5j, 0.5 - 1.5j, -0.5 + 1.5j, 0.5 + 1.5j]
CHECKPOINT = SOURCE / "python/mimodet/qa/release_1_0/checkpoint.json"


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

    def test_plain_hdf5_and_split_arrays(self):
        h = self.gaussian(100, 3, 2)
        with h5py.File(self.folder / "h.h5", "w") as file:
            file["run/h"], file["run/snr"], file["notes"] = h, np.arange(5), "text"
            file["other/H_r"], file["other/H_i"] = 2 * h.real, 2 * h.imag
            file["outside"] = h5py.ExternalLink("elsewhere.h5", "/h")
        np.testing.assert_array_equal(load_channels(f"{self.folder}/h.h5:run/h"), h)
        with self.assertWarnsRegex(UserWarning, "other/H_r and other/H_i"):
            np.testing.assert_array_equal(load_channels(f"{self.folder}/h.h5:other/H"), 2 * h)
        for real, imaginary in (("real", "imag"), ("Hr", "Hi"), ("re_h", "im_h"), ("I", "Q")):
            np.savez(self.folder / "h.npz", **{imaginary: h.imag, real: h.real, "snr": [1, 2]})
            with self.assertWarnsRegex(UserWarning, f"{real} and {imaginary}"):
                np.testing.assert_array_equal(load_channels(self.folder / "h.npz"), h)

    def test_an_axis_of_real_and_imaginary_parts_is_never_antennas_in_silence(self):
        h = self.gaussian(100, 8, 4)
        for place, axes in ((-1, "packet,rx,tx,part"), (1, "packet,part,rx,tx")):
            parts = np.stack([h.real, h.imag], place)
            with self.assertRaisesRegex(ValueError, "real and imaginary parts.*packet,rx,tx,part"):
                load_channels(parts)
            np.testing.assert_array_equal(load_channels(parts, axes=axes), h)
        with self.assertWarnsRegex(UserWarning, "last axis"):
            np.testing.assert_array_equal(load_channels(np.stack([h.real, h.imag], -1), 8, 4), h)
        with self.assertWarnsRegex(UserWarning, "taken as real channels"):
            load_channels(np.stack([h[0].real, h[0].imag], -1))

    def test_path_loss_and_zeros_are_named_and_can_be_normalised(self):
        h = self.gaussian(200, 6, 2, 2)
        lossy = h * 10 ** -self.random.uniform(3, 6, (200, 1, 1, 1))
        lossy[::10] = lossy[:, 0] = 0
        with self.assertWarnsRegex(
            UserWarning, r"300 of the 1200 .* zero.* by \d+ dB.*--normalise"
        ):
            load_channels(lossy)
        kept = np.delete(h, np.s_[::10], 0)[:, 1:]
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            for fading in (h, self.gaussian(5000, 1, 1), np.eye(2)):
                load_channels(fading)
            found = load_channels(lossy, normalise=True)
        self.assertWithin(
            found, kept / np.sqrt((abs(kept) ** 2).mean((1, 2, 3), keepdims=True)), 1e-5
        )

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
            "I [V];Q [V]\n" + columns.replace(",", ";").replace(".", ","),
            "Q,I\n-1.5,-0.5\n-1.5,0.5\n1.5,-0.5\n1.5,0.5\n",
            "I,Q,note\n" + columns.replace("\n", ",checked\n"),
            "re,im,note\n" + columns.replace("\n", ",checked\n"),
            columns.replace("-", "\u2212").replace("\n", "\r"),
            '"-0,5","0,5","-0,5","0,5"\n"-1,5","-1,5","1,5","1,5"',
            ",0,1\n0,-0.5,-1.5\n1,0.5,-1.5\n2,-0.5,1.5\n3,0.5,1.5\n",
            columns.replace(",", " ").replace(".", ","),
        ):
            with self.subTest(content=content):
                self.assertEqualArrays(load_constellation(self.file(content)), POINTS)

    def test_brackets_give_the_shape_of_what_python_printed(self):
        for shape in ((2, 2), (4, 4), (3, 2, 2), (2, 3, 4, 8)):
            for h in (self.gaussian(*shape), self.gaussian(*shape).round(1), np.ones(shape, int)):
                in_a_loop = "\n".join(f"packet {i}:\n{own}" for i, own in enumerate(h))
                for text in (str(h), f"h = {h!r}", str(h.tolist()), in_a_loop)[: h.ndim + 1]:
                    with self.subTest(text=text):
                        found = load_channels(self.file(text))
                        self.assertEqual(found.shape, shape)
                        np.testing.assert_allclose(found, h, atol=1e-6)
        for digits in (0, 2, 4, 8):
            points = (9 * self.gaussian(16).astype(complex)).round(digits)
            for text in (str(points), repr(points)):
                np.testing.assert_allclose(load_constellation(self.file(text)), points, atol=1e-7)
        for text in ("Tx 1 [lin];Tx 2 [lin]\n1,5;0,25", "Tx 1 [lin]\tTx 2 [lin]\n1.5\t0.25"):
            self.assertEqual(load_channels(self.file(text)).tolist(), [[1.5, 0.25]])
        self.assertEqual(load_channels(self.file("[1 2\n 3 4\n 5 6]")).shape, (3, 2))

    def test_columns_of_indices_place_each_value(self):
        h = self.gaussian(5, 4, 3, 2).astype(complex).round(3)
        places = self.random.permutation(list(np.ndindex(h.shape)))

        def read(heading, row, places):
            lines = [
                row.format(*place, h=h[(0,) * (4 - len(place)) + tuple(place)]) for place in places
            ]
            return load_channels(self.file("\n".join([heading, *lines])))

        for heading, row, listed, expected in (
            ("rx,tx,h", "{0},{1},{h}", np.ndindex(3, 2), h[0, 0]),
            ("i j value", "{0} {1} {h}", np.ndindex(3, 2), h[0, 0]),
            ("rx,tx,I,Q", "{1},{2},{h.real},{h.imag}", np.ndindex(4, 3, 2), h[0]),
            ("Tx antenna;Rx antenna;H", "{1};{0};{h}", np.ndindex(3, 2), h[0, 0]),
            ("re,im,tx,rx,subcarrier,time", "{h.real},{h.imag},{3},{2},{1},0.{0}", places, h),
        ):
            np.testing.assert_allclose(read(heading, row, listed), expected, atol=1e-6)
        by_rows = "packet,rx,tx0,tx1\n7,1,1,2\n7,2,3,4\n8,2,7,8\n8,1,5,6"
        self.assertEqual(
            load_channels(self.file(by_rows)).tolist(), [[[1, 2], [3, 4]], [[5, 6], [7, 8]]]
        )

    def test_a_column_of_labels_orders_the_points(self):
        for text in (
            "label,value\n0,-3\n1,-1\n3,1\n2,3",
            "value;Bits\n-3;00\n-1;01\n1;11\n3;10",
            "symbol,re,im\n4,1,0\n3,3,0\n2,-1,0\n1,-3,0",
            ",gray code,I,Q\n0,0,-3,0\n1,1,-1,0\n2,3,1,0\n3,2,3,0",
            "index,symbol\n0,-3\n1,-1\n2,3\n3,1",
        ):
            self.assertEqualArrays(load_constellation(self.file(text)), [-3, -1, 3, 1])

    def test_empty_lines_part_matrices_if_the_antennas_say_so(self):
        path = self.file("1 2\n3 4\n# next\n5 6\n7 8\n\n9 1\n2 3\n")
        self.assertEqual([load_channels(path, n_rx).shape for n_rx in (2, 6)], [(3, 2, 2), (6, 2)])
        with self.assertRaisesRegex(ValueError, "matrices of 2 rows.*--rx"):
            load_channels(path)

    def test_axes_of_length_one_need_no_name(self):
        path, axes = self.folder / "h.npy", "packet,rx,tx,subcarrier"
        h = self.gaussian(10, 1, 4, 1, 2, 1, 12)
        np.save(path, h)
        np.testing.assert_array_equal(
            load_channels(path, axes=axes), np.moveaxis(h.squeeze(), 3, 1)
        )
        with self.assertRaisesRegex(ValueError, "ambiguous.*need no name"):
            load_channels(path)
        np.save(path, h[:1])
        self.assertEqual(load_channels(path, 4, 2, axes).shape, (1, 12, 4, 2))
        with self.assertRaisesRegex(ValueError, "name only the longer axes"):
            load_channels(path, axes=axes)

    def test_a_complex_code_becomes_its_real_generator(self):
        np.testing.assert_array_equal(
            load_code(self.file("1+2i\n3\n")), [[1, -2], [2, 1], [3, 0], [0, 3]]
        )

    def test_a_complex_code_stays_complex_with_no_imaginary_part(self):
        np.savetxt(self.folder / "code", np.eye(2, dtype=complex))
        np.testing.assert_array_equal(load_code(self.folder / "code"), np.eye(4))

    def test_a_heading_may_name_the_entries_of_a_matrix_in_each_row(self):
        h = self.gaussian(50, 3, 2)
        for template in ("h{r}{t}_{part}", "{part}(H_{r}_{t})", "tx{t} rx{r} {part}"):
            columns = {"time": np.arange(50) / 10} | {
                template.format(r=r + 1, t=t + 1, part=part): values[:, r, t]
                for t in range(2)
                for r in range(3)
                for part, values in (("Im", h.imag), ("Re", h.real))
            }
            path, table = self.folder / "h.csv", np.transpose(list(columns.values()))
            np.savetxt(path, table, delimiter=",", header=",".join(columns), comments="")
            np.testing.assert_array_equal(load_channels(path), h)

    def test_matlabs_axes_come_in_reverse_and_any_order_can_be_named(self):
        h = self.gaussian(40, 30, 3, 2)
        scipy.io.savemat(self.folder / "h.mat", {"h": h.transpose(2, 3, 1, 0)})
        np.testing.assert_array_equal(load_channels(self.folder / "h.mat"), h)
        np.save(self.folder / "h.npy", h[..., 0].transpose(0, 2, 1))
        named = load_channels(self.folder / "h.npy", axes="Packets, rx, subcarrier")
        np.testing.assert_array_equal(named, h[..., :1])
        result = self.command("ber --channel h.mat --snr 0")
        self.assertIn("40 packets of 30 subcarriers, 3 receive by 2 transmit", result.stderr)
        result = self.command(
            "link --simulate --frames 1 --channel h.npy --channel-axes packet,rx,subcarrier"
        )
        self.assertIn("3 receive by 1 transmit", result.stderr)

    def test_results_begun_with_matlabs_axes_in_the_other_order_resume(self):
        stored = self.gaussian(3, 2, 30, 40)
        scipy.io.savemat(self.folder / "h.mat", {"h": stored})
        np.save(self.folder / "h.npy", stored.transpose(2, 3, 0, 1))
        self.command("ber --channel h.npy --snr 0")
        self.assertIn("Resuming", self.command("ber --channel h.mat --snr 0").stderr)

    def test_the_name_of_a_folder_changes_nothing(self):
        (self.folder / "a.materials").mkdir()
        np.save(self.folder / "a.materials/h.npy", np.ones((4, 3, 2)))
        self.assertEqual(load_channels(self.folder / "a.materials/h.npy").shape, (4, 3, 2))

    def test_matlabs_objects_strings_and_empty_arrays_are_passed_over(self):
        def element(kind, content):
            return struct.pack("<II", kind, len(content)) + content + bytes(-len(content) % 8)

        def matrix(kind, name):
            flags, shape = struct.pack("<II", kind, 0), struct.pack("<ii", 8, 1)
            parts = (6, flags), (5, shape), (1, name), (2, bytes(range(8)))
            return element(14, b"".join(element(*part) for part in parts))

        h = self.gaussian(100, 3, 2)
        *_, version_5, version_73 = self.containers(h)
        names = b"".join(element(1, name) for name in (b"when", b"MCOS", b"datetime"))
        opaque = element(14, element(6, struct.pack("<II", 17, 0)) + names + matrix(13, b""))
        packed = zlib.compress(opaque)
        with open(version_5, "ab") as file:
            file.write(opaque + struct.pack("<II", 15, len(packed)) + packed + matrix(9, b""))
        with h5py.File(version_73, "r+") as file:
            file.move("H", "measured")
            file["nothing"], file["words"] = np.zeros(2, np.uint64), np.ones((1, 6), np.uint32)
            file["nothing"].attrs.update(MATLAB_class=np.bytes_("double"), MATLAB_empty=1)
            file["words"].attrs["MATLAB_class"] = np.bytes_("string")
        for path in (version_5, version_73):
            np.testing.assert_array_equal(load_channels(path), h)

    def test_what_is_unclear_or_unsafe_is_refused_with_its_cause(self):
        np.save(self.folder / "objects.npy", np.array([{}]))
        np.savez(self.folder / "two.npz", a=np.eye(2), b=np.eye(2))
        scipy.io.savemat(self.folder / "cube.mat", {"h": np.ones((2, 2, 4))})
        scipy.io.savemat(self.folder / "single.mat", {"h": np.ones((1, 64, 4))})
        np.save(self.folder / "single.npy", np.ones((1, 64, 4)))
        with open(self.folder / "huge.npy", "wb") as file:
            np.lib.format.write_array_header_1_0(
                file, {"descr": "<c8", "fortran_order": False, "shape": (10**9, 4, 4)}
            )
        for load, source, message in (
            (load_channels, "objects.npy", "never loaded"),
            (load_channels, "two.npz", "a, b.*FILE:NAME"),
            (load_channels, "cube.mat", "ambiguous"),
            (load_channels, "single.mat", "ambiguous.*--channel-axes"),
            (load_channels, "single.npy", "ambiguous"),
            (load_channels, "huge.npy", "limit"),
            (
                load_channels,
                self.file(self.random.bytes(500), "noise"),
                "binary file of an unknown",
            ),
            (load_channels, self.file("NA,1+2j\n3,4\n5,6", "na"), "line 1.*NA"),
            (load_channels, self.file("NA,NA\n3,4\n5,6", "na_row"), "line 1.*NA"),
            (load_channels, self.file("1,NULL\n3,NULL", "na_column"), "line 1.*NULL"),
            (load_channels, self.file("lost,1+2j\n3,4\n5,6", "lost"), "line 1.*lost"),
            (load_channels, self.file("h11,h12,h21\n1,2,3", "three"), "each entry"),
            (load_channels, self.file("h11_re,h11_im,h12_re\n1,2,3", "half"), "other part"),
            (load_constellation, self.file("I,Q\n1,\n3,", "no_q"), "'Q' holds no numbers"),
            (load_channels, self.file("h11_mag,h11_phase\n1,2", "polar"), "polar"),
            (load_channels, self.file(str(np.ones((600, 2, 2))), "dots"), "numpy.save"),
            (load_channels, self.file("[[1 2]\n [3]]", "uneven"), "differ in length"),
            (load_channels, self.file("[[1 2]\n [3 4]", "open"), "never closed"),
            (load_channels, self.file("rx,tx,h\n0,0,1\n0,1,2\n1,0,3", "hole"), "each combination"),
            (load_channels, self.file("rx,tx,h\n0,0,\n0,1,\n1,0,\n1,1,", "blank"), "no values"),
            (load_channels, self.file("rx,tx,h,snr\n0,0,1,9", "more"), "h, snr"),
            (load_channels, self.file("0,0,5\n0,1,6\n1,0,7\n1,1,8", "bare"), "like indices"),
            (load_constellation, self.file("0,-3\n1,-1\n3,1\n2,3", "unnamed"), "like labels"),
            (load_constellation, self.file("label,x\n0,-3\n1,-1\n1,1\n2,3", "twice"), "its own"),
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
            (b"[[[1.+2.j  0.5-1.j ]\n  [0.-1.j  3. +0.j ]]]", "", load_channels),
            (b"rx,tx,h\n0,0,1\n0,1,2\n1,0,3\n1,1,4", "", load_channels),
            (b",bits,x\n0,00,-3\n1,01,-1\n2,11,1\n3,10,3", "", load_constellation),
            (
                b'# log\n,ZF,"M,L"\nSNR (dB),BER,BER %\n5,.5,10\n10,.1,n/a\n15,.01,1 # end',
                "",
                lambda path: said_by(load_curves, [path], None, "ber"),
            ),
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
