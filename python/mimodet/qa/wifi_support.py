# SPDX-License-Identifier: GPL-3.0-or-later
"""The Wi-Fi receiver as a function of arrays, and the faults of a radio."""

import tempfile

import numpy as np
import pmt
from gnuradio import blocks, gr, mimodet
from scipy import signal


def receive(samples, chunk=10**7, **options):
    """Returns the MPDUs, their metadata and the receiver's stats."""
    flowgraph, store = gr.top_block(), blocks.message_debug()
    receiver = mimodet.wifi_receiver(len(samples), **options)
    with tempfile.TemporaryDirectory() as folder:
        for port, antenna in enumerate(samples):
            np.asarray(antenna, np.complex64).tofile(f"{folder}/{port}")
            flowgraph.connect(blocks.file_source(8, f"{folder}/{port}"), (receiver, port))
        flowgraph.msg_connect(receiver, "pdus", store, "store")
        flowgraph.run(chunk)
    pdus = [store.get_message(i) for i in range(store.num_messages())]
    while not store.empty_p(pmt.intern("store")):
        pdus.append(store.delete_head_nowait(pmt.intern("store")))
    return (
        [bytes(pmt.u8vector_elements(pmt.cdr(pdu))) for pdu in pdus],
        [pmt.to_python(pmt.car(pdu)) for pdu in pdus],
        receiver.stats(),
    )


def in_turn(frames, gap=320):
    return np.hstack([np.pad(frame, ((0, 0), (gap, 0))) for frame in frames])


def with_offset(samples, ppm):
    """One oscillator sets both the sample clock and a carrier at 5.8 GHz."""
    n = np.arange(samples.shape[1])
    dense = signal.resample(np.pad(samples, ((0, 0), (0, 64))), 32 * (len(n) + 64), axis=1)
    times = 32 * n * (1 + 1e-6 * ppm)
    moved = [np.interp(times, np.arange(dense.shape[1]), antenna) for antenna in dense]
    return moved * np.exp(2j * np.pi * 5.8e9 * 1e-6 * ppm / 20e6 * n)
