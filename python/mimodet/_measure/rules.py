# SPDX-License-Identifier: GPL-3.0-or-later
"""What every kind of sweep has: its points, and the rules by which they end."""

from dataclasses import asdict
from typing import Any, Optional

import numpy as np

from .older_formats import oldest_version, stored_fields

Counts = dict[str, float]
ChunkCounts = dict[str, Counts]  # by curve
COUNT_KEYS = (
    "codewords",
    "bits",
    "symbols",
    "bit_errors",
    "symbol_errors",
    "codeword_errors",
    "blocks",
    "worst_block",
    "squared_block_errors",
    "nodes",
    "worst_nodes",
    "budget_hits",
)
# They differ from run to run, and so are stored apart from the counts.
TIME_KEYS = ("nanoseconds", "timed_codewords")
WEIGHTED_KEYS = (
    "weighted_bit_errors",
    "weighted_symbol_errors",
    "weighted_codeword_errors",
    "squared_weighted_bit_errors",
    "squared_weighted_codeword_errors",
    "worst_weighted_bit_errors",
    "worst_weighted_codeword_errors",
)


def counts_of(counts: dict[str, Any], bits_by_symbol: Any) -> Counts:
    """From an error counter's. Each stream has its own total, as results may begin without them."""
    result = {key: counts.get(key, 0) for key in COUNT_KEYS}
    result |= {key: counts[key] for key in (*WEIGHTED_KEYS, "flops") if key in counts}
    if "nanoseconds" in counts:
        result |= {"nanoseconds": counts["nanoseconds"], "timed_codewords": counts["codewords"]}
    for stream, errors in enumerate(counts.get("weighted_bit_errors_by_stream", ())):
        result[f"weighted_stream_{stream}_errors"] = errors
    for stream, (errors, bits) in enumerate(zip(counts["bit_errors_by_stream"], bits_by_symbol)):
        result |= {
            f"stream_{stream}_errors": errors,
            f"stream_{stream}_bits": counts["codewords"] * bits,
        }
    return result


class Sweep:
    """The base of the dataclasses that hold a sweep's settings."""

    algorithms: list[str]  # the names of its curves
    axis: str  # "snr", "ebn0", or a variable of the user's flowgraph
    values: list[float]
    min_errors: int
    max_codewords: int
    seed: int
    min_frame_errors: Optional[int]
    # A quantity, such as "ber", and the level below which later points are skipped. It changes no
    # count, so a sweep resumes with another.
    floor: Optional[list[Any]]
    # A quantity, and the share of its rate within which its interval must lie.
    precision: Optional[list[Any]]
    sampling: Optional[str]  # "importance"

    least_chunks = 1

    def stored(self) -> dict[str, Any]:
        return stored_fields(asdict(self))

    @property
    def format_version(self) -> int:
        return oldest_version(self.stored())

    @property
    def checked_curves(self) -> list[str]:
        """Those whose counts these settings do not decide alone, so that resuming tests them."""
        return self.algorithms

    def at(self, value: float) -> "Sweep":
        """The rules of that point."""
        return self

    def chunk_size(self, number: int, codewords_before: int) -> int:
        """Codewords in chunk ``number`` of a point, or 0 past the last."""
        raise NotImplementedError

    def chunk_seed(self, value: float, number: int) -> int:
        """Depends on the point's own value, so other points never move its counts."""
        key = [self.seed, round(value * 1000) % 2**32, number]
        return int(np.random.SeedSequence(key).generate_state(1, np.uint64)[0])

    def snr_and_ebn0(self, value: float) -> tuple[Optional[float], Optional[float]]:
        raise NotImplementedError

    def frames(self, counts: Counts) -> Optional[int]:
        """None for a curve that counts codewords."""
        raise NotImplementedError

    def interval_of(self, counts: Counts) -> tuple[int, int]:
        """The bits and the frames whose errors may come in one burst."""
        raise NotImplementedError
