# SPDX-License-Identifier: GPL-3.0-or-later
"""The link as functions of arrays, and a receiver that is told all, written from docs/frame.md."""

import zlib
from functools import cache
from math import gcd

import numpy as np
from gnuradio import blocks, fec, gr, mimodet
from support import collect, complex_source, connect_all, messages_of

USED = np.r_[-26:0, 1:27]
DATA = USED[~np.isin(abs(USED), (7, 21))]

# A script for a folder with the two compiled examples. It carries the file "sent" to "got".
SEND_THROUGH_EXAMPLES = """
import os
import time
from pathlib import Path
from PyQt5 import Qt
from gnuradio.mimodet._receivers.ports import PduSink
from gnuradio.mimodet._receivers.link.transfer import FileReceiver, FileSender
from mimo_{kind}_rx import mimo_{kind}_rx as Receiver
from mimo_{kind}_tx import mimo_{kind}_tx as Sender
application = Qt.QApplication([])
ends = [end(device="{device}", frequency=2.45e9, samp_rate=5e5) for end in (Receiver, Sender)]
file = FileReceiver(Path("got"))
sink = PduSink(lambda payload, _: file.accept(payload))
ends[0].msg_connect(ends[0].receiver, "pdus", sink, "pdus")
for end in ends:
    end.start()
    # GNU Radio maps a buffer at an address that it has just freed, which a new thread may take.
    time.sleep(0.2)
for payload in FileSender(Path("sent"), 1000).payloads():
    ends[1].transmitter.send(payload)
deadline = time.monotonic() + 30
while not file.is_whole and time.monotonic() < deadline:
    time.sleep(0.05)
for end in ends:
    end.stop()
    end.wait()
assert not file.finish()
# The windows must go before their application.
os._exit(0)
"""


def transmit(scheme, payloads, fec=True, **air):
    """The antennas' samples: as sent, or as received if there are options for the air."""
    flowgraph = gr.top_block()
    transmitter = last = mimodet.link_transmitter(scheme, fec)
    if air:
        last = mimodet.air_simulator(scheme, **air)
        connect_all(flowgraph, transmitter, last, scheme.n_tx)
    sinks = collect(flowgraph, last, [1] * (scheme.n_rx if air else scheme.n_tx))
    for payload in payloads:
        transmitter.send(payload)
    transmitter.finish()
    flowgraph.run()
    return np.array([sink.data() for sink in sinks], np.complex64)


def receive(scheme, samples, chunk=10**7, **options):
    """Returns the payloads, their metadata and the receiver's stats."""
    return receive_with(mimodet.link_receiver(scheme, **options), samples, chunk)


def receive_with(receiver, samples, chunk=10**7):
    flowgraph = gr.top_block()
    for port, antenna in enumerate(samples):
        flowgraph.connect(complex_source(antenna), (receiver, port))
    return *messages_of(flowgraph, receiver, "pdus", chunk), receiver.stats()


def real_frame_error_rate(scheme, snr_db, payload, frames, **air):
    flowgraph = gr.top_block()
    transmitter, channel, receiver = (
        mimodet.link_transmitter(scheme),
        mimodet.air_simulator(scheme, snr_db, **air),
        mimodet.link_receiver(scheme),
    )
    connect_all(flowgraph, transmitter, channel, scheme.n_tx)
    connect_all(flowgraph, channel, receiver, scheme.n_rx)
    for _ in range(frames):
        transmitter.send(payload)
    transmitter.finish()
    flowgraph.run()
    return 1 - receiver.stats()["good_frames"] / frames


@cache
def _top_bits(seed, count):
    bits = np.empty(count, int)
    for i in range(count):
        seed = (seed * 1664525 + 1013904223) % 2**32
        bits[i] = seed >> 31
    return bits


def deinterleaved(values, seed, coded_bits):
    """From LLRs or signs, with a row for each period."""
    rows, row_bits = values.shape
    stride = rows * 618 // 1000 * row_bits + row_bits * 382 // 1000
    while gcd(stride, values.size) != 1:
        stride += 1
    steps = np.arange(values.size)
    unscrambled = values.ravel()[steps * stride % values.size] * (
        1 - 2 * _top_bits(seed, values.size)
    )
    return np.bincount(steps % coded_bits, unscrambled)


def ideal_frame_error_rate(scheme, snr_db, payload, frames, tx_evm=0.03):
    """The first frame again and again, through multipath, noise and the transmitter's distortion
    alone. The receiver knows the timing, the channel and the noise."""
    random = np.random.default_rng(3)

    def gaussian(*shape):
        return random.standard_normal((*shape, 2), np.float32).view(np.complex64)[..., 0] / 2**0.5

    message = np.unpackbits(
        np.frombuffer(payload + zlib.crc32(payload).to_bytes(4, "big"), np.uint8)
    )
    coded_bits, row_bits = 2 * (len(message) + 6), 48 * scheme.bits_per_codeword
    rows = -(-coded_bits // row_bits)
    symbols = np.fft.fft(
        transmit(scheme, [payload]).reshape(scheme.n_tx, -1, 80)[
            :, -1 - rows * scheme.slots : -1, 16:
        ]
    )
    x = (
        (symbols[..., DATA] * 52**0.5 / 64 / 0.2)
        .reshape(scheme.n_tx, rows, scheme.slots, 48)
        .transpose(1, 3, 2, 0)
        .astype(np.complex64)
    )
    profile = np.exp(-np.arange(8))
    delays = (profile / profile.sum()) ** 0.5 * np.exp(-2j * np.pi * np.outer(DATA, range(8)) / 64)
    noise_var = scheme.noise_var(snr_db)
    decoder_input = np.zeros((frames, coded_bits), np.float32)
    for llrs in decoder_input:
        h = np.einsum("kd,drt->krt", delays, gaussian(8, scheme.n_rx, scheme.n_tx)).astype(
            np.complex64
        )
        y = (x + tx_evm * gaussian(*x.shape)) @ h.transpose(0, 2, 1)
        y = (y + noise_var**0.5 * gaussian(*y.shape)).reshape(-1, scheme.slots, scheme.n_rx)
        placed = mimodet.llr(scheme, y, np.tile(h, (rows, 1, 1)), noise_var, tx_evm=tx_evm).ravel()
        llrs += deinterleaved(placed.reshape(rows, -1), 4, coded_bits)
    flowgraph, sink = gr.top_block(), blocks.vector_sink_b()
    viterbi = fec.cc_decoder.make(len(message), 7, 2, [109, 79], 0, 0, fec.CC_TERMINATED, False)
    flowgraph.connect(
        blocks.vector_source_f((decoder_input.ravel() / 3).tolist()),
        fec.extended_decoder(viterbi, None, None, "11"),
        sink,
    )
    flowgraph.run()
    return np.mean((np.reshape(sink.data(), (frames, -1)) != message).any(1))
