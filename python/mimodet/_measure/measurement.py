# SPDX-License-Identifier: GPL-3.0-or-later
"""What ``mimodet.measure`` returns."""

from pathlib import Path
from typing import Any, Optional

import numpy as np

from .._files.curve_roles import Choice
from .._support.checks import Array
from .plots import Look, draw, with_tables
from .report import QUANTITIES, crossing, rows_of, sure_points, table_of
from .results import Results


class Measurement:
    """What ``measure`` found. ``rows`` has a dictionary for each curve and point, with the columns
    of the command's CSV file, so ``pandas.DataFrame(result.rows)`` makes a table of it."""

    def __init__(self, results: Results) -> None:
        self._results = results
        self.rows: list[dict[str, Any]] = rows_of(results)

    @property
    def names(self) -> list[str]:
        """The curves' names: the algorithms, or the IDs of a flowgraph's counters."""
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
        if quantity not in QUANTITIES:
            raise ValueError(f"quantity is {quantity!r}; use one of {', '.join(QUANTITIES)}")
        return {
            name: crossing(
                sure_points(
                    [row for row in self.rows if row["algorithm"] == name], "value", quantity
                ),
                target,
            )
            for name in self.names
        }

    def plot(self, quantity: str = "ber", **look: Any) -> Any:
        """A Matplotlib figure. ``quantity`` is "ber", "fer", "ser", "cer", "streams", or one of
        the costs "time", "flops" and "nodes". A cost may also be the ``axis``.

        It also takes ``axis``, ``labels``, ``title``, ``xlabel``, ``ylabel``, ``xlim``, ``ylim``,
        a ``size`` in inches, and a list of CSV files to ``compare`` with. ``x``, and the lists
        ``y`` and ``by``, name those files' columns, as the options of ``mimodet plot`` do.
        """
        tables = list(map(Path, look.pop("compare", ())))
        x, y, by = (list(map(str, np.ravel(look.pop(name, [])))) for name in ("x", "y", "by"))
        sweeps, choice = [self._results], Choice(x[0] if x else None, y, by)
        return draw(sweeps, with_tables(sweeps, Look(quantity, **look), tables, choice))

    def __repr__(self) -> str:
        return table_of(self._results)

    def _repr_markdown_(self) -> str:
        return repr(self)
