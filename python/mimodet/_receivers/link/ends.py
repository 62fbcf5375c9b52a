# SPDX-License-Identifier: GPL-3.0-or-later
"""The link's two ends."""

from typing import Any

import numpy as np
import pmt

from ... import _native
from ..._arrays.scheme import Scheme, handle_of
from ..._blocks.setters import FrameReceiverSetters
from ..._support import checks
from ..._support.options import frame_receiver_options

CODES = ("none", "alamouti", "golden")


def _is_in_header(constellation: Any) -> bool:
    return isinstance(constellation, str) and constellation.lower().endswith(
        ("bpsk", "qpsk", "qam")
    )


def _check_fits_header(scheme: Scheme) -> None:
    handle_of(scheme)
    if not _is_in_header(scheme._constellation) or not isinstance(scheme._code, str):
        raise ValueError(
            f"scheme is {scheme!r}; the link's header can name only BPSK and the built-in square"
            " QAMs, with their own labels and on all streams, and the built-in space-time codes"
        )


def _code_number(scheme: Scheme) -> int:
    _check_fits_header(scheme)
    return CODES.index(str(scheme._code).lower())


class link_transmitter(_native.frame_builder):
    """PDUs of up to 2048 bytes in on ``pdus``; bursts with a ``packet_len`` tag out.

    With a ``sample_rate``, each burst also gets a ``tx_time`` tag by this computer's clock. A
    ``radio_sink`` needs none, as it times them by the radio's own.

    Messages have no back-pressure, so a sender that outruns the link should watch ``frames`` in
    ``stats``. The scheme must have a named constellation with our own labels, and a built-in code.
    """

    def __init__(self, scheme: Scheme, fec: bool = True, sample_rate: float = 0) -> None:
        super().__init__(
            handle_of(scheme),
            {
                "space_time_code": _code_number(scheme),
                "coded": bool(fec),
                "sample_rate": checks.number("sample_rate", sample_rate),
            },
        )
        self._bits, self._fec = scheme.bits_per_symbol, bool(fec)

    def set_constellation(self, constellation: str) -> None:
        """The change holds from the next frame on. The receiver reads it from the header."""
        scheme = Scheme(1, 1, checks.text("constellation", constellation))
        _check_fits_header(scheme)
        bits = scheme.bits_per_symbol
        self._set_format(bits, self._fec)
        self._bits = bits

    def set_fec(self, fec: bool) -> None:
        """Whether payloads get the convolutional code, from the next frame on."""
        self._fec = bool(fec)
        self._set_format(self._bits, self._fec)

    def stats(self) -> dict[str, Any]:
        """The counts of ``frames`` built and of ``rejected_pdus``."""
        return dict(pmt.to_python(self._stats()))

    def send(self, payload: bytes) -> None:
        """Queue one frame, as a PDU on ``pdus`` would."""
        if len(payload) > _native.max_payload_bytes:
            raise ValueError(
                f"payload has {len(payload)} bytes; the limit is {_native.max_payload_bytes}"
            )
        self._post(
            pmt.intern("pdus"),
            pmt.cons(pmt.make_dict(), pmt.init_u8vector(len(payload), list(payload))),
        )

    def finish(self) -> None:
        """End the output streams once the queued frames are out."""
        self._post(pmt.intern("system"), pmt.cons(pmt.intern("done"), pmt.from_long(1)))


class link_receiver(_native.frame_receiver, FrameReceiverSetters):
    """Each antenna's samples in; the PDUs with a good CRC out on ``pdus``.

    The header gives each frame's constellation and coding. The ports ``constellation``, ``channel``
    and ``quality`` (SNR in dB, frame error rate) feed displays, and ``frames`` gives each frame's
    channel, levels and codewords. Frames as long as ``known_payload``
    are compared with it for ``stats``. The options are those of ``mimodet.detect``. The algorithm
    "auto" is "lord" for more than two symbols a codeword, and "zsd" otherwise.

    A PDU's metadata has ``sequence``, ``position``, ``snr_db``, ``cfo`` in subcarrier spacings,
    ``clock_ppm`` and ``tx_evm``. The SNR comes from the silence before a frame, so with no gap a
    high one reads too low. Input scales from 1e-3 to 1e3 will do. A tone within half a subcarrier
    of the centre must stay 10 dB below the signal. ``max_nodes`` is 5000 by default. Frames of a
    known payload get no first try with "mmse".

    With ``refit``, a frame that fails while its channel moves gets a last attempt with the
    estimator of ``estimate_channel``. That takes tens of milliseconds, so turn it off behind a
    radio. It ends by itself once ``rx_time`` tags show an overflow.
    """

    def __init__(
        self,
        scheme: Scheme,
        algorithm: str = "auto",
        *,
        known_payload: bytes = b"",
        refit: bool = True,
        **options: Any,
    ) -> None:
        code = _code_number(scheme)
        checked = frame_receiver_options(scheme.n_rx, algorithm, options)
        super().__init__(
            handle_of(scheme),
            checked
            | {
                "space_time_code": code,
                "known_payload": np.frombuffer(bytes(known_payload), np.uint8),
                "refit": checks.flag("refit", refit),
            },
        )
        self._n_rx, self._options = scheme.n_rx, checked

    def stats(self) -> dict[str, Any]:
        """The counts so far, with these keys:

        - ``good_frames``, ``bad_frames``, ``missed_frames``, ``fer``: by the CRC, and by gaps in
          the sequence
        - ``foreign_frames``: those of another space-time code or version
        - ``duplicate_frames``, ``antenna_delays``: frames that came again on antennas out of step,
          and each antenna's samples behind the first
        - ``bursts``, ``clipped_bursts``, ``swapped_iq_frames``, ``overflows``: all that looked like
          a preamble, and other faults
        - ``hard_frames``: coded ones that were decoded from hard decisions, for want of LLRs
        - ``snr_db``: of the last frame
        - ``bits``, ``bit_errors``, ``raw_bits``, ``raw_bit_errors``: against a known payload, after
          and before FEC. ``fec_frames`` of the compared frames were coded.
        """
        return dict(pmt.to_python(self._stats()))
