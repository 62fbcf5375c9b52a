# SPDX-License-Identifier: GPL-3.0-or-later
"""Results as rows, for the CSV file, the table and the plots."""

import itertools
import math
from pathlib import Path
from typing import Any, Optional

from .._files.outputs import write_csv
from .._support.table import format_table
from .estimates import (
    LEAST_EFFECTIVE_ERRORS,
    effective_errors,
    error_rate,
    errors_in,
    interval_of,
    share_of_errors,
)
from .results import Point, Results
from .rules import Sweep

Row = dict[str, Any]

QUANTITIES = {
    "ber": "bit error rate",
    "fer": "frame error rate",
    "ser": "symbol error rate",
    "cer": "codeword error rate",
}
COSTS = {
    "time": ("ns_per_codeword", "processor time a codeword (ns)"),
    "flops": ("mean_flops", "mean flops a codeword"),
    "nodes": ("mean_nodes", "mean tree nodes a codeword"),
}
AXES = {"snr": ("snr_db", "SNR (dB)"), "ebn0": ("ebn0_db", "Eb/N0 (dB)")}


def axis_of(axis: str) -> tuple[str, str]:
    """Its column and its label."""
    return AXES.get(axis, ("value", axis))


def main_rate(row: Row) -> str:
    return "fer" if row["frames"] else "ber"


def is_doubtful(row: Row, quantity: str) -> bool:
    """Whether a few weights carry that rate. Its interval then reaches far above it."""
    if "effective_errors" not in row:
        return False
    key = "fer" if quantity == "fer" else "ber"
    is_few = row["effective_errors"] < LEAST_EFFECTIVE_ERRORS and key == main_rate(row)
    return bool(is_few or row[f"{key}_high"] > 2 * row[key])


def _slope(before: Optional[Row], row: Row) -> Row:
    """The decades by which the rate has fallen for each 10 dB, and its 95% margin."""
    key = main_rate(row)
    if not before or any(not own[key] or is_doubtful(own, key) for own in (before, row)):
        return {"slope": None, "slope_margin": None}
    margins = [(own[f"{key}_high"] - own[f"{key}_low"]) / (2 * own[key]) for own in (before, row)]
    decades = (row["value"] - before["value"]) / 10
    return {
        "slope": math.log10(before[key] / row[key]) / decades,
        "slope_margin": math.hypot(*margins) / math.log(10) / abs(decades),
    }


def _row(settings: Sweep, point: Point, curve: str, streams: int, has_losses: bool) -> Row:
    counts = point.counts[curve]
    snr_db, ebn0_db = settings.snr_and_ebn0(point.value)
    frames = settings.frames(counts)
    ber, fer = (interval_of(settings, counts, name, point.chunks) for name in ("ber", "fer"))
    row = {
        "algorithm": curve,
        "snr_db": snr_db,
        "ebn0_db": ebn0_db,
        "codewords": counts["codewords"],
        "bits": counts["bits"],
        "bit_errors": counts["bit_errors"],
        "ber": error_rate(settings, counts, "ber"),
        "ber_low": ber[0],
        "ber_high": ber[1],
        "ser": error_rate(settings, counts, "ser"),
        "cer": error_rate(settings, counts, "cer"),
        "frames": frames,
        "fer": error_rate(settings, counts, "fer"),
        "mean_nodes": counts["nodes"] / counts["codewords"],
        "worst_nodes": counts["worst_nodes"],
        "budget_hits": counts["budget_hits"],
        "format_version": settings.format_version,
        "frame_errors": None if frames is None else counts["codeword_errors"],
        "fer_low": fer[0],
        "fer_high": fer[1],
        "value": point.value,
    }
    sizes = [counts.get(f"stream_{stream}_bits", 0) for stream in range(streams)]
    # A point that began in version 1.1 has them for only some of its chunks.
    is_whole = sum(sizes) == counts["bits"]
    for stream, bits in enumerate(sizes):
        errors = errors_in(settings, counts, f"stream_{stream}_errors")
        row[f"ber_stream_{stream}"] = errors / bits if bits and is_whole else None
    if has_losses:
        row["lost_bits"] = counts.get("lost_bits")
    timed = counts.get("timed_codewords")
    row["ns_per_codeword"] = float(f"{counts['nanoseconds'] / timed:.4g}") if timed else None
    if getattr(settings, "flops", False):
        row["mean_flops"] = counts["flops"] / counts["codewords"] if "flops" in counts else None
    if settings.sampling:
        # The draws are no sample of the link, so their plain counts must not stand as its own.
        row |= dict.fromkeys(("bit_errors", "frame_errors", "mean_nodes", "worst_nodes"))
        row["effective_errors"] = round(effective_errors(settings, counts, main_rate(row)), 1)
    if settings.sampling or settings.precision:
        row["finished"] = int(share_of_errors(settings, counts, point.chunks) >= 1)
    return row


def rows_of(results: Results) -> list[Row]:
    points = [point for point in results.wanted_points if point.counts]
    keys = {key for point in points for own in point.counts.values() for key in own}
    streams = next(stream for stream in itertools.count() if f"stream_{stream}_bits" not in keys)
    settings, rows = results.settings, []
    has_slopes = (settings.sampling or settings.precision) and settings.axis in AXES
    for curve in settings.algorithms:
        own = [_row(settings, point, curve, streams, "lost_bits" in keys) for point in points]
        rows += [
            row | (_slope(before, row) if has_slopes else {})
            for before, row in zip([None, *own], own)
        ]
    return rows


