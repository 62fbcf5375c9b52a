# SPDX-License-Identifier: GPL-3.0-or-later
"""The `mimodet` command. Each subcommand is a module with ``add_arguments`` and ``run``."""

import argparse
import importlib
import re
import sys
import warnings
from typing import Sequence

from .. import _native

_SUBCOMMANDS = {
    "ber": "measure error rates against SNR",
    "plot": "overlay saved results",
    "paper": "draw the four figures of the paper",
    "bench": "time the detector beside IT++",
    "link": "run the MIMO-OFDM link, simulated or on a radio",
    "rx": "decode a recording of the link",
    "wifi": "decode Wi-Fi from a recording or a radio",
    "doctor": "check the installation",
}


def _attach_negative_values(words: Sequence[str]) -> list[str]:
    """argparse would take "-5:5:20" for an option."""
    joined: list[str] = []
    for word in words:
        if joined and re.fullmatch(r"--[\w-]+", joined[-1]) and re.match(r"-[\d.]", word):
            joined[-1] += "=" + word
        else:
            joined.append(word)
    return joined


def main(words: Sequence[str]) -> int:
    parser = argparse.ArgumentParser(prog="mimodet", description="MIMO detection for GNU Radio.")
    parser.add_argument("--version", action="version", version=f"mimodet {_native.version}")
    subparsers = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, summary in _SUBCOMMANDS.items():
        # No abbreviations: a later option could make one ambiguous.
        subparser = subparsers.add_parser(
            name,
            help=summary,
            description=f"{summary[0].upper()}{summary[1:]}.",
            allow_abbrev=False,
        )
        if words and words[0] == name and name != "doctor":
            module = importlib.import_module(f".{name}", __package__)
            module.add_arguments(subparser)
    arguments = parser.parse_args(_attach_negative_values(words))
    warnings.formatwarning = lambda message, *_, **__: f"mimodet: {message}\n"
    try:
        return int(module.run(arguments))
    except KeyboardInterrupt:
        return 130
    except (ValueError, TypeError, OSError, RuntimeError, MemoryError) as error:
        print(f"mimodet {arguments.command}: {_reason(error)}", file=sys.stderr)
        return 2 if isinstance(error, (ValueError, TypeError)) else 1


def _reason(error: Exception) -> str:
    if isinstance(error, MemoryError):
        return "out of memory"
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    return str(error)
