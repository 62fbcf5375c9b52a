# SPDX-License-Identifier: GPL-3.0-or-later
"""The sweep's link as arrays."""

from dataclasses import replace
from typing import Any, NamedTuple, Union

import numpy as np
from gnuradio import blocks

from .._arrays.scheme import Scheme, handle_of
from .._support import checks
from .._support.checks import Array
from .._support.options import takes_keywords
from .chain import ChunkFlowgraph
from .chain_settings import chain_of
from .measure import options_of
from .options import GROUPS, checked_request

_CHANNEL = {option.name: option for option in GROUPS["channel"]}


class Simulation(NamedTuple):
    """``labels`` is (count, K), ``y`` is (count, T, n_rx), and ``h`` is (count, n_rx, n_tx), or
    has an axis of slots with ``channel_per_slot``. ``h`` is as the receiver knows it. ``noise_var``
    is a number, or with ``estimate`` the estimator's for each codeword."""

    labels: Array
    y: Array
    h: Array
    noise_var: Union[float, Array]


@takes_keywords(_CHANNEL)
def simulate(
    scheme: Scheme, snr_db: float, count: int, seed: int = 0, **options: Any
) -> Simulation:
    """Random codewords through any channel of ``measure``, as training data for a detector.

    The options are those of the channel, as in ``correlation=0.5``, ``channel="csi.npy"`` or
    ``channel="tdl-c", subcarriers=72``. The codewords run by period, then subcarrier. With
    ``csi_error`` or ``tx_evm`` there is more noise than ``noise_var``, so give ``detect`` the same.
    """
    handle_of(scheme)
    for name in options.keys() - _CHANNEL.keys():
        raise TypeError(f"{name} is not an option of the channel; they are {', '.join(_CHANNEL)}")
    count, snr_db = checks.integer("count", count, 1), checks.number("snr_db", snr_db)
    seen: list[tuple[Array, Array, Array]] = []

    def record(_: Scheme, y: Array, h: Array, noise_var: float, **figures: Any) -> Array:
        seen.append((y, h, np.full(len(y), noise_var)))
        return np.zeros((len(y), scheme.symbols_per_codeword), int)

    given = {"snr": snr_db, "seed": seed, "algorithm": record, "max_codewords": count}
    settings, matrices, functions = chain_of(checked_request(options_of(scheme) | options | given))
    whole = replace(settings, max_codewords=1).chunk_size(0, 0)
    flowgraph = ChunkFlowgraph(
        settings,
        matrices,
        snr_db,
        count + -count % whole,
        settings.chunk_seed(snr_db, 0),
        functions,
    )
    sink = blocks.vector_sink_b() if scheme.bits_per_symbol <= 8 else blocks.vector_sink_i()
    flowgraph.tap_data(sink)
    flowgraph.count()
    # The source gives every symbol as many bits as the largest has.
    labels = np.array(sink.data(), np.int32).reshape(-1, scheme.symbols_per_codeword)[:count]
    labels %= 1 << np.array(scheme.bits_by_symbol, np.int32)
    y, h, noise_vars = (np.concatenate(pieces)[:count] for pieces in zip(*seen))
    return Simulation(labels, y, h, noise_vars if settings.estimate else float(noise_vars[0]))
