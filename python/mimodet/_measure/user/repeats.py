# SPDX-License-Identifier: GPL-3.0-or-later
"""What two chunks of a user's flowgraph have in common, though each should draw it anew."""

from typing import Iterator, Optional

import numpy as np

from ..._support.checks import Array
from .taps import CounterInput, DetectorInput, Fed

# Independent residuals correlate by about 0.05 at this count, and repeated ones by nearly 1.
_LEAST_RESIDUALS, _CORRELATION_OF_REPEATS = 200, 0.3
_LEAST_SHARED_ERRORS = 20
_LEAST_ITEMS = 64

_CONSEQUENCES = {
    "channel": "feed the detector the same channels. The rate is that of those channels alone",
    "noise": "feed the detector the same noise. The rate is that of that noise alone",
    "data": "send the same data. If the errors depend on it, the rate is that of that data alone",
    "errors": "have their errors in the same places, so the noise or the channel repeats",
}


def _common(first: Array, second: Array) -> tuple[Array, Array]:
    """The part that both runs have. Where a run is cut off depends on the scheduler."""
    count = min(len(first), len(second))
    return first[:count], second[:count]


def _are_equal(first: Optional[Array], second: Optional[Array]) -> bool:
    if first is None or second is None:
        return False
    first, second = _common(first, second)
    return bool(len(first)) and first.tobytes() == second.tobytes()


def _is_no_fading(h: Array) -> bool:
    """One real matrix throughout, such as the identity, is meant to repeat."""
    return not h.imag.any() and bool((h == h[0]).all())


def _noise_repeats(first: DetectorInput, second: DetectorInput) -> bool:
    if first.residual is None or second.residual is None:
        return False
    with np.errstate(all="ignore"):
        products = np.prod(_common(first.residual, second.residual.conj()), 0, complex).ravel()
        # Each counts alike, so that the large residuals of wrong decisions do not hide the rest.
        cosines = products.real / abs(products)
    cosines = cosines[np.isfinite(cosines)]
    return len(cosines) >= _LEAST_RESIDUALS and cosines.mean() > _CORRELATION_OF_REPEATS


def _errors_coincide(first: CounterInput, second: CounterInput) -> bool:
    """The test is a cross-correlation. A weak subcarrier aligns errors too, but at other lags
    as well."""
    errors = _common(*(np.not_equal(*_common(*run)) for run in (first, second)))
    if np.sum(errors[0] & errors[1]) < _LEAST_SHARED_ERRORS:
        return False
    spectra = [np.fft.rfft(wrong - wrong.mean(), 2 * len(wrong)) for wrong in errors]
    by_lag = np.fft.irfft(spectra[0] * spectra[1].conj())
    return bool(by_lag[0] > max(2 * by_lag[1:].max(), _LEAST_SHARED_ERRORS / 2))


def are_alike(first: Fed, second: Fed) -> bool:
    """Whether nothing that was tapped differs."""
    return all(
        _are_equal(one.y, other.y) for one, other in zip(first.detectors, second.detectors)
    ) and all(
        _are_equal(one.sent, other.sent) and _are_equal(one.detected, other.detected)
        for one, other in zip(first.counters, second.counters)
    )


def _repeated(first: Fed, second: Fed) -> Iterator[str]:
    for one, other in zip(first.detectors, second.detectors):
        if one.h is not None and _are_equal(one.h, other.h) and not _is_no_fading(one.h):
            yield "channel"
        if _noise_repeats(one, other):
            yield "noise"
    has_residuals = any(fed.residual is not None for fed in first.detectors)
    for mine, theirs in zip(first.counters, second.counters):
        if len(mine.sent) >= _LEAST_ITEMS and _are_equal(mine.sent, theirs.sent):
            yield "data"
        if not has_residuals and _errors_coincide(mine, theirs):
            yield "errors"


def notes_on_repeats(first: Fed, second: Fed, replays_channels: bool) -> set[str]:
    """A short file of channels comes whole in every chunk, as it should."""
    return {
        f"its {kind if kind != 'errors' else 'noise'} repeats: two chunks {_CONSEQUENCES[kind]},"
        " and the intervals may be too narrow"
        for kind in _repeated(first, second)
        if kind != "channel" or not replays_channels
    }
