# SPDX-License-Identifier: GPL-3.0-or-later
"""The sweep as a function."""

import os
import tempfile
from pathlib import Path
from typing import Any

from .._arrays.scheme import Scheme
from .._support.options import takes_keywords
from .measurement import Measurement
from .options import OPTIONS, checked_request
from .running import measured, save_files


def options_of(subject: Any) -> dict[str, Any]:
    if isinstance(subject, Scheme):
        is_named = isinstance(subject._constellation, (str, list))
        return {
            "tx": subject.n_tx,
            "rx": subject.n_rx,
            "constellation": subject._constellation if is_named else subject.points,
            "code": subject._code,
        }
    if not (subject is None or callable(subject) or isinstance(subject, (str, os.PathLike))):
        raise TypeError(
            "measure takes a Scheme, a .grc file, or a function that makes a new top block each"
            " time"
        )
    return {"flowgraph": subject}


@takes_keywords(OPTIONS)
def measure(flowgraph: Any = None, /, **options: Any) -> Measurement:
    """Error rates against SNR, as ``mimodet ber`` measures them.

    The first argument says what to measure:

    - nothing, or a ``Scheme``: the built-in chain
    - the path of a .grc file
    - a function that makes a top block from an SNR in dB. It is called for each chunk, in another
      process. Its seeds are changed from chunk to chunk, and it gets a ``seed`` if it takes one.

    The options are the command's, as in ``snr=range(0, 30, 5)``, ``min_errors=500`` or
    ``set={"hold": 10}``. ``algorithm`` may list functions, and ``channel`` may be an array. With a
    folder as ``out``, it writes the command's files there and resumes from them, unless ``fresh``.
    ``no_plots=True`` leaves out the pictures.
    """
    request = checked_request(options_of(flowgraph) | options)
    if request.out:
        save_files(results := measured(request), not request.no_plots)
        return Measurement(results)
    with tempfile.TemporaryDirectory(prefix="mimodet-") as folder:
        request.out = Path(folder)
        return Measurement(measured(request))
