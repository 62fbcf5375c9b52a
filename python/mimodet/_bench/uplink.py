# SPDX-License-Identifier: GPL-3.0-or-later
"""The perfect-CSI case of Sionna's tutorial "Introduction to Iterative Detection and Decoding".

Four users each send a frame of nr-1152-2304 in 16-QAM to 16 antennas. A frame has one Rayleigh
channel, in which each user's column has a mean |h|^2 of 1.
"""

import numpy as np

from .._arrays.codec import Codec
from .._arrays.detection import encode, llr
from .._arrays.scheme import Scheme
from .._files.outputs import make_folder
from .._files.pictures import save_figure
from .._support.figures import new_figure, series_style
from .._support.table import format_table
from .workload import Request

FIRST_EBN0_DB = -10
# The tutorial's block error rates, a dB apart, by our name of the detector and its passes.
PRINTED = {
    ("mmse", 1): (1, 1, 0.97168, 0.34297, 0.031675, 0.0022888, 3.0518e-5),
    ("ep", 1): (1, 1, 0.95020, 0.30256, 0.017700, 4.2725e-4, 3.0518e-5),
    ("mmse-pic", 2): (1, 0.99609, 0.51395, 0.022675, 3.9673e-4),
    ("mmse-pic", 3): (1, 0.99609, 0.44824, 0.012695),
}
_ITERATIONS = 12  # of the decoder in a pass, as there
_FRAMES_AT_ONCE = 128


def _lost_blocks(algorithm: str, passes: int, ebn0_db: float, random: np.random.Generator) -> int:
    scheme, codec = Scheme(4, 16, "16qam-3gpp"), Codec("nr-1152-2304")
    noise_var = 10 ** (-ebn0_db / 10) / 2
    bits = random.integers(2, size=(_FRAMES_AT_ONCE, 4, codec.k), dtype=np.int8)
    # A symbol takes a bit from each quarter of its user's frame, as NR's bit interleaver has it.
    labels = codec.encode(bits).reshape(-1, 4, 4, 576).transpose(0, 3, 1, 2) @ [8, 4, 2, 1]
    h = random.standard_normal((_FRAMES_AT_ONCE, 1, 16, 8), np.float32).view(np.complex64)
    h /= np.sqrt(np.mean(abs(h) ** 2, axis=-2, keepdims=True))
    noise = random.standard_normal((_FRAMES_AT_ONCE, 576, 32), np.float32).view(np.complex64)
    y = encode(scheme, labels)[:, :, 0] @ h[:, 0].swapaxes(-1, -2) + (noise_var / 2) ** 0.5 * noise
    priors, lost = None, np.ones((_FRAMES_AT_ONCE, 4), bool)
    frames = np.arange(_FRAMES_AT_ONCE)  # that have not yet decoded
    for _ in range(passes):
        llrs = llr(
            scheme,
            y[frames, :, None],
            h[frames],
            noise_var,
            algorithm,
            priors=priors,
            llr_method="log-map",
        )
        result = codec.decode(
            llrs.transpose(0, 2, 3, 1).reshape(-1, 4, codec.n), _ITERATIONS, extrinsic=True
        )
        lost[frames] = (result.bits != bits[frames]).any(axis=-1)
        again = ~result.valid.all(axis=1)
        frames = frames[again]
        priors = np.asarray(result.extrinsic)[again].reshape(-1, 4, 4, 576).transpose(0, 3, 1, 2)
    return int(lost.sum())


def block_error_rate(algorithm: str, passes: int, ebn0_db: float, blocks: float) -> float:
    """From that many blocks, or fewer once 500 are lost."""
    random, sent, lost = np.random.default_rng(1), 0, 0
    while sent < blocks and lost < 500:
        lost += _lost_blocks(algorithm, passes, ebn0_db, random)
        sent += 4 * _FRAMES_AT_ONCE
    return lost / sent


def uplink(request: Request) -> str:
    """Block error rates of four users on 16 antennas, beside Sionna's; also drawn in uplink.png"""
    figure, axes = new_figure(
        "4 users, 16 antennas, 16-QAM, nr-1152-2304", "Eb/N0 (dB)", "block error rate"
    )
    rows = []
    for number, ((algorithm, passes), printed) in enumerate(PRINTED.items()):
        name = algorithm + f", {passes} passes" * (passes > 1)
        points = range(FIRST_EBN0_DB, FIRST_EBN0_DB + len(printed))
        ours = [block_error_rate(algorithm, passes, db, 32768 * request.effort) for db in points]
        rows += [
            [name, str(db), f"{own:.3g}", f"{theirs:.3g}"]
            for db, own, theirs in zip(points, ours, printed)
        ]
        axes.plot(points, [rate or np.nan for rate in ours], label=name, **series_style(number))
        axes.plot(points, printed, **series_style(number) | {"linestyle": ":"})
    axes.plot([], "k:", label="as Sionna prints it")
    axes.legend(fontsize="small")
    make_folder(request.out)
    save_figure(figure, request.out / "uplink.png")
    return format_table(["receiver", "Eb/N0 dB", "ours", "Sionna"], rows)
