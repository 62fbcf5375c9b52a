# SPDX-License-Identifier: GPL-3.0-or-later
"""From a request to a sweep of the built-in chain."""

import numbers
import re
import sys
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, Callable, Optional

import numpy as np

from .. import _native
from .._arrays.codec import ITERATIONS, Codec, stored_form
from .._arrays.scheme import Scheme, handle_of
from .._files import load_code, load_constellation
from .._support.checks import Array
from .._support.options import DETECTION, FADING, with_flags
from . import older_formats
from .chain import ChunkFlowgraph, run_chunk
from .channel_file import read_channels
from .entries import OF_A_SWEEP, built_in, entries_in, names_a_file
from .importance import sampled_by_importance
from .options import OPTIONS, Request, run_settings
from .results import matching_results
from .settings import Settings
from .user.detector import UserDetector
from .workers import Runner, run_in_a_worker

_PROFILE_OPTIONS = [name for name in FADING if "profile" in FADING[name].traits]


def _points_in(path: str) -> Any:
    points = load_constellation(path)
    print(f"{path}: {len(points)} points", file=sys.stderr)
    return [[z.real, z.imag] for z in points.tolist()]


def _generator_in(path: str) -> Any:
    generator = load_code(path)
    rows, columns = generator.shape
    print(f"{path}: {columns / 2:g} symbols on {rows / 2:g} antennas and slots", file=sys.stderr)
    return generator.tolist()


def _name_or_file(text: Any, names: str, load: Callable[[str], Any]) -> Any:
    if not isinstance(text, str):
        return np.asarray(text, float).tolist()
    if re.fullmatch(names, text.lower()) or not (re.search(r"[./]", text) or Path(text).exists()):
        return text.lower()
    return load(text)


def _constellation(text: Any) -> Any:
    if isinstance(text, list) and not all(isinstance(item, numbers.Number) for item in text):
        return {"streams": [_constellation(item) for item in text]}
    if not isinstance(text, str):
        return [[z.real, z.imag] for z in Scheme(1, 1, text).points.tolist()]
    if "," in text and not Path(text).exists() and not Path(text.rpartition(":")[0]).is_file():
        return {"streams": [_constellation(part.strip()) for part in text.split(",")]}
    return _name_or_file(
        text,
        r"([bq]psk|8-?psk|\d+-?qam)(-3gpp|-80211)?|",
        _points_in,
    )


def _channel_model(request: Request) -> Optional[str]:
    """None for a file. As in earlier versions, a file comes before a model of its name."""
    given = request.channel
    if not isinstance(given, str) or not given or Path(given).is_file():
        return None
    models = ("rayleigh", "awgn", *_native.delay_profiles)
    if given.lower() not in models and not re.search(r"[./:]", given) and not Path(given).exists():
        raise ValueError(f"--channel is {given}; use a file, or one of {', '.join(models)}")
    return given.lower() if given.lower() in models else None


def _delay_line(request: Request, model: Optional[str]) -> dict[str, Any]:
    """The options of fading_channel that were given."""
    options = {"profile": model} if model in _native.delay_profiles else {}
    given = {
        name: value
        for name in (*_PROFILE_OPTIONS, "delays", "powers_db")
        if (value := getattr(request, name)) is not None
    }
    if given and not (options or "delays" in given):
        raise ValueError(
            f"--{next(iter(given)).replace('_', '-')} needs --delays, or a profile such as"
            " --channel tdl-c"
        )
    if "delay_spread" in given and not re.fullmatch("tdl-.|exponential", model or ""):
        raise ValueError(f"{model or '--delays'} has its own delays, so it takes no --delay-spread")
    if (options or given) and (request.subcarriers or 1) == 1:
        raise ValueError(
            "a delay profile needs --subcarriers, since a single one fades as Rayleigh's"
        )
    return options | given


def _detectors(request: Request) -> tuple[list[str], dict[str, UserDetector]]:
    """All their names, and the user's own."""
    given = request.algorithm
    if given is None:
        given = "lord" if request.passes > 1 else "zsd,mmse"
    names, functions = [], {}
    for entry in entries_in(given) if isinstance(given, str) else given:
        if not callable(entry) and not names_a_file(entry):
            names.append(built_in(entry, OF_A_SWEEP).name)
            continue
        function = UserDetector(entry, request.passes)
        if function.name in (*names, *_native.algorithms):
            function.name += f" ({len(names) + 1})"
        names.append(function.name)
        functions[function.name] = function
    return list(dict.fromkeys(names)), functions


def _with_frames_kept_together(settings: Settings) -> Settings:
    """A frame that spanned several channels would have a diversity that no real one has."""
    has_band = settings.channel_digest or settings.fading.keys() & {"profile", "delays"}
    if not (settings.fec and settings.subcarriers and has_band) or settings.fading.get("doppler"):
        return settings
    periods = settings.frame_periods
    print(
        f"Note: each channel lasts --coherence {periods}, which holds whole frames.",
        file=sys.stderr,
    )
    return replace(settings, coherence=periods)


