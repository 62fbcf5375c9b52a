# SPDX-License-Identifier: GPL-3.0-or-later
"""A curve's rates at one point, how sure they are, and whether that is enough."""

from typing import Optional

from .intervals import ber_interval, fer_interval, weighted_interval
from .rules import Counts, Sweep

# With fewer effective errors, the weights' own spread is no guide to those that were not drawn.
LEAST_EFFECTIVE_ERRORS = 100
# The squares of smaller weights would pass the range of a double.
_LEAST_WEIGHTED_ERRORS = 1e-140
_ERRORS = {
    "ber": "bit_errors",
    "fer": "codeword_errors",
    "ser": "symbol_errors",
    "cer": "codeword_errors",
}


def _trials(settings: Sweep, counts: Counts, quantity: str) -> Optional[float]:
    frames = settings.frames(counts)
    return {
        "ber": counts["bits"],
        "fer": frames,
        "ser": counts["symbols"] if frames is None else None,
        "cer": counts["codewords"] if frames is None else None,
    }[quantity]


def errors_in(settings: Sweep, counts: Counts, key: str) -> float:
    """Those of a plain sweep, or what the weights make of them."""
    return counts.get(f"weighted_{key}" if settings.sampling else key, 0)


def error_rate(settings: Sweep, counts: Counts, quantity: str) -> Optional[float]:
    """None if the curve has no such rate."""
    trials = _trials(settings, counts, quantity)
    return errors_in(settings, counts, _ERRORS[quantity]) / trials if trials else None


def effective_errors(settings: Sweep, counts: Counts, quantity: str) -> float:
    """Kish's effective count: the errors of equal weight that would be as sure."""
    key = _ERRORS[quantity]
    if not settings.sampling:
        return counts[key]
    total = counts[f"weighted_{key}"]
    return total**2 / counts[f"squared_weighted_{key}"] if total > _LEAST_WEIGHTED_ERRORS else 0


def rests_on_few_weights(settings: Sweep, counts: Counts, quantity: str) -> bool:
    return bool(settings.sampling) and (
        effective_errors(settings, counts, quantity) < LEAST_EFFECTIVE_ERRORS
    )


def interval_of(
    settings: Sweep, counts: Counts, quantity: str, chunks: int
) -> tuple[Optional[float], Optional[float]]:
    """The 95% interval of "ber" or "fer"."""
    if not (trials := _trials(settings, counts, quantity)):
        return None, None
    burst = settings.interval_of(counts)[quantity == "fer"]
    if settings.sampling:
        is_unsure = rests_on_few_weights(settings, counts, quantity)
        return weighted_interval(counts, _ERRORS[quantity], trials, burst if is_unsure else 0)
    if quantity == "fer":
        return fer_interval(counts, int(trials), burst, chunks)
    return ber_interval(counts, burst, chunks)


def _share_of_precision(
    settings: Sweep, counts: Counts, quantity: str, chunks: int, wanted: float
) -> float:
    """An interval narrows with the root of the draws."""
    rate = error_rate(settings, counts, quantity) or 0
    low, high = interval_of(settings, counts, quantity, chunks)
    return (wanted * rate / max((high or 1) - rate, rate - (low or 0))) ** 2


def share_of_errors(settings: Sweep, counts: Counts, chunks: int) -> float:
    """Of those that end the point. A link that hears nothing has no bits to get wrong."""
    present = [name for name in ("ber", "fer") if _trials(settings, counts, name)]
    least = {"ber": settings.min_errors, "fer": settings.min_frame_errors or 0}
    # A precision of the BER is for the FER as well, but not the reverse.
    named, precision = settings.precision or ("ber", None)
    judged = ["fer"] if named == "fer" and "fer" in present else present
    for name in judged if settings.sampling else ():
        least[name] = max(least[name], LEAST_EFFECTIVE_ERRORS)
    shares = [
        effective_errors(settings, counts, name) / count
        for name, count in least.items()
        if count and (name == "fer" or name in present)
    ]
    for name in judged if precision else ():
        shares.append(_share_of_precision(settings, counts, name, chunks, precision or 0))
    return min(shares, default=1)
