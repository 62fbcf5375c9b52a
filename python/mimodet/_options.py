# SPDX-License-Identifier: GPL-3.0-or-later
"""The detection options that the array functions and the blocks share."""

from typing import Any, Callable

from . import _checks, _native

ALGORITHMS: tuple[str, ...] = tuple(_native.algorithms)
SOFT_ALGORITHMS = tuple(name for name in ALGORITHMS if _native.abilities(name)["llrs"])
VECTOR_ALGORITHMS = tuple(name for name in ALGORITHMS if _native.abilities(name)["vector_path"])
# Of the detector block, and so of all detection. The C and C++ headers state them.
DEFAULTS = _native.detector._defaults
# A frame of noise must not hold up the frames behind it for long.
FRAME_MAX_NODES = 5000

_CHECKS: dict[str, Callable[[str, Any], Any]] = {
    "algorithm": _checks.text,
    "max_nodes": lambda name, value: _checks.integer(name, value, 0, 2**63 - 1),
    "tx_evm": _checks.number,
    "csi_error": _checks.number,
    "noise_cov": lambda name, value: None if value is None else _checks.array(name, value),
    "multiplexing_gain": _checks.number,
    "channel_gain": lambda name, value: 0.0 if value is None else _checks.number(name, value),
    "zero_sphere_scale": _checks.number,
    "llr_clip": _checks.number,
    "llr_method": _checks.text,
    "kbest_width": _checks.integer,
    "lord_window": _checks.integer,
    "iterations": _checks.integer,
    "threads": _checks.integer,
}


def checked_options(n_rx: int, vlen: int = 1, /, **options: Any) -> dict[str, Any]:
    for name, value in options.items():
        if name not in _CHECKS:
            raise TypeError(
                f"{name}={_checks.shown(value)} is not an option; the options are"
                f" {', '.join(_CHECKS)}"
            )
    checked = {name: _CHECKS[name](name, value) for name, value in options.items()}
    noise_cov = checked.get("noise_cov")
    if noise_cov is not None and noise_cov.shape not in ((n_rx, n_rx), (vlen, n_rx, n_rx)):
        by_subcarrier = f" or ({vlen}, {n_rx}, {n_rx})" if vlen > 1 else ""
        raise _checks.wrong_shape("noise_cov", noise_cov, f"({n_rx}, {n_rx}){by_subcarrier}")
    return checked


def refuse_noise_options(options: dict[str, Any]) -> None:
    for name in {"tx_evm", "noise_cov", "csi_error"} & set(options):
        raise TypeError(f"{name} is not an option here; the receiver estimates it from each frame")


def frame_receiver_options(n_rx: int, algorithm: str, options: dict[str, Any]) -> dict[str, Any]:
    refuse_noise_options(options)
    return checked_options(
        n_rx, **{"algorithm": algorithm, "max_nodes": FRAME_MAX_NODES, **options}
    )
