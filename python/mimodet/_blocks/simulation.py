# SPDX-License-Identifier: GPL-3.0-or-later
"""The block that simulates fading and noise."""

import warnings
from typing import Any, Optional

import numpy as np

from .. import _native
from .._arrays.scheme import Scheme, handle_of
from .._support import checks
from .._support.checks import each, integer, number, text
from .._support.options import FADING, checked_keywords, defaults_of, takes_keywords

_FADING = _native.fading_channel._defaults
# The longest delay to expect, in seconds. An echo this late has gone 300 km further.
_LONGEST_REAL_DELAY = 1e-3


def packet_subcarriers(matrices: Any) -> int:
    """0 if the shape does not tell."""
    return int(np.shape(matrices)[-3]) if np.ndim(matrices) > 3 else 0


def _reals_or_none(name: str, value: Any) -> Any:
    return None if value is None else checks.array(name, value, "iuf")


class fading_channel(_native.fading_channel):
    """Fading and noise. Transmit antennas in; receive antennas and the channel out.

    ``matrices``, of shape (..., n_rx, n_tx), are replayed in place of Rayleigh or Rician fading:
    in turn, or at random with ``shuffle``. If they are (packets, subcarriers, n_rx, n_tx), a draw
    takes ``vlen`` neighbouring subcarriers of one packet. With ``channel_per_slot``, each slot of a
    codeword has its own matrix. With ``doppler``, in cycles an item, the channel changes from item
    to item, and is reported as it is at the start of each ``hold``.

    Subcarriers fade independently, unless a ``profile`` gives them the response of a tapped delay
    line: "tdl-a" to "tdl-e" or "exponential" with an RMS ``delay_spread`` in seconds, or "tdl-a30",
    "tdl-b100" or "tdl-c300". ``delays``, in seconds, and ``powers_db`` give your own taps. The
    subcarriers lie ``spacing`` Hz apart, in rising order.

    The detector always learns the noise variance. It learns ``tx_evm`` and ``csi_error`` only with
    ``tell_detector``; untold, ML can do worse than zero forcing.

    The taps' powers are scaled to a sum of 1. The line of sight of TDL-D and E is shifted by 0.7 of
    ``doppler``, and that of ``rician_k`` does not move. The block works on subcarriers, so it has
    no interference between symbols or between subcarriers.
    """

    @takes_keywords(FADING)
    def __init__(
        self,
        scheme: Scheme,
        snr_db: float = _FADING.snr_db,
        hold: int = _FADING.hold,
        vlen: int = _FADING.vlen,
        csi: str = _FADING.csi,
        *,
        matrices: Any = None,
        shuffle: bool = _FADING.shuffle,
        seed: int = _FADING.seed,
        profile: Optional[str] = None,
        delays: Any = None,
        powers_db: Any = None,
        **options: Any,
    ) -> None:
        handle = handle_of(scheme)
        options = defaults_of(FADING) | checked_keywords(FADING, options)
        if matrices is not None:
            matrices = checks.array("matrices", matrices)
            if matrices.shape[-2:] != (scheme.n_rx, scheme.n_tx) or not matrices.size:
                raise checks.wrong_shape(
                    "matrices", matrices, f"(..., {scheme.n_rx}, {scheme.n_tx}) and not empty"
                )
        super().__init__(
            handle,
            each(integer, hold=hold, vlen=vlen)
            | each(text, csi=csi, profile="" if profile is None else profile)
            | each(_reals_or_none, delays=delays, powers_db=powers_db)
            | {"packet_subcarriers": packet_subcarriers(matrices)}
            | each(number, snr_db=snr_db)
            | options
            | {"matrices": matrices, "shuffle": bool(shuffle), "seed": checks.seed(seed)},
        )
        name, longest = (
            ("delay_spread", options["delay_spread"])
            if delays is None
            else ("a delay", np.max(delays, initial=0))
        )
        if longest > _LONGEST_REAL_DELAY and (profile or delays is not None):
            warnings.warn(
                f"{name} is {longest:g} seconds, which no radio channel has. It is not in samples,"
                " as the link's is; 300 ns is 300e-9"
            )

    def set_snr_db(self, snr_db: float) -> None:
        """The mean SNR at each receive antenna in dB, also while the flowgraph runs."""
        self._set_snr_db(number("snr_db", snr_db))
