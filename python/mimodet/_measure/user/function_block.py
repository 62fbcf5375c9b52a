# SPDX-License-Identifier: GPL-3.0-or-later
"""The block that stands for a user's detector in the built-in chain."""

import queue
import threading
from concurrent.futures import Future
from typing import Any, Callable, Optional

import numpy as np
import pmt
from gnuradio import gr

from ..._support.checks import Array
from ..settings import Settings
from .batch import Noise, Stretch

Detect = Callable[[list[Stretch]], Array]

_VALUES_A_CALL = 2**16
_NOISE_TAGS = ("noise_var", "tx_evm", "csi_error", "channel_gain")
_WORK_DONE = -1


def by_codeword(antennas: Array, slots: int) -> Array:
    """From the detector's streams (n_rx, items, vlen) to y (periods, vlen, slots, n_rx)."""
    n_rx, items, vlen = antennas.shape
    return antennas.reshape(n_rx, items // slots, slots, vlen).transpose(1, 3, 2, 0)


class Errands:
    """Runs users' functions for their blocks, one at a time, in the thread that imported them.
    They may count on that thread's settings, such as PyTorch's no_grad."""

    def __init__(self) -> None:
        self._waiting: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def ask(self, function: Callable[[], Array]) -> Optional[Array]:
        """None once any has failed."""
        answer: Future[Optional[Array]] = Future()
        self._waiting.put((function, answer))
        return answer.result()

    def serve(self, flowgraph: Any) -> None:
        """Calls the functions until the running flowgraph ends. Raises the first function's
        error."""

        def wait() -> None:
            flowgraph.wait()
            self._waiting.put(None)

        threading.Thread(target=wait, daemon=True).start()
        failure = None
        while errand := self._waiting.get():
            function, answer = errand
            try:
                answer.set_result(None if failure else function())
            except Exception as error:
                failure = error
                answer.set_result(None)
        if failure:
            raise failure


class FunctionBlock(gr.basic_block):
    """A block with our detector's ports. Its batches do not depend on the scheduler, and end where
    a tag changes the noise. One that ``decodes`` takes whole frames, and gives their data."""

    def __init__(
        self,
        settings: Settings,
        codewords: int,
        noise: Noise,
        detect: Detect,
        errands: Errands,
        decodes: bool = False,
    ) -> None:
        scheme, vlen = settings.scheme, settings.vlen
        slots = (scheme.slots,) if settings.fading.get("channel_per_slot") else ()
        self._matrix = (*slots, scheme.n_rx, scheme.n_tx)
        channel_values = vlen * int(np.prod(self._matrix))
        is_wide = scheme.bits_per_symbol > 8 and not decodes
        super().__init__(
            "mimodet_user_detector",
            [(np.complex64, (vlen,))] * scheme.n_rx + [(np.complex64, (channel_values,))],
            [np.float32 if settings.fec and not decodes else np.int32 if is_wide else np.uint8],
        )
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self._settings, self._noise, self._detect, self._errands = settings, noise, detect, errands
        self._periods, self._step = codewords // vlen, 1 + _VALUES_A_CALL // channel_values
        if decodes:
            self._step += -self._step % settings.frame_periods
        self._first = 0  # the batch's first period
        # The items that the batch has so far, by port, and the number of the first.
        self._held: list[list[Array]] = [[] for _ in range(scheme.n_rx + 1)]
        self._first_channel = 0
        self._changes: dict[int, Noise] = {}  # by period
        self._output: Array = np.empty(0)

    def stats(self) -> dict[str, Any]:
        return {"codewords": self._first * self._settings.vlen}

    def _end(self) -> int:
        return min(self._first + self._step, self._periods)

    def _lacking(self) -> list[int]:
        """The items that each port must still give for the batch."""
        scheme, end = self._settings.scheme, self._end()
        wanted = [(end - self._first) * scheme.slots] * scheme.n_rx
        wanted.append(-(-end // self._settings.coherence) - self._first_channel)
        return [count - sum(map(len, held)) for count, held in zip(wanted, self._held)]

    def forecast(self, outputs: int, inputs: int) -> list[int]:
        return [0] * inputs if len(self._output) else [min(items, 1) for items in self._lacking()]

    def _read(self, inputs: list[Array]) -> None:
        for port, (items, lacking) in enumerate(zip(inputs, self._lacking())):
            if not (count := min(len(items), lacking)):
                continue
            for tag in self.get_tags_in_window(0, 0, count) if port == 0 else ():
                if (name := str(tag.key)) in _NOISE_TAGS:
                    period = tag.offset // self._settings.scheme.slots
                    self._changes.setdefault(period, {})[name] = pmt.to_python(tag.value)
            self._held[port].append(items[:count].copy())
            self.consume(port, count)

    def _detect_batch(self) -> Array:
        slots, hold = self._settings.scheme.slots, self._settings.coherence
        first, end = self._first, self._end()
        *antennas, channels = map(np.concatenate, self._held)
        y = by_codeword(np.array(antennas), slots)
        h = channels[np.arange(first, end) // hold - self._first_channel]
        starts, batch = sorted({first, *self._changes}), []
        for start, stop in zip(starts, [*starts[1:], end]):
            self._noise = self._noise | self._changes.pop(start, {})
            part = slice(start - first, stop - first)
            own_y = np.array(y[part], order="C").reshape(-1, *y.shape[2:])
            batch.append(Stretch(own_y, h[part].reshape(-1, *self._matrix), self._noise))
        output = self._detect(batch).ravel()
        self._held = [[] for _ in self._held]
        self._held[-1].append(channels[end // hold - self._first_channel :])
        self._first, self._first_channel = end, end // hold
        return output

    def general_work(self, inputs: list[Array], outputs: list[Array]) -> int:
        if not len(self._output):
            if self._first == self._periods:
                return _WORK_DONE
            self._read(inputs)
            if any(self._lacking()):
                return 0
            if (output := self._errands.ask(self._detect_batch)) is None:
                return _WORK_DONE
            self._output = output
        count = min(len(self._output), len(outputs[0]))
        outputs[0][:count], self._output = self._output[:count], self._output[count:]
        return count
