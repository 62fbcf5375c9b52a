# SPDX-License-Identifier: GPL-3.0-or-later
"""Each option of a sweep, once. The keywords of ``measure`` and the flags of `mimodet ber` both
follow from these records, and ``checked_request`` is the one validator of both."""

from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np

from .. import _native
from .._arrays.codec import ITERATIONS
from .._support.options import ALGORITHMS, DETECTION, FADING, Option, with_flags
from .._support.values import listed, name_or_object, one_of, points, real_number, whole_number
from .channel_file import channel_file_options
from .report import QUANTITIES

# A value for each option, by its name.
Request = SimpleNamespace

_MIN_ERRORS = 2000
_WEIGHTED_PRECISION = 0.05
_decibels = points(real_number(-50, 200), 6)


def _assignments(given: Any) -> list[str]:
    if isinstance(given, dict):
        return [f"{name}={value!r}" for name, value in given.items()]
    return [given] if isinstance(given, str) else list(map(str, given))


def _file_or_function(given: Any) -> Any:
    return given if callable(given) else Path(given)


def _detectors(given: Any) -> Any:
    return [given] if callable(given) else name_or_object(given)


# A profile's options and those of one end stay None unless they are given.
_FADING = [
    replace(option, default=None) if option.traits & {"profile", "one-end"} else option
    for option in with_flags(FADING)
]
_ONE_END = [option for option in _FADING if "one-end" in option.traits]

_POINTS = [
    Option("snr", _decibels, "FIRST:STEP:LAST, or a list such as 10,18 (default: 0:5:30)", "DB"),
    Option("ebn0", _decibels, "the same for Eb/N0", "DB"),
    Option("values", points(real_number(), 15), "the same for a --variable that is no SNR", "X"),
]
_LINK = [
    Option("tx", whole_number(1), "transmit antennas (default: 2, or those of --channel)", "N"),
    Option("rx", whole_number(1), "receive antennas (default: likewise)", "N"),
    Option(
        "code",
        name_or_object,
        "the space-time code: none (spatial multiplexing), alamouti, golden, or a file with the"
        " generator of a linear dispersion code (default: none)",
        default="none",
    ),
    Option(
        "constellation",
        name_or_object,
        "bpsk, qpsk, 8psk, 16qam, 64qam, ..., or a file of any points. A name may end in -3gpp"
        " or -80211 for that standard's labels. A list such as qpsk,64qam has one for each"
        " stream. (default: 16qam)",
        default="16qam",
    ),
    Option(
        "fec",
        name_or_object,
        "a coded link: wifi-1944-1/2 and the other codes of 802.11n, nr-K-N such as"
        " nr-1152-2304, conv, conv-2/3, conv-3/4, conv-5/6, ldpc, or an .alist or .qc file"
        " (alone: conv)",
        "CODEC",
        alone="conv",
    ),
    Option("hard", None, "with --fec, decode hard decisions in place of LLRs", default=False),
    Option(
        "passes",
        whole_number(1, 64),
        "of an iterative receiver, in which detector and LDPC decoder take turns (default: 1)",
        "N",
        1,
    ),
    Option(
        "decoder_iterations",
        whole_number(1, 1000),
        "of an LDPC decoder, in each pass (default: %(default)s)",
        "N",
        ITERATIONS,
    ),
]
_CHANNEL = [
    *channel_file_options(
        f"awgn; a delay profile, one of {', '.join(_native.delay_profiles)}; or "
    ),
    Option(
        "subcarriers",
        whole_number(1, 65536),
        "codewords side by side in frequency, as in OFDM (default: 1)",
        "N",
    ),
    Option("delays", listed(real_number(0, 1, "seconds")), "of your own taps, in seconds", "S,S"),
    Option("powers_db", listed(real_number()), "of those taps (default: equal)", "DB,DB"),
    Option(
        "estimate",
        None,
        "send pilots before each --coherence, and detect with the channel that they give",
        default=False,
    ),
    Option(
        "coherence",
        whole_number(1, 10**6),
        "codewords or OFDM symbols in a coherence interval (default: 1, or whole frames for"
        " --fec on the subcarriers of a profile or a measurement)",
        "N",
    ),
    *(option for option in _FADING if option not in _ONE_END),
    Option(
        "correlation",
        real_number(0, 1),
        "of neighbouring antennas, at both ends (default: 0)",
        "RHO",
        0.0,
    ),
    *_ONE_END,
]
_DETECTOR = [
    *with_flags(DETECTION),
    Option(
        "algorithm",
        _detectors,
        f"any of {', '.join(ALGORITHMS)}, perhaps with options as in kbest(kbest_width=4), or your"
        " own function, as in mine.py:detect (default:"
        " zsd,mmse; with --passes, lord)",
        "A,B",
    ),
    Option(
        "detector_evm", real_number(), "the EVM that the detector assumes (default: --tx-evm)", "X"
    ),
    Option(
        "detector_csi_error",
        real_number(),
        "the channel error that the detector assumes (default: --csi-error)",
        "X",
    ),
    Option(
        "flops",
        None,
        "count our detectors' flops too, which makes the sweep some 50 times as slow",
        default=False,
    ),
]
_FLOWGRAPH = [
    Option(
        "flowgraph",
        _file_or_function,
        "a .grc file to sweep in place of the built-in chain; each MIMO Error Counter gives a"
        " curve",
        "FILE",
    ),
    Option("variable", str, "the one that is swept (default: snr_db)", "NAME"),
    Option(
        "set",
        _assignments,
        "fixes another variable; may be repeated",
        "NAME=VALUE",
        traits=frozenset({"repeated"}),
    ),
    Option(
        "patience",
        real_number(0.1, 1e6),
        "seconds with no new counts, after which it is taken to hang (default: 20)",
        "S",
        20.0,
    ),
]
_RUN = [
    Option(
        "sampling",
        one_of(["plain", "importance"]),
        "importance reaches rates of 1e-15 in flat Rayleigh fading (default: plain)",
        choices=["plain", "importance"],
    ),
    Option(
        "precision",
        real_number(1e-4, 1),
        "ends a point once its 95%% interval is within this share of the rate, for every algorithm"
        f" (default: none; {_WEIGHTED_PRECISION} for importance sampling)",
        "SHARE",
    ),
    Option(
        "min_errors",
        whole_number(1),
        f"bit errors that end a point, for every algorithm (default: {_MIN_ERRORS}, unless"
        " --min-frame-errors or --precision is given)",
        "N",
    ),
    Option("min_frame_errors", whole_number(1), "lost frames that end a point, likewise", "N"),
    Option(
        "floor",
        real_number(0, 1),
        "skip the points after one at which every curve is below this",
        "RATE",
    ),
    Option(
        "target",
        listed(real_number(1e-300, 1)),
        "print where each curve crosses this; may be a list",
        "RATE",
    ),
    Option(
        "quantity",
        one_of(list(QUANTITIES)),
        "that --precision, --floor and --target speak of (default: ber)",
        default="ber",
        choices=list(QUANTITIES),
    ),
    Option(
        "max_codewords",
        whole_number(1),
        "codewords that end a point anyway (default: 2000000; for conv and ldpc, 200000; for"
        " importance sampling, 5000000, or 100000 channels of a coded link)",
        "N",
    ),
    Option("seed", whole_number(0), "(default: 0)", "N", 0),
    Option("out", Path, "(default: results)", "DIR"),
    Option("no_plots", None, "write only the CSV and JSON files", default=False),
    Option("fresh", None, "start new results, beside any that could be resumed", default=False),
    Option("jobs", whole_number(1, 1024), "local processes (default: one for each core)", "N"),
    Option("scheduler", str, "run on the Dask cluster at this address", "ADDRESS"),
]

