# SPDX-License-Identifier: GPL-3.0-or-later
"""A radio's two directions as blocks, set up for bursts on several antennas."""

import math
import threading
import time
import warnings
import weakref
from typing import Any, Optional, Sequence, Union

from gnuradio import blocks, gr

from .. import _native
from .._support import checks
from .drivers import RadioSettings, SoapyDriver, UhdDriver, one_for_each
from .spectrum import room_on_each_side

_CLOCK_READ_SECONDS = 0.1
# A source's buffer outlasts a pause of the host this long. GNU Radio's own holds 8192 samples.
_BUFFER_SECONDS, _LARGEST_BUFFER = 0.1, 2**22
# What to do about a driver's error, by a part of its text.
_REMEDIES = {
    "2 RX 1 TX": (
        "A B210 cannot have two channels one way and one the other: use as many antennas at both"
        " ends, or a radio for each"
    ),
    "stream now on multiple channels": (
        "Through SoapySDR, a USRP cannot start two receive channels. Open it through UHD, with no"
        " driver=, as in type=b200"
    ),
    "Unsupported number of channels": (
        "SoapySDR has no more channels for this radio; a Pluto, a HackRF and an RTL-SDR have one."
        " Use one antenna (--tx 1 --rx 1), or a radio with two, such as a B210, a LimeSDR-USB or a"
        " bladeRF 2.0"
    ),
}


class _Radio(gr.hier_block2):
    _transmits: bool

    def __init__(
        self,
        device: str,
        frequency: float,
        channels: int = 2,
        sample_rate: float = 1e6,
        *,
        gain: Optional[float] = None,
        antenna: Union[str, Sequence[str]] = "",
        clock_source: str = "",
        time_source: str = "",
        lo_offset: float = 0.0,
        bandwidth: Optional[float] = None,
    ) -> None:
        count = checks.integer("channels", channels)
        names = ",".join(map(str, antenna)) if isinstance(antenna, (list, tuple)) else antenna
        self._settings = settings = RadioSettings(
            transmits=self._transmits,
            channels=count,
            antennas=one_for_each("antenna", checks.text("antenna", names), count, "channels"),
            **checks.each(checks.number, sample_rate=sample_rate, lo_offset=lo_offset),
            **checks.each(
                checks.text,
                device=device,
                clock_source=clock_source,
                time_source=time_source,
            ),
        )
        # An empty device would open whichever radio answers first.
        if not (device.strip() and checks.number("frequency", frequency) > 0):
            raise ValueError("a radio needs both a device and a frequency")
        if not (channels >= 1 and 0 < sample_rate < math.inf):
            raise ValueError(
                f"channels is {channels} and sample_rate {sample_rate}; both must be positive"
            )
        ports = gr.io_signature(channels, channels, gr.sizeof_gr_complex)
        none = gr.io_signature(0, 0, 0)
        super().__init__(
            f"mimodet_{type(self).__name__}", *((ports, none) if self._transmits else (none, ports))
        )
        try:
            self._open(frequency, gain)
        except (RuntimeError, LookupError, ValueError, ImportError) as error:
            reason = " ".join(str(error).split()).rstrip(".")
            raise RuntimeError(
                f"cannot open the radio {settings.device!r}: {reason}"
                + "".join(f". {text}" for sign, text in _REMEDIES.items() if sign in reason)
            ) from error
        self._check_room(checks.number("bandwidth", bandwidth or self.sample_rate()))
        self._wire()

    def _check_room(self, bandwidth: float) -> None:
        offset = self._settings.lo_offset
        if not offset:
            return
        span = self._driver.span()
        room = max(room_on_each_side(span, bandwidth), 0)
        if abs(offset) > room:
            raise ValueError(
                f"an LO offset of {offset:g} Hz would cut off subcarriers: the radio passes"
                f" {span:g} Hz, which leaves room for {room:.3g} Hz beside the signal"
            )

    def _shift(self) -> list[Any]:
        """What undoes the LO offset on a channel, where the radio does not."""
        offset = 0 if self._driver.undoes_lo_offset else self._settings.lo_offset
        turn = 2 * math.pi * offset / self.sample_rate()
        return [blocks.rotator_cc(-turn if self._transmits else turn)] if offset else []

    def _open(self, frequency: float, gain: Optional[float]) -> None:
        settings = self._settings
        self._driver: Union[SoapyDriver, UhdDriver] = (
            SoapyDriver(settings) if "driver=" in settings.device else UhdDriver(settings)
        )
        self.set_frequency(frequency)
        self.set_gain(gain)
        # A driver's error in a flowgraph's start() hangs GNU Radio, so meet it here. A B210 also
        # changes its master clock, and so its time, when it first streams on two channels.
        self._driver.block.start()
        self._driver.block.stop()
        if not math.isclose(self.sample_rate(), self._settings.sample_rate, rel_tol=1e-5):
            warnings.warn(
                f"the sample rate is {self.sample_rate():.0f}, the nearest that the radio has;"
                " the other end must match it"
            )

    def _wire(self) -> None:
        raise NotImplementedError

    def set_frequency(self, frequency: float) -> None:
        """The centre frequency of all channels, in Hz."""
        for channel in range(self._settings.channels):
            self._driver.tune(channel, checks.number("frequency", frequency))

    def set_gain(self, gain: Optional[float]) -> None:
        """The gain in dB, clipped to the radio's range. None is a transmitter's lowest, and half
        the range for a receiver."""
        for channel in range(self._settings.channels):
            lowest, highest = self._driver.gain_range(channel)
            usual = lowest if self._transmits else (lowest + highest) / 2
            value = usual if gain is None else checks.number("gain", gain)
            if math.isnan(value):
                raise ValueError("gain is not a number")
            if value > highest:
                warnings.warn(f"gain is {value:g} dB; the radio's highest, {highest:g}, is used")
            self._driver.set_gain(channel, min(max(value, lowest), highest))

    def sample_rate(self) -> float:
        """The rate that the radio chose."""
        return self._driver.sample_rate()


