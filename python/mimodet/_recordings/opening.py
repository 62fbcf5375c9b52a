# SPDX-License-Identifier: GPL-3.0-or-later
"""From the names that a user gives to the antennas' files.

Any complex SigMF type will do, and unsigned ones are centred. An archive may be .gz, .xz or .zip,
and goes by its collection or else by its recordings' names. A wrong core:sha512, or an unknown
extension that is required, is an error. A WAV file's frequency comes from a name such as
baseband_2437000000Hz.wav or take_5180.0MHz.wav, or else from its auxi chunk.
"""

import math
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Optional, Sequence

from .datasets import Dataset, part_type
from .folders import Archive, Disk
from .sigmf import COLLECTION, DATA, META, read_collection, read_recording, with_suffix
from .timeline import Timeline
from .wav import is_wav, read_wav

_ARCHIVE = r".*\.sigmf(\.tar)?(\.gz|\.xz|\.bz2|\.zip)?"


@dataclass(frozen=True)
class Recording:
    datasets: list[Dataset]
    timeline: Timeline
    files: list[Path]  # all that it is read from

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


def _read(disk: Disk, path: Path, raw_format: Optional[str], raw_channels: int) -> list[Dataset]:
    meta = with_suffix(path, META) if path.name else path
    if path.suffix == META or (meta.exists() and (path.suffix == DATA or not path.exists())):
        return [read_recording(disk, str(meta))]
    if path.suffix == COLLECTION:
        return read_collection(disk, str(path))
    disk.size(str(path))
    if re.fullmatch(_ARCHIVE, path.name.lower()) and not raw_format:
        return _read_archive(path)
    if is_wav(disk, str(path)):
        try:
            return [read_wav(disk, str(path))]
        except ValueError:
            if not raw_format:
                raise
    try:
        part = part_type(raw_format or path.suffix[1:])
    except ValueError:
        if raw_format:
            raise
        raise ValueError(
            f"{path} has no {META} file, and its name does not tell its samples' type; give"
            " --format"
        ) from None
    return [Dataset(disk, str(path), part, raw_channels)]


def _check_rates(datasets: list[Dataset]) -> None:
    rates = [dataset.sample_rate for dataset in datasets if dataset.sample_rate]
    if rates and not math.isclose(min(rates), max(rates), rel_tol=1e-6):
        raise ValueError(
            f"the files have different sample rates: {min(rates):g} and {max(rates):g}"
        )


def _is_whole_take(dataset: Dataset) -> bool:
    """Whether it has several antennas, or all that the link's receiver had."""
    antennas = dataset.settings.get("n_rx", dataset.channels) if dataset.settings else None
    return dataset.channels > 1 or dataset.channels == antennas


def open_recording(
    paths: Sequence[Path], raw_format: Optional[str], antennas: Optional[int]
) -> Recording:
    """Each path is either file of a SigMF recording or their base, a collection, an archive, a WAV
    file or a raw one. ``antennas`` are interleaved in a single raw file, and checked for the
    others."""
    interleaved = (antennas or 1) if len(paths) == 1 else 1
    disk = Disk()
    by_path = [_read(disk, path, raw_format, interleaved) for path in paths]
    datasets = [dataset for found in by_path for dataset in found]
    count = sum(dataset.channels for dataset in datasets)
    has_takes = any(len(found) > 1 for found in by_path) or any(map(_is_whole_take, datasets))
    if len(paths) > 1 and has_takes and antennas is None:
        raise ValueError(
            f"{' and '.join(map(str, paths))} look like separate takes; decode each on its own. If"
            f" they were recorded together, --rx {count} joins them as {count} antennas"
        )
    if not 1 <= count <= 4:
        raise ValueError(f"the recording has {count} antennas; it needs 1 to 4")
    if antennas not in (None, count):
        raise ValueError(f"--rx is {antennas}, but the recording has {count} antennas")
    _check_rates(datasets)
    return Recording(datasets, Timeline(datasets), sorted(disk.files))
