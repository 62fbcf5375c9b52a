# SPDX-License-Identifier: GPL-3.0-or-later
"""Channels that carry their path loss, as a ray tracer's do, or that are zero.

The SNR counts by the mean power of all channels. If a few are far stronger than the rest, most lie
far below that SNR, and a curve shows their path loss and little else.
"""

import warnings

import numpy as np

from .._support.checks import Array

# From the weakest twentieth to the strongest. Rayleigh fading spans 18 dB in a single value, and
# under 12 in two or more.
_USUAL_SPAN_DB, _SPAN_OF_ONE_VALUE_DB = 20, 30
# Of the mean over the median, which a few strong channels raise.
_USUAL_SKEW_DB = 10


def _packet_powers(matrices: Array) -> Array:
    """Each packet's mean |h|^2, with axes of length 1 for its own. It may be one matrix."""
    within = tuple(range(max(matrices.ndim - (3 if matrices.ndim > 3 else 2), 0), matrices.ndim))
    return np.asarray(np.mean(np.square(np.abs(matrices), dtype=float), within, keepdims=True))


def warn_of_powers(matrices: Array, is_normalised: bool) -> None:
    powers = _packet_powers(matrices).ravel()
    zeros, count = np.sum(~matrices.any((-2, -1))), matrices[..., 0, 0].size
    low, middle, high = np.percentile(powers[powers > 0], [5, 50, 95])
    span_db, skew_db = 10 * np.log10([high / low, powers.mean() / middle])
    usual_db = _SPAN_OF_ONE_VALUE_DB if powers.size == matrices.size else _USUAL_SPAN_DB
    faults = [f"{zeros} of the {count} channels are zero"] if zeros else []
    if span_db > usual_db or skew_db > _USUAL_SKEW_DB:
        widest_db = 10 * np.log10(powers.max() / powers[powers > 0].min())
        faults.append(f"the channels differ in power by {widest_db:.0f} dB")
    if faults:
        offer = " --normalise, or normalise=True, gives each packet the same power, and drops zeros"
        warnings.warn(
            f"{', and '.join(faults)}. The SNR counts by their mean, so the weak ones set the error"
            f" rate.{'' if is_normalised else offer}"
        )


def normalised(matrices: Array) -> Array:
    """Each packet at a mean |h|^2 of 1. Packets that are zero go, and so do subcarriers that are
    zero in all, as guard bands are."""
    if matrices.ndim > 3:
        is_used = matrices.any((*range(matrices.ndim - 3), -2, -1))
        matrices = matrices[..., is_used, :, :]
    powers = _packet_powers(matrices)
    if not powers.all():
        is_heard = powers.reshape(powers.shape[: -3 if matrices.ndim > 3 else -2]) > 0
        matrices, powers = matrices[is_heard], powers[is_heard]
    return np.asarray(matrices / np.sqrt(powers))
