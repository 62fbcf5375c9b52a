# SPDX-License-Identifier: GPL-3.0-or-later
"""A user's function as a detector: what it is told, and how its answer is read."""

import inspect
import random
import sys
from contextlib import nullcontext, suppress
from functools import lru_cache, partial
from pathlib import Path
from types import ModuleType
from typing import Any, Callable, Iterable, Optional, Union

import numpy as np

from ..._arrays.scheme import Scheme
from ..._files.text import decode
from ..._support.checks import Array, shown
from ..entries import of_a_file
from .batch import Noise
from .code import digest_of, failure, seed_from
from .generators import LiveGenerators
from .processor_time import ProcessorClock

# What our detectors are told beside noise_var, each with its value when there is none.
_FIGURES: Noise = {"csi_error": 0.0, "tx_evm": 0.0, "channel_gain": None, "noise_cov": None}


class _Keywords:
    """Which of the figures a function takes."""

    def __init__(self, function: Callable[..., Any]) -> None:
        parameters: list[inspect.Parameter] = []
        with suppress(TypeError, ValueError):  # compiled code may have no signature
            # PyTorch's modules take anything, and hand it on to forward().
            signature = inspect.signature(getattr(function, "forward", function))
            parameters = list(signature.parameters.values())
        named = [item for item in parameters[4:] if item.name in _FIGURES]
        # A wrapper of (*args, **kwargs) does not tell what the function inside it takes.
        takes_all = any(item.kind == item.VAR_KEYWORD for item in parameters) and not any(
            item.kind == item.VAR_POSITIONAL for item in parameters[:4]
        )
        self.taken = set(_FIGURES) if takes_all else {item.name for item in named}
        self.takes_priors = takes_all or any(item.name == "priors" for item in parameters[4:])
        self.needs_priors = any(
            item.name == "priors" and item.default is item.empty for item in parameters
        )
        self._needed = {item.name for item in named if item.default is item.empty}
        self._bound = set(function.keywords) if isinstance(function, partial) else set()

    def arguments(self, scheme: Scheme, noise: Noise, mean_gain: float) -> tuple[float, Noise]:
        """The function's noise_var, with all that it does not take added, and its keywords."""
        variances = np.ravel(noise["noise_var"])
        figures = _FIGURES | {name: noise[name] for name in _FIGURES if noise.get(name)}
        if len(variances) > 1:
            figures["noise_cov"] = np.diag(variances)
        # The signal's power at an antenna, which is the noise at an SNR of 0 dB.
        power = (figures["channel_gain"] or mean_gain) * scheme.noise_var(0)
        shares = {"csi_error": noise.get("csi_error", 0), "tx_evm": noise.get("tx_evm", 0) ** 2}
        untaken = sum(share for name, share in shares.items() if name not in self.taken)
        return float(variances.mean() + untaken * power), {
            name: value
            for name, value in figures.items()
            if name in self.taken - self._bound and (name in self._needed or np.any(value))
        }


def _as_llrs(scheme: Scheme, result: Any, count: int) -> tuple[Array, bool]:
    """The LLRs (N, bits of a codeword), and whether they are only the signs of labels."""
    values = np.asarray(getattr(result, "labels", result))
    symbols, most = scheme.symbols_per_codeword, scheme.bits_per_symbol
    bits = np.array(scheme.bits_by_symbol)
    is_sent = np.arange(most) < bits[:, None]
    shapes = [(count, symbols)] + [(count,)] * (symbols == 1)
    if values.dtype.kind in "iub" and values.shape in shapes:
        labels = values.reshape(count, symbols).astype(np.int64)
        if (labels >> bits).any():
            raise ValueError(f"labels outside 0 to {2**most - 1}")
        return (
            2.0 * ((labels << most - bits)[..., None] >> np.arange(most)[::-1] & 1)[:, is_sent] - 1,
            True,
        )
    if values.dtype.kind in "if" and values.shape == (count, symbols, most):
        return values[:, is_sent], False
    if values.dtype.kind == "f" and values.shape == (count, bits.sum()):
        return values, False
    given = f"{values.dtype} of shape {values.shape}" if values.ndim else shown(result)
    raise ValueError(
        f"{given}; it must be integer labels {shapes[0]}, or LLRs {(count, symbols, most)}"
    )


