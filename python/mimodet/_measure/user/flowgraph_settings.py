# SPDX-License-Identifier: GPL-3.0-or-later
"""From a request to a sweep of the user's flowgraph."""

from functools import partial

from ..options import Request, run_settings
from ..workers import Runner
from .code import digest_of
from .flowgraph import FlowgraphSettings, UserFlowgraph
from .grc_file import GrcFile


def _fixed_variables(assignments: list[str], swept: str) -> dict[str, str]:
    fixed = {}
    for name, equals, value in (text.partition("=") for text in assignments):
        if not equals or name.strip() == swept:
            raise ValueError(
                f"--set has {name + equals + value!r}; it takes NAME=VALUE for a variable that is"
                " not swept"
            )
        fixed[name.strip()] = value.strip()
    return dict(sorted(fixed.items()))


def _axis(request: Request, variable: str) -> str:
    if request.ebn0:
        return "ebn0"
    return "snr" if "snr" in variable.lower() else variable


def flowgraph_sweep(request: Request) -> tuple[FlowgraphSettings, Runner]:
    """``request.flowgraph`` is a path or a function. It has run before anything is written."""
    given, common = request.flowgraph, run_settings(request)
    variable = request.variable or (
        "ebn0_db" if request.ebn0 else "value" if callable(given) and request.values else "snr_db"
    )
    fixed = _fixed_variables(request.set or [], variable)
    if callable(given):
        if fixed:
            raise ValueError(
                "set is for a .grc file; give a function its values by functools.partial"
            )
        name, make, digest = getattr(given, "__name__", "the flowgraph"), given, digest_of(given)
    else:
        make = GrcFile(given, variable, common["values"][0], fixed)
        name, digest = given.name, make.digest
    flowgraph = UserFlowgraph(name, make, request.patience)
    found = flowgraph.examine(common["values"])
    if request.sampling and (request.sampling == "importance") != bool(found["sampling"]):
        raise ValueError(
            f"--sampling is {request.sampling}, but {name} decides that itself. It samples by"
            " importance if it has a MIMO Importance Source and a weighted counter"
        )
    common = run_settings(request, is_weighted=bool(found["sampling"]))
    settings = FlowgraphSettings(
        name, digest, axis=_axis(request, variable), fixed=fixed, **found, **common
    )
    return settings, partial(flowgraph.run_chunk, settings)
