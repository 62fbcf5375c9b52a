# SPDX-License-Identifier: GPL-3.0-or-later
"""Pilots, the channel estimator, and the estimate of noise from arrays."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from . import _checks, _native
from ._batches import checked_labels, checked_samples, dense, flattened
from ._checks import Array, each, integer, text
from ._scheme import Scheme, handle_of

# More received values than this would hardly sharpen the estimate.
_MAX_VALUES = 2**16
_PILOTS = _native.pilot_inserter._defaults


def _pilot_options(hold: int, vlen: int, repeats: int, length_tag: str) -> dict[str, Any]:
    return each(integer, hold=hold, vlen=vlen, repeats=repeats) | each(text, length_tag=length_tag)


def pilots(scheme: Scheme, vlen: int = _PILOTS.vlen, repeats: int = _PILOTS.repeats) -> Array:
    """What a ``pilot_inserter`` sends before each ``hold``, as (vlen, repeats * n_tx, n_tx).

    On a subcarrier, these pilots p arrive as ``p @ h.T``. Their columns are orthogonal.
    """
    options = _pilot_options(1, vlen, repeats, "")
    values = _native.pilots(handle_of(scheme), options["vlen"], options["repeats"])
    return np.ascontiguousarray(values.T)


class pilot_inserter(_native.pilot_inserter):
    """Puts a training sequence of ``repeats * n_tx`` items before every ``hold`` periods.

    ``mimodet.pilots`` gives its values.
    """

    def __init__(
        self,
        scheme: Scheme,
        hold: int = _PILOTS.hold,
        vlen: int = _PILOTS.vlen,
        repeats: int = _PILOTS.repeats,
        length_tag: str = _PILOTS.length_tag,
    ) -> None:
        super().__init__(handle_of(scheme), _pilot_options(hold, vlen, repeats, length_tag))


class channel_estimator(_native.channel_estimator):
    """Least-squares channel estimation from the training sequences, which it takes out.

    Its outputs fit a detector with the same ``hold`` and ``vlen``.

    Its tags carry each antenna's ``noise_var``, ``tx_evm``, ``csi_error`` and ``channel_gain``,
    renewed about every thousand pilots. The tags ``mimo_pilots`` and ``mimo_hold`` on the first
    items let each block warn of settings that do not fit.

    The pilots may come at any offset of up to 2**23 whole samples, the same on all antennas; GNU
    Radio's Channel Model advances them by 3. The estimator finds them, follows a slip, and adds
    zeros or drops samples so that data comes out where it was sent. Beyond half a cycle of pilots
    and data, it is off by whole cycles. The cycles until then are wrong: on 2x2, about 3 at 20 dB
    and 12 at 5 dB. Near 0 dB, or with one antenna at each end, give it more ``repeats``.
    """

    def __init__(
        self,
        scheme: Scheme,
        hold: int = _PILOTS.hold,
        vlen: int = _PILOTS.vlen,
        repeats: int = _PILOTS.repeats,
        length_tag: str = _PILOTS.length_tag,
    ) -> None:
        super().__init__(handle_of(scheme), _pilot_options(hold, vlen, repeats, length_tag))


@dataclass(frozen=True)
class NoiseEstimate:
    """Its fields are arguments of ``detect`` and ``llr``: pass ``**vars(estimate)``."""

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
            raise _checks.wrong_shape("sent", sent, str((*batch, scheme.symbols_per_codeword)))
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
