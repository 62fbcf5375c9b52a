# SPDX-License-Identifier: GPL-3.0-or-later
"""The receiver's block."""

from typing import Any

import pmt

from .. import _checks, _native
from .._blocks import AlgorithmSetters
from .._options import frame_receiver_options

SAMPLE_RATE = 20e6


class wifi_receiver(_native.wifi_receiver, AlgorithmSetters):
    """802.11a/g/n/ac at 20 MHz. Each antenna's samples at 20 MS/s in; MPDUs out on ``pdus``.

    An MPDU ends in its FCS, and ``keep_bad`` adds those where that fails. The ports
    ``constellation`` and ``channel`` feed displays. The options are those of ``mimodet.llr``. The
    algorithm "auto" is "lord" for frames of more than two streams, and "zsd" otherwise.
    """

    def __init__(
        self, n_rx: int = 1, algorithm: str = "auto", *, keep_bad: bool = False, **options: Any
    ) -> None:
        self._n_rx = _checks.integer("n_rx", n_rx)
        self._options = frame_receiver_options(self._n_rx, algorithm, options)
        super().__init__(self._options | {"n_rx": self._n_rx, "keep_bad": bool(keep_bad)})

    def stats(self) -> dict[str, Any]:
        """The counts of ``frames``, ``good_frames`` and ``good_mpdus``; the same ``by_mcs``; and
        the frames ``skipped``, by cause."""
        return dict(pmt.to_python(self._stats()))
