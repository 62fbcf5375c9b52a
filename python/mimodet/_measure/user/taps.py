# SPDX-License-Identifier: GPL-3.0-or-later
"""Records the start of what a user's flowgraph feeds its detectors and counters."""

from typing import Any, NamedTuple, Optional

import numpy as np
import pmt
from gnuradio import gr

from ..._arrays.detection import detect, encode
from ..._support.checks import Array
from .function_block import by_codeword
from .takeover import Takeover

_MOST_ITEMS, _MOST_BYTES = 2**15, 2**20
_MOST_CODEWORDS = 2048


class Tap(gr.sync_block):
    def __init__(self, item_bytes: int) -> None:
        super().__init__("mimodet_tap", [(np.uint8, (item_bytes,))], None)
        self._room = min(_MOST_ITEMS, 1 + _MOST_BYTES // item_bytes)
        self._pieces = [np.empty((0, item_bytes), np.uint8)]
        self.channels: dict[int, Array] = {}  # from tags, by item

    def work(self, inputs: list[Array], outputs: Any) -> int:
        if count := min(len(inputs[0]), self._room):
            for tag in self.get_tags_in_window(0, 0, count, pmt.intern("mimo_csi")):
                self.channels[tag.offset] = np.ravel(pmt.to_python(tag.value))
            self._pieces.append(inputs[0][:count].copy())
            self._room -= count
        return len(inputs[0])

    def items(self, kind: Any) -> Array:
        return np.concatenate(self._pieces).view(kind)


class DetectorInput(NamedTuple):
    """What a detector got, by codeword. The last two are None if the channel comes by messages."""

    y: Array
    h: Optional[Array] = None
    residual: Optional[Array] = None  # y - H x, which is the noise where x is decided rightly


class CounterInput(NamedTuple):
    sent: Array
    detected: Array


class Fed(NamedTuple):
    detectors: list[DetectorInput]
    counters: list[CounterInput]


def _channels(taps: list[Tap], layout: dict[str, Any], slots: int, periods: int) -> Array:
    """A row for each period, as far as they are known."""
    if layout["csi"] == "stream":
        items = taps[-1].items(np.complex64)
        known = min(periods, len(items) * layout["hold"])
        return np.asarray(items[np.arange(known) // layout["hold"]])
    tagged = dict(sorted(taps[0].channels.copy().items()))
    if 0 not in tagged or len(set(map(np.shape, tagged.values()))) > 1:
        return np.empty((0, 0))
    latest = np.searchsorted(list(tagged), np.arange(periods) * slots, "right") - 1
    return np.take(list(tagged.values()), latest, 0)


def _detector_input(block: Any, taps: list[Tap]) -> DetectorInput:
    scheme, layout = block._scheme, block._layout
    antennas = [tap.items(np.complex64) for tap in taps[: scheme.n_rx]]
    periods = min(min(map(len, antennas)) // scheme.slots, 1 + _MOST_CODEWORDS // layout["vlen"])
    y = by_codeword(
        np.array([samples[: periods * scheme.slots] for samples in antennas]), scheme.slots
    )
    matrix = (scheme.slots if layout["channel_per_slot"] else 1, scheme.n_rx, scheme.n_tx)
    channels = _channels(taps, layout, scheme.slots, periods)
    if not channels.size or channels.shape[1] != layout["vlen"] * np.prod(matrix):
        return DetectorInput(y.reshape(-1, *y.shape[2:]))
    carriers = layout["carriers"] or slice(None)
    h = channels.reshape(len(channels), -1, *matrix)[:, carriers].reshape(-1, *matrix)
    y = y[: len(channels), carriers].reshape(-1, *y.shape[2:])
    if layout["channel_per_slot"]:
        labels = detect(scheme, y, h, 0, "mmse", channel_per_slot=True).labels
    else:
        labels = detect(scheme, y, h[:, 0], 0, "mmse").labels
    with np.errstate(all="ignore"):
        return DetectorInput(y, h, y - (h @ encode(scheme, labels)[..., None])[..., 0])


class Taps:
    """Make it once the flowgraph is connected, and before it starts."""

    def __init__(self, takeover: Takeover) -> None:
        def tapped(block: Any) -> list[Tap]:
            taps = []
            for port, (owner, source) in sorted(takeover.sources_of(block).items()):
                taps.append(Tap(block.input_signature().sizeof_stream_item(port)))
                owner.connect(source, taps[-1])
            return taps

        self._detectors = [(block, tapped(block)) for block in takeover.detectors]
        self._counters = [tapped(block) for block, *_ in takeover.counters]

    def fed(self) -> Fed:
        return Fed(
            [_detector_input(block, taps) for block, taps in self._detectors if taps],
            [
                CounterInput(*(tap.items(np.uint8).ravel() for tap in taps))
                for taps in self._counters
                if len(taps) == 2
            ],
        )
