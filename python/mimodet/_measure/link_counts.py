# SPDX-License-Identifier: GPL-3.0-or-later
"""A link receiver's counts as those of a curve."""

from typing import Any

from .rules import COUNT_KEYS, Counts


def link_counts(stats: dict[str, Any], frames: int, frame_bits: int, codeword_bits: int) -> Counts:
    """The BER is over the frames that were heard, and the FER over all ``frames``."""
    errors = stats["bit_errors"]
    in_a_bad_frame = -(-errors // max(stats["bad_frames"], 1))
    return dict.fromkeys(COUNT_KEYS, 0) | {
        "codewords": -(-frames * frame_bits // codeword_bits),
        "bits": stats["bits"],
        "bit_errors": errors,
        "codeword_errors": frames - stats["good_frames"],
        "frames": frames,
        "blocks": stats["bits"] // frame_bits,
        "worst_block": in_a_bad_frame,
        "squared_block_errors": errors * in_a_bad_frame,
        "worst_interval_bits": frame_bits,
        "worst_interval_frames": 1,
    }
