# SPDX-License-Identifier: GPL-3.0-or-later
"""Any frame, described by what is known in it: its modulation, reception and channel."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _native
from .._support import checks
from .._support.checks import Array, each, integer
from .batches import checked_labels, dense
from .detection import encode
from .estimation import NoiseEstimate
from .scheme import Scheme, handle_of

PASSES: int = _native.waveform_receiver._defaults.passes
# Values of a recording that are converted at a time, so that a memory map is never read whole.
_PIECE = 2**17


@dataclass(frozen=True)
class ChannelEstimate:
    """What ``estimate_channel`` finds."""

    h: Array  # (symbols, subcarriers, n_rx, n_tx); 0 outside the occupied band
    noise: NoiseEstimate  # with the error of h
    frequency_offset: Array  # (n_tx,), in cycles a symbol


@dataclass(frozen=True)
class Frame:
    """A received frame's data, for ``detect(scheme, frame.y, frame.h, **vars(frame.noise))``.

    With a space-time code, ``y`` and ``h`` have an axis of slots after that of the codewords.
    """

    position: int  # of its first sample, by the strongest path
    y: Array  # (codewords, n_rx), by symbol and then subcarrier
    h: Array  # (codewords, n_rx, n_tx)
    noise: NoiseEstimate  # with the error of h
    frequency_offset: Array  # (n_tx,), in cycles a sample


def _prefixes(cp_len: Any, symbols: int) -> Array:
    lengths = checks.array("cp_len", cp_len, "iuf")
    if lengths.shape not in ((), (symbols,)):
        raise checks.wrong_shape("cp_len", lengths, f"a number, or ({symbols},): one for a symbol")
    for length in np.unique(lengths).tolist():
        integer("cp_len", length)
    return np.broadcast_to(lengths, symbols).astype(np.int32)


class Waveform:
    """A frame of OFDM symbols, or of a single carrier.

    ``known`` is (symbols, subcarriers, n_tx), by rising frequency, as after ``fftshift``. It has
    the value where something known is sent, 0 where nothing is, and NaN where data is.
    ``pilot_grid`` makes one. ``cp_len`` is the cyclic prefix in samples, or one for each symbol.

    Codewords fill the data cells by symbol and then subcarrier, a slot in each.
    """

    def __init__(self, known: Any, cp_len: Any = 0) -> None:
        grid = checks.array("known", known)
        if grid.ndim != 3 or not grid.size:
            raise checks.wrong_shape("known", grid, "(symbols, subcarriers, n_tx)")
        self._known, self._cp_len = grid.astype(np.complex64), _prefixes(cp_len, len(grid))
        self._known.flags.writeable = self._cp_len.flags.writeable = False
        self._handle = _native.waveform(self._known, self._cp_len)

    def __reduce__(self) -> tuple[Any, ...]:
        return Waveform, (self._known, self._cp_len)

    def __repr__(self) -> str:
        symbols, subcarriers, n_tx = self._known.shape
        return f"<Waveform of {symbols} symbols, {subcarriers} subcarriers and {n_tx} streams>"

    @property
    def known(self) -> Array:
        """(symbols, subcarriers, n_tx)"""
        return self._known

    @property
    def cp_len(self) -> Array:
        """Each symbol's cyclic prefix."""
        return self._cp_len

    @property
    def frame_len(self) -> int:
        """A frame's samples on each antenna."""
        return int(self._handle.samples())

    def codewords(self, scheme: Scheme) -> int:
        """How many a frame holds. Data cells beyond the last whole one stay empty."""
        return int(self._handle.codewords(handle_of(scheme)))

    def modulate(self, scheme: Scheme, labels: Any) -> Array:
        """The samples (n_tx, N) of whole frames, back to back.

        ``labels`` is (codewords, K) for one frame or several, or (frames, codewords, K). The FFT
        keeps energy: a sample's mean power is that of a cell.
        """
        labels, codewords = checked_labels(scheme, "labels", labels), self.codewords(scheme)
        count = labels.size // scheme.symbols_per_codeword
        if count % codewords:
            raise ValueError(f"labels has {count} codewords; each frame takes {codewords}")
        x = encode(scheme, labels).reshape(-1, codewords * scheme.slots * scheme.n_tx)
        samples = np.empty((scheme.n_tx, len(x) * self.frame_len), np.complex64)
        self._handle.modulate(handle_of(scheme), dense(x, np.complex64), samples)
        return samples

    def receive(self, scheme: Scheme, samples: Any, passes: int = PASSES) -> list[Frame]:
        """Every whole frame in ``samples``, (n_rx, N), which may be a memory map.

        It bears a frequency offset of ±2 subcarriers and a clock offset of ±40 ppm. NaN and
        infinity count as 0. ``passes`` is as for ``estimate_channel``.
        """
        handle, samples = handle_of(scheme), checks.array("samples", samples)
        if samples.ndim == 1 and scheme.n_rx == 1:
            samples = samples[None]
        if samples.ndim != 2 or len(samples) != scheme.n_rx:
            raise checks.wrong_shape(
                "samples", samples, f"({scheme.n_rx}, N): a row for an antenna"
            )
        if samples.dtype.kind != "c":
            raise TypeError(f"samples are {samples.dtype}; they must be complex, as I + 1j * Q")
        step = _PIECE // scheme.n_rx
        pieces = (samples[:, first : first + step] for first in range(0, samples.shape[1], step))
        cell = (scheme.slots, scheme.n_rx) if scheme.slots > 1 else (scheme.n_rx,)
        return [
            Frame(
                found["position"],
                found["y"].reshape(-1, *cell),
                found["h"].reshape(-1, *cell, scheme.n_tx),
                NoiseEstimate(*found["noise"]),
                found["frequency_offset"],
            )
            for found in self._handle.receive(handle, pieces, integer("passes", passes))
        ]


