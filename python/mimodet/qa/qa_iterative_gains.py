# SPDX-License-Identifier: GPL-3.0-or-later
"""What the passes of the iterative_receiver block gain."""

from math import gcd

import numpy as np
from gnuradio import blocks, gr, mimodet
from gnuradio.mimodet import Codec, Scheme
from support import TestCase, complex_source, main

SCHEME, CODEC = Scheme(4, 4, "16qam"), Codec("nr-1152-2304")
FRAMES, VECTORS = 150, CODEC.n // 16
STRIDE = next(s for s in range(int(0.61803 * CODEC.n), 0, -1) if gcd(s, CODEC.n) == 1)
# The coded bit at each position of a frame, as fec_encoder's docstring gives it.
ORDER = np.arange(CODEC.n) * STRIDE % CODEC.n


def by_the_block(y, h, noise_var, algorithm, passes):
    flowgraph, sink = gr.top_block(), blocks.vector_sink_b()
    receiver = mimodet.iterative_receiver(
        SCHEME, CODEC, passes, algorithm, llr_method="log-map", noise_var=noise_var
    )
    for rx in range(4):
        flowgraph.connect(complex_source(y[..., rx]), (receiver, rx))
    flowgraph.connect(complex_source(h, 16), (receiver, 4))
    flowgraph.connect(receiver, sink)
    flowgraph.run()
    return np.reshape(sink.data(), (FRAMES, CODEC.k))


def by_the_textbook(y, h, noise_var, algorithm, passes):
    """The turbo loop on arrays: each side takes the other's extrinsic LLRs."""
    priors, bits, is_open = None, np.zeros((FRAMES, CODEC.k), int), np.ones(FRAMES, bool)
    for _ in range(passes):
        llrs = mimodet.llr(SCHEME, y, h, noise_var, algorithm, priors=priors, llr_method="log-map")
        decoded = CODEC.decode(llrs.reshape(FRAMES, -1)[:, np.argsort(ORDER)], extrinsic=True)
        bits[is_open] = decoded.bits[is_open]
        is_open &= ~decoded.valid
        priors = decoded.extrinsic[:, ORDER].reshape(llrs.shape)
    return bits


class qa_iterative_gains(TestCase):
    def test_four_passes_need_much_less_snr_than_mmse(self):
        sweep = {"fec": "nr-1152-2304", "min_errors": 1e9, "max_codewords": 2e5}
        looped = mimodet.measure(SCHEME, passes=4, llr_method="log-map", snr=10.2, **sweep)
        linear = mimodet.measure(SCHEME, algorithm="mmse", snr=11.5, **sweep)
        self.assertLess(looped.rows[0]["fer"], 0.1)
        self.assertGreater(linear.rows[0]["fer"], 0.1)
        for options in ({}, {"fec": "conv"}):
            with self.assertRaisesRegex(ValueError, "LDPC"):
                mimodet.measure(passes=2, **options)

    def test_the_block_gains_at_least_what_a_loop_on_arrays_does(self):
        bits = self.random.integers(2, size=(FRAMES, CODEC.k))
        labels = CODEC.encode(bits)[:, ORDER].reshape(-1, 4, 4) @ [8, 4, 2, 1]
        h, noise_var = self.gaussian(FRAMES * VECTORS, 4, 4), SCHEME.noise_var(10)
        y = mimodet.encode(SCHEME, labels) @ h.swapaxes(-1, -2)
        y = (y + noise_var**0.5 * self.gaussian(*y.shape)).astype(np.complex64)
        for algorithm in ("lord", "ep", "mmse-pic"):
            once, often, plain_once, plain_often = (
                (receive(y, h, noise_var, algorithm, passes) != bits).any(axis=1).sum()
                for receive in (by_the_block, by_the_textbook)
                for passes in (1, 4)
            )
            self.assertAlmostEqual(once, plain_once, delta=5, msg=algorithm)
            # The block also damps its priors, and keeps the decoder's state between passes.
            self.assertLessEqual(often, plain_often + 3, algorithm)
            self.assertLess(often, 0.6 * once, algorithm)


if __name__ == "__main__":
    main()
