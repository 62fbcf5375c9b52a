# SPDX-License-Identifier: GPL-3.0-or-later
"""The pilots' values, and the estimate of noise."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _native
from .._support import checks
from .._support.checks import Array, each, integer, text
from .batches import checked_labels, checked_samples, dense, flattened
from .scheme import Scheme, handle_of

# More received values than this would hardly sharpen the estimate.
_MAX_VALUES = 2**16
_PILOTS = _native.pilot_inserter._defaults


def pilot_options(hold: int, vlen: int, repeats: int, length_tag: str) -> dict[str, Any]:
    return each(integer, hold=hold, vlen=vlen, repeats=repeats) | each(text, length_tag=length_tag)


def pilots(scheme: Scheme, vlen: int = _PILOTS.vlen, repeats: int = _PILOTS.repeats) -> Array:
    """What a ``pilot_inserter`` sends before each ``hold``, as (vlen, repeats * n_tx, n_tx).

    On a subcarrier, these pilots p arrive as ``p @ h.T``. Their columns are orthogonal.
    """
    options = pilot_options(1, vlen, repeats, "")
    values = _native.pilots(handle_of(scheme), options["vlen"], options["repeats"])
    return np.ascontiguousarray(values.T)


@dataclass(frozen=True)
class NoiseEstimate:
    """The noise, whose fields are arguments of ``detect`` and ``llr``: pass
    ``**vars(estimate)``."""

    noise_var: float  # the mean over the antennas
    noise_cov: Array  # each antenna's own, and their correlation
    tx_evm: float


def estimate_noise(scheme: Scheme, y: Any, h: Any, sent: Any = None) -> NoiseEstimate:
    """The antennas' noise and the transmitter's EVM, from the ``y`` and ``h`` of ``detect``.

    ``sent``, the labels (..., K), makes it quicker and surer. Bad codewords are left out.

    Where half the symbols are wrong, the EVM comes out about a third too low. With one receive
    antenna and a constant channel, noise and distortion cannot be told apart.
    """
    y, h, batch, per_slot = checked_samples(scheme, y, h)
    if per_slot:
        raise ValueError(f"h has shape {h.shape}; estimate_noise takes one channel for a codeword")
    if sent is not None:
        sent = checked_labels(scheme, "sent", sent)
        if sent.shape[:-1] != batch:
            raise checks.wrong_shape("sent", sent, str((*batch, scheme.symbols_per_codeword)))
        sent = sent.reshape(-1, scheme.symbols_per_codeword)
    values = scheme.slots * scheme.n_rx
    y, h = y.reshape(len(y), values), flattened(h, batch, 2)
    usable = np.flatnonzero(
        (np.abs(y) < 1e18).all(1) & (np.abs(h) < 1e18).all((1, 2)) & h.any((1, 2))
    )
    if not usable.size:
        raise ValueError("y and h hold no codeword with finite samples and a channel")
    picked = usable[
        np.linspace(0, usable.size - 1, min(usable.size, _MAX_VALUES // values)).astype(int)
    ]
    noise, tx_evm = _native.estimate_noise(
        handle_of(scheme),
        dense(y[picked], np.complex64),
        dense(h[picked], np.complex64),
        None if sent is None else sent[picked],
    )
    noise_cov = np.reshape(noise, (scheme.n_rx, scheme.n_rx))
    return NoiseEstimate(float(noise_cov.diagonal().real.mean()), noise_cov, tx_evm)
