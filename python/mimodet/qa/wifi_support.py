# SPDX-License-Identifier: GPL-3.0-or-later
"""The Wi-Fi receiver as a function of arrays, and the faults of a radio."""

import tempfile

import numpy as np
from gnuradio import blocks, gr, mimodet
from gnuradio.mimodet._bench.wifi_frames import through_multipath, with_fcs, with_noise
from scipy import signal
from support import TestCase, messages_of


class WifiTestCase(TestCase):
    def mpdus(self, count, length=200):
        return [with_fcs(self.random.bytes(length - 4)) for _ in range(count)]

    def air(self, frames, n_rx, snr_db=40):
        arrivals = [through_multipath(self.random, own, n_rx) for own in frames]
        return with_noise(self.random, in_turn(arrivals), snr_db)


def receive(samples, chunk=10**7, output="pdus", **options):
    """Returns the MPDUs, their metadata and the receiver's stats."""
    flowgraph, receiver = gr.top_block(), mimodet.wifi_receiver(len(samples), **options)
    with tempfile.TemporaryDirectory() as folder:
        for port, antenna in enumerate(samples):
            np.asarray(antenna, np.complex64).tofile(f"{folder}/{port}")
            flowgraph.connect(blocks.file_source(8, f"{folder}/{port}"), (receiver, port))
        return *messages_of(flowgraph, receiver, output, chunk), receiver.stats()


def in_turn(frames, gap=320):
    return np.hstack([np.pad(frame, ((0, 0), (gap, 0))) for frame in frames])


def with_offset(samples, ppm):
    """One oscillator sets both the sample clock and a carrier at 5.8 GHz."""
    n = np.arange(samples.shape[1])
    dense = signal.resample(np.pad(samples, ((0, 0), (0, 64))), 32 * (len(n) + 64), axis=1)
    times = 32 * n * (1 + 1e-6 * ppm)
    moved = [np.interp(times, np.arange(dense.shape[1]), antenna) for antenna in dense]
    return moved * np.exp(2j * np.pi * 5.8e9 * 1e-6 * ppm / 20e6 * n)
