# SPDX-License-Identifier: GPL-3.0-or-later
"""The pilot inserter and the channel estimator."""


from .. import _native
from .._arrays.estimation import pilot_options
from .._arrays.scheme import Scheme, handle_of

_PILOTS = _native.pilot_inserter._defaults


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
        super().__init__(handle_of(scheme), pilot_options(hold, vlen, repeats, length_tag))


class channel_estimator(_native.channel_estimator):
    """Least-squares channel estimation from the training sequences, which it takes out.

    Its outputs fit a detector with the same ``hold`` and ``vlen``.

    Its tags carry each antenna's ``noise_var``, ``tx_evm``, ``csi_error`` and ``channel_gain``,
    renewed about every thousand pilots. The tags ``mimo_pilots`` and ``mimo_hold`` on the first
    items let each block warn of settings that do not fit.

    It takes a frequency offset that all antennas share out of the data, once that is beyond doubt:
    after about 8 cycles if the channel lasts, and some hundreds if each cycle has a new one.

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
        super().__init__(handle_of(scheme), pilot_options(hold, vlen, repeats, length_tag))
