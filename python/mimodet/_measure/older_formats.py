# SPDX-License-Identifier: GPL-3.0-or-later
"""All that exists only for the results that earlier releases stored.

Results resume if their settings equal today's. So a setting that a release did not know is stored
only where it is set, and a new option needs no entry here.
"""

import hashlib
import re
import sys
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Callable, Optional

from .._support.checks import Array
from .._support.options import Option

if TYPE_CHECKING:
    from .results import Results
    from .settings import Settings

FORMAT_VERSION = 3

# What is stored even at its default: the keys of the built-in chain in release 1.0.0 and of a
# flowgraph in 1.2.0, and the first options of the channel and of the detector.
_ALWAYS = set(
    "n_tx n_rx constellation code algorithms axis values min_errors max_codewords seed coherence"
    " fading detector channel_digest fec hard flowgraph digest fixed interval is_random"
    " rician_k tx_correlation rx_correlation csi_error tx_evm"
    " max_nodes zero_sphere_scale multiplexing_gain channel_gain kbest_width llr_clip".split()
)
_ALWAYS_FOR_FLOWGRAPHS = {"min_frame_errors", "floor"}
_KNOWN_IN_1 = _ALWAYS - {"flowgraph"} | {"channel_per_slot", "doppler", "lord_window", "iterations"}
_KNOWN_IN_2 = _KNOWN_IN_1 | set(
    "flowgraph alist passes decoder_iterations subcarriers estimate channel functions"
    " min_frame_errors floor profile delay_spread spacing delays powers_db llr_method".split()
)


def stored_fields(fields: dict[str, Any]) -> dict[str, Any]:
    always = _ALWAYS | (_ALWAYS_FOR_FLOWGRAPHS if "flowgraph" in fields else set())
    return {key: value for key, value in fields.items() if key in always or value}


def stored_options(options: list[Option], request: Any) -> dict[str, Any]:
    """The request's values of these options of a block."""
    return {
        option.name: getattr(request, option.name)
        for option in options
        if option.name in _ALWAYS or getattr(request, option.name) != option.default
    }


def oldest_version(stored: dict[str, Any]) -> int:
    """The oldest format whose readers understand these settings."""
    keys = {*stored, *stored.get("fading", ()), *stored.get("detector", ())}
    if keys <= _KNOWN_IN_1 and stored["fec"] in (None, "conv", "ldpc"):
        return 1
    # Release 1.2.0 reads only a plain alist, of up to 16384 columns.
    sizes = re.findall(r"(?m)^\W*(\d+)\W+(\d+)", (stored.get("alist") or "")[:4096])[:1]
    if re.search(r"(?i)(\.qc|:first|:last)$", stored.get("fec") or "") or any(
        int(size) > 16384 for pair in sizes for size in pair
    ):
        return FORMAT_VERSION
    return 2 if keys <= _KNOWN_IN_2 else FORMAT_VERSION


def sizes_in_name(settings: "Settings") -> Optional[tuple[int, int]]:
    """An NR code's k and n, so that results still open if that code is now refused."""
    sizes = re.fullmatch(r"nr-([1-9]\d*)-([1-9]\d*)", settings.fec or "")
    return (int(sizes[1]), int(sizes[2])) if sizes and not settings.alist else None


def may_have_wrong_counts(settings: "Settings") -> bool:
    """Release 1.2.0 erred on a moving line of sight, and on NR codes that repeat bits, as some do
    below a rate of 1/3."""
    has_direct_path = settings.fading.get("profile") in ("tdl-d", "tdl-e")
    k, n = sizes_in_name(settings) or (0, 0)
    return n > 3 * k or bool(has_direct_path and settings.fading.get("doppler"))


def changed_algorithms(settings: "Settings") -> list[str]:
    """Up to release 1.2.0, "ep" was complex-valued, and two others had floors at a high SNR."""
    is_high = settings.snr_and_ebn0(max(settings.values))[0] > 35
    changed = ("ep", "lord", "kbest") if is_high else ("ep",)
    return [name for name in settings.algorithms if name in changed]


def channel_digest(matrices: Array) -> str:
    return hashlib.sha256(matrices.data).hexdigest()


def untold_if_begun_so(
    settings: "Settings", stored: Callable[["Settings"], list["Results"]]
) -> "Settings":
    """Release 1.0.0 did not tell its detectors of --csi-error. Its checkpoint ends as it began."""
    if "csi_error" not in settings.detector or stored(settings):
        return settings
    options = {name: value for name, value in settings.detector.items() if name != "csi_error"}
    untold = stored(replace(settings, detector=options))
    if not untold or untold[-1].is_finished:
        return settings
    print(f"{untold[-1].path} began with --detector-csi-error 0, which it keeps.", file=sys.stderr)
    return replace(settings, detector=options)


def in_the_order_begun(
    settings: "Settings", matrices: Optional[Array], stored: Callable[["Settings"], list["Results"]]
) -> tuple["Settings", Optional[Array]]:
    """Release 1.0.0 took MATLAB's subcarriers and packets in the other order. The set of matrices
    is the same, so its results stand."""
    if matrices is None or matrices.ndim < 4 or stored(settings):
        return settings, matrices
    other = matrices.T.transpose(*range(2, matrices.ndim), 1, 0).copy()
    earlier = replace(settings, channel_digest=channel_digest(other))
    return (earlier, other) if stored(earlier) else (settings, matrices)


def chunks_in_place_of_witnesses(results: "Results") -> list[tuple[float, int, int]]:
    """Release 1.2.0 stored no single chunks, so its shortest point with errors runs again."""
    point = min(
        (point for point in results.points if point.chunks),
        key=lambda point: (not point.share_of_errors(results.settings), point.codewords),
    )
    tasks: list[tuple[float, int, int]] = []
    for number in range(point.chunks):
        before = sum(task[2] for task in tasks)
        tasks.append((point.value, number, results.settings.chunk_size(number, before)))
    return tasks
