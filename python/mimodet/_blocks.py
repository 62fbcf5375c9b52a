# SPDX-License-Identifier: GPL-3.0-or-later
"""The stream blocks of detection and simulation, with checked arguments."""

import warnings
from typing import Any, Optional

import numpy as np
import pmt

from . import _checks, _native
from ._checks import each, integer, number, text
from ._options import DEFAULTS, checked_options, refuse_noise_options
from ._scheme import Scheme, handle_of

_ENCODER = _native.encoder._defaults
_FADING = _native.fading_channel._defaults
_COUNTER = _native.error_counter._defaults
# In seconds. An echo this late has gone 300 km further.
_LONGEST_REAL_DELAY = 1e-3


class encoder(_native.encoder):
    """Bits or labels in; one complex stream out for each transmit antenna.

    ``carriers`` lists the indices of a vector that carry data; the others are zero.

    A ``mimo_constellation`` tag is a symbol such as ``64qam``, a complex vector of points, or a
    tuple with one of those for each stream. It may have up to 12 bits, or 8 if the labels are
    bytes. It may stand on any item; zeros then fill the period before it, and the detector drops
    them. Within a packet it must come in the first half of a buffer, or it gets a warning. An error
    counter keeps to its own scheme, so count bits.

    On the way to the detector, a length tag covers the periods that end within its packet, so
    tagged-stream blocks can stand in between. With no length tags, bits that fill no period at the
    end of a stream are dropped, except behind ``fec_encoder``. After ``unlock()`` or a restart, the
    encoder states its constellation again.
    """

    def __init__(
        self,
        scheme: Scheme,
        input: str = _ENCODER.input,
        vlen: int = _ENCODER.vlen,
        length_tag: str = _ENCODER.length_tag,
        *,
        carriers: Any = None,
    ) -> None:
        super().__init__(
            handle_of(scheme),
            each(text, input=input, length_tag=length_tag)
            | each(integer, vlen=vlen)
            | {"carriers": _checks.carriers(carriers)},
        )


class AlgorithmSetters:
    """Setters for the options of ``mimodet.detect``, safe while the flowgraph runs."""

    _n_rx: int
    _vlen = 1
    _options: dict[str, Any]
    _set_algorithm_options: Any

    def set_options(self, **options: Any) -> None:
        """Change some options; the others stay. A wrong one changes nothing."""
        changed = self._options | checked_options(self._n_rx, self._vlen, **options)
        self._set_algorithm_options(changed)
        self._options = changed

    def set_algorithm(self, algorithm: str) -> None:
        """Change to another of ``mimodet.ALGORITHMS``, with the same options."""
        self.set_options(algorithm=algorithm)


class FrameReceiverSetters(AlgorithmSetters):
    """The setters of a block that estimates the channel and the noise from each frame."""

    def set_options(self, **options: Any) -> None:
        """Change some options; the others stay. A wrong one changes nothing."""
        refuse_noise_options(options)
        AlgorithmSetters.set_options(self, **options)


