# SPDX-License-Identifier: GPL-3.0-or-later
"""From the options of `mimodet ber` to a sweep of the built-in chain."""

import argparse
import hashlib
import math
import numbers
import re
import sys
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, Callable, Optional

import numpy as np

from .. import _native
from .._checks import Array
from .._codec import ITERATIONS, Codec, stored_form
from .._files import load_code, load_constellation
from .._measure.flowgraph import ChunkFlowgraph, run_chunk
from .._measure.results import matching_results
from .._measure.settings import Settings
from .._measure.user_detector import UserDetector
from .._measure.workers import Runner, run_in_a_worker
from .._scheme import Scheme, handle_of
from .arguments import detector_options
from .ber_arguments import run_settings
from .channels import read_channels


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
    if isinstance(text, list) and not all(isinstance(own, numbers.Number) for own in text):
        return {"streams": [_constellation(own) for own in text]}
    if not isinstance(text, str):
        return [[z.real, z.imag] for z in Scheme(1, 1, text).points.tolist()]
    if "," in text and not Path(text).exists() and not Path(text.rpartition(":")[0]).is_file():
        return {"streams": [_constellation(part.strip()) for part in text.split(",")]}
    return _name_or_file(
        text,
        r"([bq]psk|8-?psk|\d+-?qam)(-3gpp|-80211)?|",
        _points_in,
    )


def _digest(matrices: Array) -> str:
    return hashlib.sha256(matrices.data).hexdigest()


def _check_combination(arguments: argparse.Namespace) -> None:
    for is_wrong, message in (
        (
            arguments.normalise and _channel_model(arguments),
            "--normalise needs a file as --channel",
        ),
        (arguments.hard and not arguments.fec, "--hard needs --fec"),
        (arguments.min_frame_errors and not arguments.fec, "--min-frame-errors needs --fec"),
        (arguments.quantity == "fer" and not arguments.fec, "--quantity fer needs --fec"),
        (
            arguments.quantity in ("ser", "cer") and arguments.fec,
            "with --fec, --quantity is ber or fer",
        ),
        (
            arguments.passes > 1 and (arguments.hard or not arguments.fec),
            "--passes needs an LDPC code, such as --fec wifi-1944-1/2, and no --hard",
        ),
        (
            arguments.estimate and (arguments.csi_error or arguments.channel_per_slot),
            (
                "--estimate gives one channel with an error of its own, so it excludes --csi-error"
                " and --channel-per-slot"
            ),
        ),
        (
            arguments.variable or arguments.set or arguments.values,
            "--variable, --set and --values need --flowgraph",
        ),
    ):
        if is_wrong:
            raise ValueError(message)


def _channel_model(arguments: argparse.Namespace) -> Optional[str]:
    """None for a file. As in earlier versions, a file comes before a model of its name."""
    given = arguments.channel
    if not isinstance(given, str) or not given or Path(given).is_file():
        return None
    models = ("rayleigh", "awgn", *_native.delay_profiles)
    if given.lower() not in models and not re.search(r"[./:]", given) and not Path(given).exists():
        raise ValueError(f"--channel is {given}; use a file, or one of {', '.join(models)}")
    return given.lower() if given.lower() in models else None


def _delay_line(arguments: argparse.Namespace, model: Optional[str]) -> dict[str, Any]:
    """The options of fading_channel that were given."""
    options = {"profile": model} if model in _native.delay_profiles else {}
    given = {
        name: value
        for name in ("delay_spread", "spacing", "delays", "powers_db")
        if (value := getattr(arguments, name)) is not None
    }
    if given and not (options or "delays" in given):
        raise ValueError(
            f"--{next(iter(given)).replace('_', '-')} needs --delays, or a profile such as"
            " --channel tdl-c"
        )
    if "delay_spread" in given and not re.fullmatch("tdl-.|exponential", model or ""):
        raise ValueError(f"{model or '--delays'} has its own delays, so it takes no --delay-spread")
    if (options or given) and (arguments.subcarriers or 1) == 1:
        raise ValueError(
            "a delay profile needs --subcarriers, since a single one fades as Rayleigh's"
        )
    return options | given


def _detectors(arguments: argparse.Namespace) -> tuple[list[str], dict[str, UserDetector]]:
    """All their names, and the user's own."""
    given = arguments.algorithm
    if given is None:
        given = "lord" if arguments.passes > 1 else "zsd,mmse"
    names, functions = [], {}
    for own in map(str.strip, given.split(",")) if isinstance(given, str) else given:
        if not callable(own) and not re.search(r":|\.py$", own):
            names.append(own.lower())
            continue
        if arguments.passes > 1:
            raise ValueError("--passes needs priors, which your own detector does not get")
        function = UserDetector(own)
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
    n = settings.codec.n
    periods = n // math.gcd(n, settings.vlen * settings.scheme.bits_per_codeword)
    print(
        f"Note: each channel lasts --coherence {periods}, which holds whole frames.",
        file=sys.stderr,
    )
    return replace(settings, coherence=periods)


