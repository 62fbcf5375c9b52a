# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes the options' share of the blocks' YAML in grc/, from the lists such as options.def.

    ./run python .ci/companion.py            after a change to a list
    ./run python .ci/companion.py --check    fails if a file is out of date

It fills the lines between `## generated: KIND [WORDS]` and `## end`, which are comments to YAML,
Mako and Python alike. KIND is one of KINDS, below. WORDS are options or traits; with none, a
region has all of the block's options that no other region of its kind names.
"""

import math
import re
import sys
import textwrap
from dataclasses import replace
from decimal import Decimal
from pathlib import Path
from typing import Any, Callable, Iterator

import yaml
from gnuradio.mimodet._support.options import AIR, DETECTION, FADING, FRAME_MAX_NODES, Option

GRC = Path(__file__).resolve().parent.parent / "grc"
REGION = re.compile(r"^( *)## generated: (\S+)(.*)\n(?:.*\n)*? *## end$", re.MULTILINE)

Field = dict[str, Any]

_FROM_FRAMES = {name: option for name, option in DETECTION.items() if "noise" not in option.traits}
_FROM_FRAMES["max_nodes"] = replace(DETECTION["max_nodes"], default=FRAME_MAX_NODES)
_OF_FLAT_RAYLEIGH = {
    name: replace(FADING[name], traits=frozenset())
    for name in ("tx_correlation", "rx_correlation", "csi_error", "tx_evm", "tell_detector")
}
OPTIONS = {
    "detector": DETECTION,
    "iterative_receiver": DETECTION,
    "link_receiver": _FROM_FRAMES,
    "wifi_receiver": _FROM_FRAMES,
    "fading_channel": FADING,
    "importance_source": _OF_FLAT_RAYLEIGH,
    "air_simulator": AIR,
}

# Where a field depends on another of its block, and so differs from what its traits say.
_FOR_KBEST = {"hide": "${ 'none' if algorithm == 'kbest' else 'part' }"}
_SPREAD = "('tdl-a', 'tdl-b', 'tdl-c', 'tdl-d', 'tdl-e', 'exponential')"
EXCEPTIONS: dict[str, Field] = {
    "detector llr_method": {"hide": "${ 'none' if output == 'llr' else 'all' }", "category": None},
    "detector kbest_width": _FOR_KBEST,
    "link_receiver kbest_width": _FOR_KBEST,
    "wifi_receiver kbest_width": _FOR_KBEST,
    "iterative_receiver llr_method": {"hide": None, "category": None},
    "fading_channel channel_per_slot": {"hide": "${ 'none' if channel_per_slot else 'part' }"},
    "fading_channel tell_detector": {"hide": "${ 'none' if tx_evm or csi_error else 'part' }"},
    "fading_channel doppler": {
        "hide": "${ ('none' if doppler else 'part') if model == 'drawn' else 'all' }"
    },
    "fading_channel delay_spread": {
        "hide": f"${{ 'none' if model == 'drawn' and profile in {_SPREAD} else 'all' }}"
    },
    "fading_channel spacing": {
        "hide": "${ 'none' if model == 'drawn' and profile != 'none' else 'all' }"
    },
}


def as_typed(value: Any) -> str:
    """A value as an engineer would type it: 100e-9, not 1e-07."""
    if isinstance(value, float) and value and not 1e-3 <= abs(value) < 1e4:
        return Decimal(repr(value)).normalize().to_eng_string().lower().replace("+", "")
    return str(value)


def placing(block: str, option: Option) -> Field:
    is_basic = "basic" in option.traits
    if "drawn" in option.traits:
        return {"hide": f"${{ '{'none' if is_basic else 'part'}' if model == 'drawn' else 'all' }}"}
    if block in ("fading_channel", "importance_source", "air_simulator"):
        return {} if is_basic else {"hide": "part"}
    if is_basic:
        return {"hide": f"${{ 'none' if {option.name} else 'part' }}"}
    return {"hide": "part", "category": "Advanced"}


def fields(block: str, options: list[Option]) -> Iterator[str]:
    dtypes = {bool: "bool", int: "int", float: "real", str: "string"}
    for option in options:
        field = {
            "id": option.name,
            "label": option.label,
            "dtype": dtypes.get(type(option.default), "raw"),
            "default": as_typed(option.default),
            "options": list(option.choices),
            "option_labels": list(option.choice_labels),
            **placing(block, option),
            **EXCEPTIONS.get(f"{block} {option.name}", {}),
        }
        stated = {key: value for key, value in field.items() if value}
        # The lists alone are on one line, as in the files' other fields.
        for key, value in stated.items():
            line = yaml.safe_dump(
                {key: value},
                default_flow_style=None if isinstance(value, list) else False,
                width=200,
            )
            yield f"{'-' if key == 'id' else ' '} {line.strip()}"


def asserts(block: str, options: list[Option]) -> Iterator[str]:
    """A profile's fields are left to the block, since they are often hidden and unused."""
    for option in options:
        if math.isfinite(option.minimum) and not option.traits & {"optional", "profile"}:
            upper = f" <= {option.maximum:g}" if math.isfinite(option.maximum) else ""
            yield f"- ${{ {option.minimum:g} <= {option.name}{upper} }}"


def arguments(block: str, options: list[Option]) -> list[str]:
    return textwrap.wrap(" ".join(f"{o.name}=${{{o.name}}}," for o in options), 88)


def cpp_arguments(block: str, options: list[Option]) -> list[str]:
    words = (
        f"{option.name}=_companion.complex_values({option.name}()),"
        if option.default is None and "optional" not in option.traits
        else f"{option.name}={option.name},"
        for option in options
    )
    return textwrap.wrap(" ".join(words), 84)


def callbacks(block: str, options: list[Option]) -> list[str]:
    return [f"- set_options({option.name}=${{{option.name}}})" for option in options]


KINDS: dict[str, Callable[[str, list[Option]], Any]] = {
    "fields": fields,
    "asserts": asserts,
    "arguments": arguments,
    "c++": cpp_arguments,
    "callbacks": callbacks,
}


def offered(block: str, text: str) -> list[Option]:
    """The block's options, less those that no algorithm in its menu uses."""
    menus = {field["id"]: field.get("options", []) for field in yaml.safe_load(text)["parameters"]}
    menu = {f"for:{name}" for name in menus.get("algorithm", [])}
    return [
        option
        for option in OPTIONS[block].values()
        if option.traits & menu or not any(trait.startswith("for:") for trait in option.traits)
    ]


def regenerated(block: str, text: str) -> str:
    options = offered(block, text)

    def named(words: str) -> list[Option]:
        return [option for option in options if {option.name, *option.traits} & {*words.split()}]

    def fill(region: re.Match[str]) -> str:
        indent, kind, words = region.groups()
        others = " ".join(other[3] for other in REGION.finditer(text) if other[2] == kind)
        chosen = named(words) if words else [o for o in options if o not in named(others)]
        lines = [f"## generated: {kind}{words}", *KINDS[kind](block, chosen), "## end"]
        return "\n".join(indent + line for line in lines)

    return REGION.sub(fill, text)


def main(is_check: bool) -> str:
    stale = []
    for block in OPTIONS:
        path = GRC / f"mimodet_{block}.block.yml"
        text = path.read_text()
        if (current := regenerated(block, text)) == text:
            continue
        if is_check:
            stale.append(f"{path} is out of date. Run: ./run python .ci/companion.py")
        else:
            path.write_text(current)
    return "\n".join(stale)


if __name__ == "__main__":
    sys.exit(main("--check" in sys.argv[1:]) or None)
