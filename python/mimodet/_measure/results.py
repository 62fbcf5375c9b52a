# SPDX-License-Identifier: GPL-3.0-or-later
"""A sweep's counts, and their file. docs/measuring.md describes the format.

A checkpoint from before --detector-csi-error resumes with 0 for it.
"""

import fcntl
import json
import os
import re
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import islice, product
from pathlib import Path
from typing import Any, NamedTuple, Optional

from .. import _native
from .._files.outputs import make_folder, names_like, replace_atomically, writing
from .estimates import error_rate, share_of_errors
from .older_formats import FORMAT_VERSION
from .rules import COUNT_KEYS, TIME_KEYS, WEIGHTED_KEYS, ChunkCounts, Sweep
from .settings import Settings
from .user.flowgraph import FlowgraphSettings

FORMAT = "mimodet-ber"
# A chunk with so many errors shows almost any change of a detector.
_ERRORS_OF_A_WITNESS = 100


def _part(counts: ChunkCounts, is_time: bool) -> ChunkCounts:
    return {
        curve: {key: count for key, count in own.items() if (key in TIME_KEYS) == is_time}
        for curve, own in counts.items()
    }


class Chunk(NamedTuple):
    number: int
    codewords: int
    counts: ChunkCounts


@dataclass
class Point:
    value: float
    chunks: int = 0
    counts: ChunkCounts = field(default_factory=dict)
    witness: Optional[Chunk] = None  # it runs again before the point is resumed

    @property
    def codewords(self) -> int:
        return int(min((own["codewords"] for own in self.counts.values()), default=0))

    def share_of_errors(self, settings: Sweep) -> float:
        """Of those that end the point, for the curve that has the fewest."""
        shares = [share_of_errors(settings, own, self.chunks) for own in self.counts.values()]
        return min(shares, default=0)

    def progress(self, settings: Sweep) -> float:
        settings = settings.at(self.value)
        if self.chunks and not settings.chunk_size(self.chunks, self.codewords):
            return 1
        by_errors = min(self.share_of_errors(settings), self.chunks / settings.least_chunks)
        return min(1, max(self.codewords / settings.max_codewords, by_errors))

    def is_finished(self, settings: Sweep) -> bool:
        return self.progress(settings) == 1

    def is_below_floor(self, settings: Sweep) -> bool:
        if not (settings.floor and self.is_finished(settings)):
            return False
        quantity, level = settings.floor
        rates = [error_rate(settings, own, quantity) for own in self.counts.values()]
        return all(rate is not None and rate < level for rate in rates)

    def offer_witness(self, settings: Sweep, chunk: Chunk) -> None:
        """The first chunk with enough errors stays, as it is quick to run; else the best so far."""

        def telling(own: Chunk) -> tuple[float, int]:
            return min(own.counts[name]["bit_errors"] for name in curves), own.codewords

        if not (curves := settings.checked_curves):
            return
        kept = telling(self.witness) if self.witness else (-1, 0)
        if kept[0] < _ERRORS_OF_A_WITNESS and telling(chunk) > kept:
            self.witness = chunk._replace(counts=_part(chunk.counts, False))

    def add(self, chunk: ChunkCounts) -> None:
        self.chunks += 1
        for curve, counts in chunk.items():
            total = self.counts.setdefault(curve, {})
            for key, count in counts.items():
                before = total.get(key, 0)
                total[key] = max(before, count) if key.startswith("worst") else before + count


