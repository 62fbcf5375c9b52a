# SPDX-License-Identifier: GPL-3.0-or-later
"""GNU Radio's UHD and SoapySDR blocks behind one interface. This has not run on hardware."""

import math
import sys
import time
from dataclasses import dataclass
from typing import Any

_LOCK_SECONDS = 3
# For a slave to take its master's time over a MIMO cable.
_CABLE_SECONDS = 0.1
# A LimeSDR-USB's connectors, each with the frequency up to which it is the best matched.
_LIME_CONNECTORS = {
    "rx": {"LNAL": 1e9, "LNAW": 1.7e9, "LNAH": math.inf},
    "tx": {"BAND1": 1.95e9, "BAND2": math.inf},
}


def one_for_each(name: str, given: str, count: int, things: str) -> list[str]:
    """From one name for all, or a list with commas."""
    names = [part.strip() for part in given.split(",")]
    if len(names) not in (1, count):
        raise ValueError(f"{name} is {given!r}; give one, or one for each of {count} {things}")
    return names * (count // len(names))


@dataclass(frozen=True)
class RadioSettings:
    device: str
    transmits: bool
    channels: int
    sample_rate: float
    antennas: list[str]  # for each channel; "" leaves the choice to us
    clock_source: str
    time_source: str
    lo_offset: float


class UhdDriver:
    times_bursts = True
    undoes_lo_offset = True

    def __init__(self, settings: RadioSettings) -> None:
        from gnuradio import uhd

        self._settings, self._tune_request = settings, uhd.tune_request
        stream = uhd.stream_args(cpu_format="fc32", channels=list(range(settings.channels)))
        # A source of several channels starts them together by a timed command of its own.
        self.block: Any = (
            uhd.usrp_sink(settings.device, stream, "packet_len")
            if settings.transmits
            else uhd.usrp_source(settings.device, stream)
        )
        slaves = self._choose_references()
        self.block.set_samp_rate(settings.sample_rate)
        self._choose_connectors()
        boards = self.block.get_num_mboards()
        if slaves and boards > 1:
            # There is no PPS to wait for.
            self.block.set_time_now(uhd.time_spec(0.0), 1 - slaves[0])
            time.sleep(_CABLE_SECONDS)
        elif boards > 1:
            self.block.set_time_unknown_pps(uhd.time_spec(0.0))

    def _choose_connectors(self) -> None:
        """A TwinRX starts on RX1 and RX2. On the same one, both channels would hear one antenna."""
        settings, block = self._settings, self.block
        usual = "TX/RX" if settings.transmits else "RX2"
        defaults = {block.get_antenna(channel) for channel in range(settings.channels)}
        for channel, name in enumerate(settings.antennas):
            if name or (len(defaults) == 1 and usual in block.get_antennas(channel)):
                block.set_antenna(name or usual, channel)

    def _references(self) -> list[tuple[str, str]]:
        """Each motherboard's clock source and time source."""
        boards, settings = self.block.get_num_mboards(), self._settings
        clocks = one_for_each("the clock source", settings.clock_source, boards, "motherboards")
        times = one_for_each("the time source", settings.time_source, boards, "motherboards")
        pairs = list(zip(clocks, times))
        slaves = [board for board, pair in enumerate(pairs) if "mimo" in pair]
        if slaves and boards == 2:
            # The slave takes both from the cable. With "mimo" for all, that is the second.
            master = tuple("" if name == "mimo" else name for name in pairs[1 - slaves[-1]])
            pairs[1 - slaves[-1]], pairs[slaves[-1]] = (master[0], master[1]), ("mimo", "mimo")
        elif slaves and boards > 2:
            raise ValueError(f"a MIMO cable joins two motherboards, and it has {boards}")
        elif boards > 1 and {*clocks, *times} & {"", "internal", "none"}:
            raise ValueError(
                f"its {boards} motherboards must share 10 MHz and a PPS; set both the clock source"
                ' and the time source, as a rule to "external", or to "mimo" for a MIMO cable'
            )
        return pairs

    def _choose_references(self) -> list[int]:
        """Returns the motherboards that are slaves."""
        references = self._references()
        for board, (clock, pps) in enumerate(references):
            if clock:
                self.block.set_clock_source(clock, board)
            if pps:
                self.block.set_time_source(pps, board)
        for board, (clock, _) in enumerate(references):
            if clock not in ("", "internal"):
                self._await_lock(board, clock)
        return [board for board, (clock, _) in enumerate(references) if clock == "mimo"]

    def _await_lock(self, board: int, clock: str) -> None:
        sensor = "mimo_locked" if clock == "mimo" else "ref_locked"
        if sensor not in self.block.get_mboard_sensor_names(board):
            return
        deadline = time.monotonic() + _LOCK_SECONDS
        while not self.block.get_mboard_sensor(sensor, board).to_bool():
            if time.monotonic() > deadline:
                raise RuntimeError(
                    f"motherboard {board} does not lock to the clock source {clock!r}"
                )
            time.sleep(0.05)

    def tune(self, channel: int, frequency: float) -> None:
        offset = self._settings.lo_offset
        self.block.set_center_freq(
            self._tune_request(frequency, offset) if offset else frequency, channel
        )

    def span(self) -> float:
        """The FPGA undoes an LO offset at the master clock's rate. A B210 picks that by the sample
        rate, and at 20 MS/s the two are equal."""
        return float(self.block.get_clock_rate())

    def gain_range(self, channel: int) -> tuple[float, float]:
        limits = self.block.get_gain_range(channel)
        return limits.start(), limits.stop()

    def set_gain(self, channel: int, gain: float) -> None:
        self.block.set_gain(gain, channel)

    def sample_rate(self) -> float:
        return float(self.block.get_samp_rate())


class SoapyDriver:
    # GNU Radio's sink passes no time on. It gets no length tags either: in 3.10.5 their counter
    # is never initialised, so it drops the first bursts or crashes.
    times_bursts = False
    # As to SoapySDR's OFFSET, Lime ignores it, and Pluto, HackRF and bladeRF refuse it.
    undoes_lo_offset = False

    def __init__(self, settings: RadioSettings) -> None:
        from gnuradio import soapy

        self._settings, channels = settings, settings.channels
        self.block: Any = (soapy.sink if settings.transmits else soapy.source)(
            settings.device, "fc32", channels, "", "", [""] * channels, [""] * channels
        )
        if settings.clock_source:
            self.block.set_clock_source(settings.clock_source)
        if settings.time_source:
            self.block.set_time_source(settings.time_source)
        for channel in range(channels):
            self.block.set_sample_rate(channel, settings.sample_rate)
            if settings.antennas[channel]:
                self.block.set_antenna(channel, settings.antennas[channel])
            if not settings.transmits and self.block.has_gain_mode(channel):
                self.block.set_gain_mode(channel, False)

    def tune(self, channel: int, frequency: float) -> None:
        self.block.set_frequency(channel, frequency + self._settings.lo_offset)
        if not self._settings.antennas[channel]:
            self._choose_lime_connector(channel, frequency)

    def _choose_lime_connector(self, channel: int, frequency: float) -> None:
        """A LimeSDR-USB stays on its 900 MHz one. A LimeSDR Mini has "Auto", and needs no help."""
        bands = _LIME_CONNECTORS["tx" if self._settings.transmits else "rx"]
        offered = set(self.block.list_antennas(channel))
        if "Auto" in offered or not offered >= bands.keys():
            return
        name = next(name for name, highest in bands.items() if frequency < highest)
        if name != self.block.get_antenna(channel):
            print(f"mimodet: channel {channel} uses the connector {name}", file=sys.stderr)
            self.block.set_antenna(channel, name)

    def span(self) -> float:
        """The width in Hz within which an LO offset can be undone."""
        return self.sample_rate()

    def gain_range(self, channel: int) -> tuple[float, float]:
        limits = self.block.get_gain_range(channel)
        return limits.minimum(), limits.maximum()

    def set_gain(self, channel: int, gain: float) -> None:
        self.block.set_gain(channel, gain)

    def sample_rate(self) -> float:
        return float(self.block.get_sample_rate(0))
