# SPDX-License-Identifier: GPL-3.0-or-later
"""A sweep's counts, and their file. docs/measuring.md describes the format."""

import fcntl
import json
import os
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, Optional

from .. import _native
from .._files.outputs import make_folder, names_like, replace_atomically, writing
from .flowgraph import COUNT_KEYS, Counts
from .settings import Settings

FORMAT, FORMAT_VERSION = "mimodet-ber", 1


@dataclass
class Point:
    value: float
    chunks: int = 0
    counts: dict[str, Counts] = field(default_factory=dict)  # by algorithm

    @property
    def codewords(self) -> int:
        return int(min((own["codewords"] for own in self.counts.values()), default=0))

    @property
    def fewest_errors(self) -> int:
        return int(min((own["bit_errors"] for own in self.counts.values()), default=0))

    def progress(self, settings: Settings) -> float:
        return min(
            1,
            max(self.codewords / settings.max_codewords, self.fewest_errors / settings.min_errors),
        )

    def is_finished(self, settings: Settings) -> bool:
        return self.progress(settings) == 1

    def add(self, chunk: dict[str, Counts]) -> None:
        self.chunks += 1
        for algorithm, counts in chunk.items():
            total = self.counts.setdefault(algorithm, dict.fromkeys(counts, 0))
            for key, count in counts.items():
                total[key] = (
                    max(total[key], count) if key.startswith("worst") else total[key] + count
                )


@dataclass
class Results:
    path: Path
    settings: Settings
    points: list[Point]

    @property
    def is_finished(self) -> bool:
        return all(point.is_finished(self.settings) for point in self.points)

    def save(self) -> None:
        content = {
            "format": FORMAT,
            "format_version": FORMAT_VERSION,
            "written_by": _native.version,
            "settings": self.settings.stored(),
            "points": [asdict(point) for point in self.points],
        }
        with replace_atomically(self.path) as file:
            file.write(json.dumps(content, indent=1).encode() + b"\n")


def _whole_if_it_is(text: str) -> float:
    """Some JSON tools rewrite 2 as 2.0."""
    value = float(text)
    return int(value) if value.is_integer() else value


def load_results(path: Path) -> Results:
    try:
        content: Any = json.loads(path.read_bytes(), parse_float=_whole_if_it_is)
        if content["format"] != FORMAT:
            raise ValueError(f"its format is {content['format']!r}")
        if content["format_version"] > FORMAT_VERSION:
            raise ValueError(
                f"its format version is {content['format_version']}, so it needs a newer gr-mimodet"
            )
        results = Results(
            path, Settings(**content["settings"]), [Point(**point) for point in content["points"]]
        )
        _check_counts(results)
        return results
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError) as error:
        reason = f"it lacks {error}" if isinstance(error, KeyError) else error
        raise ValueError(f"cannot read {path} as results of `mimodet ber`: {reason}") from error


def _check_counts(results: Results) -> None:
    settings = results.settings
    if [point.value for point in results.points] != settings.values or settings.coherence < 1:
        raise ValueError("its points do not match its settings")
    if settings.axis not in ("snr", "ebn0"):
        raise ValueError(f"its axis is {settings.axis!r}")
    for point in results.points:
        settings.snr_and_ebn0(point.value)
        for algorithm in settings.algorithms if point.counts else ():
            own = point.counts[algorithm]
            if (
                min(own[key] for key in ("bits", "symbols", "blocks", "codewords")) <= 0
                or not all(0 <= own[key] < 1e30 for key in COUNT_KEYS)
                or own["bit_errors"] > own["bits"]
            ):
                raise ValueError(f"the counts of {algorithm} at {point.value} dB are impossible")


def find_results(folder: Path, settings: Settings) -> Optional[Results]:
    for path in sorted(folder.glob("ber*.json")):
        with suppress(ValueError):
            if (earlier := load_results(path)).settings == settings:
                return earlier
    return None


def open_results(folder: Path, settings: Settings) -> Results:
    """Resumes the results with these settings, or starts new ones under the first free name."""
    make_folder(folder)
    with writing(folder):
        lock = os.open(folder, os.O_RDONLY)
    try:
        # Two sweeps that start at once must not take the same name.
        fcntl.flock(lock, fcntl.LOCK_EX)
        if earlier := find_results(folder, settings):
            return earlier
        names = names_like(folder / "ber.json")
        path = next(name for name in names if not any(folder.glob(f"{name.stem}.*")))
        results = Results(path, settings, [Point(value) for value in settings.values])
        results.save()
        return results
    finally:
        os.close(lock)
