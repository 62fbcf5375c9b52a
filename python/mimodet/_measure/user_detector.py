# SPDX-License-Identifier: GPL-3.0-or-later
"""A user's function as a detector of the built-in chain. It reads what the chain has recorded."""

import sys
from functools import lru_cache
from pathlib import Path
from types import ModuleType
from typing import Any, Callable, Iterator, Union

import numpy as np
from gnuradio import blocks

from .._checks import Array, shown
from .._files.text import decode
from .._scheme import Scheme
from .settings import Settings
from .user_code import digest_of, failure

_VALUES_A_CALL = 2**16


def record_inputs(flowgraph: Any, sent: Any, received: Any, folder: Path) -> list[Any]:
    """Returns the file sinks. The last port of ``received`` is the channel."""
    ports = received.output_signature().max_streams()
    sources = {"sent": (sent, 0), "h": (received, ports - 1)} | {
        f"y{rx}": (received, rx) for rx in range(ports - 1)
    }
    sinks = []
    for name, (block, port) in sources.items():
        sinks.append(
            blocks.file_sink(block.output_signature().sizeof_stream_item(port), str(folder / name))
        )
        flowgraph.connect((block, port), sinks[-1])
    return sinks


def _batches(settings: Settings, folder: Path) -> Iterator[tuple[Array, Array]]:
    """y (N, T, n_rx), and each codeword's own h."""
    scheme, vlen = settings.scheme, settings.vlen
    slots = (scheme.slots,) if settings.fading.get("channel_per_slot") else ()
    matrix = (*slots, scheme.n_rx, scheme.n_tx)
    channels = np.memmap(folder / "h", np.complex64, "r").reshape(-1, vlen, *matrix)
    antennas = [
        np.memmap(folder / f"y{rx}", np.complex64, "r").reshape(-1, scheme.slots, vlen)
        for rx in range(scheme.n_rx)
    ]
    step = 1 + _VALUES_A_CALL // channels[0].size
    for first in range(0, len(antennas[0]), step):
        y = np.stack([own[first : first + step] for own in antennas], -1).swapaxes(1, 2)
        h = np.asarray(channels)[np.arange(first, first + len(y)) // settings.coherence]
        yield np.array(y).reshape(-1, scheme.slots, scheme.n_rx), h.reshape(-1, *matrix)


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


def _stream_items(settings: Settings, llrs: Array, output: str) -> Array:
    """As our detector's block would give them."""
    if output != "labels":
        return llrs.astype(np.float32) if output == "llr" else (llrs > 0).astype(np.uint8)
    bits = settings.scheme.bits_by_symbol
    weights = np.concatenate([2 ** np.arange(own)[::-1] for own in bits])
    labels = np.add.reduceat((llrs > 0) * weights, np.cumsum([0, *bits[:-1]]), axis=1)
    return np.asarray(labels, np.uint8 if max(bits) <= 8 else np.int32)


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
    """From a function, or from "mine.py:detect". A file's text goes with it to a cluster."""

    def __init__(self, given: Union[str, Callable[..., Any]]) -> None:
        if callable(given):
            self.name, self.digest = getattr(given, "__name__", "mine"), digest_of(given)
            self._given: Any = given
            return
        file, _, name = given.rpartition(":") if ":" in given else (given, "", "detect")
        path = Path(file).expanduser().resolve()
        self._given = str(path), decode(path.read_bytes()), name
        self.name, self.digest = f"{Path(file).name}:{name}", digest_of(self._given[1])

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
        return getattr(module, name)

    def run(self, settings: Settings, folder: Path, noise_var: float) -> tuple[int, str]:
        """Writes the file "detected". Returns its codewords, and "labels", "bits" or "llr"."""
        function, codewords, output = self._function(), 0, ""
        with open(folder / "detected", "wb") as file:
            for y, h in _batches(settings, folder):
                try:
                    result = function(settings.scheme, y, h, noise_var)
                except (Exception, SystemExit) as error:
                    raise RuntimeError(f"{self.name} raised {failure(error)}") from error
                try:
                    llrs, are_hard = _as_llrs(settings.scheme, result, len(y))
                except ValueError as error:
                    raise ValueError(f"{self.name} returned {error}") from None
                output = output or (
                    "labels" if not settings.fec else "bits" if are_hard or settings.hard else "llr"
                )
                file.write(_stream_items(settings, llrs, output).tobytes())
                codewords += len(y)
        return codewords, output
