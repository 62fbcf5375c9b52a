# SPDX-License-Identifier: GPL-3.0-or-later
"""The modulator and the receiver of any waveform."""

from typing import Any

from .. import _native
from .._arrays.scheme import Scheme, handle_of
from .._arrays.waveform import Waveform, waveform_handle
from .._support.checks import each, flag, integer, text
from .._support.diagnosis import diagnose
from .._support.health import Health, report_of

_MODULATOR = _native.waveform_modulator._defaults
_RECEIVER = _native.waveform_receiver._defaults


class waveform_modulator(_native.waveform_modulator):
    """Makes frames of a ``Waveform`` from an encoder's antennas, each followed by ``gap`` zeros.

    A tag named ``length_tag`` gives each frame's length with its gap, as radios' sinks take
    bursts. When the input ends, zeros fill the last frame's data.
    """

    def __init__(
        self,
        scheme: Scheme,
        waveform: Waveform,
        gap: int = _MODULATOR.gap,
        length_tag: str = _MODULATOR.length_tag,
    ) -> None:
        options = each(integer, gap=gap) | each(text, length_tag=length_tag)
        super().__init__(handle_of(scheme), waveform_handle(waveform), options)


class waveform_receiver(_native.waveform_receiver):
    """``Waveform.receive`` as a block. Its outputs fit a detector with the default settings.

    Each frame's first item has a ``length_tag``, the tags ``noise_var``, ``noise_cov`` and
    ``tx_evm``, which the detector uses, and ``mimo_frame``: a dictionary of its ``position`` and
    ``frequency_offset``.

    With ``input="fft"`` it takes a vector of all subcarriers, by rising frequency, for each
    symbol. Such frames follow each other, and a ``length_tag`` starts one.

    With a space-time code, set ``channel_per_slot`` here and in the detector. Without it, a
    codeword gets the mean of its cells' channels.
    """

    def __init__(
        self,
        scheme: Scheme,
        waveform: Waveform,
        passes: int = _RECEIVER.passes,
        input: str = _RECEIVER.input,
        channel_per_slot: bool = _RECEIVER.channel_per_slot,
        length_tag: str = _RECEIVER.length_tag,
    ) -> None:
        options = (
            each(integer, passes=passes)
            | each(text, input=input, length_tag=length_tag)
            | each(flag, channel_per_slot=channel_per_slot)
        )
        super().__init__(handle_of(scheme), waveform_handle(waveform), options)
        self._scheme = scheme

    def stats(self) -> dict[str, Any]:
        """What the frames show of the link, with these keys:

        - ``level_dbfs``, ``path_gain_db`` (n_rx, n_tx), ``condition_number``, ``evm``, ``cfo`` in
          subcarriers, ``clock_ppm``, and each stream's ``sinr_db``: of the latest frames
        - ``mean_snr_db``: of the whole run
        - ``diagnosis``: lines of "CODE: what was seen, and what to try", the likeliest first

        Path gains are those of the FFTs, for the values that were sent.
        """
        health = Health(self._measurements(), self._scheme)
        return health.figures() | {"diagnosis": diagnose(health)}

    def report(self) -> str:
        """The same as text."""
        return report_of(self.stats())
