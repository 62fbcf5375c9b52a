# SPDX-License-Identifier: GPL-3.0-or-later
"""From the options of `mimodet ber` to a sweep of the user's flowgraph."""

import argparse
from functools import partial

from .._measure.grc_file import GrcFile
from .._measure.user_code import digest_of
from .._measure.user_flowgraph import FlowgraphSettings, UserFlowgraph
from .._measure.workers import Runner
from .ber_arguments import add_chain_arguments, run_settings


def _refuse_options_of_the_chain(arguments: argparse.Namespace) -> None:
    chain = argparse.ArgumentParser()
    add_chain_arguments(chain)
    for name, default in vars(chain.parse_args([])).items():
        if repr(getattr(arguments, name)) != repr(default):
            raise ValueError(
                f"--{name.replace('_', '-')} is for the built-in chain; your flowgraph's variables"
                " are set by --set NAME=VALUE"
            )


def _fixed_variables(assignments: list[str], swept: str) -> dict[str, str]:
    fixed = {}
    for name, equals, value in (own.partition("=") for own in assignments):
        if not equals or name.strip() == swept:
            raise ValueError(
                f"--set has {name + equals + value!r}; it takes NAME=VALUE for a variable that is"
                " not swept"
            )
        fixed[name.strip()] = value.strip()
    return dict(sorted(fixed.items()))


def _axis(arguments: argparse.Namespace, variable: str) -> str:
    if arguments.ebn0:
        return "ebn0"
    return "snr" if "snr" in variable.lower() else variable


def flowgraph_sweep(arguments: argparse.Namespace) -> tuple[FlowgraphSettings, Runner]:
    """``arguments.flowgraph`` is a path or a function. It has run before anything is written."""
    _refuse_options_of_the_chain(arguments)
    given, common = arguments.flowgraph, run_settings(arguments)
    variable = arguments.variable or (
        "ebn0_db"
        if arguments.ebn0
        else "value"
        if callable(given) and arguments.values
        else "snr_db"
    )
    fixed = _fixed_variables(arguments.set, variable)
    if callable(given):
        if fixed:
            raise ValueError(
                "set is for a .grc file; give a function its values by functools.partial"
            )
        name, make, digest = getattr(given, "__name__", "the flowgraph"), given, digest_of(given)
    else:
        make = GrcFile(given, variable, common["values"][0], fixed)
        name, digest = given.name, make.digest
    flowgraph = UserFlowgraph(name, make, arguments.patience)
    found = flowgraph.examine(common["values"])
    settings = FlowgraphSettings(
        name, digest, axis=_axis(arguments, variable), fixed=fixed, **found, **common
    )
    return settings, partial(flowgraph.run_chunk, settings)
