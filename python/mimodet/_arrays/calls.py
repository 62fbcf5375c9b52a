# SPDX-License-Identifier: GPL-3.0-or-later
"""From a user's arguments to a call of the kernel.

Checking them and making a detector take far longer than detecting one codeword. So a small call
is kept, and serves again for arrays of the same shapes and types.
"""

import math
from typing import Any, Optional

import numpy as np

from .. import _native
from .._support import checks
from .._support.checks import Array
from .._support.options import checked_options
from .batches import checked_covariances, checked_samples, checked_variances, dense, held
from .scheme import Scheme, handle_of

_MOST_KEPT, _MOST_CODEWORDS_KEPT = 16, 256
_kept: dict[Any, "_Setup"] = {}


class _Setup:
    """What a call needs beside its values. ``batch`` is that of its results."""

    def __init__(self, kernel: Any, batch: tuple[int, ...], dtype: Any) -> None:
        self.kernel, self.batch, self.dtype = kernel, batch, dtype


def _prepare(
    scheme: Scheme, y: Any, h: Any, noise_var: Any, options: dict[str, Any]
) -> tuple[_Setup, Array, Array, float, dict[str, Array]]:
    """The call, with y, h and the noise as the kernel takes them."""
    y, h, batch, per_slot = samples = checked_samples(
        scheme, y, h, options.pop("channel_per_slot", None)
    )
    carriers = checks.carriers(options.pop("carriers", None))
    if carriers and not batch:
        raise ValueError("carriers picks along the last batch axis, but y is one codeword")
    has_subcarriers = bool(carriers) or samples.repeats_by_subcarrier
    h, hold = held(h, batch, samples.channel_axes, has_subcarriers)
    variances, noise_hold, noise = checked_variances(noise_var, batch), 1, {}
    noise_cov = options.get("noise_cov")
    if noise_cov is not None and checks.array("noise_cov", noise_cov).ndim > 2:
        given = checked_covariances(options.pop("noise_cov"), scheme.n_rx, batch)
        rows, noise_hold = held(given, batch, 2, has_subcarriers)
        noise["noise_covs"] = dense(rows, np.complex128)
    elif variances.ndim:
        rows, noise_hold = held(variances, batch, 0, has_subcarriers)
        noise["noise_vars"] = dense(rows, np.float64)
    periods = math.prod(batch[: len(batch) - has_subcarriers])
    # A hold of 0 means all periods to the kernel.
    holds = (0 if span == periods else span for span in (hold, noise_hold))
    vlen = batch[-1] if has_subcarriers else 1
    results = (*batch[:-1], len(carriers)) if carriers else batch
    kernel = _native.array_kernel(
        handle_of(scheme),
        checked_options(scheme.n_rx, **options),
        (math.prod(results), *holds, vlen, carriers, per_slot),
    )
    return (
        _Setup(kernel, results, y.dtype),
        y,
        h,
        0.0 if variances.ndim else float(variances),
        noise,
    )


def _key(scheme: Scheme, y: Any, h: Any, noise_var: Any, options: dict[str, Any]) -> Any:
    """All that the checks depend on, or None for a call that is not worth keeping."""
    if not (
        type(y) is type(h) is np.ndarray
        and (type(noise_var) is int or isinstance(noise_var, (float, np.floating)))
        and 0 <= noise_var < 1e300
    ):
        return None
    # The types too, since True equals 1.
    return (
        scheme,
        y.shape,
        y.dtype,
        h.shape,
        h.dtype,
        *options.items(),
        *map(type, options.values()),
    )


class Call:
    """The checked arguments of a detection. ``batch`` is that of its results."""

    def __init__(
        self, scheme: Scheme, y: Any, h: Any, noise_var: Any, options: dict[str, Any]
    ) -> None:
        key = _key(scheme, y, h, noise_var, options)
        try:
            setup = _kept.get(key)
        except TypeError:  # an option is an array
            setup = key = None
        self._noise: dict[str, Array] = {}
        if setup is None:
            setup, dense_y, dense_h, noise_var, self._noise = _prepare(
                scheme, y, h, noise_var, dict(options)
            )
            # Arrays that had to be broadcast will need it again.
            if (
                key
                and (dense_y.size, dense_h.size) == (y.size, h.size)
                and not self._noise
                and math.prod(setup.batch) <= _MOST_CODEWORDS_KEPT
                and options.get("threads", 1) == 1
            ):
                if len(_kept) >= _MOST_KEPT:
                    _kept.clear()
                _kept[key] = setup
            y, h = dense_y, dense_h
        self._setup, self._values, self.batch = setup, (y, h, float(noise_var)), setup.batch

    def run(self, double_precision: bool = False, **arrays: Optional[Array]) -> None:
        """``arrays`` are the priors and the outputs, by the C API's names."""
        setup = self._setup
        is_double = setup.dtype.char == "D"
        setup.kernel.detect(*self._values, is_double, bool(double_precision), arrays | self._noise)
