# SPDX-License-Identifier: GPL-3.0-or-later
"""The blocks that simulate fading and noise."""

import warnings
from typing import Any, Optional, Union

import numpy as np

from .. import _native
from .._arrays.codec import Codec, handle_of_codec
from .._arrays.scheme import Scheme, handle_of
from .._support import checks
from .._support.checks import each, integer, number, text
from .._support.options import FADING, checked_keywords, defaults_of, takes_keywords
from .._support.values import whole_number

_FADING = _native.fading_channel._defaults
_SOURCE = _native.importance_source._defaults
# The longest delay to expect, in seconds. An echo this late has gone 300 km further.
_LONGEST_REAL_DELAY = 1e-3


def packet_subcarriers(matrices: Any) -> int:
    """0 if the shape does not tell."""
    return int(np.shape(matrices)[-3]) if np.ndim(matrices) > 3 else 0


def _reals_or_none(name: str, value: Any) -> Any:
    return None if value is None else checks.array(name, value, "iuf")


def _limit(given: Any) -> int:
    try:
        return int(whole_number(0)(given))
    except ValueError as error:
        raise ValueError(f"limit: {error}") from None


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


class importance_source(_native.importance_source):
    """A transmitter and flat Rayleigh fading in one, which draws rare errors often.

    Its outputs are the data, the receive antennas, the channel, and a weight (float64) for each
    codeword. An ``error_counter`` with ``weighted=True`` takes the weights, and gives the true
    rates of whatever receiver lies between the two. ``output`` is "bits" or "labels".

    With a ``codec`` it sends frames as ``fec_encoder`` does, and gives their data and a weight for
    each. A channel then lasts for ``hold()`` codewords, the fewest that hold whole frames. The
    other options are those of ``fading_channel``, and with a ``limit`` it ends after so many
    codewords.
    """

    def __init__(
        self,
        scheme: Scheme,
        snr_db: float = _SOURCE.snr_db,
        output: str = _SOURCE.output,
        *,
        codec: Union[Codec, str, None] = None,
        tx_correlation: float = _SOURCE.tx_correlation,
        rx_correlation: float = _SOURCE.rx_correlation,
        csi_error: float = _SOURCE.csi_error,
        tx_evm: float = _SOURCE.tx_evm,
        tell_detector: bool = _SOURCE.tell_detector,
        seed: int = _SOURCE.seed,
        limit: int = _SOURCE.limit,
    ) -> None:
        super().__init__(
            handle_of(scheme),
            each(text, output=output)
            | each(number, snr_db=snr_db, csi_error=csi_error, tx_evm=tx_evm)
            | each(number, tx_correlation=tx_correlation, rx_correlation=rx_correlation)
            | each(checks.flag, tell_detector=tell_detector)
            | {"seed": checks.seed(seed), "limit": _limit(limit)}
            | {"codec": handle_of_codec(codec) if codec else None},
        )
