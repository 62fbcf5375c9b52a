# SPDX-License-Identifier: GPL-3.0-or-later
"""Blocks that join a receiver's flowgraph to files and to Python.

GNU Radio's file blocks would log a failed write and leave the flowgraph waiting. These keep the
error for the command to report.
"""

from typing import Any, BinaryIO, Callable, Optional

import numpy as np
import pmt
from gnuradio import gr

from .. import _native

_WORK_DONE = -1


class PduSink(gr.basic_block):
    def __init__(self, accept: Callable[[bytes, Any], None], patience: int = 256) -> None:
        """``accept`` takes the bytes, and the metadata as a PMT. With more than ``patience`` PDUs
        waiting, it is behind."""
        super().__init__("mimodet_pdu_sink", None, None)
        self._accept, self._patience = accept, patience
        self.error: Optional[Exception] = None
        self.message_port_register_in(pmt.intern("pdus"))
        self.set_msg_handler(pmt.intern("pdus"), self.handle)

    def handle(self, pdu: Any) -> None:
        try:
            self._accept(_native.array_of(pmt.cdr(pdu)).tobytes(), pmt.car(pdu))
        except OSError as error:
            self.error = error

    def waiting(self) -> int:
        return int(self.nmsgs(pmt.intern("pdus")))

    def is_behind(self) -> bool:
        """Messages have no back-pressure, so a file's reader asks."""
        return self.waiting() > self._patience

    def drain(self) -> None:
        """Call once the flowgraph has ended: its last messages may still be queued."""
        while not self.empty_p(pmt.intern("pdus")):
            self.handle(self.delete_head_nowait(pmt.intern("pdus")))


class SampleSink(gr.sync_block):
    def __init__(self, file: BinaryIO, channels: int) -> None:
        super().__init__("mimodet_sample_sink", [np.complex64] * channels, None)
        self._file = file
        self.error: Optional[OSError] = None

    def work(self, input_items: Any, output_items: Any) -> int:
        try:
            self._file.write(np.column_stack(input_items).astype("<c8", copy=False).data)
            self._file.flush()
        except OSError as error:
            self.error = error
            return _WORK_DONE
        return len(input_items[0])