def _settings(
    arguments: argparse.Namespace,
    matrices: Optional[Array],
    model: Optional[str],
    algorithms: list[str],
) -> Settings:
    n_rx, n_tx = (arguments.rx or 2, arguments.tx or 2) if matrices is None else matrices.shape[-2:]
    fading = {
        name: getattr(arguments, name)
        for name in ("rician_k", "tx_correlation", "rx_correlation", "csi_error", "tx_evm")
    }
    assumed_evm = arguments.tx_evm if arguments.detector_evm is None else arguments.detector_evm
    told_error = arguments.detector_csi_error
    assumed_error = arguments.csi_error if told_error is None else told_error
    codec = Codec(arguments.fec) if isinstance(arguments.fec, str) else arguments.fec
    fec, alist = (None, None) if codec is None else stored_form(codec)
    return Settings(
        n_tx=n_tx,
        n_rx=n_rx,
        constellation=_constellation(arguments.constellation),
        code=_name_or_file(arguments.code, "none|alamouti|golden", _generator_in),
        algorithms=algorithms,
        axis="ebn0" if arguments.ebn0 else "snr",
        **run_settings(arguments, 200_000 if fec in ("conv", "ldpc") else 2_000_000),
        coherence=arguments.coherence or 1,
        subcarriers=arguments.subcarriers,
        estimate=arguments.estimate,
        channel="awgn" if model == "awgn" else None,
        fading={
            name: arguments.correlation if value is None else value
            for name, value in fading.items()
        }
        # Options that results of format 1 may lack are stored only where they are set.
        | {
            name: getattr(arguments, name)
            for name in ("channel_per_slot", "doppler")
            if getattr(arguments, name)
        }
        | _delay_line(arguments, model),
        detector=detector_options(arguments)
        | {"tx_evm": assumed_evm}
        | ({"csi_error": assumed_error} if assumed_error else {}),
        channel_digest=None if matrices is None else _digest(matrices),
        fec=fec,
        alist=alist,
        passes=arguments.passes if arguments.passes > 1 else None,
        decoder_iterations=(
            None if arguments.decoder_iterations == ITERATIONS else arguments.decoder_iterations
        ),
        hard=arguments.hard,
    )


def _settings_to_run(arguments: argparse.Namespace, settings: Settings) -> Settings:
    """A checkpoint whose detector was not told of the channel's error ends as it began."""
    if arguments.detector_csi_error is not None or "csi_error" not in settings.detector:
        return settings
    options = {name: value for name, value in settings.detector.items() if name != "csi_error"}
    untold = matching_results(arguments.out, replace(settings, detector=options))
    if not untold or untold[-1].is_finished or matching_results(arguments.out, settings):
        return settings
    print(f"{untold[-1].path} began with --detector-csi-error 0, which it keeps.", file=sys.stderr)
    return replace(settings, detector=options)


def _in_the_order_begun(
    folder: Path, settings: Settings, matrices: Optional[Array]
) -> tuple[Settings, Optional[Array]]:
    """Version 1.0 took MATLAB's subcarriers and packets in the other order. The set of matrices is
    the same, so its results stand."""
    if matrices is None or matrices.ndim < 4 or matching_results(folder, settings):
        return settings, matrices
    other = matrices.T.transpose(*range(2, matrices.ndim), 1, 0).copy()
    earlier = replace(settings, channel_digest=_digest(other))
    return (earlier, other) if matching_results(folder, earlier) else (settings, matrices)


def _give_advice(settings: Settings) -> None:
    if settings.fec and not settings.hard:
        handle = handle_of(settings.scheme)
        for advice in {_native.advice_on_llrs(handle, name) for name in settings.algorithms} - {""}:
            print(f"Note: {advice}.", file=sys.stderr)
    for name in filter(settings.is_widely_linear, settings.algorithms):
        print(
            f"Note: {name} is widely linear here; the textbook's is {name}-strict.", file=sys.stderr
        )


def _try_functions(
    settings: Settings, runner: Runner, functions: dict[str, UserDetector]
) -> list[str]:
    """On a few codewords. Returns the advice on them."""
    runner(settings.values[0], 0, replace(settings, max_codewords=100).chunk_size(0, 0))
    return [advice for function in functions.values() for advice in function.advice(settings)]


def chain_sweep(arguments: argparse.Namespace) -> tuple[Settings, Runner]:
    """Refuses wrong settings before anything is written."""
    _check_combination(arguments)
    model = _channel_model(arguments)
    matrices = None if model else read_channels(arguments)
    names, functions = _detectors(arguments)
    settings = _settings(arguments, matrices, model, names)
    settings = replace(settings, functions={name: own.digest for name, own in functions.items()})
    if arguments.coherence is None:
        settings = _with_frames_kept_together(settings)
    if not arguments.fresh:
        settings = _settings_to_run(arguments, settings)
        settings, matrices = _in_the_order_begun(arguments.out, settings, matrices)
    ChunkFlowgraph(settings, matrices, settings.values[0], 1, 0)
    runner = partial(run_chunk, settings, matrices, functions=functions)
    if functions:
        for advice in run_in_a_worker(partial(_try_functions, settings, runner, functions)):
            print(f"Note: {advice}.", file=sys.stderr)
    _give_advice(settings)
    return settings, runner
