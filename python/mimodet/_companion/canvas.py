# SPDX-License-Identifier: GPL-3.0-or-later
"""What Companion shows of a block, and the Python that it writes for one."""

import inspect
import re
from typing import Any

_TAG_THE_NOISE = (
    "mimodet_fading_channel",
    "mimodet_importance_source",
    "mimodet_channel_estimator",
    "mimodet_waveform_receiver",
)


def _asking_element() -> Any:
    """The port or parameter whose ``hide`` Companion is evaluating, or None.

    It gives such an expression the block's values, but nothing of its connections.
    """
    frame = inspect.currentframe()
    while frame and frame.f_code.co_name != "default_eval_func":
        frame = frame.f_back
    return frame.f_locals.get("instance") if frame else None


def hides_port(is_wanted: bool) -> bool:
    """Companion cuts the wires of a hidden port, so one that has any stays."""
    port = _asking_element()
    return not (is_wanted or port is None or any(port.connections()))


def is_told_the_noise() -> bool:
    """Whether the block before the first antenna tags its noise variance."""
    parameter = _asking_element()
    wires = parameter.parent_block.sinks[0].connections() if parameter is not None else ()
    return any(wire.source_block.key in _TAG_THE_NOISE for wire in wires)


def following_scheme(parameter: Any) -> str:
    """In a callback, Companion puts ``self.`` before each variable, but not before one that a dot
    follows. So ``scheme.noise_var(snr)`` becomes ``(scheme).noise_var(snr)``."""
    return re.sub(r"(?<![\w.])([A-Za-z_]\w*)(?=\.noise_var\b)", r"(\1)", str(parameter))


def is_top_block(parameter: Any) -> bool:
    """And not a hierarchical one, of which a program may make several."""
    return not parameter._param.parent_flowgraph.get_option("generate_options").startswith("hb")
