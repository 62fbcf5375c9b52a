# SPDX-License-Identifier: GPL-3.0-or-later
"""A sweep of the user's own flowgraph, from a function that makes its top block."""

import inspect
import os
import sys
import threading
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Callable, NamedTuple, Optional

from ..rules import ChunkCounts, Counts, Sweep
from .isolation import FlowgraphError, run_isolated
from .meters import BYTE_WIDTH, meters_of, with_narrow_bytes
from .repeats import are_alike, notes_on_repeats
from .takeover import Takeover
from .taps import Fed, Taps

_FIRST_CHUNK, _LARGEST_CHUNK = 2**15, 2**20
_EXAMINED_CODEWORDS = 2**13
_GOLDEN_SECTION = 0.6180339887498949


@dataclass(frozen=True)
class FlowgraphSettings(Sweep):
    flowgraph: str  # its name
    digest: str
    algorithms: list[str]
    axis: str
    values: list[float]
    min_errors: int
    max_codewords: int
    seed: int = 0
    fixed: dict[str, str] = field(default_factory=dict)  # other variables
    interval: int = 1  # codewords of its slowest fading
    is_random: bool = True  # or else each point is one run
    min_frame_errors: Optional[int] = None
    floor: Optional[list[Any]] = field(default=None, compare=False)
    # The points that are one run, though others are random. One with no noise may be.
    unchanging: list[float] = field(default_factory=list)
    precision: Optional[list[Any]] = None
    sampling: Optional[str] = None
    # The BER blocks whose bytes hold fewer than eight bits.
    byte_widths: dict[str, int] = field(default_factory=dict)

    def at(self, value: float) -> Sweep:
        return replace(self, is_random=False) if value in self.unchanging else self

    @property
    def least_chunks(self) -> int:  # type: ignore[override]
        """We cannot know how errors cluster in it, so the chunks' own spread must show that."""
        return 6 if self.is_random else 1

    def chunk_size(self, number: int, codewords_before: int) -> int:
        """The size follows from the number alone, since a finite source may give less than was
        asked for."""
        if not self.is_random:
            return 0 if number else self.max_codewords
        first = min(
            max(_FIRST_CHUNK * (4 if self.sampling else 1), 16 * self.interval),
            -(-self.max_codewords // self.least_chunks),
        )
        sizes = [
            max(first, min(first << max(0, step + 1 - self.least_chunks), _LARGEST_CHUNK))
            for step in range(min(number, 20) + 1)
        ]
        left = self.max_codewords - sum(sizes[:-1]) - (number + 1 - len(sizes)) * sizes[-1]
        return min(sizes[-1], left) if left > 0 else sizes[-1]

    def snr_and_ebn0(self, value: float) -> tuple[Optional[float], Optional[float]]:
        return (value if self.axis == "snr" else None, value if self.axis == "ebn0" else None)

    def frames(self, counts: Counts) -> Optional[int]:
        return int(counts["frames"]) if "frames" in counts else None

    def interval_of(self, counts: Counts) -> tuple[int, int]:
        return int(counts["worst_interval_bits"]), int(counts.get("worst_interval_frames", 0))


class Order(NamedTuple):
    """One run of the flowgraph."""

    value: float
    seed: int
    replay_start: float
    codewords: int
    interval: int = 1
    is_tapped: bool = False


class Run(NamedTuple):
    counts: ChunkCounts
    interval: int
    has_new_noise: bool
    replays_channels: bool
    notes: set[str]
    fed: Fed


def _made(make: Callable[..., Any], value: float, seed: int) -> Any:
    # A whole number serves where a float does, and also as a count.
    given = int(value) if value == int(value) else value
    seeded = {"seed": seed % 2**31} if "seed" in inspect.signature(make).parameters else {}
    flowgraph = make(given, **seeded)
    if not hasattr(flowgraph, "start"):
        raise FlowgraphError(f"returned {type(flowgraph).__name__}, and not a top block")
    return flowgraph


def _run_here(make: Callable[..., Any], order: Order, report: Callable[[str], None]) -> Run:
    os.environ["QT_QPA_PLATFORM"] = "offscreen"
    takeover = Takeover(order.seed, order.replay_start, order.codewords, order.interval)
    flowgraph = _made(make, order.value, order.seed)
    meters = meters_of(flowgraph, takeover, order.codewords)
    # The flowgraph holds them, since it runs on until the process ends.
    taps = flowgraph._mimodet_taps = Taps(takeover) if order.is_tapped else None
    takeover.start()
    flowgraph.start()
    getattr(flowgraph, "after_start", lambda: None)()
    # wait() would also wait for displays and strobes, so it is only one way to end.
    waiting = threading.Thread(target=flowgraph.wait, daemon=True)
    waiting.start()
    seen = None
    while waiting.is_alive() and (
        unfinished := [name for name in meters if not meters[name].is_done()]
    ):
        if seen != (progress := [meters[name].progress() for name in unfinished]):
            seen = progress
            slowest = unfinished[progress.index(min(progress))]
            report(f"{slowest} " + ("has stopped short" if min(progress) else "has had no data"))
        waiting.join(0.01)
    takeover.end()
    counts = {name: meter.counts() for name, meter in meters.items()}
    for name in (name for name, tally in counts.items() if not tally["codewords"]):
        raise FlowgraphError(f"ended before {name} had counted anything")
    return Run(
        counts,
        takeover.interval,
        takeover.has_new_noise,
        takeover.replays_channels,
        takeover.notes,
        taps.fed() if taps else Fed([], []),
    )


def _is_unchanging(first: Run, second: Run) -> bool:
    """Runs with few errors may agree by chance, unless a detector shows their samples."""
    has_many_errors = any(tally["bit_errors"] > 50 for tally in first.counts.values())
    is_evident = has_many_errors or first.fed.detectors or not first.has_new_noise
    return bool(first.counts == second.counts and are_alike(first.fed, second.fed) and is_evident)


def _byte_widths(runs: list[Run]) -> dict[str, int]:
    widths = {
        name: int(max(run.counts.get(name, {}).get(BYTE_WIDTH, 0) for run in runs))
        for name in runs[0].counts
    }
    return {name: width for name, width in widths.items() if 0 < width < 8}


def _notes_on_randomness(first: Run, second: Run) -> set[str]:
    notes = notes_on_repeats(first.fed, second.fed, first.replays_channels)
    if not first.has_new_noise and not any(fed.h is not None for fed in first.fed.detectors):
        notes.add(
            "no seed of its noise was found; if that noise is the same in every run, the"
            " intervals are too narrow"
        )
    return notes


@dataclass(frozen=True)
class UserFlowgraph:
    name: str
    make: Callable[..., Any]  # from the swept value, and a ``seed`` if it takes one
    patience: float

    def run(self, order: Order) -> Run:
        result: Run = run_isolated(self.name, partial(_run_here, self.make, order), self.patience)
        return result

    def run_chunk(
        self, settings: FlowgraphSettings, value: float, number: int, codewords: int
    ) -> ChunkCounts:
        # Steps of the golden section spread any number of chunks evenly over replayed channels.
        replay_start = (settings.chunk_seed(value, 0) / 2**64 + number * _GOLDEN_SECTION) % 1
        seed = settings.chunk_seed(value, number)
        counts = self.run(Order(value, seed, replay_start, codewords, settings.interval)).counts
        if sorted(counts) != sorted(settings.algorithms):
            raise RuntimeError(
                f"{self.name} has other counters at {value:g} than at the first point"
            )
        for name, tally in counts.items():
            width = settings.byte_widths.get(name, 8)
            if tally.pop(BYTE_WIDTH, 0) > width:
                raise RuntimeError(
                    f"{self.name} gives {name} more bits in a byte at {value:g} than at first;"
                    " count with a MIMO Error Counter"
                )
            if width < 8:
                tally |= with_narrow_bytes(tally, width)
            tally |= _moments("bit", tally["bit_errors"], tally["bits"])
            tally |= (
                _moments("frame", tally["codeword_errors"], tally["frames"])
                if "frames" in tally
                else {}
            )
        return counts

    def _pairs_of_runs(self, values: list[float]) -> dict[float, tuple[Run, Run]]:
        """Two runs at each value from both ends of the sweep, each up to a point that is random."""
        pairs: dict[float, tuple[Run, Run]] = {}
        for inwards in (values, values[::-1]):
            for value in inwards:
                if value not in pairs:
                    first, second = (
                        self.run(Order(value, seed, seed / 3, _EXAMINED_CODEWORDS, is_tapped=True))
                        for seed in (1, 2)
                    )
                    pairs[value] = first, second
                if not _is_unchanging(*pairs[value]):
                    break
        return pairs

    def examine(self, values: list[float]) -> dict[str, Any]:
        """Short runs give the settings that depend on the flowgraph, and show what repeats."""
        pairs = self._pairs_of_runs(values)
        unchanging = sorted(value for value, runs in pairs.items() if _is_unchanging(*runs))
        is_random = len(unchanging) < len(values)
        notes: set[str] = set()
        for value, runs in pairs.items():
            notes |= runs[0].notes | (set() if value in unchanging else _notes_on_randomness(*runs))
        if not is_random:
            notes.add(
                "it does the same in every run, and has no seed that can be changed; each point is"
                " one run"
            )
        elif unchanging:
            listed = ", ".join(f"{value:g}" for value in unchanging)
            notes.add(f"at {listed} it does the same in every run, so that point is one run")
        widths = _byte_widths([run for runs in pairs.values() for run in runs])
        for name, width in widths.items():
            notes.add(
                f"the bytes at {name} use only {width} of their 8 bits, so only those count. The"
                f" block's own BER is {8 / width:.3g} times too low"
            )
        for note in sorted(notes):
            print(f"Note on {self.name}: {note}.", file=sys.stderr)
        first = pairs[values[0]][0]
        is_weighted = any("weighted_bit_errors" in tally for tally in first.counts.values())
        return {
            "sampling": "importance" if is_weighted else None,
            "algorithms": sorted(first.counts),
            "byte_widths": widths,
            "interval": first.interval,
            "is_random": is_random,
            "unchanging": unchanging if is_random else [],
        }


def _moments(kind: str, errors: float, trials: float) -> Counts:
    """Their sums over the chunks give the chunks' spread."""
    return {
        f"chunk_{kind}_errors_squared": errors * errors,
        f"chunk_{kind}_products": errors * trials,
        f"chunk_{kind}_trials_squared": trials * trials,
    }
