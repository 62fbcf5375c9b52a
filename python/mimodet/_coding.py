# SPDX-License-Identifier: GPL-3.0-or-later
"""The blocks at the two ends of a coded link."""

from typing import Union

from gnuradio import gr

from . import _checks, _native
from ._codec import ITERATIONS, Codec, handle_of_codec
from ._options import DEFAULTS


class fec_encoder(gr.hier_block2):
    """Frames of ``frame_bits`` bits in; their coded bits out, interleaved.

    ``codec`` is a Codec, or its name. ``frame_bits`` is its k.
    """

    def __init__(
        self, codec: Union[Codec, str] = "conv", length_tag: str = DEFAULTS.length_tag
    ) -> None:
        handle = handle_of_codec(codec)
        self.frame_bits: int = handle.k
        block = _native.fec_encoder(handle, _checks.text("length_tag", length_tag))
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
            _checks.text("input", input),
            _checks.number("llr_clip", llr_clip),
            _checks.text("length_tag", length_tag),
            _checks.integer("iterations", iterations),
        )
        super().__init__(block.name(), block.input_signature(), block.output_signature())
        self.connect(self, block, self)
