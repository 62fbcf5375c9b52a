# SPDX-License-Identifier: GPL-3.0-or-later
"""Fast maximum-likelihood MIMO detection for GNU Radio.

The names in ``__all__`` are the whole public interface.
"""

import sys

try:
    from . import _native
except ImportError as error:
    raise ImportError(
        f"gr-mimodet's compiled module does not load ({error}). "
        "`mimodet doctor` says how to mend it."
    ) from error
from . import _companion  # noqa: F401, for the expressions in grc/
from ._arrays.codec import Codec, Decoding
from ._arrays.detection import (
    BAD_INPUT,
    BUDGET_HIT,
    FINISHED,
    Detection,
    Equalised,
    detect,
    encode,
    equalise,
    llr,
    zero_sphere_box,
)
from ._arrays.estimation import NoiseEstimate, estimate_noise, pilots
from ._arrays.scheme import Scheme
from ._arrays.waveform import ChannelEstimate, Frame, Waveform, estimate_channel, pilot_grid
from ._blocks.coding import fec_decoder, fec_encoder, iterative_receiver
from ._blocks.counter import error_counter
from ._blocks.detector import detector
from ._blocks.encoder import encoder
from ._blocks.estimation import channel_estimator, pilot_inserter
from ._blocks.simulation import fading_channel, importance_source
from ._blocks.waveform import waveform_modulator, waveform_receiver
from ._files import load_channels
from ._measure.measure import measure
from ._measure.measurement import Measurement
from ._measure.simulate import Simulation, simulate
from ._receivers.link import air_simulator, link_receiver, link_transmitter
from ._receivers.radio import radio_sink, radio_source
from ._receivers.wifi import wifi_receiver
from ._support.options import ALGORITHMS

# Pickles from earlier releases name these modules.
sys.modules.update(
    {
        f"{__name__}._scheme": sys.modules[Scheme.__module__],
        f"{__name__}._codec": sys.modules[Codec.__module__],
        f"{__name__}._estimation": sys.modules[NoiseEstimate.__module__],
    }
)

__version__: str = _native.version

__all__ = [
    "ALGORITHMS",
    "BAD_INPUT",
    "BUDGET_HIT",
    "FINISHED",
    "ChannelEstimate",
    "Codec",
    "Decoding",
    "Detection",
    "Equalised",
    "Frame",
    "Measurement",
    "NoiseEstimate",
    "Scheme",
    "Simulation",
    "Waveform",
    "detect",
    "encode",
    "equalise",
    "estimate_channel",
    "estimate_noise",
    "llr",
    "load_channels",
    "measure",
    "pilot_grid",
    "pilots",
    "simulate",
    "zero_sphere_box",
    "air_simulator",
    "channel_estimator",
    "detector",
    "encoder",
    "error_counter",
    "fading_channel",
    "fec_decoder",
    "fec_encoder",
    "importance_source",
    "iterative_receiver",
    "link_receiver",
    "link_transmitter",
    "pilot_inserter",
    "radio_sink",
    "radio_source",
    "waveform_modulator",
    "waveform_receiver",
    "wifi_receiver",
]
