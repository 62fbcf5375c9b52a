# SPDX-License-Identifier: GPL-3.0-or-later
"""`mimodet ber` from Python. The command's modules load only when they are needed."""

import argparse
import os
import tempfile
from pathlib import Path
from typing import Any, NoReturn, Optional

import numpy as np

from ._checks import Array
from ._scheme import Scheme

# These may be objects that no command line can hold.
_OBJECTS = ("flowgraph", "algorithm", "constellation", "code", "channel", "fec")


class Measurement:
    """What ``measure`` found. ``rows`` has a dictionary for each curve and point, with the columns
    of the command's CSV file, so ``pandas.DataFrame(result.rows)`` makes a table of it."""

    def __init__(self, results: Any) -> None:
        from ._measure.report import rows_of

        self._results = results
        self.rows: list[dict[str, Any]] = rows_of(results)

    @property
    def names(self) -> list[str]:
        """Of the curves: the algorithms, or the IDs of a flowgraph's counters."""
        return list(self._results.settings.algorithms)

    def __getitem__(self, name: str) -> dict[str, Array]:
        """A curve's columns, as in ``result["zsd"]["ber"]``. What it lacks is NaN."""
        rows = [row for row in self.rows if row["algorithm"] == name]
        if not rows:
            raise KeyError(f"{name!r} is no curve; they are {', '.join(self.names)}")
        return {
            key: np.array([row[key] for row in rows], float)
            for key in rows[0]
            if key != "algorithm"
        }

    def crossing(self, target: float, quantity: str = "ber") -> dict[str, Optional[float]]:
        """The SNR at which each curve falls to that rate, or None if no two points enclose it."""
        from ._measure.report import QUANTITIES, crossing

        if quantity not in QUANTITIES:
            raise ValueError(f"quantity is {quantity!r}; use one of {', '.join(QUANTITIES)}")
        return {
            name: crossing(
                [(row["value"], row[quantity]) for row in self.rows if row["algorithm"] == name],
                target,
            )
            for name in self.names
        }

    def plot(self, quantity: str = "ber", **look: Any) -> Any:
        """A Matplotlib figure. ``quantity`` is "ber", "fer", "ser", "cer", "streams" or "nodes".

        It also takes ``axis``, ``labels``, ``title``, ``xlabel``, ``ylabel``, ``xlim``, ``ylim``,
        a ``size`` in inches, and a list of CSV files to ``compare`` with. ``x``, and the lists
        ``y`` and ``by``, name those files' columns, as the options of ``mimodet plot`` do.
        """
        from ._files.curve_roles import Choice
        from ._measure.plots import Look, draw, with_tables

        tables = list(map(Path, look.pop("compare", ())))
        x, y, by = (list(map(str, np.ravel(look.pop(name, [])))) for name in ("x", "y", "by"))
        sweeps, choice = [self._results], Choice(x[0] if x else None, y, by)
        return draw(sweeps, with_tables(sweeps, Look(quantity, **look), tables, choice))

    def __repr__(self) -> str:
        from ._measure.report import table_of

        return table_of(self._results)

    def _repr_markdown_(self) -> str:
        return repr(self)


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise ValueError(message)


def _is_plain(value: Any) -> bool:
    return isinstance(value, (str, bool, os.PathLike))


def _words(name: str, value: Any) -> list[str]:
    option = "--" + name.replace("_", "-")
    if isinstance(value, dict):
        return [f"{option}={key}={own!r}" for key, own in value.items()]
    if isinstance(value, (bool, np.bool_)):
        return [option] if value else []
    return [f"{option}={','.join(map(str, value)) if np.ndim(value) else value}"]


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
    """
    from ._command import ber

    if isinstance(flowgraph, Scheme):
        scheme = flowgraph
        constellation = (
            scheme._constellation
            if isinstance(scheme._constellation, (str, list))
            else scheme.points
        )
        options = {
            "tx": scheme.n_tx,
            "rx": scheme.n_rx,
            "constellation": constellation,
            "code": scheme._code,
        } | options
    elif flowgraph is not None:
        if not callable(flowgraph) and not _is_plain(flowgraph):
            raise TypeError(
                "measure takes a Scheme, a .grc file, or a function that makes a new top block each"
                " time"
            )
        options["flowgraph"] = flowgraph
    parser = _Parser(allow_abbrev=False, add_help=False)
    ber.add_arguments(parser)
    for name in options.keys() - vars(parser.parse_args([])).keys():
        raise TypeError(f"{name} is not an option of `mimodet ber`")
    given = {name: value for name, value in options.items() if value is not None}
    objects = {
        name: given.pop(name) for name in _OBJECTS if name in given and not _is_plain(given[name])
    }
    if callable(objects.get("algorithm")):
        objects["algorithm"] = [objects["algorithm"]]
    arguments = parser.parse_args([word for own in given.items() for word in _words(*own)])
    vars(arguments).update(objects)
    if "out" in given:
        ber.save_files(results := ber.measured(arguments))
        return Measurement(results)
    with tempfile.TemporaryDirectory(prefix="mimodet-") as folder:
        arguments.out = Path(folder)
        return Measurement(ber.measured(arguments))
