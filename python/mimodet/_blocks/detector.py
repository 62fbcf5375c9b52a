# SPDX-License-Identifier: GPL-3.0-or-later
"""The detector block."""

from typing import Any, Iterable

import pmt

from .. import _native
from .._arrays.scheme import Scheme, handle_of
from .._support import checks
from .._support.checks import each, integer, text
from .._support.options import DEFAULTS, checked_options
from .setters import DetectorSetters


def detector_layout(
    csi: str,
    hold: int,
    vlen: int,
    length_tag: str,
    carriers: Any,
    channel_per_slot: bool,
    cp_len: int,
) -> dict[str, Any]:
    return (
        each(text, csi=csi, length_tag=length_tag)
        | each(integer, hold=hold, vlen=vlen, cp_len=cp_len)
        | each(checks.flag, channel_per_slot=channel_per_slot)
        | {"carriers": checks.carriers(carriers)}
    )


class detector(_native.detector, DetectorSetters):
    """One complex stream in for each receive antenna, then the channel if ``csi`` is "stream".

    ``output`` is "bits", "labels", "points", "llr" or "equalised". The last is as
    ``mimodet.equalise``, with the SINR on an optional second output. ``csi`` is "stream", "tag" or
    "message". An item of the channel stream serves ``hold`` periods of ``vlen`` subcarriers, of
    which ``carriers`` are detected. ``cp_len`` lets it follow the carrier offset that GNU Radio's
    OFDM estimator reports. The other options are those of ``mimodet.detect``.

    The noise also comes by tags, and on the message ports ``noise_var``, ``noise_cov``, ``tx_evm``
    and ``csi_error``; ``channel_gain`` by tags alone.

    - In a tag or message, n_rx variances go by antenna, even if ``vlen`` is the same number.
    - A ``noise_var`` tag with one number, or one for each subcarrier, belongs to the antenna that
      carries it. Antennas with none take the mean of the others, so one tag on input 0 serves all.
      A message, a setter or a vector over the antennas replaces them all.
    - ``noise_cov`` stands in place of every ``noise_var``, until an empty one ends it. The block
      warns once if the two are 6 dB apart.
    - A wrong variance changes no label of "ml" or "zsd". LLRs scale with it, and one that is 20 dB
      too high makes the search 3 to 30 times as long. With 0, "mmse" is zero forcing.
    - ``unexplained`` misses a residual more than about 55 dB below the signal, or 45 with
      whitening.

    If y is zero, up to 8 real dimensions give one of the ML points that tie, and larger trees the
    Babai point. If ``hold`` does not fit the channel's stream, so that the flowgraph would hang, it
    ends with an error. Once a ``mimo_csi`` tag or a channel message has come, the tags of GNU
    Radio's OFDM estimator are only passed on.
    """

    def __init__(
        self,
        scheme: Scheme,
        algorithm: str = DEFAULTS.algorithm,
        output: str = DEFAULTS.output,
        csi: str = DEFAULTS.csi,
        hold: int = DEFAULTS.hold,
        vlen: int = DEFAULTS.vlen,
        noise_var: Any = DEFAULTS.noise_var,
        *,
        length_tag: str = DEFAULTS.length_tag,
        carriers: Any = None,
        channel_per_slot: bool = DEFAULTS.channel_per_slot,
        cp_len: int = DEFAULTS.cp_len,
        _cost: Iterable[str] = (),
        **options: Any,
    ) -> None:
        handle = handle_of(scheme)
        layout = detector_layout(csi, hold, vlen, length_tag, carriers, channel_per_slot, cp_len)
        checked = checked_options(scheme.n_rx, layout["vlen"], algorithm=algorithm, **options)
        super().__init__(
            handle, checked | layout | each(text, output=output) | dict.fromkeys(_cost, True)
        )
        self._start_from(scheme, layout, checked, noise_var)

    def stats(self) -> dict[str, Any]:
        """The totals that the ``stats`` port publishes.

        It does so four times a second. They are ``codewords``, ``nodes``, ``mean_nodes``,
        ``worst_nodes``, ``one_branch_share`` (searches that ended at the Babai point),
        ``budget_hits``, ``unexplained``, ``fallbacks`` to the plain path, ``bad_inputs``,
        ``missing_channel``, ``late_updates`` and ``rejected_updates``.
        """
        return dict(pmt.to_python(self._stats()))