class DetectorSetters(AlgorithmSetters):
    """The setters of a block that takes its channel and noise from the user."""

    _restore_option: Any
    _set_noise_vars: Any
    _set_channel: Any

    def _start_from(
        self, scheme: Scheme, layout: dict[str, Any], options: dict[str, Any], noise_var: Any
    ) -> None:
        self._scheme, self._layout, self._options = scheme, layout, options
        self._n_rx, self._n_tx, self._vlen = scheme.n_rx, scheme.n_tx, layout["vlen"]
        self.set_noise_var(noise_var)

    def set_options(self, **options: Any) -> None:
        """Change some options; the others stay. A wrong one changes nothing.

        An option that is named here also replaces what a tag or message has given.
        """
        AlgorithmSetters.set_options(self, **options)
        for name in options.keys() & {"tx_evm", "csi_error", "channel_gain", "noise_cov"}:
            self._restore_option(name)

    def set_noise_var(self, noise_var: Any) -> None:
        """The variance of one complex noise sample, from the next work call on.

        It is a number, or has one for each subcarrier (vlen), antenna (n_rx) or both (vlen, n_rx).
        """
        values = _checks.array("noise_var", noise_var, "iuf")
        both = (self._vlen, self._n_rx)
        if values.ndim == 1 and values.size == self._vlen == self._n_rx > 1:
            raise ValueError(
                f"noise_var has shape {values.shape}, which could be by subcarrier or by"
                f" antenna; give it the shape {(self._vlen, 1)} or {(1, self._n_rx)}"
            )
        if values.shape not in ((), (1,), both[:1], both[1:], both, (both[0], 1), (1, both[1])):
            raise _checks.wrong_shape(
                "noise_var", values, f"a number, {both[:1]}, {both[1:]} or {both}"
            )
        if values.shape == (self._vlen, 1):
            values = np.broadcast_to(values, both)
        self._set_noise_vars(values.astype(float).ravel().tolist())

    def set_channel(self, h: Any) -> None:
        """``h`` is (vlen, n_rx, n_tx), or flat in that order. Slots go before n_rx."""
        values = _checks.array("h", h)
        if values.ndim > 1 and values.shape[-2:] != (self._n_rx, self._n_tx):
            raise _checks.wrong_shape("h", values, f"(vlen, {self._n_rx}, {self._n_tx}), or flat")
        self._set_channel(values.astype(np.complex64).ravel())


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
        | each(_checks.flag, channel_per_slot=channel_per_slot)
        | {"carriers": _checks.carriers(carriers)}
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
        **options: Any,
    ) -> None:
        handle = handle_of(scheme)
        layout = detector_layout(csi, hold, vlen, length_tag, carriers, channel_per_slot, cp_len)
        checked = checked_options(scheme.n_rx, layout["vlen"], algorithm=algorithm, **options)
        super().__init__(handle, checked | layout | each(text, output=output))
        self._start_from(scheme, layout, checked, noise_var)

    def stats(self) -> dict[str, Any]:
        """The totals that the ``stats`` port publishes.

        It does so four times a second. They are ``codewords``, ``nodes``, ``mean_nodes``,
        ``worst_nodes``, ``one_branch_share`` (searches that ended at the Babai point),
        ``budget_hits``, ``unexplained``, ``fallbacks`` to double precision, ``bad_inputs``,
        ``missing_channel``, ``late_updates`` and ``rejected_updates``.
        """
        return dict(pmt.to_python(self._stats()))


def packet_subcarriers(matrices: Any) -> int:
    """0 if the shape does not tell."""
    return int(np.shape(matrices)[-3]) if np.ndim(matrices) > 3 else 0


def _reals_or_none(name: str, value: Any) -> Any:
    return None if value is None else _checks.array(name, value, "iuf")


