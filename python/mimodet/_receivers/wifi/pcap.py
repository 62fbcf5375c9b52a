# SPDX-License-Identifier: GPL-3.0-or-later
"""MPDUs as classic pcap, each behind a radiotap header."""

import struct
from typing import Any, BinaryIO, Callable, Optional

import pmt

_MAGIC, _RADIOTAP, _SNAP_LENGTH = 0xA1B2C3D4, 127, 2**18
_ENDS_IN_FCS, _BAD_FCS = 0x10, 0x40
_NARROW_CHANNELS = {10e6: 0x4000, 5e6: 0x8000}
# The fields' numbers.
_TSFT, _FLAGS, _RATE, _CHANNEL, _SIGNAL, _NOISE, _MCS, _AMPDU, _VHT = 0, 1, 2, 3, 12, 13, 19, 20, 21
# Faster than pmt.to_python(), which a busy channel would outrun.
_READERS = [
    (name, pmt.intern(name), read)
    for read, names in (
        (pmt.symbol_to_string, ["format"]),
        (pmt.to_long, ["mcs", "streams", "extension_streams", "position"]),
        (pmt.to_double, ["rate_mbps", "snr_db", "time", "duration"]),
        (pmt.to_bool, ["stbc", "short_gi", "ldpc", "aggregated", "fcs_good"]),
    )
    for name in names
]


def _fields(
    frame: dict[str, Any], frequency: Optional[float], bandwidth: float
) -> dict[int, tuple[int, bytes]]:
    """Each one's alignment and bytes."""
    position, short_gi, stbc = max(0, frame["position"]), frame["short_gi"], frame["stbc"]
    fields = {
        # Wireshark takes it for the frame's end.
        _TSFT: (8, struct.pack("<Q", round(1e6 * (frame["time"] + frame["duration"])) % 2**64)),
        _FLAGS: (1, bytes([_ENDS_IN_FCS | _BAD_FCS * (not frame["fcs_good"])])),
        # The signal is in dB over any reference, which here is the noise.
        _SIGNAL: (1, bytes([round(min(max(frame["snr_db"], 0), 255))])),
        _NOISE: (1, bytes(1)),
    }
    if frequency and frequency < 65e9:
        ofdm_in_band = (
            0x40 | (0x80 if frequency < 3e9 else 0x100) | _NARROW_CHANNELS.get(bandwidth, 0)
        )
        fields[_CHANNEL] = 2, struct.pack("<HH", round(frequency / 1e6), ofdm_in_band)
    if frame["aggregated"]:
        fields[_AMPDU] = 4, struct.pack("<II", position % 2**32, 0)
    # Each starts with the flags of what it states: the width, the guard interval, STBC and so on.
    if frame["format"] == "ht":
        high, low = divmod(frame["extension_streams"], 2)
        flags = short_gi << 2 | frame["ldpc"] << 4 | stbc << 5 | low << 7
        fields[_MCS] = 1, bytes([0x7F | high << 7, flags, frame["mcs"]])
    elif frame["format"] == "vht":
        user = frame["mcs"] << 4 | frame["streams"]
        fields[_VHT] = 2, struct.pack("<HBxB3xB3x", 0x45, stbc | short_gi << 2, user, frame["ldpc"])
    else:
        fields[_RATE] = 1, bytes([min(round(2 * frame["rate_mbps"]), 255)])
    return fields


class PcapWriter:
    def __init__(
        self,
        file: BinaryIO,
        frequency: Optional[float],
        bandwidth: float,
        true_time: Callable[[float], float],
        start_time: float,
    ) -> None:
        """``true_time`` turns seconds of the samples into seconds of the air, gaps included."""
        self._file, self._channel = file, (frequency, bandwidth)
        self._true_time, self._start_time = true_time, start_time
        self.count = 0
        file.write(struct.pack("<IHHiIII", _MAGIC, 2, 4, 0, 0, _SNAP_LENGTH, _RADIOTAP))
        file.flush()

    def write(self, mpdu: bytes, metadata: Any) -> None:
        frame = {
            name: read(pmt.dict_ref(metadata, key, pmt.PMT_NIL)) for name, key, read in _READERS
        }
        frame["time"] = self._true_time(max(0, frame["time"]))
        body, present = b"", 0
        for number, (alignment, content) in sorted(_fields(frame, *self._channel).items()):
            body += bytes(-len(body) % alignment) + content
            present |= 1 << number
        packet = struct.pack("<xxHI", 8 + len(body), present) + body + mpdu
        microseconds = round(1e6 * (self._start_time + frame["time"]))
        stamp = divmod(microseconds % (10**6 << 32), 10**6)
        self._file.write(struct.pack("<IIII", *stamp, len(packet), len(packet)) + packet)
        self._file.flush()
        self.count += 1
