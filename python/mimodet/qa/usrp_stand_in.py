# SPDX-License-Identifier: GPL-3.0-or-later
"""Stands in for GNU Radio's USRP blocks, as strict as UHD's b200_impl.cpp, b200_io_impl.cpp and
multi_usrp.cpp. A model of "n210" or "twinrx" follows usrp2_impl.cpp or db_twinrx.cpp in its
references and connectors. Each transmit channel is cabled to its receive channel."""

import contextlib
import time
from unittest import mock

import numpy as np
import pmt
from gnuradio import gr, uhd


class Usrp:
    def __init__(self, boards=1, ppm=0, has_cables=True, model="b210"):
        self.model = model
        self.boards, self.speed, self.has_cables = boards, 1 + 1e-6 * ppm, has_cables
        self.tick_rate, self.ticks, self.read_at = 32e6, 32e6 * 1000, time.monotonic()
        self.chains, self.settings = {}, {}
        self.in_step = boards == 1
        self.bursts, self.late = [], 0  # each burst is its first sample's number and its samples

    def seconds(self):
        elapsed = time.monotonic() - self.read_at
        return self.ticks / self.tick_rate + elapsed * self.speed

    def make_streamer(self, direction, channels):
        """The counter keeps its ticks when the master clock changes, so the time jumps."""
        if sum((self.chains | {direction: channels}).values()) == 3:
            raise RuntimeError("b200: 2 RX 1 TX and 1 RX 2 TX configurations not possible")
        self.chains[direction] = channels
        if channels == 2:
            self.ticks, self.read_at = self.seconds() * self.tick_rate, time.monotonic()
            self.tick_rate = 16e6

    def set_seconds(self, spec):
        self.ticks, self.read_at = spec.get_real_secs() * self.tick_rate, time.monotonic()

    def is_slave(self, board):
        return all(self.settings.get((kind, board)) == "mimo" for kind in ("clock", "time"))

    @contextlib.contextmanager
    def plugged_in(self):
        with mock.patch.object(
            uhd, "usrp_sink", lambda _, stream, key: Sink(self, len(stream.channels), key)
        ), mock.patch.object(
            uhd, "usrp_source", lambda _, stream: Source(self, len(stream.channels))
        ):
            yield self


class Settings:
    """The methods that both blocks have."""

    def get_num_mboards(self):
        return self.usrp.boards

    def set_samp_rate(self, rate):
        """Above a quarter of its fastest clock, a B210 takes the rate itself for its clock."""
        self.is_clock = rate > 61.44e6 / 4
        self.rate = rate if self.is_clock else 16e6 / round(16e6 / rate)

    def get_clock_rate(self):
        return self.rate if self.is_clock else self.usrp.tick_rate

    def get_samp_rate(self):
        return self.rate

    def get_antennas(self, channel):
        if self.direction == "tx":
            return ["TX/RX"]
        return ["RX1", "RX2"] if self.usrp.model == "twinrx" else ["TX/RX", "RX2"]

    def get_antenna(self, channel):
        default = self.get_antennas(channel)[channel if "RX1" in self.get_antennas(0) else -1]
        return self.usrp.settings.get((self.direction, "antenna", channel), default)

    def set_antenna(self, name, channel):
        if name not in self.get_antennas(channel):
            raise RuntimeError(f"Invalid {self.direction.upper()} antenna option: {name}")
        self.usrp.settings[self.direction, "antenna", channel] = name

    def set_center_freq(self, request, channel):
        self.usrp.settings[self.direction, "lo", channel] = getattr(request, "rf_freq", request)

    def get_gain_range(self, channel):
        return uhd.meta_range(0, 89.75 if self.direction == "tx" else 76, 0.25)

    def set_gain(self, gain, channel):
        self.usrp.settings[self.direction, "gain", channel] = gain

    def set_clock_source(self, name, board):
        self.usrp.settings["clock", board] = name

    def set_time_source(self, name, board):
        self.usrp.settings["time", board] = name

    def get_mboard_sensor_names(self, board):
        return ["ref_locked"] + ["mimo_locked"] * (self.usrp.model == "n210")

    def get_mboard_sensor(self, name, board):
        """Of two slaves, neither gives the other a clock."""
        has_master = self.usrp.settings.get(("clock", 1 - board)) != "mimo"
        is_locked = self.usrp.has_cables and (name == "ref_locked" or has_master)
        return uhd.sensor_value("Ref", is_locked, "locked", "unlocked")

    def set_time_now(self, spec, board):
        self.usrp.set_seconds(spec)
        self.usrp.in_step = self.usrp.is_slave(1 - board) and not self.usrp.is_slave(board)

    def set_time_unknown_pps(self, spec):
        usrp = self.usrp
        if usrp.settings.get(("time", 0)) not in ("external", "gpsdo"):
            raise RuntimeError("Board 0 may not be getting a PPS signal!")
        usrp.set_seconds(spec)
        usrp.in_step = all(
            usrp.settings.get((kind, board)) == "external"
            for kind in ("clock", "time")
            for board in range(usrp.boards)
        )

    def get_time_now(self):
        return uhd.time_spec(self.usrp.seconds())


class Sink(Settings, gr.sync_block):
    direction = "tx"

    def __init__(self, usrp, channels, length_key):
        gr.sync_block.__init__(self, "usrp_sink", [np.complex64] * channels, None)
        self.usrp, self.channels, self.length_key = usrp, channels, length_key
        self.left = self.free = 0

    def start(self):
        self.usrp.make_streamer("tx", self.channels)
        return True

    def work(self, inputs, _):
        if not self.left:
            tags = {
                str(tag.key): pmt.to_python(tag.value) for tag in self.get_tags_in_window(0, 0, 1)
            }
            self.left, self.parts = tags[self.length_key], []
            self.first = round(sum(tags.get("tx_time", [0])) * self.rate)
            self.is_late = self.first < max(self.usrp.seconds() * self.rate, self.free)
        count = min(self.left, len(inputs[0]))
        self.parts.append(np.array(inputs)[:, :count])
        self.left -= count
        if not self.left:
            samples = np.concatenate(self.parts, 1)
            self.free = self.first + samples.shape[1]
            self.usrp.late += self.is_late
            if not self.is_late and self.usrp.in_step:
                self.usrp.bursts.append((self.first, samples))
        return count


class Source(Settings, gr.sync_block):
    direction = "rx"

    def __init__(self, usrp, channels):
        gr.sync_block.__init__(self, "usrp_source", None, [np.complex64] * channels)
        self.usrp, self.channels = usrp, channels

    def start(self):
        self.usrp.make_streamer("rx", self.channels)
        self.next = round(self.usrp.seconds() * self.rate)
        return True

    def work(self, _, outputs):
        count = len(outputs[0])
        time.sleep(max(0, (self.next + count) / self.rate + 0.1 - self.usrp.seconds()))
        for channel, output in enumerate(outputs):
            output[:] = 0
            # Both channels of a TwinRX can take one connector.
            is_twin = self.usrp.model == "twinrx"
            cable = int(self.get_antenna(channel)[-1]) - 1 if is_twin else channel
            for first, samples in self.usrp.bursts:
                part = samples[cable, max(0, self.next - first) : max(0, self.next + count - first)]
                output[max(0, first - self.next) :][: len(part)] = part
        self.next += count
        return count
