# SPDX-License-Identifier: GPL-3.0-or-later
"""A picture of a link: its channel, its constellations and its SNR."""

from collections import deque
from typing import Any

import numpy as np

from ... import _native
from ..._support.health import Health, decibels
from ..ports import PduSink


class LinkPicture:
    def __init__(self) -> None:
        self._latest: deque[bytes] = deque(maxlen=4)
        # For the receiver's port `constellation`.
        self.sink = PduSink(lambda points, _: self._latest.append(points))

    def _draw_constellations(self, row: Any, streams: int) -> None:
        self.sink.drain()
        points = np.frombuffer(b"".join(self._latest), np.complex64).reshape(-1, streams)
        for stream, axes in enumerate(row.subplots(1, streams, squeeze=False)[0]):
            axes.plot(points[:, stream].real, points[:, stream].imag, ".", markersize=2)
            axes.set(xlim=(-1.8, 1.8), ylim=(-1.8, 1.8), aspect=1)
            axes.set_title(f"stream {stream}" if len(points) else "no header decoded")

    def draw(self, health: Health) -> Any:
        """A Matplotlib figure."""
        from matplotlib.figure import Figure

        scheme, half = health.scheme, _native.used_carriers // 2
        figure = Figure(figsize=(9, 9), dpi=110, layout="constrained")
        rows = figure.subfigures(3)
        channel, timeline = rows[0].subplots(), rows[2].subplots()
        for response in health.rows("response", 2 * half, scheme.n_rx, scheme.n_tx):
            for rx, tx in np.ndindex(response.shape[1:]):
                channel.plot(
                    np.r_[-half:0, 1 : half + 1],
                    decibels(np.maximum(response[:, rx, tx], 1e-6 * response.max())),
                    color=f"C{rx}",
                    linestyle=("-", "--", ":", "-.")[tx],
                    label=f"tx {tx} to rx {rx}",
                )
            channel.legend(fontsize="x-small", loc="upper left", bbox_to_anchor=(1, 1), ncol=2)
        title = "The latest channel" if health.frames else "No frame was heard"
        channel.set(title=title, xlabel="subcarrier", ylabel="gain (dB)")
        self._draw_constellations(rows[1], scheme.symbols_per_codeword)
        positions, snrs_db = health.rows("snr", 2).T
        timeline.plot(positions / 1e6, snrs_db, ".")
        timeline.set(xlabel="time, in millions of samples", ylabel="SNR (dB)")
        for axes in channel, timeline:
            axes.grid(color="0.9")
        return figure
