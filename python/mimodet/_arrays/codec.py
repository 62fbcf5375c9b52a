# SPDX-License-Identifier: GPL-3.0-or-later
"""Channel codes on whole arrays. They release the GIL while they work."""

import math
import os
import re
import warnings
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any, Iterator, Optional, Union

import numpy as np

from .. import _native
from .._files.text import decode
from .._support import checks
from .._support.checks import Array

ITERATIONS: int = _native.ldpc_iterations
_NAMES = r"conv(-[1-5]/[2-6])?|ldpc|wifi-\d+-[1-5]/[2-6]|nr-\d+-\d+"
_MAX_FILE_BYTES = 2**26
# The most bits in one call of the kernel. Ctrl-C takes effect between calls.
_BITS_A_CALL = 2**22


@dataclass(frozen=True)
class Decoding:
    """``bits`` is (..., k). ``valid`` is (...), and true where all checks hold; a convolutional
    code has none to fail. ``extrinsic`` is (..., n), or None unless it was asked for."""

    bits: Array
    valid: Array
    extrinsic: Optional[Array] = None


# Finding a matrix's encoder takes a while, and a sweep asks for the same one in every chunk.
@lru_cache(maxsize=4)
def _handle(name: str, alist: Optional[str]) -> Any:
    if alist is None:
        return _native.codec(os.fsencode(name))
    try:
        return _native.codec.of_matrix(os.fsencode(name), alist)
    except ValueError as error:
        raise ValueError(f"cannot read {name} as a parity-check matrix: {error}") from None


def _alist_at(name: str) -> Optional[str]:
    """The text, or None for a name that is the kernel's to know or to refuse."""
    path = Path(os.path.expanduser(re.sub(":(first|last)$", "", name, flags=re.IGNORECASE)))
    if re.fullmatch(_NAMES, name.lower()) or not os.path.isfile(path):
        return None
    if path.stat().st_size >= _MAX_FILE_BYTES:
        return None
    return "\n".join(decode(path.read_bytes()).splitlines())


def _single(llrs: Array) -> Array:
    """The LLRs as float32. A frame that lies mostly beyond that type's range is scaled into it."""
    if llrs.dtype.kind == "f" and llrs.itemsize > 4:
        peaks = np.fmax(np.fmax.reduce(llrs, axis=1), -np.fmin.reduce(llrs, axis=1))
        llrs = llrs.copy() if (unusual := ~((peaks > 1e-25) & (peaks < 1e35))).any() else llrs
        for frame in np.flatnonzero(unusual):
            sizes = abs(llrs[frame, np.isfinite(llrs[frame]) & (llrs[frame] != 0)])
            if sizes.size and not 1e-25 < (usual := np.median(sizes)) < 1e30:
                llrs[frame] /= usual
    return np.ascontiguousarray(llrs, np.float32)


class Codec:
    """A channel code, which makes frames of ``n`` coded bits from ``k`` data bits.

    ``name`` is one of these:

    - "wifi-1944-1/2" and so on: 802.11n's LDPC codes of 648, 1296 or 1944 bits, at rate 1/2,
      2/3, 3/4 or 5/6
    - "nr-K-N", such as "nr-1152-2304": one 5G NR code block of K bits, rate-matched to N
    - "conv", "conv-2/3", "conv-3/4" or "conv-5/6": 802.11's convolutional code, with k = 894
    - "ldpc": GNU Radio's matrix with k = 902 and n = 1800
    - the path of an .alist or .qc file, with a parity-check matrix of up to 65536 columns

    An alist's data bits stand mostly last, as GNU Radio has them. "FILE.alist:first" puts them
    first, as the standards do. ``data_positions`` says where they are.
    """

    def __init__(self, name: Union[str, "os.PathLike[str]"]) -> None:
        self._name = checks.text(
            "codec", os.fspath(name) if isinstance(name, os.PathLike) else name
        )
        self._alist = _alist_at(self._name)
        self._handle = _handle(self._name, self._alist)
        if self._name.lower().endswith(":first") and self.data_positions.max() >= self.k:
            warnings.warn(f"{self!r} cannot have all its data bits first; see its data_positions")

    def __reduce__(self) -> tuple[Any, ...]:
        return stored_codec, (self._name, self._alist)

    def __repr__(self) -> str:
        return f"Codec({self._name!r})"

    @property
    def k(self) -> int:
        """The data bits of a frame."""
        return int(self._handle.k)

    @property
    def n(self) -> int:
        """The coded bits of a frame."""
        return int(self._handle.n)

    @property
    def data_positions(self) -> Array:
        """Where each of the k data bits stands in a frame, or -1 if it is not sent as it is."""
        return np.array(self._handle.data_positions())

    def _calls(self, frames: int) -> Iterator[slice]:
        step = _BITS_A_CALL // self.n // 64 * 64
        return (slice(first, first + step) for first in range(0, max(frames, 1), step))

    def encode(self, bits: Any) -> Array:
        """Bits (..., k) to coded bits (..., n), in the standard's order and not interleaved."""
        given = checks.array("bits", bits, "biuf")
        if given.shape[-1:] != (self.k,):
            raise checks.wrong_shape("bits", given, f"(..., {self.k})")
        frames = np.ascontiguousarray(given.reshape(-1, self.k) == 1)
        if np.count_nonzero(frames) != np.count_nonzero(given):
            raise ValueError("bits has values other than 0 and 1")
        coded = np.empty((len(frames), self.n), np.int8)
        for part in self._calls(len(frames)):
            self._handle.encode(frames[part], coded[part])
        return coded.reshape(*given.shape[:-1], self.n)

    def decode(
        self, llrs: Any, iterations: int = ITERATIONS, *, extrinsic: bool = False
    ) -> Decoding:
        """Decodes LLRs (..., n). A positive LLR means 1, and NaN counts as 0.

        The LLRs may be too large or too small by any common factor. An LDPC decoder stops when all
        checks hold, or after ``iterations``. With ``extrinsic``, it also gives what the other LLRs
        say of each coded bit, which an iterative receiver hands back to the detector.
        """
        given = checks.array("llrs", llrs, "iuf")
        if given.shape[-1:] != (self.n,):
            raise checks.wrong_shape("llrs", given, f"(..., {self.n})")
        iterations = checks.integer("iterations", iterations, 1)
        batch = given.shape[:-1]
        frames = given.reshape(math.prod(batch), self.n)
        result = Decoding(
            np.empty((*batch, self.k), np.int8),
            np.empty(batch, bool),
            np.empty(given.shape, np.float32) if checks.flag("extrinsic", extrinsic) else None,
        )
        for part in self._calls(len(frames)):
            with np.errstate(all="ignore"):
                single = _single(frames[part])
            self._handle.decode(
                single,
                iterations,
                result.bits.reshape(-1, self.k)[part],
                result.valid.reshape(-1)[part],
                None if result.extrinsic is None else result.extrinsic.reshape(-1, self.n)[part],
            )
        return result


def stored_codec(name: str, alist: Optional[str]) -> Codec:
    """The codec from what stored_form() gave, with no need of the file."""
    codec = Codec.__new__(Codec)
    codec._name, codec._alist, codec._handle = name, alist, _handle(name, alist)
    return codec


def stored_form(codec: Codec) -> tuple[str, Optional[str]]:
    """The codec's name, or its file's name and text."""
    return codec._name.lower() if codec._alist is None else Path(codec._name).name, codec._alist


def handle_of_codec(codec: Any) -> Any:
    """The kernel's handle of a Codec, or of a name."""
    return (codec if isinstance(codec, Codec) else Codec(codec))._handle
