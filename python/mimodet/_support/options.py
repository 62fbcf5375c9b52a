# SPDX-License-Identifier: GPL-3.0-or-later
"""The record of an option, and the records of those that the C and C++ code declares.

lib/kernel/plan/options.def lists the options of detection, and explains the fields and traits.
"""

import inspect
import math
from dataclasses import dataclass, replace
from typing import Any, Callable, Iterable, Optional, Sequence, TypeVar

from .. import _native
from . import checks, values

_Function = TypeVar("_Function", bound=Callable[..., Any])


@dataclass(frozen=True)
class Option:
    name: str
    read: Optional[values.Reader]  # None for a flag, which takes no value
    help: str = ""
    placeholder: Optional[str] = None
    default: Any = None
    choices: Sequence[str] = ()
    alone: Any = None  # its value if its flag has none
    traits: frozenset[str] = frozenset()
    # For Companion.
    label: str = ""
    choice_labels: Sequence[str] = ()
    minimum: float = -math.inf
    maximum: float = math.inf

    @property
    def flag(self) -> str:
        return "--" + self.name.replace("_", "-")

    def checked(self, value: Any) -> Any:
        """A block's argument, by the type of the default. The block checks the range."""
        if "optional" in self.traits:
            return 0.0 if value is None else checks.number(self.name, value)
        if self.default is None:
            return None if value is None else checks.array(self.name, value)
        if type(self.default) is int and self.maximum == math.inf:
            return checks.integer(self.name, value, int(self.minimum), 2**63 - 1)
        by_type: dict[type, Callable[[str, Any], Any]] = {
            bool: checks.flag,
            int: checks.integer,
            float: checks.number,
            str: checks.text,
        }
        return by_type[type(self.default)](self.name, value)


def _record(defaults: Any, kind: str, name: str, *columns: Any) -> Option:
    """The record of a line of a list such as options.def."""
    option = Option(name, None, columns[-1], default=getattr(defaults, name, None))
    if kind == "number":
        minimum, maximum, _, traits, label, placeholder, _ = columns
        is_whole = isinstance(option.default, int)
        read = values.whole_number(int(minimum)) if is_whole else values.real_number()
        option = replace(
            option, read=read, placeholder=placeholder, minimum=minimum, maximum=maximum
        )
    elif kind == "choice":
        choices, labels = (text.split(", ") for text in columns[:2])
        traits, label = columns[2:4]
        option = replace(option, read=values.one_of(choices), choices=choices, choice_labels=labels)
    else:
        traits, label, _ = columns
    default = None if "optional" in traits.split() else option.default
    return replace(option, traits=frozenset(traits.split()), label=label, default=default)


def _records(rows: Iterable[tuple[Any, ...]], block: Any) -> dict[str, Option]:
    return {row[1]: _record(block._defaults, *row) for row in rows}


DETECTION = _records(_native.detection_options, _native.detector)
FADING = _records(_native.fading_options, _native.fading_channel)
AIR = _records(_native.air_options, _native.air_simulator)

ALGORITHMS: tuple[str, ...] = tuple(_native.algorithms)
SOFT_ALGORITHMS = tuple(name for name in ALGORITHMS if _native.abilities(name)["llrs"])
VECTOR_ALGORITHMS = tuple(name for name in ALGORITHMS if _native.abilities(name)["vector_path"])
# The defaults of the detector block, and so of all detection. The C and C++ headers state them.
DEFAULTS = _native.detector._defaults
# A frame of noise must not hold up the frames behind it for long.
FRAME_MAX_NODES = 5000


def with_flags(records: dict[str, Option]) -> list[Option]:
    """The options that the commands offer."""
    return [option for option in records.values() if option.help]


def checked_keywords(records: dict[str, Option], given: dict[str, Any]) -> dict[str, Any]:
    for name in given.keys() - records.keys():
        raise TypeError(
            f"{name}={checks.shown(given[name])} is not an option; the options are"
            f" {', '.join(records)}"
        )
    return {name: records[name].checked(value) for name, value in given.items()}


def defaults_of(records: dict[str, Option]) -> dict[str, Any]:
    return {name: option.default for name, option in records.items()}


def takes_keywords(records: dict[str, Option]) -> Callable[[_Function], _Function]:
    """Shows the options in a function's signature, in place of its ``**options``."""

    def decorate(function: _Function) -> _Function:
        signature = inspect.signature(function)
        *stated, _ = signature.parameters.values()
        keywords = [
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default)
            for name, default in defaults_of(records).items()
            if name not in signature.parameters
        ]
        setattr(function, "__signature__", signature.replace(parameters=stated + keywords))
        return function

    return decorate


_WITH_ALGORITHM = {"algorithm": Option("algorithm", str, default=DEFAULTS.algorithm)} | DETECTION


def checked_options(n_rx: int, vlen: int = 1, /, **options: Any) -> dict[str, Any]:
    """The algorithm and the options of detection, as far as they are given."""
    checked = checked_keywords(_WITH_ALGORITHM, options)
    noise_cov = checked.get("noise_cov")
    if noise_cov is not None and noise_cov.shape not in ((n_rx, n_rx), (vlen, n_rx, n_rx)):
        by_subcarrier = f" or ({vlen}, {n_rx}, {n_rx})" if vlen > 1 else ""
        raise checks.wrong_shape("noise_cov", noise_cov, f"({n_rx}, {n_rx}){by_subcarrier}")
    return checked


def refuse_noise_options(options: dict[str, Any]) -> None:
    for name in options.keys() & {name for name in DETECTION if "noise" in DETECTION[name].traits}:
        raise TypeError(f"{name} is not an option here; the receiver estimates it from each frame")


def frame_receiver_options(n_rx: int, algorithm: str, options: dict[str, Any]) -> dict[str, Any]:
    refuse_noise_options(options)
    return checked_options(
        n_rx, **{"algorithm": algorithm, "max_nodes": FRAME_MAX_NODES, **options}
    )
