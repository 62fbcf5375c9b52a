# SPDX-License-Identifier: GPL-3.0-or-later
"""The arguments of a command that opens a radio."""

import argparse
from typing import Any, Sequence

from .._link import radio_sink, radio_source
from .arguments import real_number

DEVICE_HELP = "a radio: UHD's (type=b200), or SoapySDR's (driver=lime)"
_USUAL_GAINS = {"tx": "the lowest", "rx": "half the range"}


def add_radio_arguments(parser: argparse.ArgumentParser, ends: Sequence[str]) -> Any:
    group = parser.add_argument_group("radio")
    group.add_argument(
        "--frequency",
        type=real_number(1e6, 1e11),
        metavar="HZ",
        help="the signal's centre; needed with --device",
    )
    for end in ends:
        group.add_argument(
            f"--{end}-gain",
            type=real_number(),
            metavar="DB",
            help=f"(default: {_USUAL_GAINS[end]})",
        )
        group.add_argument(
            f"--{end}-antenna",
            default="",
            metavar="NAME",
            help="the connector, by the driver's name",
        )
    for kind, signal in (("clock", "10 MHz"), ("time", "the PPS")):
        group.add_argument(
            f"--{kind}-source",
            default="",
            metavar="NAME",
            help=f"of {signal}, such as external or gpsdo; several motherboards need it",
        )
    group.add_argument(
        "--lo-offset",
        type=real_number(-1e9, 1e9),
        default=0.0,
        metavar="HZ",
        help="tunes the oscillator this far from the signal (default: 0)",
    )
    return group


def check_radio_arguments(arguments: argparse.Namespace) -> None:
    if not (arguments.device.strip() and arguments.frequency):
        raise ValueError("a radio needs both a --device and a --frequency")


def open_radio(arguments: argparse.Namespace, end: str, channels: int, sample_rate: float) -> Any:
    return (radio_sink if end == "tx" else radio_source)(
        arguments.device,
        arguments.frequency,
        channels,
        sample_rate,
        gain=getattr(arguments, f"{end}_gain"),
        antenna=getattr(arguments, f"{end}_antenna"),
        clock_source=arguments.clock_source,
        time_source=arguments.time_source,
        lo_offset=arguments.lo_offset,
    )
