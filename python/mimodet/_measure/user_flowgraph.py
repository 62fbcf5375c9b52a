# SPDX-License-Identifier: GPL-3.0-or-later
"""A sweep of the user's own flowgraph, from a function that makes its top block."""

import inspect
import os
import sys
import threading
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Callable, NamedTuple, Optional

from .isolation import FlowgraphError, run_isolated
from .meters import meters_of
from .rules import ChunkCounts, Counts, Sweep
from .takeover import Takeover

_FIRST_CHUNK, _LARGEST_CHUNK = 2**15, 2**20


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

    @property
    def least_chunks(self) -> int:  # type: ignore[override]
        """We cannot know how errors cluster in it, so the chunks' own spread must show that."""
        return 6 if self.is_random else 1

    def chunk_size(self, number: int, codewords_before: int) -> int:
        """By the number alone, since a finite source may give less than was asked for."""
        if not self.is_random:
            return 0 if number else self.max_codewords
        first = min(
            max(_FIRST_CHUNK, 16 * self.interval), -(-self.max_codewords // self.least_chunks)
        )
        sizes = [
            max(first, min(first << max(0, own + 1 - self.least_chunks), _LARGEST_CHUNK))
            for own in range(min(number, 20) + 1)
        ]
        left = self.max_codewords - sum(sizes[:-1]) - (number + 1 - len(sizes)) * sizes[-1]
        return min(sizes[-1], left) if left > 0 else sizes[-1]

    def snr_and_ebn0(self, value: float) -> tuple[Optional[float], Optional[float]]:
        return (value if self.axis == "snr" else None, value if self.axis == "ebn0" else None)

    def frames(self, counts: Counts) -> Optional[int]:
        return int(counts["frames"]) if "frames" in counts else None

    def interval_of(self, counts: Counts) -> tuple[int, int]:
        return int(counts["worst_interval_bits"]), int(counts.get("worst_interval_frames", 0))


class Run(NamedTuple):
    counts: ChunkCounts
    interval: int
    has_new_noise: bool
    notes: list[str]


def _made(make: Callable[..., Any], value: float, seed: int) -> Any:
    # A whole number serves where a float does, and also as a count.
    given = int(value) if value == int(value) else value
    seeded = {"seed": seed % 2**31} if "seed" in inspect.signature(make).parameters else {}
    flowgraph = make(given, **seeded)
    if not hasattr(flowgraph, "start"):
        raise FlowgraphError(f"returned {type(flowgraph).__name__}, and not a top block")
    return flowgraph


def _run_here(
    make: Callable[..., Any],
    value: float,
    seed: int,
    codewords: int,
    interval: int,
    report: Callable[[str], None],
) -> Run:
    os.environ["QT_QPA_PLATFORM"] = "offscreen"
    takeover = Takeover(seed, codewords, interval)
    flowgraph = _made(make, value, seed)
    meters = meters_of(flowgraph, takeover, codewords)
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
    for name in (name for name, own in counts.items() if not own["codewords"]):
        raise FlowgraphError(f"ended before {name} had counted anything")
    return Run(counts, takeover.interval, takeover.has_new_noise, sorted(takeover.notes))


@dataclass(frozen=True)
class UserFlowgraph:
    name: str
    make: Callable[..., Any]  # from the swept value, and a ``seed`` if it takes one
    patience: float

    def run(self, value: float, seed: int, codewords: int, interval: int) -> Run:
        work = partial(_run_here, self.make, value, seed, codewords, interval)
        result: Run = run_isolated(self.name, work, self.patience)
        return result

    def run_chunk(
        self, settings: FlowgraphSettings, value: float, number: int, codewords: int
    ) -> ChunkCounts:
        counts = self.run(
            value, settings.chunk_seed(value, number), codewords, settings.interval
        ).counts
        if sorted(counts) != sorted(settings.algorithms):
            raise RuntimeError(
                f"{self.name} has other counters at {value:g} than at the first point"
            )
        for own in counts.values():
            own |= _moments("bit", own["bit_errors"], own["bits"])
            own |= (
                _moments("frame", own["codeword_errors"], own["frames"]) if "frames" in own else {}
            )
        return counts

    def examine(self, value: float) -> dict[str, Any]:
        """Two short runs give the settings that depend on the flowgraph."""
        first, second = (self.run(value, seed, 2**13, 1) for seed in (1, 2))
        has_many_errors = any(own["bit_errors"] > 50 for own in first.counts.values())
        if first.counts == second.counts:
            is_random = first.has_new_noise and not has_many_errors
        else:
            is_random = True
        notes = list(first.notes)
        if not is_random:
            notes.append(
                "it does the same in every run, and has no seed that can be changed; each point is"
                " one run"
            )
        elif not first.has_new_noise:
            notes.append(
                "no seed of its noise was found; if that noise is the same in every run, the"
                " intervals are too narrow"
            )
        for note in notes:
            print(f"Note on {self.name}: {note}.", file=sys.stderr)
        return {
            "algorithms": sorted(first.counts),
            "interval": first.interval,
            "is_random": is_random,
        }


def _moments(kind: str, errors: float, trials: float) -> Counts:
    """Their sums over the chunks give the chunks' spread."""
    return {
        f"chunk_{kind}_errors_squared": errors * errors,
        f"chunk_{kind}_products": errors * trials,
        f"chunk_{kind}_trials_squared": trials * trials,
    }
