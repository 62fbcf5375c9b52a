# SPDX-License-Identifier: GPL-3.0-or-later
"""Wi-Fi frames for the benchmark and the tests, step by step as the standard defines them. They
are never put on the air."""

import math
import zlib
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Optional, Sequence

import numpy as np

from .._arrays.codec import Codec
from .._support.checks import Array

_LTF = [44 - ord(sign) for sign in "++++--++-+-++++++--++-+-++++,+--++-+-+-----++--+-+-++++--"]
_STF = dict(zip(range(-24, 25, 4), [1, -1, 1, -1, -1, 1, 0, -1, -1, 1, 1, 1, 1]))
_P = np.array([[1, -1, 1, 1], [1, 1, -1, 1], [1, 1, 1, -1], [-1, 1, 1, 1]])
_PSI = [
    [[1, 1, 1, -1]],
    [[1, 1, -1, -1], [1, -1, -1, 1]],
    [[1, 1, -1, -1], [1, -1, 1, -1], [-1, 1, 1, -1]],
    [[1, 1, 1, -1], [1, 1, -1, 1], [1, -1, 1, 1], [-1, 1, 1, 1]],
]
_LEGACY_SHIFTS, _SHIFTS = [[0], [0, 4], [0, 2, 4], [0, 1, 2, 3]], [0, 8, 4, 12]
_PILOTS = [-21, -7, 7, 21]
_LEGACY_RATES = ["1101", "1111", "0101", "0111", "1001", "1011", "0001", "0011"]
_LEGACY_CODINGS = list(zip([1, 1, 2, 2, 4, 4, 6, 6], "1/2 3/4 1/2 3/4 1/2 3/4 2/3 3/4".split()))
_CODINGS = list(
    zip([1, 2, 2, 4, 4, 6, 6, 6, 8, 8], "1/2 1/2 3/4 1/2 3/4 2/3 3/4 5/6 3/4 5/6".split())
)
_KEPT = {"1/2": "11", "2/3": "1110", "3/4": "111001", "5/6": "1110011001"}


def with_fcs(octets: bytes) -> bytes:
    return octets + zlib.crc32(octets).to_bytes(4, "little")


def _bits(*fields: tuple[int, int]) -> list[int]:
    return [int(value) >> i & 1 for value, width in fields for i in range(width)]


def _with_crc(bits: list[int]) -> list[int]:
    crc = 0xFF
    for bit in bits:
        crc = (crc << 1 & 0xFF) ^ (0x07 if bit != crc >> 7 else 0)
    return bits + [1 - (crc >> i & 1) for i in range(7, -1, -1)]


def _aggregate(mpdus: Sequence[bytes]) -> bytes:
    psdu = b""
    for mpdu in mpdus:
        delimiter = _with_crc(_bits((0, 2), (len(mpdu) >> 12, 2), (len(mpdu), 12)))
        psdu += bytes(-len(psdu) % 4) + np.packbits(delimiter, bitorder="little").tobytes()
        psdu += b"N" + mpdu
    return psdu


def _scrambler(seed: int, count: int) -> Array:
    bits = _bits((seed, 7))
    for _ in range(127):
        bits.append(bits[-7] ^ bits[-4])
    return np.resize(bits[7:], count)


def _encode(bits: Any, rate: str) -> Array:
    taps = [[1, 0, 1, 1, 0, 1, 1], [1, 1, 1, 1, 0, 0, 1]]
    coded = np.transpose([np.convolve(bits, own)[: len(bits)] % 2 for own in taps]).ravel()
    return np.asarray(coded[np.resize([mark == "1" for mark in _KEPT[rate]], len(coded))])


