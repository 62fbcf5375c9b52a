# SPDX-License-Identifier: GPL-3.0-or-later
"""mimodet ber"""

import argparse
import sys
from pathlib import Path

from .._measure.options import GROUPS, OPTIONS, checked_request
from .._measure.plots import Look, curves_of
from .._measure.report import rows_of, table_of, table_of_crossings
from .._measure.running import measured, save_files
from .arguments import add_flags


def add_arguments(parser: argparse.ArgumentParser) -> None:
    for title, options in GROUPS.items():
        add_flags(parser.add_argument_group(title), options)
    parser.set_defaults(out=Path("results"))


def run(arguments: argparse.Namespace) -> int:
    request = checked_request({name: getattr(arguments, name) for name in OPTIONS})
    results = measured(request)
    print(table_of(results), flush=True)
    if skipped := results.points[len(results.wanted_points) :]:
        print(f"Skipped from {skipped[0].value:g} on, below --floor.", file=sys.stderr)
    if hits := sum(row["budget_hits"] for row in rows_of(results)):
        print(
            f"{hits} searches stopped at --max-nodes; the column budget_hits shows where.",
            file=sys.stderr,
        )
    written = save_files(results, not request.no_plots)
    if request.target:
        curves = [
            (curve.label, curve.points) for curve in curves_of([results], Look(request.quantity))
        ]
        print(
            "\n"
            + table_of_crossings(curves, results.settings.axis, request.quantity, request.target)
        )
    print(written)
    return 0
