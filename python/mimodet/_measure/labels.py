# SPDX-License-Identifier: GPL-3.0-or-later
"""The title of a plot of sweeps, and the names of their curves."""

import re
from typing import Any, Sequence

from .results import Results
from .rules import Sweep
from .settings import Settings
from .user.flowgraph import FlowgraphSettings


def _constellation_name(stored: Any) -> str:
    if isinstance(stored, dict):
        return " + ".join(map(_constellation_name, stored["streams"]))
    if not isinstance(stored, str):
        return f"{len(stored)} points"
    return re.sub(r"(\d)-?(QAM|PSK)", r"\1-\2", stored.upper())


def _channel_name(settings: Settings) -> str:
    fading = settings.fading
    if settings.channel_digest or "delays" in fading:
        return "measured channels" if settings.channel_digest else f"{len(fading['delays'])} taps"
    name = (
        settings.channel
        or fading.get("profile")
        or ("Rician" if fading.get("rician_k") else "Rayleigh")
    )
    return str(name.upper() if name.startswith(("tdl", "awgn")) else name)


def _chain_traits(settings: Settings) -> list[str]:
    code = settings.code if isinstance(settings.code, str) else "custom"
    fading = settings.fading
    return [
        f"{settings.n_tx}×{settings.n_rx}",
        _constellation_name(settings.constellation),
        "" if code == "none" else f"{code.capitalize()} code",
        _channel_name(settings),
        *(
            name if value is True else f"{name} {value:.3g}"
            for name, value in fading.items()
            if value and isinstance(value, (int, float))
        ),
        f"{settings.subcarriers} subcarriers" if settings.subcarriers else "",
        "estimated channel" if settings.estimate else "",
        f"coherence {settings.coherence}" if settings.coherence > 1 else "",
        f"{settings.fec} FEC" if settings.fec else "",
        ("hard" if settings.hard else "soft") if settings.fec else "",
        settings.detector.get("llr_method", "").replace("map", "MAP"),
        f"{settings.passes} passes" if settings.passes else "",
        f"{settings.decoder_iterations} iterations" if settings.decoder_iterations else "",
        "importance sampling" if settings.sampling else "",
    ]


def _traits(settings: Sweep) -> list[str]:
    if isinstance(settings, FlowgraphSettings):
        return [
            settings.flowgraph,
            *(f"{name} = {value}" for name, value in settings.fixed.items()),
        ]
    assert isinstance(settings, Settings)
    return _chain_traits(settings)


def title_and_names(sweeps: Sequence[Results]) -> tuple[str, list[str]]:
    """What all share goes into the title, and the rest into the legend."""
    traits = [list(filter(None, _traits(results.settings))) for results in sweeps]
    shared = [trait for trait in traits[0] if all(trait in others for others in traits)]
    names = [", ".join(trait for trait in own if trait not in shared) for own in traits]
    curves = [
        (name, algorithm)
        for name, results in zip(names, sweeps)
        for algorithm in results.settings.algorithms
    ]
    if len(set(curves)) < len(curves):
        names = [
            f"{name} ({results.path.parent.name}/{results.path.stem})".strip()
            for name, results in zip(names, sweeps)
        ]
    return ", ".join(shared), names