@dataclass
class Results:
    path: Path
    settings: Sweep
    points: list[Point]

    @property
    def wanted_points(self) -> list[Point]:
        """Up to the first that has ended below the floor."""
        below = (i for i, point in enumerate(self.points) if point.is_below_floor(self.settings))
        return self.points[: next(below, len(self.points)) + 1]

    @property
    def is_finished(self) -> bool:
        return all(point.is_finished(self.settings) for point in self.wanted_points)

    def save(self) -> None:
        content = {
            "format": FORMAT,
            "format_version": self.settings.format_version,
            "written_by": _native.version,
            "settings": self.settings.stored(),
            "points": [
                {"value": point.value, "chunks": point.chunks, "counts": _part(point.counts, False)}
                for point in self.points
            ],
        }
        # Beside the points, where earlier readers pass over them.
        if any(point.witness for point in self.points):
            content["witnesses"] = [own.witness and own.witness._asdict() for own in self.points]
        times = [_part(point.counts, True) for point in self.points]
        if any(any(own.values()) for own in times):
            content["times"] = times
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
        kind = FlowgraphSettings if "flowgraph" in content["settings"] else Settings
        results = Results(
            path, kind(**content["settings"]), [Point(**point) for point in content["points"]]
        )
        for point, witness in zip(results.points, content.get("witnesses", ())):
            point.witness = witness and Chunk(**witness)
        for point, times in zip(results.points, content.get("times", ())):
            for curve in point.counts.keys() & times.keys():
                point.counts[curve] |= {key: times[curve][key] for key in TIME_KEYS if times[curve]}
        _check_counts(results)
        return results
    except (
        ValueError,
        TypeError,
        LookupError,
        AttributeError,
        RecursionError,
        ArithmeticError,
    ) as error:
        reason = f"it lacks {error}" if isinstance(error, KeyError) else error
        raise ValueError(f"cannot read {path} as results of `mimodet ber`: {reason}") from error


def _check_counts(results: Results) -> None:
    settings = results.settings
    is_ours = isinstance(settings, Settings)
    if [point.value for point in results.points] != settings.values or getattr(
        settings, "coherence", 1
    ) < 1:
        raise ValueError("its points do not match its settings")
    if settings.axis not in ("snr", "ebn0") and (is_ours or not settings.axis.isidentifier()):
        raise ValueError(f"its axis is {settings.axis!r}")
    if min(settings.min_errors, settings.max_codewords) < 1:
        raise ValueError("its points have no end")
    if settings.sampling not in (None, "importance"):
        raise ValueError(f"its sampling is {settings.sampling!r}")
    if settings.precision and not 0 < settings.precision[1] <= 1:
        raise ValueError(f"its precision is {settings.precision[1]}")
    keys = (*COUNT_KEYS, *(WEIGHTED_KEYS if settings.sampling else ()))
    needed = ("bits", "symbols", "blocks", "codewords") if is_ours else ("codewords",)
    for point in results.points:
        settings.snr_and_ebn0(point.value)
        witnessed = [point.witness.counts] if point.witness else []
        if point.witness and not 0 <= point.witness.number < point.chunks:
            raise ValueError(f"the witness at {point.value} is none of its chunks")
        for counts, curve in product(filter(None, [point.counts, *witnessed]), settings.algorithms):
            own = counts[curve]
            if (
                min(own[key] for key in needed) <= 0
                or not all(0 <= own[key] < 1e30 for key in (*keys, *own))
                or ("weighted_bit_errors" in own) != bool(settings.sampling)
                or own["bit_errors"] > own["bits"]
                or min(settings.interval_of(own)) < 0
            ):
                raise ValueError(f"the counts of {curve} at {point.value} are impossible")
        point.is_below_floor(settings)


def results_files(folder: Path) -> list[Path]:
    """In the order in which they were begun: ber, ber-2 and so on."""
    return sorted(folder.glob("ber*.json"), key=lambda path: (len(path.name), path.name))


def matching_results(folder: Path, settings: Sweep) -> list[Results]:
    found = []
    for path in results_files(folder):
        with suppress(ValueError):
            if (earlier := load_results(path)).settings == settings:
                found.append(Results(path, settings, earlier.points))
    return found


def start_results(folder: Path, settings: Sweep) -> Results:
    """Under a name after those of all earlier ones."""
    make_folder(folder)
    with writing(folder):
        lock = os.open(folder, os.O_RDONLY)
    try:
        # Two sweeps that start at once must not take the same name.
        fcntl.flock(lock, fcntl.LOCK_EX)
        names = names_like(folder / "ber.json")
        numbers = re.findall(r"\bber-(\d{1,4})\.json", " ".join(os.listdir(folder)))
        names = islice(names, max(map(int, numbers), default=0), None)
        path = next(name for name in names if not any(folder.glob(f"{name.stem}.*")))
        results = Results(path, settings, [Point(value) for value in settings.values])
        results.save()
        return results
    finally:
        os.close(lock)
