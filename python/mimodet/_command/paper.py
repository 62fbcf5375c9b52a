# SPDX-License-Identifier: GPL-3.0-or-later
"""mimodet paper"""

import argparse
from pathlib import Path

from tqdm import tqdm

from .._files.outputs import make_folder, write_csv
from .._paper.diversity import measure_diversity, save_diversity
from .._paper.drawing import draw_figure
from .._paper.simulation import Simulation, published_points, wanted_points
from .._support.table import format_table
from .._support.values import usable_cores
from .arguments import whole_number


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--out", type=Path, default=Path("paper"), metavar="DIR", help="(default: paper)"
    )
    parser.add_argument("--quick", action="store_true", help="a tenth of the codewords")
    parser.add_argument("--seed", type=whole_number(0), default=0, metavar="N", help="(default: 0)")


def run(arguments: argparse.Namespace) -> int:
    make_folder(arguments.out)
    simulation = Simulation(1 if arguments.quick else 10, arguments.seed, min(usable_cores(), 64))
    published = published_points()
    ours = {
        point: simulation.value_at(point)
        for point in tqdm(wanted_points(), "simulating", leave=False, mininterval=1)
    }
    print(
        format_table(
            ["figure", "series", "SNR dB", "ours", "published"],
            [
                [
                    str(point.figure),
                    point.series,
                    f"{point.snr_db:g}",
                    f"{value:.4g}",
                    f"{published[point]:.4g}" if point in published else "",
                ]
                for point, value in ours.items()
            ],
        )
    )
    table = write_csv(
        arguments.out / "figures.csv",
        [point._asdict() | {"value": value} for point, value in ours.items()],
    )
    for figure in range(1, 5):
        draw_figure(figure, ours, published, arguments.out)
    diversity = measure_diversity(arguments.quick, arguments.seed)
    print(f"\n{diversity}")
    save_diversity(diversity, arguments.out)
    print(f"Wrote {table} and fig5.csv, and fig1 to fig5 beside them as PNG, SVG and PDF.")
    return 0