class fading_channel(_native.fading_channel):
    """Fading and noise. Transmit antennas in; receive antennas and the channel out.

    ``matrices``, of shape (..., n_rx, n_tx), are replayed in place of Rayleigh or Rician fading:
    in turn, or at random with ``shuffle``. If they are (packets, subcarriers, n_rx, n_tx), a draw
    takes ``vlen`` neighbouring subcarriers of one packet. With ``channel_per_slot``, each slot of a
    codeword has its own matrix. With ``doppler``, in cycles an item, the channel changes from item
    to item, and is reported as it is at the start of each ``hold``.

    Subcarriers fade independently, unless a ``profile`` gives them the response of a tapped delay
    line: "tdl-a" to "tdl-e" or "exponential" with an RMS ``delay_spread`` in seconds, or "tdl-a30",
    "tdl-b100" or "tdl-c300". ``delays``, in seconds, and ``powers_db`` give your own taps. The
    subcarriers lie ``spacing`` Hz apart, in rising order.

    The detector always learns the noise variance. It learns ``tx_evm`` and ``csi_error`` only with
    ``tell_detector``; untold, ML can do worse than zero forcing.

    The taps' powers are scaled to a sum of 1. The line of sight of TDL-D and E is shifted by 0.7 of
    ``doppler``, and that of ``rician_k`` does not move. The block works on subcarriers, so it has
    no interference between symbols or between subcarriers.
    """

    def __init__(
        self,
        scheme: Scheme,
        snr_db: float = _FADING.snr_db,
        hold: int = _FADING.hold,
        vlen: int = _FADING.vlen,
        csi: str = _FADING.csi,
        *,
        rician_k: float = _FADING.rician_k,
        tx_correlation: float = _FADING.tx_correlation,
        rx_correlation: float = _FADING.rx_correlation,
        csi_error: float = _FADING.csi_error,
        tx_evm: float = _FADING.tx_evm,
        matrices: Any = None,
        shuffle: bool = _FADING.shuffle,
        seed: int = _FADING.seed,
        channel_per_slot: bool = _FADING.channel_per_slot,
        doppler: float = _FADING.doppler,
        tell_detector: bool = _FADING.tell_detector,
        profile: Optional[str] = None,
        delay_spread: float = _FADING.delay_spread,
        spacing: float = _FADING.spacing,
        delays: Any = None,
        powers_db: Any = None,
    ) -> None:
        handle = handle_of(scheme)
        if matrices is not None:
            matrices = _checks.array("matrices", matrices)
            if matrices.shape[-2:] != (scheme.n_rx, scheme.n_tx) or not matrices.size:
                raise _checks.wrong_shape(
                    "matrices", matrices, f"(..., {scheme.n_rx}, {scheme.n_tx}) and not empty"
                )
        super().__init__(
            handle,
            each(integer, hold=hold, vlen=vlen)
            | each(text, csi=csi, profile="" if profile is None else profile)
            | each(_reals_or_none, delays=delays, powers_db=powers_db)
            | {"packet_subcarriers": packet_subcarriers(matrices)}
            | each(_checks.flag, channel_per_slot=channel_per_slot, tell_detector=tell_detector)
            | each(
                number,
                snr_db=snr_db,
                rician_k=rician_k,
                tx_correlation=tx_correlation,
                rx_correlation=rx_correlation,
                csi_error=csi_error,
                tx_evm=tx_evm,
                doppler=doppler,
                delay_spread=delay_spread,
                spacing=spacing,
            )
            | {"matrices": matrices, "shuffle": bool(shuffle), "seed": _checks.seed(seed)},
        )
        name, longest = (
            ("delay_spread", delay_spread)
            if delays is None
            else ("a delay", np.max(delays, initial=0))
        )
        if longest > _LONGEST_REAL_DELAY and (profile or delays is not None):
            warnings.warn(
                f"{name} is {longest:g} seconds, which no radio channel has. It is not in samples,"
                " as the link's is; 300 ns is 300e-9"
            )

    def set_snr_db(self, snr_db: float) -> None:
        """The mean SNR at each receive antenna in dB, also while the flowgraph runs."""
        self._set_snr_db(number("snr_db", snr_db))


class error_counter(_native.error_counter):
    """Sent data on input 0, detected data on input 1. The optional output is the BER so far.

    ``input`` is "bits", "labels", or "packed" for eight bits in a byte, the first at the top. With
    ``frame_bits``, frames of that many bits count as the codewords. ``hold`` codewords make a
    coherence interval.

    With ``align``, it finds the detected data's delay, and its place again after a loss. Without
    it, it pairs the items in order, and warns if they are out of step.
    """

    def __init__(
        self,
        scheme: Scheme,
        input: str = _COUNTER.input,
        *,
        frame_bits: int = _COUNTER.frame_bits,
        hold: int = _COUNTER.hold,
        align: bool = _COUNTER.align,
    ) -> None:
        super().__init__(
            handle_of(scheme),
            each(text, input=input)
            | each(integer, frame_bits=frame_bits, hold=hold)
            | each(_checks.flag, align=align),
        )

    def counts(self) -> dict[str, Any]:
        """Totals, errors, the rates ``ber``, ``ser`` and ``cer``, and ``bit_errors_by_stream``.

        The totals are ``bits``, ``symbols`` and ``codewords``, and their errors ``bit_errors`` and
        so on. ``blocks``, ``worst_block`` and ``squared_block_errors`` are of the coherence
        intervals.

        ``delay`` is the bits by which the detected data is late, or negative after a loss. With
        ``align``, ``lost_bits`` were sent and never detected, and ``extra_bits`` the reverse;
        neither are among the totals. Three flags go with the block's warnings: ``out_of_step`` for
        a delay that it does not follow, ``in_doubt`` for a long stretch that fits no delay, and
        ``wrong_input`` for bytes that do not suit ``input``.
        """
        return dict(pmt.to_python(self._counts()))