def waveform_handle(waveform: Any) -> Any:
    if not isinstance(waveform, Waveform):
        raise TypeError(f"waveform is {checks.shown(waveform)}; it must be a mimodet.Waveform")
    return waveform._handle


def pilot_grid(fft_len: int, carriers: Any, n_tx: int, data_symbols: int = 40) -> Array:
    """A ``known`` for ``Waveform``: training, then data with a pilot in one cell of twelve.

    ``carriers`` are the occupied ones, counted from DC, such as ``range(-26, 27)``. A number takes
    that many, half to each side of an empty DC. ``pilot_grid(1, 1, n_tx, 500)`` is a single
    carrier. The values are the same in every release.
    """
    sizes = each(integer, fft_len=fft_len, n_tx=n_tx, data_symbols=data_symbols)
    size = integer("fft_len", fft_len, 1)
    if np.ndim(carriers) == 0:
        count = integer("carriers", carriers, 1, size)
        below = (count + 1) // 2 if count < size else size // 2
        carriers = [k for k in range(-below, size) if k or count == size][:count]
    known: Array = _native.pilot_grid(
        size, checks.carriers(carriers), sizes["n_tx"], sizes["data_symbols"]
    )
    return known


def estimate_channel(scheme: Scheme, y: Any, known: Any, passes: int = PASSES) -> ChannelEstimate:
    """The channel in every cell of one frame, ``y`` of (symbols, subcarriers, n_rx).

    ``known`` is as for ``Waveform``. The delays, Doppler, clock drift, each stream's oscillator and
    the noise are learnt from the frame. The first pass uses the known cells, and each further one
    decisions on the data too. Cells of ``y`` with NaN or infinity are left out.
    """
    handle, waveform, y = handle_of(scheme), Waveform(known), checks.array("y", y)
    shape = (*waveform.known.shape[:2], scheme.n_rx)
    if y.shape != shape:
        raise checks.wrong_shape("y", y, f"{shape}: the symbols and subcarriers of known, and n_rx")
    if not np.isfinite(y[np.nan_to_num(waveform.known).any(2)]).all(1).any():
        raise ValueError("y has NaN or infinity in every known cell")
    found = waveform._handle.estimate_channel(handle, y, integer("passes", passes))
    return ChannelEstimate(
        found["h"].reshape(*shape, scheme.n_tx),
        NoiseEstimate(*found["noise"]),
        found["frequency_offset"],
    )
