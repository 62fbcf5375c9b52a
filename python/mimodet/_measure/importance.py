# SPDX-License-Identifier: GPL-3.0-or-later
"""What importance sampling needs of the built-in chain's settings."""

import sys
from dataclasses import replace

from .options import Request, run_settings
from .settings import Settings

_MOST_CODEWORDS, _MOST_CODED_DRAWS = 5_000_000, 100_000


def _refuse_other_channels(settings: Settings) -> None:
    fading = settings.fading
    for is_given, reason in (
        (settings.channel_digest, "measured channels have no known density"),
        (settings.channel == "awgn", "--channel awgn does not fade"),
        (fading.keys() & {"profile", "delays"}, "a delay profile is not flat"),
        (settings.vlen > 1, "--subcarriers has many channels at once"),
        (fading.get("rician_k"), "--rician-k adds a direct path"),
        (fading.get("doppler"), "--doppler moves the channel within a draw"),
        (fading.get("channel_per_slot"), "--channel-per-slot has several channels in a codeword"),
        (settings.estimate, "--estimate needs pilots; --csi-error can stand in for its error"),
    ):
        if is_given:
            raise ValueError(
                "--sampling importance weighs each draw by the density of one flat Rayleigh"
                f" channel, and {reason}"
            )


def sampled_by_importance(settings: Settings, request: Request) -> Settings:
    """Each channel then lasts for one codeword, or for the fewest that hold whole frames."""
    _refuse_other_channels(settings)
    hold = settings.frame_periods
    if request.coherence and request.coherence % hold:
        raise ValueError(
            "--sampling importance needs one channel for a whole frame, so --coherence must be a"
            f" multiple of {hold}, or left out"
        )
    if (request.coherence or 1) != hold:
        kind = "whole frames" if settings.fec else "the same rates"
        print(f"Note: each channel lasts --coherence {hold}, which gives {kind}.", file=sys.stderr)
    most = _MOST_CODED_DRAWS * hold if settings.fec else _MOST_CODEWORDS
    return replace(
        settings, sampling="importance", coherence=hold, **run_settings(request, most, True)
    )
