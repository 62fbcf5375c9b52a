# SPDX-License-Identifier: GPL-3.0-or-later
"""mimodet plot"""

import argparse
from pathlib import Path
from typing import Optional

from .._files.curve_roles import Choice
from .._files.outputs import FILE_SUFFIXES, check_outputs, make_folder
from .._files.pictures import FORMATS
from .._files.text import decode
from .._measure.plots import (
    COLUMN_SIZE,
    Y_LABELS,
    Look,
    axis_shown,
    curves_of,
    save_plots,
    with_tables,
)
from .._measure.report import COSTS, table_of_crossings
from .._measure.results import FORMAT, load_results, results_files
from .arguments import listed, real_number


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "results",
        nargs="+",
        type=Path,
        help="folders that `mimodet ber` wrote, files in them, or CSV files to compare with",
    )
    parser.add_argument(
        "--out",
        type=Path,
        default=Path("results"),
        metavar="DIR",
        help=(
            "gets overlay.png and overlay-cost.png, also as SVG and PDF; or name the picture, "
            "as in compare.png or compare.eps (default: results)"
        ),
    )
    parser.add_argument(
        "--axis",
        choices=["snr", "ebn0", *COSTS],
        help="a cost draws the error rate against it (default: that of the first results)",
    )
    parser.add_argument(
        "--quantity",
        choices=Y_LABELS,
        type=str.lower,
        default="ber",
        help="streams is the BER of each stream, and time, flops and nodes the cost (default: ber)",
    )
    parser.add_argument(
        "--labels",
        metavar="A,B",
        help="of the curves, in their order; semicolons may part them in place of commas",
    )
    parser.add_argument("--title", metavar="TEXT", help="'' leaves it out (default: the settings)")
    for axis in "xy":
        parser.add_argument(f"--{axis}label", metavar="TEXT")
        parser.add_argument(f"--{axis}lim", type=listed(real_number(), 2), metavar="LOW,HIGH")
    parser.add_argument(
        "--size",
        type=listed(real_number(1.5, 20), 2),
        default=COLUMN_SIZE,
        metavar="W,H",
        help="in inches (default: 3.5,2.7, one column of a paper)",
    )
    parser.add_argument(
        "--target",
        type=listed(real_number(1e-300, 1)),
        metavar="RATE",
        help="print where each curve crosses this; may be a list",
    )
    columns = parser.add_argument_group(
        "columns of tables",
        "Each by its heading, or by its number from 1 (default: by the headings)",
    )
    columns.add_argument("--x", metavar="COLUMN", help="the axis; its rows may be in any order")
    columns.add_argument("--y", metavar="A,B", help="the error rates")
    columns.add_argument("--by", metavar="A,B", help="those whose values part the rows into curves")


def _names_in(text: Optional[str]) -> list[str]:
    return [name.strip() for name in text.split(";" if ";" in text else ",")] if text else []


def _start_of(path: Path) -> str:
    with open(path, "rb") as file:
        return decode(file.read(256)).lstrip()


def _is_table(path: Path) -> bool:
    return path.suffix.lower() != ".json" and not _start_of(path).startswith("{")


def _files_in(given: Path) -> list[Path]:
    if given.is_dir():
        if files := results_files(given):
            return files
        raise ValueError(f"{given} holds no results of `mimodet ber`")
    # Our own table has its settings beside it. Another program's may have anything there.
    if given.suffix.lower() == ".csv" and (beside := given.with_suffix(".json")).is_file():
        is_ours = not given.exists() or _start_of(given).startswith("algorithm,snr_db,ebn0_db,")
        if is_ours and FORMAT in _start_of(beside):
            return [beside]
    return [given]


def _names_a_picture(out: Path) -> bool:
    if out.is_dir() or out.suffix.lower() not in FILE_SUFFIXES:
        return False
    if out.suffix.lower() not in FORMATS:
        raise ValueError(f"--out is {out}; name a folder, or a picture in {', '.join(FORMATS)}")
    return True


def run(arguments: argparse.Namespace) -> int:
    if arguments.target and arguments.axis in COSTS:
        raise ValueError("--target needs an SNR as the --axis")
    files = [path for given in arguments.results for path in _files_in(given)]
    tables = list(filter(_is_table, files))
    sweeps = [load_results(path) for path in files if path not in tables]
    is_named = _names_a_picture(arguments.out)
    picture = arguments.out if is_named else arguments.out / "overlay.png"
    check_outputs([("--out", picture)], files)
    choice = Choice(arguments.x, _names_in(arguments.y), _names_in(arguments.by))
    if not tables and (choice.x or choice.y or choice.by):
        raise ValueError("--x, --y and --by name columns of a table, and none was given")
    names = ("quantity", "axis", "title", "xlabel", "ylabel", "xlim", "ylim", "size")
    look = Look(
        labels=_names_in(arguments.labels) or None,
        **{name: getattr(arguments, name) for name in names},
    )
    look = with_tables(sweeps, look, tables, choice)
    curves = [(curve.label, curve.points) for curve in curves_of(sweeps, look)]
    make_folder(picture.parent)
    if arguments.target:
        print(table_of_crossings(curves, axis_shown(sweeps, look), look.quantity, arguments.target))
    print(f"Wrote {save_plots(sweeps, picture, look, is_named)}.")
    return 0
