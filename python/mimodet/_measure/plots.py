# SPDX-License-Identifier: GPL-3.0-or-later
"""Error rates and cost against the swept value, for one sweep or several."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Optional, Sequence

from .._files.curve_roles import Choice
from .._files.curves import Points, load_curves
from .._files.pictures import USUAL_FORMATS, save_figure
from .._support.figures import new_figure, series_style
from .labels import title_and_names
from .report import COSTS, QUANTITIES, Row, axis_of, is_doubtful, rows_of, sure_points
from .results import Results
from .settings import Settings

COLUMN_SIZE = (3.5, 2.7)  # inches, for one of a paper's two columns
Y_LABELS = (
    QUANTITIES
    | {
        "streams": "bit error rate",
    }
    | {name: label for name, (_, label) in COSTS.items()}
)


@dataclass(frozen=True)
class Look:
    """What a plot shows, and how. None leaves the choice to us."""

    quantity: str = "ber"
    axis: Optional[str] = None
    labels: Optional[Sequence[str]] = None
    title: Optional[str] = None
    xlabel: Optional[str] = None
    ylabel: Optional[str] = None
    xlim: Optional[Sequence[float]] = None
    ylim: Optional[Sequence[float]] = None
    size: Optional[Sequence[float]] = None  # in inches, for print
    compared: Sequence[tuple[str, Points]] = ()  # curves from tables, with their labels


@dataclass(frozen=True)
class Curve:
    label: str
    points: Points
    intervals: Optional[list[tuple[float, float]]] = None
    doubtful: Sequence[tuple[float, float]] = ()  # further points, which a few weights carry
    values: Sequence[float] = ()  # the swept one of each point


def _curves_of_rows(label: str, rows: list[Row], x: str, quantity: str) -> list[Curve]:
    if quantity == "streams":
        keys = [key for key in (rows[0] if rows else ()) if key.startswith("ber_stream_")]
        return [
            Curve(f"{label}, stream {stream}", sure_points(rows, x, key))
            for stream, key in enumerate(keys)
        ]
    key = COSTS[quantity][0] if quantity in COSTS else quantity
    rows = [row for row in rows if row.get(key) is not None and row.get(x) is not None]
    doubtful = [(row[x], row[key]) for row in rows if row[key] and is_doubtful(row, key)]
    rows = [row for row in rows if not is_doubtful(row, key)]
    intervals = (
        [(row[f"{key}_low"], row[f"{key}_high"]) for row in rows] if key in ("ber", "fer") else None
    )
    return [
        Curve(
            label,
            [(row[x], row[key]) for row in rows],
            intervals,
            doubtful,
            [row["value"] for row in rows],
        )
    ]


def _column_and_label(axis: str, sweeps: Sequence[Results]) -> tuple[str, str]:
    """A flowgraph's own variable may have the name of a cost."""
    is_cost = axis in COSTS and all(results.settings.axis != axis for results in sweeps)
    return COSTS[axis] if is_cost else axis_of(axis)


def axis_shown(sweeps: Sequence[Results], look: Look) -> str:
    return look.axis or (sweeps[0].settings.axis if sweeps else "snr")


def with_tables(
    sweeps: Sequence[Results], look: Look, tables: Sequence[Path], choice: Choice
) -> Look:
    """Adds their curves. If nothing else decides the axis, they do."""
    if look.axis in COSTS and tables:
        raise ValueError(f"a table has no {look.axis} to draw its rates against")
    if look.quantity in COSTS or look.axis in COSTS:
        return look
    axis = axis_shown(sweeps, look) if sweeps else look.axis
    quantity = "ber" if look.quantity == "streams" else look.quantity
    axis, curves = load_curves(tables, axis, quantity, choice)
    return replace(look, axis=axis, compared=curves)


