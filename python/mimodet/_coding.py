# SPDX-License-Identifier: GPL-3.0-or-later
"""GNU Radio's codecs with an interleaver, wired so that the detector's LLRs fit them."""

from gnuradio import gr

from . import _checks, _native
from ._options import DEFAULTS

CODECS = ("conv", "ldpc")
CODED_BITS: int = _native.fec_coded_bits


def frame_bits(codec: str) -> int:
    return int(_native.fec_frame_bits(_checks.text("codec", codec)))


class fec_encoder(gr.hier_block2):
    """Frames of ``frame_bits`` bits in; 1800 coded and interleaved bits out for each.

    ``codec`` is "conv" (constraint length 7) or "ldpc". Both have a rate near 1/2.
    """

    def __init__(self, codec: str = "conv", length_tag: str = DEFAULTS.length_tag) -> None:
        self.frame_bits = frame_bits(codec)
        block = _native.fec_encoder(codec, _checks.text("length_tag", length_tag))
        super().__init__(block.name(), block.input_signature(), block.output_signature())
        self.connect(self, block, self)


class fec_decoder(gr.hier_block2):
    """Undoes ``fec_encoder``. ``input`` is "llr", or "bits" for hard decisions."""

    def __init__(
        self,
        codec: str = "conv",
        input: str = "llr",
        llr_clip: float = DEFAULTS.llr_clip,
        length_tag: str = DEFAULTS.length_tag,
    ) -> None:
        self.frame_bits = frame_bits(codec)
        block = _native.fec_decoder(
            codec,
            _checks.text("input", input),
            _checks.number("llr_clip", llr_clip),
            _checks.text("length_tag", length_tag),
        )
        super().__init__(block.name(), block.input_signature(), block.output_signature())
        self.connect(self, block, self)