GROUPS = {
    "points": _POINTS,
    "link": _LINK,
    "channel": _CHANNEL,
    "detector": _DETECTOR,
    "your own flowgraph": _FLOWGRAPH,
    "run": _RUN,
}
OPTIONS = {option.name: option for group in GROUPS.values() for option in group}


def _value(option: Option, given: Any) -> Any:
    """None and False leave an option unset, and True is its flag alone."""
    is_switch = isinstance(given, (bool, np.bool_))
    if given is None or (is_switch and not given):
        return option.default
    if is_switch and (option.alone or not option.read):
        return option.alone or True
    try:
        if is_switch or not option.read:
            raise ValueError("it takes a value" if is_switch else "it takes True or False")
        return option.read(given)
    except ValueError as error:
        raise ValueError(f"argument {option.flag}: {error}") from None


def _check_for_flowgraph(request: Request) -> None:
    for option in (*_LINK, *_CHANNEL, *_DETECTOR):
        if repr(getattr(request, option.name)) != repr(option.default):
            raise ValueError(
                f"{option.flag} is for the built-in chain; your flowgraph's variables are set by"
                " --set NAME=VALUE"
            )


def _check_for_chain(request: Request) -> None:
    for is_wrong, message in (
        (request.hard and not request.fec, "--hard needs --fec"),
        (
            request.flops
            and (request.fec and not request.hard or request.sampling == "importance"),
            "--flops counts hard decisions on plain draws; with --fec it needs --hard",
        ),
        (request.min_frame_errors and not request.fec, "--min-frame-errors needs --fec"),
        (request.quantity == "fer" and not request.fec, "--quantity fer needs --fec"),
        (
            request.quantity in ("ser", "cer") and request.fec,
            "with --fec, --quantity is ber or fer",
        ),
        (
            request.passes > 1 and (request.hard or not request.fec),
            "--passes needs an LDPC code, such as --fec wifi-1944-1/2, and no --hard",
        ),
        (
            request.estimate and (request.csi_error or request.channel_per_slot),
            "--estimate gives one channel with an error of its own, so it excludes --csi-error"
            " and --channel-per-slot",
        ),
        (
            request.variable or request.set or request.values,
            "--variable, --set and --values need --flowgraph",
        ),
    ):
        if is_wrong:
            raise ValueError(message)


def checked_request(given: dict[str, Any]) -> Request:
    for name in given.keys() - OPTIONS.keys():
        raise TypeError(f"{name} is not an option of `mimodet ber`")
    request = Request(**{name: _value(OPTIONS[name], given.get(name)) for name in OPTIONS})
    if len(axes := [option.flag for option in _POINTS if getattr(request, option.name)]) > 1:
        raise ValueError(f"argument {axes[1]}: not allowed with argument {axes[0]}")
    (_check_for_flowgraph if request.flowgraph else _check_for_chain)(request)
    return request


def run_settings(
    request: Request, max_codewords: int = 2_000_000, is_weighted: bool = False
) -> dict[str, Any]:
    """The settings that every kind of sweep has."""
    has_end = request.min_errors or request.min_frame_errors
    precision = request.precision or (_WEIGHTED_PRECISION if is_weighted and not has_end else None)
    return {
        "values": request.values or request.ebn0 or request.snr or _decibels("0:5:30"),
        "min_errors": request.min_errors or (1 if has_end or precision else _MIN_ERRORS),
        "precision": precision and ["fer" if request.quantity == "fer" else "ber", precision],
        "min_frame_errors": request.min_frame_errors,
        "max_codewords": request.max_codewords or max_codewords,
        "seed": request.seed,
        "floor": [request.quantity, request.floor] if request.floor else None,
    }
