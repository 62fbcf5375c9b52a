# SPDX-License-Identifier: GPL-3.0-or-later
"""How much a user's file may hold."""

import numpy as np

MAX_ARRAY_BYTES = 2**30
MAX_TEXT_BYTES = 2**24


def check_size(shape: tuple[int, ...], item_size: int) -> None:
    if np.prod(shape, dtype=float) * item_size > MAX_ARRAY_BYTES:
        raise ValueError(
            f"it holds an array of shape {shape}; the limit is {MAX_ARRAY_BYTES >> 20} MiB"
        )
