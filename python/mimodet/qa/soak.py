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
from support import connect_all, wait_until


class MallocInfo(ctypes.Structure):
    _fields_ = [
        (name, ctypes.c_size_t)
        for name in (
            "arena ordblks smblks hblks hblkhd usmblks fsmblks uordblks fordblks keepcost".split()
        )
    ]


libc = ctypes.CDLL(None)
libc.mallinfo2.restype = MallocInfo


def held_memory():
    """Resident and allocated megabytes, and mappings."""
    # Otherwise the resident size also counts what each setter frees and malloc keeps.
    libc.malloc_trim(0)
    resident = int(Path("/proc/self/status").read_text().partition("VmRSS:")[2].split()[0])
    heap, maps = libc.mallinfo2(), Path("/proc/self/maps").read_text()
    return resident / 1024, (heap.uordblks + heap.hblkhd) / 2**20, maps.count("\n")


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
    while time.monotonic() - start < seconds or len(memory) < 2:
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
        wait_until(lambda: transmitter.stats()["frames"] >= sent - 50)
    transmitter.finish()
    flowgraph.wait()
    good = receiver.stats()["good_frames"]
    early, late = (half.max(axis=0) for half in np.array_split(memory, 2))
    print(f"{sent} frames sent, {good} good")
    for half, most in (("first", early), ("second", late)):
        print(half, "half: {:.1f} MB resident, {:.1f} MB allocated, {:.0f} mappings".format(*most))
    return good == sent and all(late < early * [1.1, 1.03, 1.03])


if __name__ == "__main__":
    sys.exit(not soak(float(sys.argv[1]) if sys.argv[1:] else 600))
