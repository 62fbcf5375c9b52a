# SPDX-License-Identifier: GPL-3.0-or-later
"""mimodet plot"""

import argparse
from pathlib import Path

from .._files.outputs import FILE_SUFFIXES, check_outputs, make_folder
from .._files.pictures import FORMATS
from .._measure.plots import save_plots
from .._measure.results import load_results


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "results", nargs="+", type=Path, help="folders that `mimodet ber` wrote, or files in them"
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
        "--axis", choices=["snr", "ebn0"], help="(default: that of the first results)"
    )


def _files_in(given: Path) -> list[Path]:
    if given.is_dir():
        if files := sorted(given.glob("ber*.json"), key=lambda path: (len(path.name), path.name)):
            return files
        raise ValueError(f"{given} holds no results of `mimodet ber`")
    if given.suffix.lower() == ".csv" and given.with_suffix(".json").exists():
        return [given.with_suffix(".json")]
    if given.suffix.lower() == ".csv" and given.exists():
        raise ValueError(
            f"{given} is only a table. `mimodet plot` draws the results of `mimodet ber`: give the"
            " folder that it wrote, or the JSON file there"
        )
    return [given]


def _names_a_picture(out: Path) -> bool:
    if out.is_dir() or out.suffix.lower() not in FILE_SUFFIXES:
        return False
    if out.suffix.lower() not in FORMATS:
        raise ValueError(f"--out is {out}; name a folder, or a picture in {', '.join(FORMATS)}")
    return True


def run(arguments: argparse.Namespace) -> int:
    files = [path for given in arguments.results for path in _files_in(given)]
    sweeps = [load_results(path) for path in files]
    is_named = _names_a_picture(arguments.out)
    picture = arguments.out if is_named else arguments.out / "overlay.png"
    check_outputs([("--out", picture)], files)
    make_folder(picture.parent)
    axis = arguments.axis or sweeps[0].settings.axis
    print(f"Wrote {save_plots(sweeps, picture, axis, is_named)}.")
    return 0
