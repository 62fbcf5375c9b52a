# SPDX-License-Identifier: GPL-3.0-or-later
"""A batch of codewords for a user's detector, and its way to labels, LLRs or decoded bits."""

from typing import Any, Callable, NamedTuple, Optional

import numpy as np

from ... import _native
from ..._arrays.codec import ITERATIONS, handle_of_codec
from ..._support.checks import Array
from ..settings import Settings

Noise = dict[str, Any]  # noise_var, tx_evm and so on, as our detector has them
# From y, h, the noise and any priors to the LLRs (N, bits of a codeword), and whether they are only
# the signs of labels.
Ask = Callable[[Array, Array, Noise, Optional[Array]], tuple[Array, bool]]


class Stretch(NamedTuple):
    """Codewords with the same noise."""

    y: Array
    h: Array
    noise: Noise


def _llrs(
    ask: Ask, batch: list[Stretch], first: int, end: int, priors: Optional[Array] = None
) -> Array:
    """For the batch's codewords from ``first`` to ``end``."""
    pieces, start = [], 0
    for y, h, noise in batch:
        low, high = max(first, start), min(end, start + len(y))
        if low < high:
            part = slice(low - start, high - start)
            known = None if priors is None else priors[low - first : high - first]
            # Copies, since the function may write into them, and a later pass needs them again.
            llrs, are_hard = ask(y[part].copy(), h[part].copy(), noise, known)
            pieces.append(llrs * float(_native.llr_of_a_hard_bit) if are_hard else llrs)
        start += len(y)
    return np.concatenate(pieces)


def _decoded(
    settings: Settings, ask: Ask, batch: list[Stretch], first: Array, passes: int
) -> Array:
    n, bits = settings.coded_bits, settings.scheme.bits_per_codeword

    def detect_again(frame: int, priors: Array) -> Array:
        """A codeword that reaches into another frame gets no priors there."""
        start, lead = divmod(frame * n, bits)
        padded = np.pad(priors, (lead, -(lead + n) % bits)).reshape(-1, bits)
        return _llrs(ask, batch, start, start + len(padded), padded).ravel()[lead : lead + n]

    iterations = settings.decoder_iterations or ITERATIONS
    return np.asarray(
        handle_of_codec(settings.codec).iterate(first, passes, iterations, detect_again)
    )


def stream_items(settings: Settings, ask: Ask, passes: int, batch: list[Stretch]) -> Array:
    """What our own block would give: labels, LLRs, or after several passes the data."""
    llrs = _llrs(ask, batch, 0, sum(len(stretch.y) for stretch in batch))
    if passes > 1:
        return _decoded(settings, ask, batch, llrs, passes)
    if settings.fec:
        hard = float(_native.llr_of_a_hard_bit)
        return np.where(llrs > 0, hard, -hard) if settings.hard else llrs
    bits = settings.scheme.bits_by_symbol
    weights = np.concatenate([2 ** np.arange(width)[::-1] for width in bits])
    return np.add.reduceat((llrs > 0) * weights, np.cumsum([0, *bits[:-1]]), axis=1)
