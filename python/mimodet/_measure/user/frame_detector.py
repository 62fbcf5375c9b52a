# SPDX-License-Identifier: GPL-3.0-or-later
"""A user's detector inside the link's receiver."""

from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import Callable

import numpy as np

from ... import _native
from ..._arrays.scheme import Scheme
from ..._support.checks import Array
from .detector import UserDetector


@cache
def _scheme(n_tx: int, n_rx: int, bits: int, code: str) -> Scheme:
    return Scheme(n_tx, n_rx, {1: "bpsk", 2: "qpsk"}.get(bits, f"{2**bits}qam"), code)


class FrameDetector:
    """The receiver's workers call it with the fields of lent_codewords. It raises nothing: the
    first error goes to ``on_error``, and from then on it gives no LLRs."""

    def __init__(
        self, user: UserDetector, scheme: Scheme, on_error: Callable[[Exception], None]
    ) -> None:
        self._antennas, self._code = (scheme.n_tx, scheme.n_rx), str(scheme._code)
        self._on_error, self._has_failed = on_error, False
        # One thread imports the function and calls it, as in a sweep.
        self._thread = ThreadPoolExecutor(1)
        self._ask = self._thread.submit(user.asker).result()

    def _detect(
        self, bits: int, y: Array, h: Array, noise_var: float, tx_evm: float, priors: Array
    ) -> Array:
        scheme = _scheme(*self._antennas, bits, self._code)
        # As in a sweep, the paths have a mean gain of 1.
        gain = float(np.mean(abs(h) ** 2)) or 1.0
        llrs, are_hard = self._ask(
            scheme,
            1,
            y.reshape(-1, scheme.slots, scheme.n_rx) / gain**0.5,
            h.reshape(-1, scheme.n_rx, scheme.n_tx) / gain**0.5,
            {"noise_var": noise_var / gain, "tx_evm": tx_evm},
            priors.reshape(-1, scheme.bits_per_codeword) if priors.size else None,
        )
        llrs = llrs * _native.llr_of_a_hard_bit if are_hard else llrs
        return np.nan_to_num(llrs).clip(-1e30, 1e30)

    def __call__(
        self, bits: int, y: Array, h: Array, noise_var: float, tx_evm: float, priors: Array
    ) -> Array:
        try:
            if not self._has_failed:
                return self._thread.submit(
                    self._detect, bits, y, h, noise_var, tx_evm, priors
                ).result()
        except Exception as error:
            self._has_failed = True
            self._on_error(error)
        return np.zeros(0)
