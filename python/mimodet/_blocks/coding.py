# SPDX-License-Identifier: GPL-3.0-or-later
"""The blocks at the two ends of a coded link."""

from typing import Any, Iterable, Union

import pmt
from gnuradio import gr

from .. import _native
from .._arrays.codec import ITERATIONS, Codec, handle_of_codec
from .._arrays.scheme import Scheme, handle_of
from .._support import checks
from .._support.options import DEFAULTS, checked_options
from .detector import detector_layout
from .setters import DetectorSetters

_LOOP = _native.iterative_receiver._defaults


class fec_encoder(gr.hier_block2):
    """Frames of ``frame_bits`` bits in; their coded bits out, interleaved.

    ``codec`` is a Codec, or its name. ``frame_bits`` is its k.

    Position p of a frame carries coded bit p * s mod n, where s is the largest number up to
    0.61803 * n that has no factor in common with n.
    """

    def __init__(
        self, codec: Union[Codec, str] = "conv", length_tag: str = DEFAULTS.length_tag
    ) -> None:
        handle = handle_of_codec(codec)
        self.frame_bits: int = handle.k
        block = _native.fec_encoder(handle, checks.text("length_tag", length_tag))
        super().__init__(block.name(), block.input_signature(), block.output_signature())
        self.connect(self, block, self)


class fec_decoder(gr.hier_block2):
    """Undoes ``fec_encoder``. ``input`` is "llr", or "bits" for hard decisions.

    ``iterations`` limits an LDPC decoder. ``llr_clip`` has no effect: LLRs may have any size.
    """

    def __init__(
        self,
        codec: Union[Codec, str] = "conv",
        input: str = "llr",
        llr_clip: float = DEFAULTS.llr_clip,
        length_tag: str = DEFAULTS.length_tag,
        iterations: int = ITERATIONS,
    ) -> None:
        handle = handle_of_codec(codec)
        self.frame_bits: int = handle.k
        block = _native.fec_decoder(
            handle,
            checks.text("input", input),
            checks.number("llr_clip", llr_clip),
            checks.text("length_tag", length_tag),
            checks.integer("iterations", iterations),
        )
        super().__init__(block.name(), block.input_signature(), block.output_signature())
        self.connect(self, block, self)


class iterative_receiver(_native.iterative_receiver, DetectorSetters):
    """A ``detector`` and a ``fec_decoder`` that take turns on each frame. It gives the data bits.

    While a frame's checks fail, it is detected again with what the decoder has found out, for up
    to ``passes`` passes of ``decoder_iterations`` each. ``codec`` is an LDPC code. ``algorithm``
    must take priors: "lord", "ep", "mmse-pic" or the slow "ml". All else is as for ``detector``.
    """

    def __init__(
        self,
        scheme: Scheme,
        codec: Union[Codec, str] = _LOOP.codec,
        passes: int = _LOOP.passes,
        algorithm: str = _LOOP.algorithm,
        csi: str = DEFAULTS.csi,
        hold: int = DEFAULTS.hold,
        vlen: int = DEFAULTS.vlen,
        noise_var: Any = DEFAULTS.noise_var,
        *,
        decoder_iterations: int = _LOOP.decoder_iterations,
        length_tag: str = DEFAULTS.length_tag,
        carriers: Any = None,
        channel_per_slot: bool = DEFAULTS.channel_per_slot,
        cp_len: int = DEFAULTS.cp_len,
        _cost: Iterable[str] = (),
        **options: Any,
    ) -> None:
        handles = handle_of(scheme), handle_of_codec(codec)
        layout = detector_layout(csi, hold, vlen, length_tag, carriers, channel_per_slot, cp_len)
        checked = checked_options(scheme.n_rx, layout["vlen"], algorithm=algorithm, **options)
        loop = checks.each(checks.integer, passes=passes, decoder_iterations=decoder_iterations)
        super().__init__(*handles, checked | layout | loop | dict.fromkeys(_cost, True))
        self.frame_bits: int = handles[1].k
        first = self._first_detector()
        self._set_algorithm_options = first._set_algorithm_options
        self._restore_option, self._set_channel = first._restore_option, first._set_channel
        self._set_noise_vars = first._set_noise_vars
        self._start_from(scheme, layout, checked, noise_var)

    def stats(self) -> dict[str, Any]:
        """The first pass's, and the ``frames``, ``invalid_frames`` and ``passes`` in all."""
        return dict(pmt.to_python(self._stats()))