def _by_symbol(scheme: Scheme, priors: Array) -> Array:
    """From (N, bits of a codeword) to the shape of ``mimodet.llr``'s."""
    is_sent = np.arange(scheme.bits_per_symbol) < np.array(scheme.bits_by_symbol)[:, None]
    padded = np.zeros((len(priors), *is_sent.shape), np.float32)
    padded[:, is_sent] = priors
    return padded


@lru_cache(maxsize=1)
def _generators_of(digests: tuple[str, ...]) -> LiveGenerators:
    """Looking for them takes a while, so it is done once for these functions."""
    return LiveGenerators()


def reseed_for_chunk(functions: list["UserDetector"], seed: int) -> None:
    """A detector that draws random numbers then gives a chunk the same counts in any worker."""
    np.random.seed(seed_from(seed, "numpy"))
    random.seed(seed_from(seed, "python"))
    _generators_of(tuple(user.digest for user in functions)).reseed(partial(seed_from, seed))


@lru_cache(maxsize=None)
def _module(path: str, source: str) -> ModuleType:
    module = sys.modules[f"_mimodet_{digest_of(source)[:12]}"] = ModuleType(
        f"_mimodet_{digest_of(source)[:12]}"
    )
    module.__file__ = path
    sys.path.insert(0, str(Path(path).parent))
    exec(compile(source, path, "exec"), vars(module))
    return module


class UserDetector:
    """A user's detector: a function, or from "mine.py:detect". A file's text goes with it to a
    cluster."""

    def __init__(self, given: Union[str, Callable[..., Any]], passes: int = 1) -> None:
        self.passes = passes
        self._options: dict[str, Any] = {}
        if callable(given):
            self.name, self.digest = getattr(given, "__name__", "mine"), digest_of(given)
            self._given: Any = given
            return
        given, self._options, self.suffix = of_a_file(given)
        self.passes = self._options.pop("passes", passes)
        file, _, name = given.rpartition(":") if ":" in given else (given, "", "detect")
        path = Path(file).expanduser().resolve()
        self._given = str(path), decode(path.read_bytes()), name
        self.name, self.digest = f"{Path(file).name}:{name}{self.suffix}", digest_of(self._given[1])

    def _function(self) -> Any:
        if callable(self._given):
            return self._given
        path, source, name = self._given
        try:
            module = _module(path, source)
        except (Exception, SystemExit) as error:
            raise ValueError(f"cannot load {Path(path).name}: {failure(error)}") from error
        if not callable(getattr(module, name, None)):
            raise ValueError(f"{Path(path).name} has no function {name}")
        function = getattr(module, name)
        return partial(function, **self._options) if self._options else function

    def advice(self, told: Iterable[str]) -> list[str]:
        """Notes on those of the figures that our detectors are ``told``, and it does not take."""
        taken = _Keywords(self._function()).taken
        return [
            f"{self.name} takes no {name}, so that noise is added to its noise_var"
            for name in told
            if name not in taken
        ]

    def asker(self, clock: Optional[ProcessorClock] = None) -> Callable[..., tuple[Array, bool]]:
        """Loads the function. The result takes the scheme, the mean |h|^2, and the arguments of an
        ``Ask``, whose answer it gives."""
        function = self._function()
        keywords = _Keywords(function)
        if self.passes > 1 and not keywords.takes_priors:
            raise ValueError(f"--passes needs priors, and {self.name} has no argument of that name")

        def ask(
            scheme: Scheme, gain: float, y: Array, h: Array, noise: Noise, priors: Optional[Array]
        ) -> tuple[Array, bool]:
            noise_var, figures = keywords.arguments(scheme, noise, gain)
            if priors is not None or keywords.needs_priors:
                figures["priors"] = None if priors is None else _by_symbol(scheme, priors)
            try:
                with clock.running() if clock else nullcontext():
                    result = function(scheme, y, h, noise_var, **figures)
            except (Exception, SystemExit) as error:
                raise RuntimeError(f"{self.name} raised {failure(error)}") from error
            try:
                return _as_llrs(scheme, result, len(y))
            except ValueError as error:
                raise ValueError(f"{self.name} returned {error}") from None

        return ask