def curves_of(sweeps: Sequence[Results], look: Look) -> list[Curve]:
    if look.quantity not in Y_LABELS:
        raise ValueError(f"quantity is {look.quantity!r}; use one of {', '.join(Y_LABELS)}")
    axis, curves = axis_shown(sweeps, look), []
    if look.axis in COSTS and look.quantity not in QUANTITIES:
        raise ValueError(f"against the {axis}, the quantity is one of {', '.join(QUANTITIES)}")
    for results, name in zip(sweeps, title_and_names(sweeps)[1] if sweeps else ()):
        settings, rows = results.settings, rows_of(results)
        if axis != settings.axis and (
            axis not in ("snr", "ebn0", *COSTS) or not isinstance(settings, Settings)
        ):
            raise ValueError(f"{results.path} sweeps {settings.axis}, so it has no {axis}")
        for algorithm in settings.algorithms:
            is_wide = isinstance(settings, Settings) and settings.is_widely_linear(algorithm)
            label = algorithm + " (widely linear)" * is_wide + f", {name}" * bool(name)
            own = [row for row in rows if row["algorithm"] == algorithm]
            curves += _curves_of_rows(label, own, _column_and_label(axis, sweeps)[0], look.quantity)
    curves = [own for own in curves if own.doubtful or any(y is not None for _, y in own.points)]
    curves += [Curve(*own) for own in look.compared]
    for cost in {look.quantity, axis} & {*COSTS} if not curves else ():
        raise ValueError(
            f"these results have no {cost}. Only plain sweeps of the built-in chain have a cost,"
            " the time since version 1.3 and the flops with --flops"
        )
    if not curves:
        raise ValueError(
            f"these results have no {look.quantity}. A coded link has ber and fer, and an uncoded"
            " one ber, ser, cer and streams"
        )
    if look.labels is not None and len(look.labels) != len(curves):
        names = "; ".join(curve.label for curve in curves)
        raise ValueError(
            f"there are {len(look.labels)} labels for these {len(curves)} curves: {names}"
        )
    return (
        [replace(curve, label=label) for curve, label in zip(curves, look.labels)]
        if look.labels
        else curves
    )


def _bounds(curve: Curve) -> list[tuple[float, float]]:
    """Of the points with no errors. One that is no lower than all before would read as a rise."""
    bounds, lowest = [], 1.0
    for (x, y), (_, high) in zip(curve.points, curve.intervals or ()):
        if not y and high < lowest:
            bounds.append((x, high))
        lowest = min(lowest, y or high)
    return bounds


def _draw_errors(axes: Any, curve: Curve, style: dict[str, Any]) -> Any:
    """Returns what the legend shows."""
    intervals = curve.intervals or [(0, 0)] * len(curve.points)
    measured = [
        (x, y, max(0, y - low), max(0, high - y))
        for (x, y), (low, high) in zip(curve.points, intervals)
        if y
    ]
    x, y, *errors = zip(*measured) if measured else ((), (), (), ())
    drawn = axes.errorbar(
        x, y, errors if curve.intervals and measured else None, capsize=2, **style
    )
    if bounds := _bounds(curve):
        x, y = zip(*bounds)
        axes.errorbar(
            x,
            y,
            [own / 2 for own in y],
            uplims=True,
            linestyle="none",
            marker="_",
            color=style["color"],
        )
        axes.set_title(
            "arrow: no errors, 95% upper bound", loc="left", fontsize="x-small", x=0.01, y=0
        )
    if curve.doubtful:
        axes.plot(*zip(*curve.doubtful), linestyle="none", marker="$?$", color=style["color"])
        axes.set_title(
            "?: few weights, may be far higher", loc="right", fontsize="x-small", x=0.9, y=0
        )
    return drawn


def _mark_costs(axes: Any, curves: Sequence[Curve], cost: str) -> None:
    """With a cost on the axis, each point of a longer curve says at which SNR it stands."""
    axes.set_xscale("symlog" if cost == "nodes" else "log")
    for curve in curves:
        for (x, y), value in zip(curve.points, curve.values if len(curve.values) > 1 else ()):
            if y:
                axes.annotate(
                    f"{value:g} dB", (x, y), (3, 3), textcoords="offset points", fontsize="xx-small"
                )


