# SPDX-License-Identifier: GPL-3.0-or-later
"""The simulated radios and air of the link."""

import warnings
from typing import Any

import numpy as np

from ... import _native
from ..._arrays.scheme import Scheme, handle_of
from ..._support import checks
from ..._support.checks import Array, each, number
from ..._support.options import AIR, checked_keywords, defaults_of, takes_keywords

_AIR = _native.air_simulator._defaults


def _checked_responses(scheme: Scheme, responses: Any) -> Array:
    values = checks.array("responses", responses)
    if (
        values.ndim not in (2, 3, 4)
        or values.shape[-2:] != (scheme.n_rx, scheme.n_tx)
        or not values.size
    ):
        raise checks.wrong_shape(
            "responses",
            values,
            (
                f"(packets, subcarriers, {scheme.n_rx}, {scheme.n_tx}), or the same without"
                " subcarriers, or one matrix"
            ),
        )
    if not np.isfinite(values).all():
        raise ValueError("responses holds NaN or infinity")
    values = values.reshape(-1, 1, scheme.n_rx, scheme.n_tx) if values.ndim < 4 else values
    if values.shape[1] == 1:
        return np.repeat(values, _native.used_carriers, axis=1)
    # A wider measurement gives its first subcarriers, which keeps their spacing.
    return values[:, : _native.used_carriers] if values.shape[1] > _native.fft_size else values


def _warn_of_other_units(delay_spread: float, doppler: float, sample_rate: float) -> None:
    """``fading_channel`` has options of the same names, in seconds and in cycles an item."""
    if 0 < delay_spread < 1e-3:
        warnings.warn(
            f"the delay spread is {delay_spread:g} samples, which is none at all. The link takes"
            f" samples, not seconds: {delay_spread:g} s is {delay_spread * sample_rate:g} samples"
            " at this sample rate"
        )
    if 0 < doppler <= 0.5 and doppler < 1e-5 * sample_rate:
        warnings.warn(
            f"the Doppler shift is {doppler:g} Hz, which moves nothing within a frame. The link"
            f" takes Hz, not cycles a slot: {doppler:g} cycles an OFDM symbol is"
            f" {doppler * sample_rate / _native.symbol_samples:g} Hz at this sample rate"
        )


class air_simulator(_native.air_simulator):
    """Two radios and the air between them, for the bursts of ``link_transmitter``.

    The defaults are those of an ordinary SDR indoors; `mimodet link --help` gives their units.
    ``responses``, of shape (packets, subcarriers, n_rx, n_tx), replays measured channels.
    ``doppler``, in Hz at ``sample_rate``, makes each path fade within a burst.

    A measured channel of up to 64 subcarriers is spread over the link's band; a wider one gives its
    first 52. ``gap`` varies by half either way.
    """

    @takes_keywords(AIR)
    def __init__(
        self,
        scheme: Scheme,
        snr_db: float = _AIR.snr_db,
        *,
        responses: Any = None,
        seed: int = _AIR.seed,
        sample_rate: float = _AIR.sample_rate,
        **options: Any,
    ) -> None:
        handle = handle_of(scheme)
        measured = None if responses is None else _checked_responses(scheme, responses)
        options = defaults_of(AIR) | checked_keywords(AIR, options)
        super().__init__(
            handle,
            options
            | each(number, snr_db=snr_db, sample_rate=sample_rate)
            | {
                "seed": checks.seed(seed),
                "responses": measured,
                "response_points": 0 if measured is None else measured.shape[1],
            },
        )
        _warn_of_other_units(options["delay_spread"], options["doppler"], sample_rate)

    def set_snr_db(self, snr_db: float) -> None:
        """The mean SNR at each receive antenna in dB, also while the flowgraph runs."""
        self._set_snr_db(number("snr_db", snr_db))
