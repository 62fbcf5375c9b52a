# SPDX-License-Identifier: GPL-3.0-or-later
"""The error counter."""

from typing import Any

import pmt

from .. import _native
from .._arrays.scheme import Scheme, handle_of
from .._support import checks
from .._support.checks import each, integer, text

_COUNTER = _native.error_counter._defaults


class error_counter(_native.error_counter):
    """Sent data on input 0, detected data on input 1. The optional output is the BER so far.

    ``input`` is "bits", "labels", or "packed" for eight bits in a byte, the first at the top. With
    ``frame_bits``, frames of that many bits count as the codewords. ``hold`` codewords make a
    coherence interval.

    With ``align``, it finds the detected data's delay, and its place again after a loss. Without
    it, it pairs the items in order, and warns if they are out of step.

    With ``weighted``, input 2 takes the weights of an ``importance_source``.
    """

    def __init__(
        self,
        scheme: Scheme,
        input: str = _COUNTER.input,
        *,
        frame_bits: int = _COUNTER.frame_bits,
        hold: int = _COUNTER.hold,
        align: bool = _COUNTER.align,
        weighted: bool = _COUNTER.weighted,
    ) -> None:
        super().__init__(
            handle_of(scheme),
            each(text, input=input)
            | each(integer, frame_bits=frame_bits, hold=hold)
            | each(checks.flag, align=align, weighted=weighted),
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
        ``bits_in_use`` is the OR of all bytes.

        A weighted counter's rates are those of ``weighted_bit_errors`` and so on. Its plain errors
        say only how many draws went wrong.
        """
        return dict(pmt.to_python(self._counts()))
