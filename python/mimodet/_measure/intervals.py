# SPDX-License-Identifier: GPL-3.0-or-later
"""95% intervals for an error rate whose errors come in bursts.

The independent trials are coherence intervals, not bits. The total of their errors is skewed, so
it is fitted with a gamma distribution of the same mean and variance, as Fay and Feuer do for
weighted Poisson sums. The upper end allows for one more burst than was seen.

A user's flowgraph may have longer bursts than we know of. Its chunks are independent, though, so
their spread sets a least variance.

With Doppler, a trial lasts two Doppler periods. The bound for a point with no errors supposes that
a burst spoils half of a coherence interval.
"""

from .. import _native
from .rules import Counts


def _gamma_quantile(mean: float, variance: float, probability: float) -> float:
    from scipy.special import gammaincinv  # here, so that importing the module stays quick

    return float(gammaincinv(mean * mean / variance, probability) * variance / mean)


def _variance_by_chunks(counts: Counts, kind: str, rate: float, chunks: int) -> float:
    """Of the total of errors. It is widened by Student's t, as few chunks show it only roughly."""
    from scipy.special import stdtrit

    if chunks < 2 or f"chunk_{kind}_products" not in counts:
        return 0
    squares = (
        counts[f"chunk_{kind}_errors_squared"]
        - 2 * rate * counts[f"chunk_{kind}_products"]
        + rate * rate * counts[f"chunk_{kind}_trials_squared"]
    )
    return float(squares * chunks / (chunks - 1) * (stdtrit(chunks - 1, 0.975) / 1.96) ** 2)


def ber_interval(counts: Counts, bits_per_interval: int, chunks: int = 1) -> tuple[float, float]:
    errors, bits, trials = counts["bit_errors"], counts["bits"], counts["blocks"]
    spread = counts["squared_block_errors"] - errors * errors / trials
    # Never surer than for independent bits. One coherence interval alone shows no spread at all.
    variance = max(
        spread * trials / (trials - 1) if trials > 1 else errors * errors,
        errors * (1 - errors / bits),
        _variance_by_chunks(counts, "bit", errors / bits, chunks),
        1e-9,
    )
    # A deep fade spoils half of an interval. The more bursts were seen, the less that guess counts.
    bursts_seen = errors * errors / max(counts["squared_block_errors"], 1)
    burst = max(counts["worst_block"], min(bits_per_interval, bits) / 2 / (1 + bursts_seen), 1)
    low = _gamma_quantile(errors, variance, 0.025) if errors else 0.0
    high = _gamma_quantile(errors + burst, variance + burst * burst, 0.975)
    return low / bits, min(high / bits, 1.0)


def fer_interval(
    counts: Counts, frames: int, frames_per_interval: int, chunks: int = 1
) -> tuple[float, float]:
    """Clopper and Pearson's. The frames of a coherence interval count as one trial."""
    from scipy.special import betaincinv

    rate = min(counts["codeword_errors"] / frames, 1)
    spread = _variance_by_chunks(counts, "frame", rate, chunks)
    together = max(
        frames_per_interval, spread / (frames * rate * (1 - rate)) if 0 < rate < 1 else 1
    )
    trials = max(frames / together, 1)
    lost, kept = rate * trials, (1 - rate) * trials
    return (
        float(betaincinv(lost, kept + 1, 0.025)) if lost else 0.0,
        float(betaincinv(lost + 1, kept, 0.975)) if kept else 1.0,
    )


def weighted_interval(counts: Counts, key: str, trials: float, unseen: int) -> tuple[float, float]:
    """Of importance sampling. The upper end allows for one more draw like the heaviest that was
    seen, or for one with ``unseen`` errors and the largest weight that there can be."""
    total, draws = counts[f"weighted_{key}"], counts["blocks"]
    variance = max(counts[f"squared_weighted_{key}"] - total * total / draws, 1e-18 * total * total)
    burst = max(counts[f"worst_weighted_{key}"], unseen / _native.plain_share)
    low = _gamma_quantile(total, variance, 0.025) if variance else 0.0
    high = _gamma_quantile(total + burst, variance + burst * burst, 0.975)
    return low / trials, min(high / trials, 1.0)
