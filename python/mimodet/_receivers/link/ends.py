# SPDX-License-Identifier: GPL-3.0-or-later
"""The link's two ends."""

from typing import Any, Union

import numpy as np
import pmt

from ... import _native
from ..._arrays.scheme import Scheme, handle_of
from ..._blocks.setters import FrameReceiverSetters
from ..._support import checks
from ..._support.diagnosis import diagnose
from ..._support.health import Health, report_of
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


def codec_number(fec: Union[bool, str]) -> int:
    """As a frame's header has it. From 1 on, the frame has version 2, and from 4 an LDPC code."""
    if not isinstance(fec, str) or fec.lower() in ("", "conv"):
        return 0
    if fec.lower() not in _native.frame_codecs:
        raise ValueError(
            f"fec is {fec!r}; the link has conv, conv-R and wifi-N-R, where N is 648, 1296 or 1944,"
            " and R is 1/2, 2/3, 3/4 or 5/6"
        )
    return int(_native.frame_codecs.index(fec.lower()))


def _known_causes(stats: dict[str, Any]) -> list[str]:
    """Those that the receiver's probes have proved."""
    causes = [
        f"dead-receiver: receive antenna {rx} is {abs(delay)} samples out of step with antenna 0;"
        " start both channels together"
        for rx, delay in enumerate(stats["antenna_delays"])
        if abs(delay) > _native.max_antenna_delay
    ]
    if stats["swapped_iq_frames"]:
        causes.append("distortion: I and Q are swapped; take the samples' conjugates")
    if stats["foreign_frames"] > stats["good_frames"] + stats["bad_frames"]:
        causes.append(
            "interference: the frames have another space-time code, or a later version; give both"
            " ends the same settings"
        )
    return causes


class link_transmitter(_native.frame_builder):
    """PDUs of up to 2048 bytes in on ``pdus``; bursts with a ``packet_len`` tag out.

    With a ``sample_rate``, each burst also gets a ``tx_time`` tag by this computer's clock. A
    ``radio_sink`` needs none, as it times them by the radio's own.

    ``fec`` is True for "conv", False for none, or a codec such as "conv-3/4" or "wifi-1944-3/4".
    Receivers before version 1.3 read only the first two.

    Messages have no back-pressure, so a sender that outruns the link should watch ``frames`` in
    ``stats``. The scheme must have a named constellation with our own labels, and a built-in code.
    """

    def __init__(
        self, scheme: Scheme, fec: Union[bool, str] = True, sample_rate: float = 0
    ) -> None:
        super().__init__(
            handle_of(scheme),
            {
                "space_time_code": _code_number(scheme),
                "coded": bool(fec),
                "codec": codec_number(fec),
                "sample_rate": checks.number("sample_rate", sample_rate),
            },
        )
        self._bits, self._fec = scheme.bits_per_symbol, fec

    def set_constellation(self, constellation: str) -> None:
        """The change holds from the next frame on. The receiver reads it from the header."""
        scheme = Scheme(1, 1, checks.text("constellation", constellation))
        _check_fits_header(scheme)
        bits = scheme.bits_per_symbol
        self._set_format(bits, bool(self._fec), codec_number(self._fec))
        self._bits = bits

    def set_fec(self, fec: Union[bool, str]) -> None:
        """The change holds from the next frame on."""
        self._set_format(self._bits, bool(fec), codec_number(fec))
        self._fec = fec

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

    ``passes`` above 1 make it an iterative receiver for frames with an LDPC code.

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
        passes: int = 1,
        _detect: Any = None,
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
                "passes": checks.integer("passes", passes),
                "detect": _detect,
            },
        )
        self._scheme, self._n_rx, self._options = scheme, scheme.n_rx, checked

    def _health(self) -> Health:
        return Health(self._measurements(), self._scheme)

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
          and before FEC. ``fec_frames`` of the compared frames were coded. ``worst_frame_errors``
          and ``squared_frame_errors`` show how the errors cluster.
        - ``ldpc_frames``: those with an LDPC code
        - ``level_dbfs``, ``path_gain_db`` (n_rx, n_tx), ``condition_number``, ``evm``, ``cfo`` in
          subcarriers, ``clock_ppm``, and each stream's ``sinr_db``: of the latest frames
        - ``mean_snr_db``: of the whole run
        - ``diagnosis``: lines of "CODE: what was seen, and what to try", the likeliest first
        """
        return self._stats_of(sent=0)

    def _stats_of(self, sent: int) -> dict[str, Any]:
        """Those that were ``sent`` may have been lost after the last that it heard."""
        stats, health = dict(pmt.to_python(self._stats())), self._health()
        good = stats["good_frames"]
        lost = max(stats["fer"], 1 - good / max(sent, 1))
        return (
            stats | health.figures() | {"diagnosis": diagnose(health, lost, _known_causes(stats))}
        )

    def report(self) -> str:
        """The figures and the diagnosis as text, as `mimodet link` prints them."""
        return report_of(self.stats())