def _shares(total: int, count: int) -> list[int]:
    return [total // count + (i < total % count) for i in range(count)]


def ldpc_encode(data: Array, rate: str, step: int) -> Array:
    """Fills a multiple of ``step`` coded bits, by shortening, puncturing and repetition."""
    r, payload = Fraction(rate), len(data)
    available = step * math.ceil(payload / (step * r))
    if available <= 648:
        count, n = 1, 1296 if available >= payload + 912 * (1 - r) else 648
    elif available <= 1296:
        count, n = 1, 1944 if available >= payload + 1464 * (1 - r) else 1296
    elif 1944 < available <= 2592:
        count, n = 2, 1944 if available >= payload + 2916 * (1 - r) else 1296
    else:
        count, n = math.ceil(payload / (1944 * r)), 1944
    codec, parity = Codec(f"wifi-{n}-{rate}"), int(count * n * (1 - r))
    shortened, punctured = count * codec.k - payload, payload + parity - available
    if punctured > Fraction("0.3") * parity or (
        punctured > Fraction("0.1") * parity
        and shortened < Fraction("1.2") * punctured * r / (1 - r)
    ):
        available += step
    spare, words = available - payload - parity, []
    for zeros, change in zip(_shares(shortened, count), _shares(abs(spare), count)):
        own, data = np.split(data, [codec.k - zeros])
        word = np.concatenate([own, codec.encode(np.pad(own, (0, zeros)))[codec.k :]])
        words.append(np.resize(word, len(word) + (change if spare > 0 else -change)))
    return np.concatenate(words)


def _modulate(coded: Array, bits: int, streams: int, carriers: int, ldpc: bool = False) -> Array:
    """The stream parser, the interleaver and the mapper. Gives (streams, symbols, carriers)."""
    s, count, columns = max(1, bits // 2), carriers * bits, 16 if carriers == 48 else 13
    parsed = coded.reshape(-1, streams, s).transpose(1, 0, 2).reshape(streams, -1, count)
    k = np.arange(count)
    i = count // columns * (k % columns) + k // columns
    j = s * (i // s) + (i + count - columns * i // count) % s
    mixed = parsed.copy()
    for n in range(0 if ldpc else streams):
        mixed[n][:, (j - (2 * n % 3 + 3 * (n // 3)) * 11 * bits) % count] = parsed[n]
    gray = mixed.reshape(streams, -1, carriers, bits // s, s)
    levels = 2 * (np.cumsum(gray, -1) % 2) @ 2 ** np.arange(s)[::-1] - (2**s - 1)
    return np.asarray(levels @ [1, 1j][: bits // s] / (bits // s * (4**s - 1) / 3) ** 0.5)


def _symbols(grid: Any, shifts: Sequence[int], prefix: int = 16, length: int = 64) -> Array:
    """``grid`` is (antennas or 1, symbols, carriers -28 to 28). The antennas' powers add to 1."""
    k = np.arange(-28, 29)
    grid = grid / np.sqrt(np.count_nonzero(np.asarray(grid)[0, 0]) * len(shifts))
    times = np.arange(-prefix, length) + np.reshape(shifts, (-1, 1, 1))
    return np.asarray(grid @ np.exp(2j * np.pi * k[:, None] * times / 64)).reshape(len(shifts), -1)


def _with_pilots(points: Array, patterns: Any, first: int, turning: bool) -> Array:
    streams, count, carriers = points.shape
    half, n = carriers // 2 + 2, np.arange(count)[:, None]
    grid = np.zeros((streams, count, 57), complex)
    grid[..., [k + 28 for k in range(-half, half + 1) if k and k not in _PILOTS]] = points
    polarities = 1 - 2 * _scrambler(127, first + count)[first:, None]
    grid[..., np.add(_PILOTS, 28)] = (
        np.array(patterns)[:, (n * turning + range(4)) % 4] * polarities
    )
    return grid


@dataclass(frozen=True)
class Mode:
    format: str
    mcs: int
    vht_streams: int = 1
    short_gi: bool = False
    stbc: bool = False
    ldpc: bool = False

    @property
    def streams(self) -> int:
        return self.mcs // 8 + 1 if self.format == "ht" else self.vht_streams

    @property
    def antennas(self) -> int:
        return self.streams * (1 + self.stbc)


def _data_field(mode: Mode, psdu: bytes, seed: int) -> tuple[Array, bool]:
    """Also tells whether LDPC has needed an extra symbol."""
    legacy = mode.format == "legacy"
    bits, rate = (_LEGACY_CODINGS if legacy else _CODINGS)[
        mode.mcs % 8 if mode.format == "ht" else mode.mcs
    ]
    carriers = 48 if legacy else 52
    multiple = int(carriers * bits * mode.antennas * Fraction(rate))
    data = np.unpackbits(np.frombuffer(bytes(2) + psdu, np.uint8), bitorder="little")
    tail = len(data)
    if mode.ldpc:
        data = np.pad(data, (0, -tail % multiple if mode.format == "vht" else 0))
        coded = ldpc_encode(
            data ^ _scrambler(seed, len(data)), rate, carriers * bits * mode.antennas
        )
    else:
        data = np.pad(data, (0, 6 + -(tail + 6) % multiple))
        data = data ^ _scrambler(seed, len(data))
        data[-6 if mode.format == "vht" else tail :][:6] = 0
        coded = _encode(data, rate)
    points = _modulate(coded.astype(int), bits, mode.streams, carriers, mode.ldpc)
    if mode.ldpc and mode.format == "vht":
        points[..., [4 * (k % 13) + k // 13 for k in range(52)]] = points.copy()
    if mode.stbc:
        pairs = points.reshape(-1, 2, carriers)
        second = pairs[:, ::-1].conj() * [[-1], [1]]
        points = np.array([pairs, second]).reshape(2, -1, carriers)
    patterns = _PSI[mode.antennas - 1 if mode.format == "ht" else 0]
    first = {"legacy": 1, "ht": 3, "vht": 4}[mode.format]
    grid = _with_pilots(points, patterns, first, not legacy)
    samples = _symbols(grid, _SHIFTS[: mode.antennas], 8 if mode.short_gi else 16)
    return samples, len(coded) * Fraction(rate) > len(data)


def _signal_field(bits: list[int], turns: Any, first: int, antennas: int) -> Array:
    points = _modulate(_encode(bits + [0] * 6, "1/2"), 1, 1, 48) * np.reshape(turns, (-1, 1))
    return _symbols(_with_pilots(points, _PSI[0], first, False), _LEGACY_SHIFTS[antennas - 1])


def _later_preamble(
    mode: Mode, length: int, count: int, aggregated: bool, extra: bool, flip: int
) -> Array:
    """From the HT-SIG or VHT-SIG-A to the data field."""
    n, shifts = mode.antennas, _SHIFTS[: mode.antennas]
    training = _P[:n, : 4 if n == 3 else n, None] * np.array(_LTF)
    if mode.format == "ht":
        bits = _bits((mode.mcs, 8), (length, 16), (7, 3), (aggregated, 1), (mode.stbc, 2))
        bits += _bits((mode.ldpc, 1), (mode.short_gi, 3))
    else:
        bits = _bits((4, 3), (mode.stbc, 7), (n - 1, 13), (1, 1), (mode.short_gi, 1))
        bits += _bits((mode.short_gi and count % 10 == 9, 1), (mode.ldpc, 1))
        bits += _bits((extra, 1), (mode.mcs, 5), (1, 1))
        training[..., np.add(_PILOTS, 28)] = training[0][:, np.add(_PILOTS, 28)]
        # One user needs nothing from the VHT-SIG-B, so any symbol stands in for it.
        training = np.concatenate([training, training[:, :1]], 1)
    bits = _with_crc([bit ^ (flip >> i & 1) for i, bit in enumerate(bits)])
    signal = _signal_field(bits, [1j if mode.format == "ht" else 1, 1j], 1, n)
    return np.hstack([signal, _symbols(_stf_grid(), shifts), _symbols(training, shifts)])


def _stf_grid() -> Array:
    return np.array([[[_STF.get(k, 0) * (1 + 1j) / 2**0.5 for k in range(-28, 29)]]])


def frame(
    mode: Mode, mpdus: Sequence[bytes], seed: int = 93, flip: int = 0, length: Optional[int] = None
) -> Array:
    """(antennas, samples). ``flip`` inverts bits of the HT-SIG or VHT-SIG-A before their CRC, and
    ``length`` replaces that of the L-SIG."""
    legacy, aggregated = mode.format == "legacy", mode.format == "vht" or len(mpdus) > 1
    psdu = _aggregate(mpdus) if aggregated else mpdus[0]
    rest, extra = _data_field(mode, psdu, seed)
    if not legacy:
        count = rest.shape[1] // (72 if mode.short_gi else 80)
        rest = np.hstack([_later_preamble(mode, len(psdu), count, aggregated, extra, flip), rest])
    length = length or (len(psdu) if legacy else -(-rest.shape[1] // 80) * 3 - 3)
    bits = [int(bit) for bit in _LEGACY_RATES[mode.mcs * legacy]] + _bits((0, 1), (length, 12))
    shifts = _LEGACY_SHIFTS[mode.antennas - 1]
    parts = [
        _symbols(_stf_grid(), shifts, 0, 160),
        _symbols(np.pad(_LTF[2:-2], 2)[None, None], shifts, 32, 128),
        _signal_field(bits + [sum(bits) % 2], 1, 0, mode.antennas),
    ]
    return np.hstack([*parts, rest]).astype(np.complex64)


def through_multipath(random: Any, samples: Array, n_rx: int) -> Array:
    """Rayleigh fading with 8 taps, each 1/e of the last in power, and a mean gain of 1."""
    profile = np.exp(-np.arange(8))
    taps = random.normal(size=(n_rx, len(samples), 8, 2)) @ [1, 1j]
    taps *= np.sqrt(profile / profile.sum() / 2)
    return np.array([sum(map(np.convolve, samples, row)) for row in taps])


def with_noise(random: Any, samples: Array, snr_db: float) -> Array:
    """The SNR is that on a used carrier, for a signal of unit power."""
    noise = random.standard_normal((*samples.shape, 2), np.float32).view(np.complex64)[..., 0]
    return np.asarray(samples + noise * (64 / 56 / 2 / 10 ** (snr_db / 10)) ** 0.5, np.complex64)