def save_csv(results: Results) -> Optional[Path]:
    rows = rows_of(results)
    # Every version has the columns up to this one.
    return write_csv(results.path.with_suffix(".csv"), rows, "format_version") if rows else None


def table_of(results: Results) -> str:
    rows, is_ours = rows_of(results), hasattr(results.settings, "scheme")

    def rate(row: Row, key: str) -> str:
        return "" if row[key] is None else f"{row[key]:.3e}"

    def interval(row: Row, key: str) -> str:
        return "" if row[key] is None else f"{row[key + '_low']:.2e} to {row[key + '_high']:.2e}"

    def slope(row: Row) -> str:
        return "" if row.get("slope") is None else f"{row['slope']:.2f} ± {row['slope_margin']:.2f}"

    def state(row: Row) -> str:
        if is_doubtful(row, main_rate(row)):
            return "few weights"
        return "" if row.get("finished", True) else "imprecise"

    columns = [
        ("algorithm" if is_ours else "curve", [row["algorithm"] for row in rows]),
        (
            axis_of(results.settings.axis)[1].replace("(dB)", "dB"),
            [f"{row['value']:g}" for row in rows],
        ),
        ("codewords", [str(row["codewords"]) for row in rows]),
    ]
    for key in QUANTITIES:
        columns.append((key.upper(), [rate(row, key) for row in rows]))
        if key in ("ber", "fer"):
            columns.append(("95% interval", [interval(row, key) for row in rows]))
    columns.append(("lost bits", [f"{row.get('lost_bits') or ''}" for row in rows]))
    has_nodes = is_ours and not results.settings.sampling
    columns.append(
        ("mean nodes", [f"{row['mean_nodes']:.1f}" if has_nodes else "" for row in rows])
    )
    for heading, key in ("ns", "ns_per_codeword"), ("flops", "mean_flops"):
        columns.append((heading, [f"{row[key]:.0f}" if row.get(key) else "" for row in rows]))
    columns.append(("slope", list(map(slope, rows))))
    columns.append(("unfinished", list(map(state, rows))))
    headings, cells = zip(*(column for i, column in enumerate(columns) if i < 3 or any(column[1])))
    return format_table(headings, list(zip(*cells)))


def counter_warnings(results: Results) -> list[str]:
    """What a user's counters have found wrong with their inputs, and at which points."""
    meanings = {
        "out_of_step": (
            "is out of step, so its rates are wrong. Set align=True, or Align in Companion, and it"
            " follows delays and losses"
        ),
        "in_doubt": (
            "has long stretches with over 40% of the bits wrong. Unless the link is dead there, its"
            " inputs are not the same data, or need align=True"
        ),
        "wrong_input": (
            'has bytes that do not suit its input, which is "bits" for one bit in a byte, and'
            ' "packed" for eight'
        ),
        "lost_bits": "has lost bits. The BER leaves them out, and the FER counts their frames",
    }
    found = []
    for curve, key in itertools.product(results.settings.algorithms, meanings):
        points = [own for own in results.wanted_points if own.counts.get(curve, {}).get(key)]
        if values := ", ".join(f"{point.value:g}" for point in points):
            found.append(f"at {values}, {curve} {meanings[key]}")
    return found


def precision_warnings(results: Results) -> list[str]:
    """The curves that --max-codewords has cut short, and at which points."""
    places: dict[tuple[str, bool], list[str]] = {}
    for row in rows_of(results):
        if (is_few := is_doubtful(row, main_rate(row))) or not row.get("finished", True):
            places.setdefault((row["algorithm"], is_few), []).append(f"{row['value']:g}")
    meanings = {
        True: "a few weights carry its rate, so the true one may be far higher",
        False: "--max-codewords came before the precision",
    }
    return [
        f"at {', '.join(values)}, {curve} is not finished: {meanings[is_few]}"
        for (curve, is_few), values in places.items()
    ]


def sure_points(rows: list[Row], x: str, quantity: str) -> list[tuple[float, Optional[float]]]:
    return [(row[x], row[quantity]) for row in rows if not is_doubtful(row, quantity)]


def crossing(points: list[tuple[float, Optional[float]]], target: float) -> Optional[float]:
    """Where a curve first falls to the target, by a straight line on a logarithmic scale. None if
    no two neighbours with errors lie on either side of it."""
    for (x0, y0), (x1, y1) in zip(points, points[1:]):
        if y0 and y1 and y0 >= target >= y1:
            return x0 + (x1 - x0) * math.log(y0 / target) / math.log(y0 / y1) if y0 > y1 else x0
    return None


def table_of_crossings(
    curves: list[tuple[str, list[tuple[float, Optional[float]]]]],
    axis: str,
    quantity: str,
    targets: list[float],
) -> str:
    def cell(points: list[tuple[float, Optional[float]]], target: float) -> str:
        if (found := crossing(points, target)) is not None:
            return f"{found:.2f}" if axis in AXES else f"{found:.4g}"
        above = [x for x, y in points if y is not None and y > target]
        below = [x for x, y in points if y is not None and y <= target]
        if above and below:
            return f"between {above[-1]:g} and {below[0]:g}"
        return "not reached" if above else "already below" if below else ""

    heading = [
        f"{axis_of(axis)[1]} for a {quantity.upper()} of",
        *(f"{target:g}" for target in targets),
    ]
    return format_table(
        heading,
        [[name, *(cell(own, target) for target in targets)] for name, own in curves],
    )
