# SPDX-License-Identifier: GPL-3.0-or-later
"""The receiver's block."""

from typing import Any

import pmt

from ... import _native
from ..._blocks.setters import FrameReceiverSetters
from ..._support import checks
from ..._support.options import frame_receiver_options

SAMPLE_RATE = 20e6


class wifi_receiver(_native.wifi_receiver, FrameReceiverSetters):
    """802.11a/g/n/ac. Each antenna's samples in, at a rate of ``bandwidth``; MPDUs out on ``pdus``.

    An MPDU ends in its FCS, and ``keep_bad`` adds those where that fails. The ports
    ``constellation`` and ``channel`` feed displays, and ``frames`` gives each frame's channel,
    levels and codewords. The options are those of ``mimodet.llr``. The
    algorithm "auto" is "lord" for frames of more than two streams, and "zsd" otherwise. With more
    ``passes``, detector and decoder take turns on frames with LDPC, and "auto" is always "lord".

    A PDU's metadata has ``format`` ("legacy", "ht" or "vht"), ``mcs`` (0 to 7 for the legacy
    rates), ``streams``, ``extension_streams``, ``rate_mbps``, ``stbc``, ``ldpc``, ``short_gi``,
    ``aggregated``, ``fcs_good``, ``snr_db``, ``cfo_hz`` and ``clock_ppm``. ``position`` is the
    frame's first sample, ``time`` its seconds from the stream's start with any overflows put back,
    and ``duration`` its length in seconds.
    """

    def __init__(
        self,
        n_rx: int = 1,
        algorithm: str = "auto",
        *,
        keep_bad: bool = False,
        passes: int = 1,
        bandwidth: float = SAMPLE_RATE,
        **options: Any
    ) -> None:
        self._n_rx = checks.integer("n_rx", n_rx)
        self._options = frame_receiver_options(self._n_rx, algorithm, options)
        settings = {
            "n_rx": self._n_rx,
            "keep_bad": bool(keep_bad),
            "passes": checks.integer("passes", passes),
            "bandwidth": checks.number("bandwidth", bandwidth),
        }
        super().__init__(self._options | settings)

    def stats(self) -> dict[str, Any]:
        """The counts of ``frames``, ``good_frames`` and ``good_mpdus``; the same ``by_mcs``; the
        frames ``skipped``, by cause; and the ``overflows`` that rx_time tags have shown."""
        return dict(pmt.to_python(self._stats()))
