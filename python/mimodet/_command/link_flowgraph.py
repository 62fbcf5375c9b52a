# SPDX-License-Identifier: GPL-3.0-or-later
"""The flowgraph of `mimodet link`, with the ends that a run has."""

import argparse
import time
from contextlib import suppress
from typing import Any, BinaryIO, Iterable, Optional

from gnuradio import gr

from .._arrays.scheme import Scheme
from .._receivers.link import link_transmitter
from .._receivers.ports import SampleSink
from .radio import LossMeter, open_radio
from .reception import Reception
from .running import running

# Messages have no back-pressure, so the sender keeps only this many frames ahead.
_FRAMES_AHEAD = 64
# For a radio's receiver to start and settle before the first burst.
_SETTLING_SECONDS = 1.0
# A radio that takes no frame for this long, and the air time of this many samples, has stalled.
_STALL_SECONDS, _BUFFERED_SAMPLES = 5, 2e5


class LinkFlowgraph:
    def __init__(
        self,
        arguments: argparse.Namespace,
        scheme: Scheme,
        air: Any,
        reception: Optional[Reception],
    ) -> None:
        """With no ``air``, it opens the radio."""
        self._flowgraph = gr.top_block("mimodet_link")
        self._seconds, self._air, self._reception = arguments.seconds, air, reception
        self._transmitter: Optional[link_transmitter] = None
        self._recorder: Optional[SampleSink] = None
        self._losses: Optional[LossMeter] = None
        self._progress = -1, 0.0  # the frames built, and since when
        self.sample_rate: float = arguments.sample_rate
        # None, unless all that was sent has had time to arrive.
        self.sent: Optional[int] = None
        self.was_interrupted = False
        if arguments.role != "rx":
            self._transmitter = link_transmitter(scheme, not arguments.no_fec and arguments.fec)
            self._sink = air or open_radio(arguments, "tx", scheme.n_tx, self.sample_rate)
            self._connect(self._transmitter, self._sink, scheme.n_tx)
        if reception:
            self._source = air or open_radio(arguments, "rx", scheme.n_rx, self.sample_rate)
            self.sample_rate = self.sample_rate if air else self._source.sample_rate()
            self._losses = None if air else LossMeter(self._source)
            reception.connect(self._flowgraph, self._source)

    def _connect(self, source: Any, sink: Any, antennas: int) -> None:
        for port in range(antennas):
            self._flowgraph.connect((source, port), (sink, port))

    def record(self, file: BinaryIO, antennas: int) -> None:
        self._recorder = SampleSink(file, antennas)
        self._connect(self._source, self._recorder, antennas)

    @property
    def recording_error(self) -> Optional[OSError]:
        return self._recorder.error if self._recorder else None

    def _a_write_failed(self) -> bool:
        return bool(self.recording_error or (self._reception and self._reception.sink.error))

    def _goes_on(self, pause: float) -> bool:
        if self._ended.wait(pause) or self._a_write_failed():
            return False
        if self._losses:
            self._losses.look()
        if self._air or not self._transmitter:
            return True
        frames = self._transmitter.stats()["frames"]
        if frames != self._progress[0]:
            self._progress = frames, time.monotonic()
        patience = _STALL_SECONDS + _BUFFERED_SAMPLES / self.sample_rate
        has_stalled = time.monotonic() > self._progress[1] + patience
        return bool(self._sink._feeder.is_running()) and not has_stalled

    def _queue(self, transmitter: link_transmitter, payloads: Iterable[bytes]) -> None:
        time.sleep(0 if self._air else _SETTLING_SECONDS)
        for queued, payload in enumerate(payloads):
            while queued - transmitter.stats()["frames"] > _FRAMES_AHEAD:
                if not self._goes_on(0.005):
                    return
            transmitter.send(payload)

    def _drain(self, transmitter: link_transmitter) -> None:
        transmitter.finish()
        while self._goes_on(0.05):
            pass
        if self._a_write_failed():
            return
        if not self._air and not self._sink._feeder.is_drained():
            raise RuntimeError("the radio stopped sending; the driver's error is in the log above")
        self.sent = transmitter.stats()["frames"]

    def _send(self, transmitter: link_transmitter, payloads: Iterable[bytes]) -> None:
        try:
            self._queue(transmitter, payloads)
            self._drain(transmitter)
        except KeyboardInterrupt:
            # The frames in flight still arrive, so that they do not count as lost.
            self.was_interrupted = True
            transmitter._cancel()
            self._drain(transmitter)

    def _listen(self, reception: Reception) -> None:
        deadline = time.monotonic() + self._seconds
        while self._goes_on(0.1) and time.monotonic() < deadline and not reception.file.is_whole:
            pass

    def run(self, payloads: Iterable[bytes]) -> None:
        """Ctrl-C ends it early, and keeps what has arrived."""
        with running(self._flowgraph) as self._ended, suppress(KeyboardInterrupt):
            if self._transmitter:
                self._send(self._transmitter, payloads)
            elif self._reception:
                self._listen(self._reception)
        if self._losses:
            self._losses.close()
