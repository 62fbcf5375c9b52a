# SPDX-License-Identifier: GPL-3.0-or-later
"""What both ends of a link agree on."""

import warnings
from functools import cached_property
from typing import Any, Optional

import numpy as np

from .. import _native
from .._support import checks
from .._support.checks import Array


def _mapped_points(constellation: Any, symbol_map: Optional[bool]) -> Any:
    """Constellation Modulator sends label i as the point that the map names at index i."""
    points = np.asarray(constellation.points())
    indices = list(constellation.pre_diff_code()) if constellation.apply_pre_diff_code() else []
    if symbol_map is None and indices != list(range(len(indices))):
        warnings.warn(
            "the constellation has a symbol map, which is not applied. Give symbol_map=True to"
            " match Constellation Modulator, or symbol_map=False to match Chunks to Symbols.",
            stacklevel=5,
        )
    if not (symbol_map and indices):
        return points
    if sorted(indices) != list(range(len(points))):
        raise ValueError(
            f"the symbol map is {checks.shown(indices)}; it must name each of the"
            f" {len(points)} points once"
        )
    return points[indices]


def _points_of(constellation: Any, symbol_map: Optional[bool]) -> Array:
    if hasattr(constellation, "points") and hasattr(constellation, "dimensionality"):
        if constellation.dimensionality() != 1:
            raise ValueError(
                f"constellation has dimensionality {constellation.dimensionality()}; it must be 1"
            )
        constellation = _mapped_points(constellation, symbol_map)
    points = checks.array("constellation", constellation)
    if points.ndim != 1:
        raise checks.wrong_shape(
            "constellation", points, "a name, a GNU Radio constellation or a list of points"
        )
    return np.array(points, np.complex128)


def _is_by_stream(constellation: Any) -> bool:
    """A list of names, objects or arrays, rather than of numbers."""
    if isinstance(constellation, np.ndarray):
        return (
            constellation.ndim > 0 and constellation.dtype.kind in "UO" and len(constellation) > 0
        )
    return isinstance(constellation, (list, tuple)) and any(
        isinstance(entry, (str, list, tuple)) or hasattr(entry, "points") or np.ndim(entry)
        for entry in constellation
    )


def _name_or_points(constellation: Any, symbol_map: Optional[bool]) -> Any:
    if isinstance(constellation, str):
        return str(checks.text("constellation", constellation))
    return _points_of(constellation, symbol_map)


def _shown(part: Any) -> str:
    if isinstance(part, list):
        return f"[{', '.join(map(_shown, part))}]"
    return repr(part) if isinstance(part, str) else f"<array {part.shape}>"


def _generator_of(code: Any) -> Array:
    generator = checks.array("code", code, "iuf")
    if generator.ndim != 2:
        raise checks.wrong_shape(
            "code", generator, "a name or a real matrix of shape (2 n_tx slots, 2 symbols)"
        )
    return np.array(generator, np.float64, order="C")


class Scheme:
    """Antennas, constellation and space-time code.

    ``constellation`` is "bpsk", "qpsk", "8psk", "16qam" and so on (Gray labels, unit energy), a GNU
    Radio constellation, or any points; a point's index is its label. A list of those has one for
    each symbol. A name that ends in "-3gpp" or "-80211" has that standard's labels. With
    ``symbol_map=True``, a GNU Radio constellation's labels go through its symbol map first, as in
    Constellation Modulator.

    ``code`` is the space-time code: "none" for spatial multiplexing, "alamouti", "golden", or the
    real generator of a linear dispersion code. Its rows run by slot, antenna, then real and
    imaginary part; its columns by symbol, then part.

    In the named QAMs, a label's low bits give the real part. Points count as a grid if they lie
    within 0.2% of its spacing; otherwise their number must be a power of two. With
    ``symbol_map=None``, a constellation that has a map brings a warning.
    """

    def __init__(
        self,
        n_tx: int = 2,
        n_rx: int = 2,
        constellation: Any = "qpsk",
        code: Any = "none",
        *,
        symbol_map: Optional[bool] = None,
    ) -> None:
        if symbol_map not in (None, False, True):
            raise TypeError(f"symbol_map is {checks.shown(symbol_map)}; it must be True or False")
        by_stream = _is_by_stream(constellation)
        listed = []
        for entry in constellation if by_stream else [constellation]:
            listed.append(_name_or_points(entry, symbol_map))
        generator = None if isinstance(code, str) else _generator_of(code)
        self._constellation = listed if by_stream else listed[0]
        self._code = code if generator is None else generator
        self._handle = _native.scheme(
            checks.integer("n_tx", n_tx),
            checks.integer("n_rx", n_rx),
            listed,
            by_stream,
            checks.text("code", code) if generator is None else "",
            generator,
        )

    @property
    def n_tx(self) -> int:
        """Transmit antennas."""
        return int(self._handle.n_tx)

    @property
    def n_rx(self) -> int:
        """Receive antennas."""
        return int(self._handle.n_rx)

    @property
    def slots(self) -> int:
        """T, the channel uses of a codeword."""
        return int(self._handle.slots)

    @property
    def symbols_per_codeword(self) -> int:
        """K, the constellation symbols that a codeword carries."""
        return int(self._handle.symbols_per_codeword)

    @property
    def bits_per_symbol(self) -> int:
        """B, the bits of a label; the most, if the streams' constellations differ."""
        return int(self._handle.bits_per_symbol)

    @cached_property
    def bits_by_symbol(self) -> tuple[int, ...]:
        """The bits of each of a codeword's K labels."""
        return tuple(map(self._handle.bits_of_symbol, range(self.symbols_per_codeword)))

    @property
    def bits_per_codeword(self) -> int:
        """The sum of those."""
        return sum(self.bits_by_symbol)

    @property
    def symbol_energy(self) -> float:
        """Es, the mean of |point|^2."""
        return float(self._handle.symbol_energy)

    @property
    def points(self) -> Any:
        """The constellation, by label; a list of them if the scheme was given such a list."""
        if isinstance(self._constellation, list):
            return [Scheme(1, 1, stream).points for stream in self._constellation]
        points = np.empty(1 << self.bits_per_symbol, np.complex128)
        _native.points(self._handle, np.arange(points.size, dtype=np.int32), points)
        return points

    def noise_var(self, snr_db: float) -> float:
        """The noise that gives this SNR at each receive antenna when mean |h|^2 is 1."""
        return float(self._handle.slot_energy * 10 ** (-checks.number("snr_db", snr_db) / 10))

    def __reduce__(self) -> tuple[Any, ...]:
        return Scheme, (self.n_tx, self.n_rx, self._constellation, self._code)

    def __str__(self) -> str:
        """Short enough for a block in Companion."""
        listed = (
            self._constellation if isinstance(self._constellation, list) else [self._constellation]
        )
        *names, code = (
            part if isinstance(part, str) else "custom" for part in (*listed, self._code)
        )
        return f"{self.n_tx}x{self.n_rx} {','.join(names)}{'' if code == 'none' else ' ' + code}"

    def __repr__(self) -> str:
        return (
            f"Scheme(n_tx={self.n_tx}, n_rx={self.n_rx},"
            f" constellation={_shown(self._constellation)}, code={_shown(self._code)})"
        )


def handle_of(scheme: Scheme) -> Any:
    if not isinstance(scheme, Scheme):
        raise TypeError(f"scheme is {checks.shown(scheme)}; it must be a mimodet.Scheme")
    return scheme._handle
