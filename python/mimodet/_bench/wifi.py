# SPDX-License-Identifier: GPL-3.0-or-later
"""The Wi-Fi receiver beside GNU Radio's one-antenna OFDM receiver."""

import tempfile
from functools import partial
from pathlib import Path
from typing import Any, Callable

import numpy as np
from gnuradio import digital

from .._files.outputs import make_folder
from .._files.pictures import save_figure
from .._receivers.wifi import wifi_receiver
from .._support.checks import Array
from .._support.figures import new_figure, series_style
from .._support.table import format_table
from .link import compare_receivers, record_ofdm_tx, time_receiver
from .wifi_frames import Mode, frame, through_multipath, with_fcs, with_noise
from .workload import Request

_DETECTORS = ("zf", "mmse", "mmse-pic", "ep", "kbest", "lord", "zsd", "ml")


def _record(
    mcs: int, length: int, snr_db: float, frames: int, folder: str, duty: float
) -> list[Path]:
    """Each frame has a new channel."""
    random, mode = np.random.default_rng(1), Mode("ht", mcs)
    sent: Array = frame(mode, [with_fcs(random.bytes(length - 4))])
    paths = [Path(folder, f"{mcs}_{rx}") for rx in range(mode.antennas)]
    arrivals = [through_multipath(random, sent, mode.antennas) for _ in range(frames)]
    gap = round(sent.shape[1] / duty) - arrivals[0].shape[1]
    samples = np.hstack([np.pad(own, ((0, 0), (gap, 0))) for own in arrivals])
    for path, antenna in zip(paths, with_noise(random, samples, snr_db)):
        antenna.tofile(path)
    return paths


def wifi(request: Request) -> str:
    """The Wi-Fi receiver beside digital.ofdm_rx, 1500-byte frames on the air half of the time"""
    frames = int(1000 * request.effort)
    with tempfile.TemporaryDirectory() as folder:
        theirs = Path(folder, "theirs")
        record_ofdm_tx(frames, theirs)
        receivers: dict[str, tuple[Callable[[], Any], list[Path]]] = {
            "digital.ofdm_rx, one antenna, 8-PSK": (
                partial(digital.ofdm_rx, bps_payload=3),
                [theirs],
            )
        }
        for mcs, snr_db in ((11, 25), (15, 35), (28, 28)):
            paths = _record(mcs, 1500, snr_db, frames, folder, 0.5)
            name = f"{len(paths)}×{len(paths)} MCS {mcs}, {snr_db} dB"
            receivers[name] = partial(wifi_receiver, len(paths)), paths
        return compare_receivers(receivers, frames)


def _frame_error_rates(mcs: int, snrs: range, frames: int) -> Array:
    """(algorithms, SNRs)"""
    good: list[int] = []
    with tempfile.TemporaryDirectory() as folder:
        for snr_db in snrs:
            paths = _record(mcs, 500, snr_db, frames, folder, 0.8)
            for algorithm in _DETECTORS:
                time_receiver(partial(wifi_receiver, len(paths), algorithm), paths, good)
    return 1 - np.reshape(good, (len(snrs), -1)).T / frames


def wifi_errors(request: Request) -> str:
    """The SNR in dB at which a tenth of 500-byte Wi-Fi frames are lost; drawn in wifi-*.png"""
    frames, columns = int(500 * request.effort), []
    make_folder(request.out)
    for mcs, streams, snrs in ((11, 2, range(10, 27, 2)), (28, 4, range(14, 35, 2))):
        name = f"{streams}×{streams} MCS {mcs}"
        figure, axes = new_figure(f"Wi-Fi, {name}", "SNR (dB)", "frame error rate")
        curves = _frame_error_rates(mcs, snrs, frames)
        for number, (algorithm, rates) in enumerate(zip(_DETECTORS, curves)):
            axes.plot(snrs, np.where(rates, rates, np.nan), label=algorithm, **series_style(number))
        axes.set_xticks(snrs)
        axes.legend(fontsize="small")
        save_figure(figure, request.out / f"wifi-mcs{mcs}.png")
        falling = -np.log10(np.minimum.accumulate(curves, 1) + 1e-6)
        columns.append([name, *(f"{np.interp(1, own, snrs, right=np.inf):.1f}" for own in falling)])
    return format_table(["frame", *_DETECTORS], columns)
