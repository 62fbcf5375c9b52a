# SPDX-License-Identifier: GPL-3.0-or-later
"""Recordings in SigMF's forms and as raw files."""

import hashlib
import json
import re
import shutil
import struct
import tarfile
import wave
from datetime import datetime
from unittest import mock

import numpy as np
from gnuradio import gr
from gnuradio.mimodet._recordings import SampleSource, open_recording, sigmf
from scipy.io import wavfile
from support import TestCase, collect, main


class qa_recordings(TestCase):
    def setUp(self):
        super().setUp()
        self.parts = self.random.integers(-128, 128, (2, 50_000, 2))
        self.samples = self.parts @ [1, 1j]
        self.take = self.folder / "take"
        self.take.mkdir()

    def write(self, name, parts, datatype="ci16_le", indices=(), **fields):
        """Returns the metadata's hash."""
        (self.take / f"{name}.sigmf-data").write_bytes(parts.tobytes())
        overall = {"datatype": datatype, "sha512": hashlib.sha512(parts.tobytes()).hexdigest()}
        content = {"global": {f"core:{key}": value for key, value in (overall | fields).items()}}
        content["captures"] = [{"core:sample_start": a, "core:global_index": b} for a, b in indices]
        (self.take / f"{name}.sigmf-meta").write_text(json.dumps(content))
        return hashlib.sha512(json.dumps(content).encode()).hexdigest()

    def write_collection(self):
        hashes = [self.write(name, own.astype("<i2")) for name, own in zip("ba", self.parts)]
        streams = [{"name": "b", "hash": hashes[0]}, ["a", hashes[1]]]
        path = self.take / "both.sigmf-collection"
        path.write_text(json.dumps({"collection": {"core:streams": streams}}))
        return path

    def read(self, *names, raw_format=None):
        recording = open_recording([self.take / name for name in names], raw_format, None)
        flowgraph, source = gr.top_block(), SampleSource(recording)
        sinks = collect(flowgraph, source, [1] * recording.antennas)
        flowgraph.run()
        if source.error:
            raise source.error
        return np.array([sink.data() for sink in sinks])

    def test_unsigned_samples_are_centred(self):
        for datatype, dtype in (("cu8", "u1"), ("cu16_be", ">u2"), ("cu32_le", "<u4")):
            middle = 2 ** (8 * np.dtype(dtype).itemsize - 1)
            self.write("a", (self.parts[0] + middle).astype(dtype), datatype)
            self.assertEqualArrays(self.read("a"), self.samples[0])

    def test_raw_files_take_uhds_names(self):
        for name, dtype in (("fc32", "<f4"), ("sc16", "<i2"), ("sc8", "i1")):
            self.parts[0].astype(dtype).tofile(self.take / "raw.dat")
            self.assertEqualArrays(self.read("raw.dat", raw_format=name), self.samples[0])

    def test_offsets_put_the_antennas_in_step(self):
        self.write("a", self.parts[0, 40_000:].astype("<i2"), offset=10**12 + 40_000)
        self.write("b", self.parts[1, :-5].astype("<i2"), offset=10**12)
        self.samples[0, :40_000] = self.samples[1, -5:] = 0
        self.assertEqualArrays(self.read("a", "b"), self.samples)

    def test_global_indices_put_the_antennas_in_step_and_mark_gaps(self):
        late, first = 10**12, self.parts[0, 70:].astype("<i2")
        gapped = np.delete(self.parts[1], np.r_[100:130, 30_000:40_000], 0).astype("<i2")
        self.samples[0, :70] = self.samples[1, 100:130] = self.samples[1, 30_000:40_000] = 0
        self.write("a", first, indices=[(5, late + 75)])
        for offset in (0, 900):
            starts = np.add([0, 100, 29_970], offset).tolist()
            self.write(
                "b", gapped, offset=offset, indices=zip(starts, (late, late + 130, late + 40_000))
            )
            self.assertEqualArrays(self.read("a", "b"), self.samples)

    def test_a_long_gap_is_shortened_and_keeps_its_time(self):
        self.write("a", self.parts[0].astype("<i2"), indices=[(0, 0), (1000, 10**12)])
        (samples,) = self.read("a")
        self.assertEqualArrays([*samples[:1000], *samples[-49_000:]], self.samples[0])
        source = SampleSource(open_recording([self.take / "a"], None, None))
        self.assertEqual(
            [source.true_time(at, 1) for at in (9, len(samples) - 49_000)], [9, 10**12]
        )

    def test_global_indices_that_cannot_be_right_are_reported(self):
        self.write("a", self.parts[0].astype("<i2"), indices=[(0, 0), (1000, 0)])
        with self.assertWarnsRegex(UserWarning, "goes back"):
            self.assertEqualArrays(self.read("a"), self.samples[0])
        self.write("a", self.parts[0].astype("<i2"))
        self.write("b", self.parts[1].astype("<i2"), indices=[(0, 10**9)])
        with self.assertWarnsRegex(UserWarning, "taken to start together"):
            self.assertEqualArrays(self.read("a", "b"), self.samples)

    def test_an_archive_may_name_a_dataset_that_it_has_renamed(self):
        self.write("a", self.parts[0].astype("<i2"), dataset="capture.ci16")
        made = shutil.make_archive(self.folder / "made", "tar", self.folder, "take")
        self.assertEqualArrays(self.read(shutil.move(made, self.take / "a.sigmf")), self.samples[0])

    def test_wav_files_of_every_sample_type(self):
        path = self.take / "baseband_2437000000Hz.wav"
        for dtype in ("u1", "<i2", "<i4", "<f4", "<f8"):
            both = np.hstack(self.parts) + 128 * (dtype == "u1")
            wavfile.write(path, 25_000_000, both.astype(dtype))
            self.assertEqualArrays(self.read(path), self.samples)
        recording = open_recording([path], None, None)
        self.assertEqual(
            [recording.stated(key) for key in ("sample_rate", "frequency")], [25e6, 2437e6]
        )
        with wave.open(str(path), "wb") as file:
            file.setparams((2, 3, 1000, 0, "NONE", ""))
            file.writeframes(
                (1000 * self.parts[0]).astype("<i4")[..., None].view("u1")[..., :3].tobytes()
            )
        self.assertEqualArrays(self.read(path), 1000 * self.samples[0])
        wavfile.write(path, 48_000, self.parts[0, :, 0].astype("<i2"))
        with self.assertRaisesRegex(ValueError, "1 channel, so it may be audio"):
            self.read(path)

    def test_wav_files_with_other_chunks_or_wrong_sizes(self):
        def chunk(kind, content, size=None):
            size = len(content) if size is None else size
            return kind + struct.pack("<I", size) + content + bytes(len(content) % 2)

        samples = self.parts[0].astype("<i2").tobytes()
        plain = chunk(b"fmt ", struct.pack("<HHIIHH", 1, 2, 1000, 4000, 4, 16))
        extensible = chunk(b"fmt ", struct.pack("<HHIIHH8xH14x", 0xFFFE, 2, 1000, 4000, 4, 16, 1))
        tuning = chunk(b"auxi", struct.pack("<H30xI33x", 2026, 2_412_000_000))
        large, notes = chunk(b"ds64", struct.pack("<8xQ12x", len(samples))), chunk(
            b"LIST", b"notes"
        )
        for mark, chunks in (
            (b"RIFF", plain + chunk(b"data", samples, 0)),
            (b"RIFF", plain + chunk(b"data", samples, 400)),
            (b"RIFF", extensible + chunk(b"data", samples, 2**32 - 1)),
            (b"RF64", large + plain + chunk(b"data", samples, 2**32 - 1) + notes),
            (b"RIFF", plain + tuning + chunk(b"data", samples) + notes),
        ):
            (self.take / "a.WAV").write_bytes(mark + bytes(4) + b"WAVE" + chunks)
            self.assertEqualArrays(self.read("a.WAV"), self.samples[0])
        self.assertEqual(open_recording([self.take / "a.WAV"], None, 1).stated("frequency"), 2412e6)
        (self.take / "a.WAV").write_bytes(b"RIFF....WAVE" + plain[:-3])
        with self.assertRaisesRegex(ValueError, "cut short"):
            self.read("a.WAV")

    def test_a_wav_files_frequency_may_pass_32_bits(self):
        def frequency(name, hertz=0):
            form = struct.pack("<4sIHHIIHH", b"fmt ", 16, 1, 2, 1000, 4000, 4, 16)
            tuning = struct.pack("<4sIH30xI", b"auxi", 36, 2026, hertz % 2**32)
            (self.take / name).write_bytes(b"RIFF....WAVE" + form + tuning + b"data" + bytes(8))
            return open_recording([self.take / name], None, None).stated("frequency")

        with self.assertWarnsRegex(UserWarning, "taking 5180 MHz"):
            self.assertEqual(frequency("a.wav", 5_180_000_000), 5180e6)
        for name, hertz, expected in (
            ("a.wav", 885_000_000, 885e6),
            ("a.wav", 2**32 - 1, None),
            ("a_2437000.0kHz.wav", 0, 2437e6),
            ("a_5.18GHz_20MHz.wav", 5_180_000_000, 5180e6),
            ("a_20MHz.wav", 2_412_000_000, 2412e6),
        ):
            self.assertEqual(frequency(name, hertz), expected)

    def test_sigmf_dates_read_alike_with_the_parser_of_python_3_9(self):
        class Strict(datetime):
            def fromisoformat(text):
                if not re.fullmatch(r"[-\d]+T[\d:]+(\.\d{3}|\.\d{6})?([-+][\d:]+)?", text):
                    raise ValueError(text)
                return datetime.fromisoformat(text)

        with mock.patch.object(sigmf, "datetime", Strict):
            for ending, seconds in (("Z", 0), (".5Z", 0.5), (".250000001Z", 0.25), ("+00:01", -60)):
                capture = {"core:datetime": f"1970-01-02T00:00:00{ending}"}
                self.assertEqual(sigmf._start_time(capture), 86_400 + seconds)

    def test_a_collection_gives_the_order_on_disk_and_in_any_archive(self):
        self.assertEqualArrays(self.read(self.write_collection()), self.samples)
        for kind, suffix in (("tar", ""), ("gztar", ".gz"), ("xztar", ".xz"), ("zip", ".zip")):
            made = shutil.make_archive(self.folder / "made", kind, self.folder, "take")
            path = shutil.move(made, self.folder / f"all.sigmf{suffix}")
            self.assertEqualArrays(self.read(path), self.samples)

    def test_an_archive_without_a_collection_goes_by_the_names(self):
        with tarfile.open(self.folder / "all.sigmf", "w") as archive:
            for name, own in (("rx10", self.parts[1]), ("rx9", self.parts[0])):
                self.write(name, own.astype("<i2"))
                for path in self.take.glob(f"{name}.*"):
                    archive.add(path, f"./{name}/{path.name}")
        self.assertEqualArrays(self.read(self.folder / "all.sigmf"), self.samples)

    def test_what_cannot_be_trusted_is_refused_with_its_cause(self):
        parts = self.parts[0].astype("<i2")
        self.write_collection()
        self.write("a", parts, sample_rate=1e6)
        self.write("changed", parts, sha512="0" * 128)
        self.write("fast", parts, sample_rate=2e6)
        self.write("late", parts, offset=10**6)
        self.write(
            "needy", parts, extensions=[{"name": "packed", "version": "1", "optional": False}]
        )
        self.write("easy", parts, extensions=[{"name": "packed", "version": "1", "optional": True}])
        (self.take / "junk.sigmf").write_bytes(b"junk")
        self.assertEqualArrays(self.read("easy"), self.samples[0])
        for names, message in (
            (["changed"], "does not match its core:sha512"),
            (["both.sigmf-collection"], "a.sigmf-meta does not match its hash"),
            (["needy"], "requires the extension 'packed'"),
            (["a", "fast"], "different sample rates"),
            (["a", "late"], "share no time"),
            (["junk.sigmf"], "no archive"),
        ):
            with self.assertRaisesRegex(ValueError, message):
                self.read(*names)

    def test_a_sample_rate_that_is_no_number_is_reported(self):
        self.write("a", self.parts[0].astype("<i2"), sample_rate="25 MHz")
        with self.assertWarnsRegex(UserWarning, "core:sample_rate of '25 MHz'"):
            self.assertEqual(self.read("a").shape, (1, 50_000))

    def test_damaged_archives_are_read_or_refused_and_nothing_else(self):
        self.parts = self.parts[:, :50]
        self.write_collection()
        refused = 0
        for kind in ("tar", "gztar", "xztar", "zip"):
            with open(shutil.make_archive(self.folder / "made", kind, self.take), "rb") as file:
                original = file.read()
            for _ in range(100):
                content = bytearray(original[: self.random.choice([None, len(original) // 2])])
                content[self.random.integers(len(content))] ^= 1 << self.random.integers(8)
                (self.take / "all.sigmf").write_bytes(content)
                try:
                    self.read("all.sigmf")
                except (ValueError, OSError):
                    refused += 1
        self.assertTrue(200 < refused < 400, refused)


if __name__ == "__main__":
    main()
