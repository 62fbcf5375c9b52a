# SPDX-License-Identifier: GPL-3.0-or-later
"""Arrays of codewords with any leading axes, flattened as the kernel takes them."""

import math
from typing import Any, NamedTuple, Optional

import numpy as np

from .._support import checks
from .._support.checks import Array
from .scheme import Scheme, handle_of

Shape = tuple[int, ...]


# More subcarriers than this are quicker to factorise again than to keep.
_MAX_HELD_SUBCARRIERS = 4096


class Samples(NamedTuple):
    """The samples and their channel, in one precision: double if either was."""

    y: Array  # (N, ...)
    h: Array  # with its own leading axes, which broadcast to the batch
    batch: Shape  # the axes that N stands for
    per_slot: bool

    @property
    def channel_axes(self) -> int:
        return 3 if self.per_slot else 2

    @property
    def repeats_by_subcarrier(self) -> bool:
        """Whether h changes along the batch's last axis, and comes again along an earlier one."""
        given = self.h.shape[: -self.channel_axes]
        return (
            bool(given)
            and 1 < given[-1] <= _MAX_HELD_SUBCARRIERS
            and math.prod(given) < math.prod(self.batch)
        )


def dense(values: Array, dtype: Any) -> Array:
    return np.require(values, dtype, ["C", "A", "E"])


def flattened(values: Array, batch: Shape, own_axes: int) -> Array:
    """Broadcasts all but the last ``own_axes`` to ``batch``, and joins them into one."""
    item = values.shape[values.ndim - own_axes :]
    if values.shape != batch + item:
        values = np.broadcast_to(values, batch + item)
    return values.reshape(math.prod(batch), *item)


def held(values: Array, batch: Shape, own_axes: int, has_subcarriers: bool) -> tuple[Array, int]:
    """A channel or a noise as the kernel takes it: rows, and the periods that share each.

    So what broadcasts along the last axes of the periods is not copied. Those are all of the
    batch's axes, or all but the last if that has the subcarriers.
    """
    given = values.shape[: values.ndim - own_axes]
    if given == batch:
        return values, 1
    given = (1,) * (len(batch) - len(given)) + given
    end = start = len(batch) - has_subcarriers
    while start and given[start - 1] == 1:
        start -= 1
    rows = batch[:start] + (1,) * (end - start) + batch[end:]
    return flattened(values, rows, own_axes), math.prod(batch[start:end])


def checked_labels(scheme: Scheme, name: str, labels: Any) -> Array:
    values = checks.array(name, labels, "iu")
    if values.shape[-1:] != (scheme.symbols_per_codeword,):
        raise checks.wrong_shape(name, values, f"(..., {scheme.symbols_per_codeword})")
    mixed = len(set(scheme.bits_by_symbol)) > 1
    for symbol, bits in enumerate(scheme.bits_by_symbol if mixed else [scheme.bits_per_symbol]):
        of_symbol = values[..., symbol] if mixed else values
        where = f"{name}[..., {symbol}]" if mixed else name
        for extreme in (of_symbol.min(initial=0), of_symbol.max(initial=0)):
            checks.integer(f"a value in {where}", extreme.item(), 0, (1 << bits) - 1)
    return dense(values, np.int32)


def _broadcast(*shapes: Shape) -> Optional[Shape]:
    try:
        return np.broadcast_shapes(*shapes)
    except ValueError:
        return None


def _is_per_slot(scheme: Scheme, y: Array, h: Array) -> bool:
    if scheme.slots == 1 or h.ndim != y.ndim + 1 or h.shape[-3] != scheme.slots:
        return False
    if _broadcast(y.shape[:-2], h.shape[:-2]) is None:
        return True
    if _broadcast(y.shape[:-2], h.shape[:-3]) is None:
        return False
    raise ValueError(
        f"y has shape {y.shape} and h {h.shape}, which could mean a channel for each slot or one"
        " more batch axis. Say which, with channel_per_slot=True or False"
    )


def _has_slot_axis(scheme: Scheme, y: Array, h: Array) -> bool:
    """With one slot, y may lack that axis. The axes of h then tell which was meant."""
    if scheme.slots > 1:
        return True
    if y.ndim < 3 or y.shape[-2] != 1 or h.ndim > y.ndim:
        return False
    if 2 < h.ndim < y.ndim and h.size > scheme.n_rx * scheme.n_tx:
        raise ValueError(
            f"y has shape {y.shape} and h {h.shape}, so y's axis of length 1 could be the slot or"
            " a batch axis. Give h as many batch axes as y has"
        )
    return True


def checked_samples(scheme: Scheme, y: Any, h: Any, per_slot: Optional[bool] = None) -> Samples:
    handle_of(scheme)
    y, h = checks.array("y", y), checks.array("h", h)
    channel: Shape = (scheme.n_rx, scheme.n_tx)
    if per_slot is None:
        per_slot = h.shape[-2:] == channel and h.ndim > 2 and _is_per_slot(scheme, y, h)
    if checks.flag("channel_per_slot", per_slot):
        channel = (scheme.slots, *channel)
    if h.shape[-len(channel) :] != channel:
        raise checks.wrong_shape("h", h, f"(..., {str(channel)[1:]}")
    item = (
        (scheme.slots, scheme.n_rx) if per_slot or _has_slot_axis(scheme, y, h) else (scheme.n_rx,)
    )
    if y.shape[-len(item) :] != item:
        flat = f" or (..., {scheme.n_rx})" if scheme.slots == 1 else ""
        raise checks.wrong_shape("y", y, f"(..., {scheme.slots}, {scheme.n_rx}){flat}")
    of_y, of_h = y.shape[: -len(item)], h.shape[: -len(channel)]
    batch = of_y if of_h in ((), of_y) else _broadcast(of_y, of_h)
    if batch is None:
        raise checks.wrong_shape("h", h, f"{of_y + channel}, or broadcast with that")
    dtype = np.complex64 if np.result_type(y, h, np.complex64) == np.complex64 else np.complex128
    return Samples(
        dense(flattened(y, batch, len(item)), dtype),
        h.astype(dtype, copy=False),
        batch,
        bool(per_slot),
    )


def checked_variances(noise_var: Any, batch: Shape) -> Array:
    """A number, or an array that broadcasts to the batch."""
    variances = checks.array("noise_var", noise_var, "iuf")
    if variances.ndim == 0 and not 0 <= variances < np.inf:
        raise ValueError(f"noise_var is {noise_var}; it must be finite and not negative")
    if variances.ndim and _broadcast(variances.shape, batch) != batch:
        raise checks.wrong_shape("noise_var", variances, f"a number, or broadcast to {batch}")
    return variances


def checked_covariances(noise_cov: Any, n_rx: int, batch: Shape) -> Array:
    values = checks.array("noise_cov", noise_cov)
    if values.shape[-2:] != (n_rx, n_rx) or _broadcast(values.shape[:-2], batch) != batch:
        raise checks.wrong_shape(
            "noise_cov", values, f"({n_rx}, {n_rx}), or broadcast to {(*batch, n_rx, n_rx)}"
        )
    return values
