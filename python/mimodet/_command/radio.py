# SPDX-License-Identifier: GPL-3.0-or-later
"""The arguments of a command that opens a radio."""

import argparse
import sys
import time
from typing import Any, Sequence

from .._receivers.radio import radio_sink, radio_source
from .arguments import points, real_number

DEVICE_HELP = "a radio: UHD's (type=b200), or SoapySDR's (driver=lime)"
_USUAL_GAINS = {"tx": "the lowest", "rx": "half the range"}


def add_radio_arguments(
    parser: argparse.ArgumentParser, ends: Sequence[str], steps: bool = False
) -> Any:
    """With ``steps``, each gain is a list."""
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
            type=points(real_number(), 6) if steps else real_number(),
            metavar="DB",
            help="a list, or FIRST:STEP:LAST, makes a curve " * steps
            + f"(default: {_USUAL_GAINS[end]})",
        )
        group.add_argument(
            f"--{end}-antenna",
            default="",
            metavar="NAME",
            help="the connector, by the driver's name; or one for each channel, as RX1,RX2",
        )
    for kind, signal in (("clock", "10 MHz"), ("time", "the PPS")):
        group.add_argument(
            f"--{kind}-source",
            default="",
            metavar="NAME",
            help=f"of {signal}, such as external, gpsdo or mimo; several motherboards need it",
        )
    group.add_argument(
        "--lo-offset",
        type=real_number(-1e9, 1e9),
        default=0.0,
        metavar="HZ",
        help="tunes the oscillator this far from the signal, if the rate leaves room (default: 0)",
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
        bandwidth=getattr(arguments, "bandwidth", None),
    )


class LossMeter:
    """Compares a radio's samples with the clock, since only some drivers tag their overflows."""

    def __init__(self, radio: Any) -> None:
        self._radio = radio
        self._looks: list[tuple[float, int]] = []  # the first and the last

    def look(self) -> None:
        if samples := self._radio._samples_delivered():
            self._looks[1:] = [(time.monotonic(), samples)]

    def close(self) -> None:
        if len(self._looks) < 2:
            return
        (start, first), (end, last) = self._looks
        lost = end - start - (last - first) / self._radio.sample_rate()
        # Less may be in the driver's buffers.
        if lost > 0.1 + 0.005 * (end - start):
            print(
                f"mimodet: the radio overflowed, and {lost / (end - start):.0%} of its samples are"
                " missing; lower the sample rate, or record first and decode later",
                file=sys.stderr,
            )
