# SPDX-License-Identifier: GPL-3.0-or-later
"""Pilot layouts, channels and a reference estimator for the waveform tests, in plain NumPy."""

import csv
from types import SimpleNamespace

import numpy as np
from gnuradio import mimodet
from scipy import special

# 15 kHz subcarriers, and 14 symbols in a millisecond.
SPACING, SYMBOL = 15e3, 1e-3 / 14


def gaussian(random, *shape):
    return random.normal(size=(*shape, 2)) @ [1, 1j] / 2**0.5


def qpsk(random, *shape):
    return np.exp(0.5j * np.pi * (random.integers(4, size=shape) + 0.5))


def nr_like(random, n_tx, width=120, symbols=(2, 11)):
    """DM-RS of type 1: two combs, each shared by two streams through a code over frequency."""
    known = np.full((14, width, n_tx), np.nan, complex)
    for symbol in symbols:
        known[symbol] = 0
        sequence = 2**0.5 * qpsk(random, width // 2)
        for tx in range(n_tx):
            known[symbol, tx // 2 :: 2, tx] = sequence * (-1) ** (tx * np.arange(width // 2))
    return known


def lte_like(random, n_tx, width=120):
    """Cell-specific reference signals: staggered combs of six, where the others are silent."""
    known = np.full((14, width, n_tx), np.nan, complex)
    for slot in (0, 1):
        places = [[(0, 0), (4, 3)], [(0, 3), (4, 0)], [(1, 3 * slot)], [(1, 3 - 3 * slot)]]
        for tx in range(n_tx):
            for symbol, shift in places[tx]:
                known[7 * slot + symbol, shift::6] = 0
                known[7 * slot + symbol, shift::6, tx] = qpsk(random, width // 6)
    return known


def with_guards(known, fft_len):
    below = fft_len // 2 - known.shape[1] // 2
    return np.pad(known, ((0, 0), (below, fft_len - known.shape[1] - below), (0, 0)))


def tdl_profile(path, model):
    """Delays in seconds, and powers that add up to 1."""
    with open(path) as file:
        rows = [row for row in csv.DictReader(file) if row["model"] == model]
    powers = 10 ** (np.array([float(row["power_db"]) for row in rows]) / 10)
    return 1e-9 * np.array([float(row["delay"]) for row in rows]), powers / powers.sum()


class Statistics:
    """Rayleigh taps with Jakes's spectrum, as roots of the covariances in frequency and time."""

    def __init__(self, profile, doppler, symbols, width):
        delays, powers = profile
        self.taps = np.exp(-2j * np.pi * SPACING * np.outer(range(width), delays)) * powers**0.5
        lags = np.subtract.outer(range(symbols), range(symbols))
        values, vectors = np.linalg.eigh(special.j0(2 * np.pi * doppler * SYMBOL * lags))
        self.slow = vectors[:, values > 1e-9] * values[values > 1e-9] ** 0.5

    def channel(self, coefficients):
        return np.einsum("tlqr,kl,nq->nkrt", coefficients, self.taps, self.slow, optimize=True)

    def draw(self, random, n_rx, n_tx):
        return self.channel(gaussian(random, n_tx, self.taps.shape[1], self.slow.shape[1], n_rx))

    def lmmse(self, known, noise_var):
        """A function from y to the LMMSE estimate of h, and the noise with that one's error."""
        sent = np.nan_to_num(known)
        at = sent.any(2)
        n, k = np.nonzero(at)
        basis = np.einsum("pt,pl,pq->ptlq", sent[at], self.taps[k], self.slow[n])
        shape, basis = basis.shape[1:], basis.reshape(len(n), -1)
        gram = basis.conj().T @ basis + noise_var * np.eye(basis.shape[1])
        filters = np.linalg.solve(gram, basis.conj().T)
        return lambda y: self.channel((filters @ y[at]).reshape(*shape, -1))


def random_labels(random, scheme, count):
    return random.integers(1 << scheme.bits_per_symbol, size=(count, scheme.symbols_per_codeword))


def received_grid(random, scheme, known, h, noise_var):
    is_data = np.isnan(known).any(2)
    labels = random_labels(random, scheme, is_data.sum() // scheme.slots)
    x = known.copy()
    x[is_data] = mimodet.encode(scheme, labels).reshape(-1, scheme.n_tx)
    y = (h @ x[..., None])[..., 0] + noise_var**0.5 * gaussian(random, *h.shape[:3])
    return SimpleNamespace(y=y.astype(np.complex64), labels=labels, is_data=is_data)


def margins(scheme, llrs, labels):
    """LLRs, positive where they are right."""
    bits = labels[..., None] >> np.arange(scheme.bits_per_symbol)[::-1] & 1
    return (llrs.reshape(bits.shape) * (2 * bits - 1)).ravel()


def gmi(margins):
    """In bits for each bit."""
    return 1 - np.logaddexp(0, -margins).mean() / np.log(2)


def resampled(samples, ppm):
    """As a receiver whose clock is that much faster takes them, by a windowed sinc."""
    times = np.arange(int(samples.shape[1] * (1 + 1e-6 * ppm))) / (1 + 1e-6 * ppm)
    whole, padded = times.astype(int), np.pad(samples, ((0, 0), (24, 25)))
    out = np.zeros((len(samples), len(times)), complex)
    for tap in range(-23, 25):
        distance = times - whole - tap
        taper = np.cos(np.pi * distance / 48) ** 2
        out += padded[:, whole + tap + 24] * (np.sinc(distance) * taper)
    return out


def over_the_air(random, samples, n_rx, snr_db, taps=1, cfo=0.0, ppm=0.0, lead=0):
    """Rayleigh taps, each 1/e of the last. `cfo` is in cycles a sample, or one for each stream."""
    powers = np.exp(-np.arange(taps)) / np.exp(-np.arange(taps)).sum()
    h = gaussian(random, n_rx, len(samples), taps) * powers**0.5
    samples = np.pad(samples, ((0, 0), (lead, lead + taps)))
    samples = resampled(samples, ppm) if ppm else samples
    samples = samples * np.exp(2j * np.pi * np.reshape(cfo, (-1, 1)) * np.arange(samples.shape[1]))
    out = sum(h[..., tap] @ np.roll(samples, tap, 1) for tap in range(taps))
    noise = gaussian(random, *out.shape) * (len(samples) * 10 ** (-snr_db / 10)) ** 0.5
    return (out + noise).astype(np.complex64)


def decisions(scheme, frame):
    return mimodet.detect(scheme, frame.y, frame.h, **vars(frame.noise)).labels