class radio_source(_Radio):
    """A radio's receive channels, in step and with AGC off.

    A ``device`` with ``driver=`` is SoapySDR's, and any other UHD's. ``antenna``, ``clock_source``
    and ``time_source`` are the driver's names: one for all, or with commas for each channel or
    motherboard. "mimo" makes the second of two motherboards the slave on a MIMO cable.

    ``lo_offset``, in Hz, moves the oscillator's leak
    away from the centre. It is refused unless a signal of that ``bandwidth``, which by default is
    the sample rate, still fits.
    """

    _transmits = False

    def _wire(self) -> None:
        samples = min(
            2 ** math.ceil(math.log2(_BUFFER_SECONDS * self.sample_rate())), _LARGEST_BUFFER
        )
        for channel in range(self._settings.channels):
            self._driver.block.set_min_output_buffer(channel, int(samples))
            self.connect((self._driver.block, channel), *self._shift(), (self, channel))

    def _samples_delivered(self) -> int:
        """While the flowgraph runs."""
        return int(self._driver.block.nitems_written(0))


class radio_sink(_Radio):
    """Sends bursts with ``packet_len`` tags on a radio's channels together.

    It times them by a USRP's own clock, and pads them for a SoapySDR radio. When its input ends, it
    runs on until all is on the air. The arguments are those of ``radio_source``.

    Both blocks start the stream once on opening, so that a driver's error is a message and not a
    hang. They leave a driver's DC and IQ calibration alone, which Companion's Soapy blocks set to
    zero.
    """

    _transmits = True

    def _wire(self) -> None:
        channels, driver = self._settings.channels, self._driver
        self._feeder = _native.burst_feeder(channels, self.sample_rate(), driver.times_bursts)
        for channel in range(channels):
            self.connect(
                (self, channel), *self._shift(), (self._feeder, channel), (driver.block, channel)
            )
        if driver.times_bursts:
            threading.Thread(target=_follow_clock, args=[weakref.ref(self)], daemon=True).start()

    def _read_clock(self) -> None:
        if self._feeder.is_running():
            now = self._driver.block.get_time_now()
            self._feeder.set_device_time(now.get_full_secs(), now.get_frac_secs())


def _follow_clock(reference: Any) -> None:
    """Again and again, since the radio's clock drifts from the computer's."""
    while sink := reference():
        try:
            sink._read_clock()
        except RuntimeError as error:
            warnings.warn(f"cannot read the radio's time: {error}")
        del sink
        time.sleep(_CLOCK_READ_SECONDS)
