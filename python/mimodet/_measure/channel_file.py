# SPDX-License-Identifier: GPL-3.0-or-later
"""The options of a file of measured channels, which a sweep and the simulated link share."""

import sys
from typing import Any, Optional

from .._files import load_channels
from .._support.checks import Array
from .._support.options import Option
from .._support.values import name_or_object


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


def read_channels(request: Any) -> Optional[Array]:
    """Says what it understood, so that a wrong reading shows."""
    if request.channel is None or isinstance(request.channel, str) and not request.channel:
        if request.channel_axes or request.normalise:
            raise ValueError("--channel-axes and --normalise need a file as --channel")
        return None
    matrices = load_channels(
        request.channel,
        request.rx,
        request.tx,
        request.channel_axes,
        normalise=request.normalise,
    )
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
    return matrices
