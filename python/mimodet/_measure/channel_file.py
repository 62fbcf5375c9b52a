# SPDX-License-Identifier: GPL-3.0-or-later
"""The options of a file of measured channels, which a sweep and the simulated link share."""

import sys
from contextlib import suppress
from functools import partial
from typing import Any, Optional

import numpy as np

from .._files import load_channels
from .._support.checks import Array
from .._support.options import Option
from .._support.values import name_or_object

_MOST_VALUES = 2**23  # of all sub-arrays


def channel_file_options(models: str = "") -> list[Option]:
    """``models`` begins the help of --channel, if that takes names too."""
    return [
        Option(
            "channel",
            name_or_object,
            f"{models}a file of measured matrices in .npy, .npz, .mat, HDF5 or text; FILE:NAME"
            " picks an array",
            "NAME" if models else "FILE",
        ),
        Option(
            "channel_axes",
            name_or_object,
            "its axes in order, from packet, subcarrier, rx, tx, and part for real and imaginary"
            " parts (default: by its shape)",
            "A,B",
        ),
        Option(
            "normalise",
            None,
            "give each of its packets the same power, and leave out those that are zero",
            default=False,
        ),
    ]


def _load(request: Any) -> Array:
    """If the file does not have the wanted antennas, it may have more."""
    load = partial(
        load_channels, request.channel, axes=request.channel_axes, normalise=request.normalise
    )
    try:
        return load(request.rx, request.tx)
    except ValueError:
        for n_rx, n_tx in dict.fromkeys([(None, None), (request.rx, None), (None, request.tx)]):
            with suppress(ValueError):
                matrices = load(n_rx, n_tx)
                if np.greater_equal(matrices.shape[-2:], [request.rx or 1, request.tx or 1]).all():
                    return matrices
        raise


def _sub_arrays(matrices: Array, n_rx: int, n_tx: int) -> Array:
    """Neighbouring antennas at every place, or if those are too many, at random places for each
    packet. A packet's subcarriers stay together."""
    has_packets = matrices.ndim > 3
    packets = matrices.reshape(-1, matrices.shape[-3] if has_packets else 1, *matrices.shape[-2:])
    windows = np.lib.stride_tricks.sliding_window_view(packets, (1, 1, n_rx, n_tx))[..., 0, 0, :, :]
    places = windows.shape[2] * windows.shape[3]
    taken = min(places, max(1, _MOST_VALUES // windows[:, :, 0, 0].size))
    random = np.random.default_rng(0)
    picks = np.array([random.choice(places, taken, replace=False) for _ in packets])
    rows, columns = np.divmod(picks, windows.shape[3])
    drawn = windows[np.arange(len(packets))[:, None], :, rows, columns]
    return np.ascontiguousarray(drawn.reshape(-1, *drawn.shape[2 if has_packets else 3 :]))


def read_channels(request: Any) -> Optional[Array]:
    """Says what it understood, so that a wrong reading shows."""
    if request.channel is None or isinstance(request.channel, str) and not request.channel:
        if request.channel_axes or request.normalise:
            raise ValueError("--channel-axes and --normalise need a file as --channel")
        return None
    matrices = _load(request)
    *leading, n_rx, n_tx = matrices.shape
    count = (
        f"{leading[0]} packets of {leading[1]} subcarriers"
        if len(leading) == 2
        else f"{matrices.size // (n_rx * n_tx)} matrices"
        if leading
        else "one matrix"
    )
    name = request.channel if isinstance(request.channel, str) else "channel"
    print(
        f"{name}: {count}, {n_rx} receive by {n_tx} transmit antennas"
        + ("" if matrices.imag.any() else ", all real")
        + (", each packet at the same power" if request.normalise else ""),
        file=sys.stderr,
    )
    wanted = request.rx or n_rx, request.tx or n_tx
    if wanted == (n_rx, n_tx):
        return matrices
    print(
        f"Note: each channel is a sub-array of {wanted[0]} neighbouring receive antennas by"
        f" {wanted[1]} transmit ones, at a random place.",
        file=sys.stderr,
    )
    return _sub_arrays(matrices, *wanted)
