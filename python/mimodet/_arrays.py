# SPDX-License-Identifier: GPL-3.0-or-later
"""Encoding and detection of whole arrays. All release the GIL while they work."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple, Optional

import numpy as np

from . import _checks, _native
from ._batches import (
    checked_covariances,
    checked_labels,
    checked_samples,
    checked_variances,
    dense,
    held,
)
from ._checks import Array
from ._options import DEFAULTS, checked_options
from ._scheme import Scheme, handle_of

FINISHED, BUDGET_HIT, BAD_INPUT = range(3)


@dataclass(frozen=True)
class Detection:
    """``labels`` is (..., K). The others are (...); ``flops`` is None unless it was asked for.

    ``unexplained`` is true where "zsd" found a larger residual than the noise explains. Many of
    those mean that ``noise_var`` or ``csi_error`` is too low.

    ``fallback`` is true where a codeword left the vector path for double precision, which takes 20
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


class Call:
    """The checked arguments of a detection. ``batch`` is that of its results."""

    def __init__(
        self, scheme: Scheme, y: Any, h: Any, noise_var: Any, options: dict[str, Any]
    ) -> None:
        self._scheme, self._noise_var, self._options = scheme, noise_var, options
        self._samples = checked_samples(scheme, y, h, options.pop("channel_per_slot", None))
        self._carriers = _checks.carriers(options.pop("carriers", None))
        self.batch = self._samples.batch
        if self._carriers:
            if not self.batch:
                raise ValueError("carriers picks along the last batch axis, but y is one codeword")
            self.batch = (*self.batch[:-1], len(self._carriers))

    def run(self, double_precision: bool = False, **arrays: Optional[Array]) -> None:
        y, h, batch, per_slot = samples = self._samples
        has_subcarriers = bool(self._carriers) or samples.repeats_by_subcarrier
        h, hold = held(h, batch, samples.channel_axes, has_subcarriers)
        variances, noise_hold = checked_variances(self._noise_var, batch), 1
        options = dict(self._options)
        noise_cov = options.get("noise_cov")
        if noise_cov is not None and _checks.array("noise_cov", noise_cov).ndim > 2:
            given = checked_covariances(options.pop("noise_cov"), self._scheme.n_rx, batch)
            rows, noise_hold = held(given, batch, 2, has_subcarriers)
            arrays["noise_covs"] = dense(rows, np.complex128)
        elif variances.ndim:
            rows, noise_hold = held(variances, batch, 0, has_subcarriers)
            arrays["noise_vars"] = dense(rows, np.float64)
        dtype: Any = np.complex128 if double_precision else y.dtype
        periods = math.prod(batch[: len(batch) - has_subcarriers])
        # To the kernel, a hold of 0 is all periods.
        holds = (0 if own == periods else own for own in (hold, noise_hold))
        vlen = batch[-1] if has_subcarriers else 1
        _native.detect(
            handle_of(self._scheme),
            checked_options(self._scheme.n_rx, **options),
            y.astype(dtype, copy=False),
            dense(h, dtype),
            0.0 if variances.ndim else float(variances),
            bool(double_precision),
            (math.prod(self.batch), *holds, vlen, self._carriers, per_slot),
            **arrays,
        )


def encode(scheme: Scheme, labels: Any, *, dtype: Any = np.complex64) -> Array:
    """Labels (..., K) to codewords (..., T, n_tx), as complex64 or complex128."""
    handle = handle_of(scheme)
    if dtype not in (np.complex64, np.complex128, complex):
        raise TypeError(
            f"dtype is {_checks.shown(dtype)}; it must be numpy.complex64 or numpy.complex128"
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
    ``iterations`` and ``threads``.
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
    """
    call = Call(scheme, y, h, noise_var, dict(options, algorithm=algorithm))
    llrs = np.empty((*call.batch, scheme.symbols_per_codeword, scheme.bits_per_symbol), np.float32)
    if priors is not None:
        priors = dense(_checks.array("priors", priors, "iuf"), np.float32)
        if priors.shape != llrs.shape:
            raise _checks.wrong_shape("priors", priors, str(llrs.shape))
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
    """
    call = Call(scheme, y, h, noise_var, dict(options, algorithm=algorithm))
    shape = (*call.batch, scheme.symbols_per_codeword)
    result = Equalised(np.empty(shape, np.complex64), np.empty(shape, np.float32))
    call.run(double_precision, equalised=result.symbols, sinr=result.sinr)
    return result


def zero_sphere_box(scheme: Scheme, y: Any, h: Any, noise_var: Any, **options: Any) -> Array:
    """The labels (..., 2, K) of the lowest and highest corner of the box that "zsd" searches."""
    call = Call(scheme, y, h, noise_var, options)
    corners = np.empty((*call.batch, 2, scheme.symbols_per_codeword), np.int32)
    call.run(corners=corners)
    return corners
