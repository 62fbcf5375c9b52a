# SPDX-License-Identifier: GPL-3.0-or-later
"""The encoder block."""

from typing import Any

from .. import _native
from .._arrays.scheme import Scheme, handle_of
from .._support import checks
from .._support.checks import each, integer, text

_ENCODER = _native.encoder._defaults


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
            | {"carriers": checks.carriers(carriers)},
        )
