# SPDX-License-Identifier: GPL-3.0-or-later
"""Encoding and detection of whole arrays. All release the GIL while they work."""

from dataclasses import dataclass
from typing import Any, NamedTuple, Optional

import numpy as np

from .. import _native
from .._support import checks
from .._support.checks import Array
from .._support.options import DEFAULTS
from .batches import checked_labels, dense
from .calls import Call
from .scheme import Scheme, handle_of

FINISHED, BUDGET_HIT, BAD_INPUT = range(3)


@dataclass(frozen=True)
class Detection:
    """``labels`` is (..., K). The others are (...); ``flops`` is None unless it was asked for.

    ``unexplained`` is true where "zsd" found a larger residual than the noise explains. Many of
    those mean that ``noise_var`` or ``csi_error`` is too low.

    ``fallback`` is true where a codeword left the vector path for the plain one, which takes 20
    to 100 times as long. Many of those explain a slow call.
    """

    labels: Array
    nodes: Array
    status: Array
    flops: Optional[Array] = None
    unexplained: Optional[Array] = None
    fallback: Optional[Array] = None


class Equalised(NamedTuple):
    """The unbiased ``symbols`` and the ``sinr`` of each, as a ratio. Both are (..., K)."""

    symbols: Array
    sinr: Array


def encode(scheme: Scheme, labels: Any, *, dtype: Any = np.complex64) -> Array:
    """Labels (..., K) to codewords (..., T, n_tx), as complex64 or complex128."""
    handle = handle_of(scheme)
    if dtype not in (np.complex64, np.complex128, complex):
        raise TypeError(
            f"dtype is {checks.shown(dtype)}; it must be numpy.complex64 or numpy.complex128"
        )
    labels = checked_labels(scheme, "labels", labels)
    x = np.empty((*labels.shape[:-1], scheme.slots, scheme.n_tx), dtype)
    _native.encode(handle, labels.reshape(-1, scheme.symbols_per_codeword), x)
    return x


def detect(
    scheme: Scheme,
    y: Any,
    h: Any,
    noise_var: Any,
    algorithm: str = DEFAULTS.algorithm,
    *,
    count_flops: bool = False,
    double_precision: bool = False,
    **options: Any,
) -> Detection:
    """Detect one codeword, or an array of them.

    ``y`` is (..., T, n_rx), or (..., n_rx) when T is 1. ``h`` is (..., n_rx, n_tx), or
    (..., T, n_rx, n_tx) for a channel in each slot; ``channel_per_slot`` says which, where the
    shapes do not. The leading axes broadcast, as do those of ``noise_var``, of one complex sample,
    and of ``noise_cov``. ``carriers`` lists the indices along the last of them that are detected.

    Detection runs in single precision, and settles doubtful codewords in double precision from the
    values as given. ``double_precision`` keeps to that throughout, and takes some 50 times as long.

    The other options are ``max_nodes``, ``tx_evm``, ``csi_error``, ``multiplexing_gain``,
    ``channel_gain``, ``zero_sphere_scale``, ``llr_clip``, ``kbest_width``, ``lord_window``,
    ``iterations``, ``damping`` and ``threads``.

    When T is 1, ``y`` of shape (A, 1, n_rx) has a slot axis, unless ``h`` has more axes than ``y``.
    Shapes that could be read in two ways are refused. A covariance within an array that is not
    Hermitian and positive definite makes its codeword bad input.

    Labels are those of double precision, except for near ties in "lord", "kbest", "ep" and
    "mmse-pic". "zf" and the paper's decoders need as many received as sent dimensions.
    """
    call = Call(scheme, y, h, noise_var, dict(options, algorithm=algorithm))
    batch = call.batch
    result = Detection(
        np.empty((*batch, scheme.symbols_per_codeword), np.int32),
        np.empty(batch, np.int64),
        np.empty(batch, np.uint8),
        np.empty(batch, np.int64) if count_flops else None,
        np.empty(batch, bool),
        np.empty(batch, bool),
    )
    call.run(double_precision, **vars(result))
    return result


def llr(
    scheme: Scheme,
    y: Any,
    h: Any,
    noise_var: Any,
    algorithm: str = DEFAULTS.algorithm,
    *,
    priors: Any = None,
    double_precision: bool = False,
    **options: Any,
) -> Array:
    """LLRs (..., K, B), most significant bit first. A positive LLR means 1.

    The arguments are those of ``detect``. A stream with fewer than B bits has zeros after its own.
    With ``priors``, a-priori LLRs of the same shape, "ml", "lord", "ep" and "mmse-pic" return
    extrinsic LLRs.

    ``llr_method`` is "max-log", or "log-map" for the sums over all codewords. "lord" comes close to
    those. "ml" and "zsd" give them exactly, for two symbols or up to 20 bits a codeword, and then
    ignore ``max_nodes``. "kbest" has none.

    A bad codeword gives zeros. A search that stops at ``max_nodes`` gives what it and "lord" have
    found, and claims no more than half the clip. Single precision moves an LLR of "ml", "zsd",
    "mmse" or "zf" by less than 0.04. On a processor with no fused multiply-add the last digit can
    differ, which moves a coded run's counts by a few in a thousand.
    """
    call = Call(scheme, y, h, noise_var, dict(options, algorithm=algorithm))
    llrs = np.empty((*call.batch, scheme.symbols_per_codeword, scheme.bits_per_symbol), np.float32)
    if priors is not None:
        priors = dense(checks.array("priors", priors, "iuf"), np.float32)
        if priors.shape != llrs.shape:
            raise checks.wrong_shape("priors", priors, str(llrs.shape))
    call.run(double_precision, llrs=llrs, priors=priors)
    return llrs


def equalise(
    scheme: Scheme,
    y: Any,
    h: Any,
    noise_var: Any,
    algorithm: str = "mmse",
    *,
    double_precision: bool = False,
    **options: Any,
) -> Equalised:
    """The streams separated by the unbiased "mmse" or the "zf" equaliser, with no decision.

    The arguments are those of ``detect``. The RMS EVM to expect is ``sinr ** -0.5``. A bad codeword
    gives zeros.

    On a grid with one axis, such as BPSK's, the estimates lie on that axis, except with
    "mmse-strict" and "zf-strict".
    """
    call = Call(scheme, y, h, noise_var, dict(options, algorithm=algorithm))
    shape = (*call.batch, scheme.symbols_per_codeword)
    result = Equalised(np.empty(shape, np.complex64), np.empty(shape, np.float32))
    call.run(double_precision, equalised=result.symbols, sinr=result.sinr)
    return result


def zero_sphere_box(scheme: Scheme, y: Any, h: Any, noise_var: Any, **options: Any) -> Array:
    """The labels (..., 2, K) of the lowest and highest corner of the box that "zsd" searches.

    The arguments are those of ``detect``. The box holds each symbol's points whose real and
    imaginary parts lie between those of its two corners, so ``scheme.points[corners]`` shows it.
    The symbols must share one grid.
    """
    call = Call(scheme, y, h, noise_var, options)
    corners = np.empty((*call.batch, 2, scheme.symbols_per_codeword), np.int32)
    call.run(corners=corners)
    return corners