def _settings(
    request: Request,
    matrices: Optional[Array],
    model: Optional[str],
    algorithms: list[str],
) -> Settings:
    n_rx, n_tx = (request.rx or 2, request.tx or 2) if matrices is None else matrices.shape[-2:]
    flagged = [OPTIONS[option.name] for option in with_flags(FADING)]
    fading = older_formats.stored_options(
        [option for option in flagged if option.name not in _PROFILE_OPTIONS], request
    )
    assumed_evm = request.tx_evm if request.detector_evm is None else request.detector_evm
    told_error = request.detector_csi_error
    assumed_error = request.csi_error if told_error is None else told_error
    codec = Codec(request.fec) if isinstance(request.fec, str) else request.fec
    fec, alist = (None, None) if codec is None else stored_form(codec)
    return Settings(
        n_tx=n_tx,
        n_rx=n_rx,
        constellation=_constellation(request.constellation),
        code=_name_or_file(request.code, "none|alamouti|golden", _generator_in),
        algorithms=algorithms,
        axis="ebn0" if request.ebn0 else "snr",
        **run_settings(request, 200_000 if fec in ("conv", "ldpc") else 2_000_000),
        coherence=request.coherence or 1,
        subcarriers=request.subcarriers,
        estimate=request.estimate,
        channel="awgn" if model == "awgn" else None,
        fading={
            name: request.correlation if value is None else value for name, value in fading.items()
        }
        | _delay_line(request, model),
        detector=older_formats.stored_options(with_flags(DETECTION), request)
        | {"tx_evm": assumed_evm}
        | ({"csi_error": assumed_error} if assumed_error else {}),
        channel_digest=None if matrices is None else older_formats.channel_digest(matrices),
        fec=fec,
        alist=alist,
        passes=request.passes if request.passes > 1 else None,
        decoder_iterations=(
            None if request.decoder_iterations == ITERATIONS else request.decoder_iterations
        ),
        hard=request.hard,
        flops=request.flops,
    )


def _give_advice(settings: Settings) -> None:
    if settings.fec and not settings.hard:
        handle = handle_of(settings.scheme)
        used = {entry.algorithm for entry in settings.built_in.values()}
        for advice in {_native.advice_on_llrs(handle, name) for name in used} - {""}:
            print(f"Note: {advice}.", file=sys.stderr)
    if settings.sampling and settings.pruning_curves:
        print(
            f"Note: if {' or '.join(settings.pruning_curves)} fails in under 1 of 10000 deep fades,"
            " the draws may miss that floor. A smaller --precision looks further.",
            file=sys.stderr,
        )
    for name in filter(settings.is_widely_linear, settings.algorithms):
        twin = f"{settings.built_in[name].algorithm}-strict"
        print(f"Note: {name} is widely linear here; the textbook's is {twin}.", file=sys.stderr)


def _try_functions(
    settings: Settings, runner: Runner, functions: dict[str, UserDetector]
) -> list[str]:
    """Runs the user's detectors on a few codewords. Returns the advice on them."""
    runner(settings.values[0], 0, replace(settings, max_codewords=100).chunk_size(0, 0))
    told = [
        name for name in ("csi_error", "tx_evm") if settings.estimate or settings.detector.get(name)
    ]
    return [advice for function in functions.values() for advice in function.advice(told)]


def _check_passes(settings: Settings, functions: dict[str, UserDetector]) -> None:
    passes = [entry.options.get("passes", 1) for entry in settings.built_in.values()]
    passes += [function.passes for function in functions.values()]
    if max(passes) > 1 and (
        settings.hard or (settings.fec or "conv").startswith("conv") and not settings.alist
    ):
        raise ValueError("passes need an LDPC code, such as --fec wifi-1944-1/2, and no --hard")


def chain_of(request: Request) -> tuple[Settings, Optional[Array], dict[str, UserDetector]]:
    """Its settings, any measured channels, and the user's detectors."""
    model = _channel_model(request)
    if model and request.normalise:
        raise ValueError("--normalise needs a file as --channel")
    matrices = None if model else read_channels(request)
    names, functions = _detectors(request)
    settings = _settings(request, matrices, model, names)
    settings = replace(settings, functions={name: user.digest for name, user in functions.items()})
    _check_passes(settings, functions)
    return settings, matrices, functions


def chain_sweep(request: Request) -> tuple[Settings, Runner]:
    """Refuses wrong settings before anything is written."""
    settings, matrices, functions = chain_of(request)
    if request.sampling == "importance":
        settings = sampled_by_importance(settings, request)
    elif request.coherence is None:
        settings = _with_frames_kept_together(settings)
    if not request.fresh:
        stored = partial(matching_results, request.out)
        if request.detector_csi_error is None:
            settings = older_formats.untold_if_begun_so(settings, stored)
        settings, matrices = older_formats.in_the_order_begun(settings, matrices, stored)
    ChunkFlowgraph(settings, matrices, max(settings.values), 1, 0)
    runner = partial(run_chunk, settings, matrices, functions=functions)
    if functions:
        for advice in run_in_a_worker(partial(_try_functions, settings, runner, functions)):
            print(f"Note: {advice}.", file=sys.stderr)
    _give_advice(settings)
    return settings, runner
