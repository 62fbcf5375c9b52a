# SPDX-License-Identifier: GPL-3.0-or-later
"""The setters that the detecting blocks share."""

from typing import Any

import numpy as np

from .._arrays.scheme import Scheme
from .._support import checks
from .._support.options import checked_options, refuse_noise_options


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
        values = checks.array("noise_var", noise_var, "iuf")
        both = (self._vlen, self._n_rx)
        if values.ndim == 1 and values.size == self._vlen == self._n_rx > 1:
            raise ValueError(
                f"noise_var has shape {values.shape}, which could be by subcarrier or by"
                f" antenna; give it the shape {(self._vlen, 1)} or {(1, self._n_rx)}"
            )
        if values.shape not in ((), (1,), both[:1], both[1:], both, (both[0], 1), (1, both[1])):
            raise checks.wrong_shape(
                "noise_var", values, f"a number, {both[:1]}, {both[1:]} or {both}"
            )
        if values.shape == (self._vlen, 1):
            values = np.broadcast_to(values, both)
        self._set_noise_vars(values.astype(float).ravel().tolist())

    def set_channel(self, h: Any) -> None:
        """``h`` is (vlen, n_rx, n_tx), or flat in that order. Slots go before n_rx."""
        values = checks.array("h", h)
        if values.ndim > 1 and values.shape[-2:] != (self._n_rx, self._n_tx):
            raise checks.wrong_shape("h", values, f"(vlen, {self._n_rx}, {self._n_tx}), or flat")
        self._set_channel(values.astype(np.complex64).ravel())
