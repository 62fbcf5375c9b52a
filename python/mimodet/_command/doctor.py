# SPDX-License-Identifier: GPL-3.0-or-later
"""mimodet doctor. It uses the standard library alone, so it runs when nothing else imports."""

import argparse
import importlib
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path
from typing import Any, Sequence

_LIBRARIES = {
    "numpy": "all of it",
    "scipy": "ber and paper",
    "matplotlib": "the plots",
    "tqdm": "the commands",
}
_OPTIONAL_LIBRARIES = {"distributed": "ber --scheduler", "h5py": "MATLAB's -v7.3 files"}


class _Report:
    def __init__(self) -> None:
        self.remedies: list[str] = []

    def line(self, subject: str, finding: object, remedy: str = "") -> None:
        print(f"{'PROBLEM' if remedy else 'ok':8}{subject + ':':20}{finding}")
        if remedy:
            self.remedies.append(remedy)


def _check_libraries(report: _Report) -> None:
    for name, purpose in (_LIBRARIES | _OPTIONAL_LIBRARIES).items():
        try:
            report.line(name, importlib.import_module(name).__version__)
        except ImportError:
            is_conda = Path(sys.prefix, "conda-meta").is_dir()
            how = "conda install -c conda-forge " if is_conda else "on Debian, apt install python3-"
            remedy = f"Install {name} for {sys.executable}; {how}{name}."
            report.line(
                name, f"missing; needed for {purpose}", remedy if name in _LIBRARIES else ""
            )


def _abi_key(folder: Path, pattern: str) -> str:
    """pybind11 writes it into each module, and only modules with the same key share their types."""
    for path in folder.glob(pattern):
        if key := re.search(rb"__pybind11_internals_(\w+)__", path.read_bytes()):
            return key[1].decode()
    return "unknown"


def _remedy_for_another_abi(gr: Any, site: Path) -> str:
    theirs = _abi_key(Path(gr.__file__).parent, "gr_python*.so")
    ours = _abi_key(site / "gnuradio" / "mimodet", "_native*.so")
    start = f"GNU Radio's key for pybind11 is {theirs}, and gr-mimodet's is {ours}."
    if theirs == ours:
        return f"{start} So it may load another GNU Radio than it was built with. Build"
    if theirs.partition("_")[0] != ours.partition("_")[0]:
        return (
            f"{start} Install the pybind11 that `gnuradio-config-info --pybind` names, remove any"
            " other such as pip's, then build"
        )
    parts = {"COMPILER_TYPE": "gcc|clang|system", "STDLIB": "libstdcpp|libcpp", "BUILD_ABI": "abi"}
    blanks = ";".join(f"PYBIND11_{name}" for name in parts if not re.search(parts[name], theirs))
    return (
        f"{start} With GNU Radio's own compiler, and the CMake option"
        f" '-DMIMODET_PYBIND11_BLANKS={blanks}', build"
    )


def _check_module(report: _Report, site: Path) -> bool:
    try:
        gr = importlib.import_module("gnuradio.gr")
    except ImportError as error:
        report.line(
            "GNU Radio",
            error,
            (
                "Install GNU Radio 3.10, or build again with -DPython_EXECUTABLE set to the Python"
                " that has it."
            ),
        )
        return False
    report.line("GNU Radio", f"{gr.version()} in {gr.prefix()}")
    try:
        native = importlib.import_module("gnuradio.mimodet._native")
    except ImportError as error:
        cause = error.__cause__ or error
        remedy = (
            _remedy_for_another_abi(gr, site)
            if "unknown base type" in str(cause)
            else "Its files are missing, or GNU Radio or Python has changed. Build"
        )
        report.line(
            "gr-mimodet", cause, f"{remedy} and install gr-mimodet again, in a new build folder."
        )
        return False
    report.line("gr-mimodet", f"{native.version} in {site / 'gnuradio' / 'mimodet'}")
    try:
        report.line(
            "instruction set",
            f"{native.isa()} (this processor runs {', '.join(native.available_isas)})",
        )
    except ValueError as error:
        report.line("instruction set", error, "Unset MIMODET_ISA, or set it to one of those.")
    return True


def _check_import_path(report: _Report, site: Path) -> None:
    """Flowgraphs and Companion do not go through the launcher, which finds the package itself."""
    found = subprocess.run(
        [sys.executable, "-c", "from gnuradio import mimodet; print(mimodet.__path__[0])"],
        capture_output=True,
        text=True,
        check=False,
        cwd="/",
    ).stdout.strip()
    export = f'export PYTHONPATH={shlex.quote(str(site))}:"$PYTHONPATH"'
    if not found:
        report.line(
            "import in Python",
            "a flowgraph would not find the module",
            f"Add to your shell's profile: {export}",
        )
    elif not Path(found).samefile(site / "gnuradio" / "mimodet"):
        report.line(
            "import in Python",
            f"a flowgraph would take the copy in {found}",
            f"Remove that copy, or: {export}",
        )
    else:
        report.line("import in Python", "finds this installation")


def _check_companion(report: _Report, site: Path) -> None:
    gr = importlib.import_module("gnuradio.gr")
    local, system = (
        gr.prefs().get_string("grc", f"{at}_blocks_path", "") for at in ("local", "global")
    )
    # After 3.10, Companion has no global_blocks_path, and looks under its own prefix.
    prefixes = [gr.prefix()] + ["/usr/local"] * (gr.prefix() == "/usr")
    searched = [
        "~/.grc_gnuradio",
        os.environ.get("GRC_BLOCKS_PATH", ""),
        local,
        *([system] if system else (f"{prefix}/share/gnuradio/grc/blocks" for prefix in prefixes)),
    ]
    folders = [
        Path(os.path.expandvars(folder)).expanduser()
        for paths in searched
        for folder in paths.split(os.pathsep)
        if folder
    ]
    for folder in folders:
        if (folder / "mimodet_detector.block.yml").exists():
            report.line("Companion blocks", folder)
            return
    installed = [parent / "share/gnuradio/grc/blocks" for parent in site.parents]
    own = next(
        (folder for folder in installed if (folder / "mimodet_detector.block.yml").exists()), None
    )
    report.line(
        "Companion blocks",
        "not on Companion's path",
        (
            "Add to your shell's profile: export"
            f' GRC_BLOCKS_PATH={shlex.quote(str(own))}:"$GRC_BLOCKS_PATH"'
            if own
            else "Install gr-mimodet, or start Companion with ./run grc."
        ),
    )


def main(site: str, words: Sequence[str]) -> int:
    argparse.ArgumentParser(
        prog="mimodet doctor", description="Check the installation."
    ).parse_args(words)
    report = _Report()
    report.line("Python", f"{sys.version.split()[0]} at {sys.executable}")
    _check_libraries(report)
    if _check_module(report, Path(site)):
        _check_import_path(report, Path(site))
        _check_companion(report, Path(site))
    print("\nTo mend it:" if report.remedies else "\nAll is well.", *report.remedies, sep="\n  ")
    return int(bool(report.remedies))
