# SPDX-License-Identifier: GPL-3.0-or-later
"""Fast maximum-likelihood MIMO detection for GNU Radio.

The names in ``__all__`` are the whole public interface.
"""

try:
    from . import _native
except ImportError as error:
    raise ImportError(
        f"gr-mimodet's compiled module does not load ({error}). "
        "`mimodet doctor` says how to mend it."
    ) from error
from . import _companion  # noqa: F401, for the expressions in grc/
from ._arrays import (
    BAD_INPUT,
    BUDGET_HIT,
    FINISHED,
    Detection,
    Equalised,
    detect,
    encode,
    equalise,
    llr,
)
from ._blocks import detector, encoder, error_counter, fading_channel
from ._codec import Codec, Decoding
from ._coding import fec_decoder, fec_encoder, iterative_receiver
from ._estimation import NoiseEstimate, channel_estimator, estimate_noise, pilot_inserter, pilots
from ._files import load_channels
from ._link import air_simulator, link_receiver, link_transmitter, radio_sink, radio_source
from ._measurement import Measurement, measure
from ._options import ALGORITHMS
from ._scheme import Scheme
from ._wifi import wifi_receiver

__version__: str = _native.version

__all__ = [
    "ALGORITHMS",
    "BAD_INPUT",
    "BUDGET_HIT",
    "FINISHED",
    "Codec",
    "Decoding",
    "Detection",
    "Equalised",
    "Measurement",
    "NoiseEstimate",
    "Scheme",
    "detect",
    "encode",
    "equalise",
    "estimate_noise",
    "llr",
    "load_channels",
    "measure",
    "pilots",
    "air_simulator",
    "channel_estimator",
    "detector",
    "encoder",
    "error_counter",
    "fading_channel",
    "fec_decoder",
    "fec_encoder",
    "iterative_receiver",
    "link_receiver",
    "link_transmitter",
    "pilot_inserter",
    "radio_sink",
    "radio_source",
    "wifi_receiver",
]
