# SPDX-License-Identifier: GPL-3.0-or-later
"""The arguments of a command that reads measured channels."""

import argparse
import sys
from typing import Any, Optional

from .._checks import Array
from .._files import load_channels


def add_channel_arguments(group: Any, models: str = "") -> None:
    group.add_argument(
        "--channel",
        metavar="NAME" if models else "FILE",
        help=(
            f"{models}a file of measured matrices in .npy, .npz, .mat, HDF5 or text; FILE:NAME"
            " picks an array"
        ),
    )
    group.add_argument(
        "--channel-axes",
        metavar="A,B",
        help=(
            "its axes in order, from packet, subcarrier, rx, tx, and part for real and imaginary"
            " parts (default: by its shape)"
        ),
    )
    group.add_argument(
        "--normalise",
        action="store_true",
        help="give each of its packets the same power, and leave out those that are zero",
    )


def read_channels(arguments: argparse.Namespace) -> Optional[Array]:
    """Says what it understood, so that a wrong reading shows."""
    if arguments.channel is None or isinstance(arguments.channel, str) and not arguments.channel:
        if arguments.channel_axes or arguments.normalise:
            raise ValueError("--channel-axes and --normalise need a file as --channel")
        return None
    matrices = load_channels(
        arguments.channel,
        arguments.rx,
        arguments.tx,
        arguments.channel_axes,
        normalise=arguments.normalise,
    )
    *leading, n_rx, n_tx = matrices.shape
    count = (
        f"{leading[0]} packets of {leading[1]} subcarriers"
        if len(leading) == 2
        else f"{matrices.size // (n_rx * n_tx)} matrices"
        if leading
        else "one matrix"
    )
    name = arguments.channel if isinstance(arguments.channel, str) else "channel"
    print(
        f"{name}: {count}, {n_rx} receive by {n_tx} transmit antennas"
        + ("" if matrices.imag.any() else ", all real")
        + (", each packet at the same power" if arguments.normalise else ""),
        file=sys.stderr,
    )
    return matrices
