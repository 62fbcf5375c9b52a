# SPDX-License-Identifier: GPL-3.0-or-later
"""Saves the codewords on a receiver's ``frames`` port. docs/own-detector.md has the format."""

import zipfile
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO, Callable, Iterator

import numpy as np
import pmt

from .. import _native
from .._files.outputs import move_aside, replace_atomically, sparing_name, writing
from .._files.spools import Spool, write_mat, write_npz
from .._support.checks import Array
from .ports import PduSink

SUFFIXES = ".npz", ".mat"
_VERSION = {"mimodet_export": 1}
# A .mat file is built in memory, so a long take becomes several.
_MAT_BYTES = 2**27
# A radio cannot wait, so with this many frames queued the next are left out.
_LONGEST_QUEUE = 1024


def _is_export(path: Path) -> bool:
    from scipy.io import matlab, whosmat

    with suppress(ValueError, IndexError, RuntimeError, matlab.MatReadError, zipfile.BadZipFile):
        if path.suffix.lower() == ".mat":
            return any(name in _VERSION for name, *_ in whosmat(path))
        with zipfile.ZipFile(path) as archive:
            return any(Path(name).stem in _VERSION for name in archive.namelist())
    return False


class _Kind:
    """The codewords of one scheme."""

    def __init__(self, folder: Path, constellation: str, code: Any) -> None:
        self.spool = Spool(folder)
        self.scheme = {"constellation": constellation, "code": code}
        self.frames = 0

    def writers(self, suffix: str) -> Iterator[tuple[str, Callable[[BinaryIO], None]]]:
        """Each file's addition to the name, and what writes it."""
        others = _VERSION | self.scheme
        if suffix == ".npz":
            yield "", partial(write_npz, spool=self.spool, others=others)
            return
        for part, rows in enumerate(self.spool.chunks(_MAT_BYTES)):
            yield f"-part{part + 1}" * bool(part), partial(write_mat, rows=rows, others=others)


class Export:
    def __init__(self, path: Path, is_live: bool, code: str = "none") -> None:
        """``code`` is the link's space-time code. Connect the receiver to ``sink``."""
        if path.suffix.lower() not in SUFFIXES:
            raise ValueError(f"--export {path} must end in {' or '.join(SUFFIXES)}")
        with writing(path):
            Spool(path.parent).close()
        self._path, self._is_live, self._code = path, is_live, code
        self._kinds: dict[str, _Kind] = {}
        self._frames = self._left_out = 0
        self.sink = PduSink(self._accept, patience=16)

    def _accept(self, _: bytes, metadata: Any) -> None:
        def value(key: str) -> Any:
            return pmt.dict_ref(metadata, pmt.intern(key), pmt.PMT_F)

        def array(key: str) -> Array:
            return np.asarray(_native.array_of(value(key)))

        self._frames += 1
        if self._is_live and self.sink.waiting() > _LONGEST_QUEUE:
            self._left_out += 1
            return
        noise_var, subcarriers = array("noise_var"), array("subcarriers")
        count, n_rx, n_tx = (
            len(noise_var),
            pmt.length(value("level_dbfs")),
            pmt.to_long(value("n_tx")),
        )
        constellation, stbc = str(value("constellation")), pmt.to_bool(value("stbc"))
        name = f"{n_tx}x{n_rx}-{constellation.split('-')[0]}" + "-stbc" * stbc
        if name not in self._kinds:
            code = _native.wifi_stbc_generator if stbc else self._code
            self._kinds[name] = _Kind(self._path.parent, constellation, code)
        self._kinds[name].spool.append(
            y=array("y").reshape(count, -1, n_rx),
            h=array("h").reshape(count, n_rx, n_tx),
            noise_var=noise_var,
            labels=array("labels").reshape(count, -1),
            frame=np.full(count, self._frames - 1, np.int32),
            position=np.full(count, pmt.to_long(value("position"))),
            subcarrier=np.resize(subcarriers, count),
        )
        self._kinds[name].frames += 1

    def _free(self, path: Path) -> Path:
        """A recording can be exported again, and a radio's samples cannot."""
        if self._is_live:
            move_aside(path)
        return path if path == self._path else sparing_name(path, _is_export)

    def save(self) -> None:
        """Call it once the flowgraph has ended. The largest kind gets the user's name."""
        self.sink.drain()
        if self.sink.error:
            with writing(self._path):
                raise self.sink.error
        by_size = sorted(self._kinds.items(), key=lambda item: -item[1].spool.rows)
        for rank, (name, kind) in enumerate(by_size):
            paths = []
            for part, write in kind.writers(self._path.suffix.lower()):
                stem = self._path.stem + f"-{name}" * bool(rank) + part
                paths.append(self._free(self._path.with_stem(stem)))
                with replace_atomically(paths[-1]) as file:
                    write(file)
            kind.spool.close()
            print(
                f"Wrote {kind.spool.rows} codewords of {kind.frames} {name} frames to"
                f" {', '.join(map(str, paths))}."
            )
        if not by_size:
            print(f"No frame was heard, so {self._path} was not written.")
        if self._left_out:
            print(f"{self._left_out} frames came too fast to be exported; record them instead.")