def _as_text(text: str) -> str:
    """A dollar sign must not start a formula."""
    return text.replace("$", "\\$")


def draw(sweeps: Sequence[Results], look: Look) -> Any:
    """A Matplotlib figure."""
    import matplotlib

    curves = curves_of(sweeps, look)
    chosen = look.title, look.xlabel, look.ylabel
    ours = (
        title_and_names(sweeps)[0] if sweeps else "",
        _column_and_label(axis_shown(sweeps, look), sweeps)[1],
        Y_LABELS[look.quantity],
    )
    title, x_label, y_label = (
        _as_text(own if given is None else given) for given, own in zip(chosen, ours)
    )
    with matplotlib.rc_context({"font.size": 8} if look.size else {}):
        figure, axes = new_figure(title, x_label, y_label, size=look.size)
        handles = []
        for number, curve in enumerate(curves):
            style = series_style(number) | ({"markersize": 4, "linewidth": 1} if look.size else {})
            if look.quantity in COSTS:
                handles += axes.plot(*zip(*curve.points), **style)
            else:
                handles.append(_draw_errors(axes, curve, style))
        if look.axis in COSTS:
            _mark_costs(axes, curves, look.axis)
        if look.quantity == "nodes":
            # Linear near zero, where the detectors without a tree lie.
            axes.set_yscale("symlog", linthresh=1, linscale=0.3)
            axes.set_ylim(0, 2 * max(1, axes.get_ylim()[1]))
        elif not any(
            y for curve in curves for _, y in (*curve.points, *curve.doubtful)
        ) and not any(map(_bounds, curves)):
            axes.set_ylim(1e-6, 1)
        if look.ylim and min(look.ylim) <= 0 and look.quantity != "nodes":
            raise ValueError(
                "the limits of an error rate must be above 0, as its scale is logarithmic"
            )
        axes.set(
            **{
                name: limits
                for name, limits in (("xlim", look.xlim), ("ylim", look.ylim))
                if limits
            }
        )
        if look.size:
            axes.tick_params(which="both", labelsize=8)
        # Matplotlib would leave out a label that starts with an underscore.
        legend = axes.legend(handles, ["curve"] * len(curves), fontsize="small", framealpha=1)
        for text, curve in zip(legend.get_texts(), curves):
            text.set_text(_as_text(curve.label))
    return figure


def save_plots(
    sweeps: Sequence[Results],
    picture: Path,
    look: Look,
    is_named: bool = False,
    with_fer: bool = False,
) -> str:
    """For fig.eps, writes fig, fig-cost and perhaps fig-fer, as that and in the usual formats.
    Returns a line that says so."""
    looks = {"": look}
    if with_fer and any(row["frames"] for results in sweeps for row in rows_of(results)):
        looks["-fer"] = replace(look, quantity="fer", compared=())
    if (
        not {look.quantity, look.axis} & {*COSTS}
        and sweeps
        and all(isinstance(own.settings, Settings) and not own.settings.sampling for own in sweeps)
    ):
        is_timed = all(row["ns_per_codeword"] for results in sweeps for row in rows_of(results))
        cost = "time" if is_timed else "nodes"
        looks["-cost"] = Look(cost, look.axis, title=look.title, xlim=look.xlim, size=look.size)
    others = [suffix for suffix in USUAL_FORMATS if suffix != picture.suffix.lower()]
    written = []
    for ending, own in looks.items():
        figure, path = draw(sweeps, own), picture.with_stem(picture.stem + ending)
        written.append(str(save_figure(figure, path, is_named and not ending)))
        for suffix in others:
            save_figure(figure, path.with_suffix(suffix))
    formats = " and ".join(own[1:].upper() for own in others)
    return f"{', '.join(written)}, and the plots as {formats} too"
