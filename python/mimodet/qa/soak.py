# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs the link for SECONDS (default 600) while its settings change. Fails if a frame is lost or
memory grows."""

import ctypes
import random
import sys
import time
from pathlib import Path

import numpy as np
from gnuradio import gr, mimodet
from support import connect_all


class MallocInfo(ctypes.Structure):
    _fields_ = [
        (name, ctypes.c_size_t)
        for name in (
            "arena ordblks smblks hblks hblkhd usmblks fsmblks uordblks fordblks keepcost".split()
        )
    ]


mallinfo = ctypes.CDLL(None).mallinfo2
mallinfo.restype = MallocInfo


def held_memory():
    """Allocated megabytes, and mappings. The resident size would also count what each setter
    frees and malloc keeps, which takes many minutes to level off."""
    heap = mallinfo()
    return (heap.uordblks + heap.hblkhd) / 2**20, Path("/proc/self/maps").read_text().count("\n")


def soak(seconds):
    choose = random.Random(1)
    scheme = mimodet.Scheme(2, 3, "16qam")
    flowgraph = gr.top_block()
    transmitter, air, receiver = (
        mimodet.link_transmitter(scheme),
        mimodet.air_simulator(scheme),
        mimodet.link_receiver(scheme),
    )
    connect_all(flowgraph, transmitter, air, 2)
    connect_all(flowgraph, air, receiver, 3)
    flowgraph.start()
    start, sent, memory = time.monotonic(), 0, []
    while time.monotonic() - start < seconds:
        transmitter.set_constellation(choose.choice(["bpsk", "qpsk", "16qam", "64qam"]))
        air.set_snr_db(choose.uniform(33, 45))
        receiver.set_options(
            algorithm=choose.choice(["zsd", "ml", "lord", "kbest", "mmse"]),
            llr_clip=choose.uniform(6, 12),
            threads=choose.randint(1, 2),
        )
        for _ in range(50):
            transmitter.send(choose.randbytes(choose.randint(0, 2048)))
        sent += 50
        if sent % 1000 == 0:
            # GNU Radio empties its buffers on unlock(), so let them drain first.
            for _ in range(1000):
                time.sleep(0.01 * (receiver.stats()["good_frames"] < sent))
            memory.append(held_memory())
            flowgraph.lock()
            flowgraph.unlock()
        while transmitter.stats()["frames"] < sent - 50:
            time.sleep(0.005)
    transmitter.finish()
    flowgraph.wait()
    good = receiver.stats()["good_frames"]
    early, late = (half.max(axis=0) for half in np.array_split(memory, 2))
    print(f"{sent} frames sent, {good} good")
    for half, (megabytes, mappings) in (("first", early), ("second", late)):
        print(f"{half} half: at most {megabytes:.1f} MB allocated, and {mappings:.0f} mappings")
    return good == sent and all(late < 1.03 * early)


if __name__ == "__main__":
    sys.exit(not soak(float(sys.argv[1]) if sys.argv[1:] else 600))
