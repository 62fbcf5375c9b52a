# SPDX-License-Identifier: GPL-3.0-or-later
"""From the names that a user gives to the antennas' files."""

import math
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Optional, Sequence

from .datasets import Dataset, part_type
from .folders import Archive, Disk
from .sigmf import COLLECTION, DATA, META, read_collection, read_recording, with_suffix

_ARCHIVE = r".*\.sigmf(\.tar)?(\.gz|\.xz|\.bz2|\.zip)?"


@dataclass(frozen=True)
class Recording:
    datasets: list[Dataset]

    @property
    def antennas(self) -> int:
        return sum(dataset.channels for dataset in self.datasets)

    def stated(self, name: str) -> Any:
        """The first value of that field that any file has."""
        return next(filter(None, (getattr(dataset, name) for dataset in self.datasets)), None)


def _in_natural_order(name: str) -> list[Any]:
    return [(len(part), part) if i % 2 else part for i, part in enumerate(re.split(r"(\d+)", name))]


def _read_archive(path: Path) -> list[Dataset]:
    archive = Archive(path)
    collections = [name for name in archive.names if name.endswith(COLLECTION)]
    if len(collections) > 1:
        raise ValueError(f"{path} holds several collections; unpack it, and name one")
    if collections:
        return read_collection(archive, collections[0])
    metas = sorted((name for name in archive.names if name.endswith(META)), key=_in_natural_order)
    return [read_recording(archive, meta) for meta in metas]


def _read(path: Path, raw_format: Optional[str], raw_channels: int) -> list[Dataset]:
    meta = with_suffix(path, META) if path.name else path
    if path.suffix == META or (meta.exists() and (path.suffix == DATA or not path.exists())):
        return [read_recording(Disk(), str(meta))]
    if path.suffix == COLLECTION:
        return read_collection(Disk(), str(path))
    Disk().size(str(path))
    if re.fullmatch(_ARCHIVE, path.name.lower()) and not raw_format:
        return _read_archive(path)
    try:
        part = part_type(raw_format or path.suffix[1:])
    except ValueError:
        if raw_format:
            raise
        raise ValueError(
            f"{path} has no {META} file, and its name does not tell its samples' type; give"
            " --format"
        ) from None
    return [Dataset(Disk(), str(path), part, raw_channels)]


def _check_belong_together(datasets: list[Dataset]) -> None:
    lengths = [dataset.samples for dataset in datasets]
    rates = [dataset.sample_rate for dataset in datasets if dataset.sample_rate]
    if rates and not math.isclose(min(rates), max(rates), rel_tol=1e-6):
        raise ValueError(
            f"the files have different sample rates: {min(rates):g} and {max(rates):g}"
        )
    starts = [dataset.offset for dataset in datasets]
    if max(starts) > min(start + length for start, length in zip(starts, lengths)):
        raise ValueError(
            "by their core:offset the files share no time, so they are not one recording"
        )


def open_recording(
    paths: Sequence[Path], raw_format: Optional[str], antennas: Optional[int]
) -> Recording:
    """Each path is either file of a SigMF recording or their base, a collection, an archive, or a
    raw file. ``antennas`` are interleaved in a single raw file, and checked for the others."""
    interleaved = (antennas or 1) if len(paths) == 1 else 1
    recording = Recording(
        [found for path in paths for found in _read(path, raw_format, interleaved)]
    )
    if not 1 <= recording.antennas <= 4:
        raise ValueError(f"the recording has {recording.antennas} antennas; it needs 1 to 4")
    if antennas not in (None, recording.antennas):
        raise ValueError(f"--rx is {antennas}, but the recording has {recording.antennas} antennas")
    _check_belong_together(recording.datasets)
    return recording
