# SPDX-License-Identifier: GPL-3.0-or-later
"""Results as rows, for the CSV file, the table and the plots."""

from pathlib import Path
from typing import Any, Optional

from .._files.outputs import write_csv
from .._table import format_table
from .intervals import ber_interval
from .results import FORMAT_VERSION, Point, Results
from .settings import Settings

Row = dict[str, Any]


def _row(settings: Settings, point: Point, algorithm: str) -> Row:
    counts = point.counts[algorithm]
    snr_db, ebn0_db = settings.snr_and_ebn0(point.value)
    low, high = ber_interval(counts, settings.bits_per_interval)
    coded = settings.fec is not None
    frames = settings.frames_in(int(counts["codewords"])) if coded else 0
    return {
        "algorithm": algorithm,
        "snr_db": snr_db,
        "ebn0_db": ebn0_db,
        "codewords": counts["codewords"],
        "bits": counts["bits"],
        "bit_errors": counts["bit_errors"],
        "ber": counts["bit_errors"] / counts["bits"],
        "ber_low": low,
        "ber_high": high,
        "ser": None if coded else counts["symbol_errors"] / counts["symbols"],
        "cer": None if coded else counts["codeword_errors"] / counts["codewords"],
        "frames": frames if coded else None,
        "fer": counts["codeword_errors"] / max(frames, 1) if coded else None,
        "mean_nodes": counts["nodes"] / counts["codewords"],
        "worst_nodes": counts["worst_nodes"],
        "budget_hits": counts["budget_hits"],
        "format_version": FORMAT_VERSION,
    }


def rows_of(results: Results) -> list[Row]:
    return [
        _row(results.settings, point, algorithm)
        for algorithm in results.settings.algorithms
        for point in results.points
        if point.counts
    ]


def save_csv(results: Results) -> Optional[Path]:
    rows = rows_of(results)
    return write_csv(results.path.with_suffix(".csv"), rows) if rows else None


def table_of(results: Results) -> str:
    settings = results.settings
    rates = ["fer"] if settings.fec else ["ser", "cer"]
    return format_table(
        [
            "algorithm",
            "SNR dB" if settings.axis == "snr" else "Eb/N0 dB",
            "codewords",
            "BER",
            "95% interval",
            *map(str.upper, rates),
            "mean nodes",
        ],
        [
            [
                row["algorithm"],
                f"{row[settings.axis + '_db']:g}",
                str(row["codewords"]),
                f"{row['ber']:.3e}",
                f"{row['ber_low']:.2e} to {row['ber_high']:.2e}",
                *(f"{row[rate]:.3e}" for rate in rates),
                f"{row['mean_nodes']:.1f}",
            ]
            for row in rows_of(results)
        ],
    )
