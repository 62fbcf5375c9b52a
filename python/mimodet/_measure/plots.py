# SPDX-License-Identifier: GPL-3.0-or-later
"""Error rate and cost against SNR, for one sweep or several."""

import re
from pathlib import Path
from typing import Any, Iterator, Sequence

from .._figures import new_figure, series_style
from .._files.pictures import USUAL_FORMATS, save_figure
from .report import Row, rows_of
from .results import Results
from .settings import Settings


def _constellation_name(stored: Any) -> str:
    if isinstance(stored, dict):
        return " + ".join(map(_constellation_name, stored["streams"]))
    if not isinstance(stored, str):
        return f"{len(stored)} points"
    return re.sub(r"(\d)-?(QAM|PSK)", r"\1-\2", stored.upper())


def _traits(settings: Settings) -> list[str]:
    code = settings.code if isinstance(settings.code, str) else "custom"
    fading = settings.fading
    return [
        f"{settings.n_tx}×{settings.n_rx}",
        _constellation_name(settings.constellation),
        "" if code == "none" else f"{code.capitalize()} code",
        (
            "measured channels"
            if settings.channel_digest
            else "Rician"
            if fading.get("rician_k")
            else "Rayleigh"
        ),
        *(
            name if value is True else f"{name} {value:.3g}"
            for name, value in fading.items()
            if value
        ),
        f"coherence {settings.coherence}" if settings.coherence > 1 else "",
        f"{settings.fec} FEC" if settings.fec else "",
        ("hard" if settings.hard else "soft") if settings.fec else "",
        settings.detector.get("llr_method", "").replace("map", "MAP"),
        f"{settings.passes} passes" if settings.passes else "",
        f"{settings.decoder_iterations} iterations" if settings.decoder_iterations else "",
    ]


def _title_and_names(sweeps: Sequence[Results]) -> tuple[str, list[str]]:
    """What all share goes into the title, and the rest into the legend."""
    traits = [list(filter(None, _traits(results.settings))) for results in sweeps]
    shared = [trait for trait in traits[0] if all(trait in others for others in traits)]
    names = [", ".join(trait for trait in own if trait not in shared) for own in traits]
    curves = [
        (name, algorithm)
        for name, results in zip(names, sweeps)
        for algorithm in results.settings.algorithms
    ]
    if len(set(curves)) < len(curves):
        names = [
            f"{name} ({results.path.parent.name}/{results.path.stem})".strip()
            for name, results in zip(names, sweeps)
        ]
    return ", ".join(shared), names


def _curves(sweeps: Sequence[Results]) -> Iterator[tuple[str, list[Row]]]:
    for results, name in zip(sweeps, _title_and_names(sweeps)[1]):
        rows = sorted(rows_of(results), key=lambda row: float(row["snr_db"]))
        for algorithm in results.settings.algorithms:
            label = algorithm + " (widely linear)" * results.settings.is_widely_linear(algorithm)
            yield f"{label}, {name}" if name else label, [
                row for row in rows if row["algorithm"] == algorithm
            ]


def _draw_errors(axes: Any, rows: list[Row], x: str, label: str, style: dict[str, Any]) -> None:
    measured = [row for row in rows if row["bit_errors"]]
    bounded = [row for row in rows if not row["bit_errors"]]
    axes.errorbar(
        [row[x] for row in measured],
        [row["ber"] for row in measured],
        [
            [max(0, row["ber"] - row["ber_low"]) for row in measured],
            [max(0, row["ber_high"] - row["ber"]) for row in measured],
        ],
        capsize=2,
        label=label,
        **style,
    )
    if bounded:
        axes.errorbar(
            [row[x] for row in bounded],
            [row["ber_high"] for row in bounded],
            [row["ber_high"] / 2 for row in bounded],
            uplims=True,
            linestyle="none",
            marker="_",
            color=style["color"],
        )
        axes.set_title(
            "arrow: no errors, 95% upper bound", loc="left", fontsize="x-small", x=0.01, y=0
        )


def save_plots(sweeps: Sequence[Results], picture: Path, axis: str, is_named: bool = False) -> str:
    """For fig.eps, writes fig and fig-cost as that and in the usual formats. Returns a line that
    says so."""
    x, x_label = axis + "_db", "SNR (dB)" if axis == "snr" else "Eb/N0 (dB)"
    title = _title_and_names(sweeps)[0]
    errors_figure, errors = new_figure(title, x_label, "bit error rate")
    cost_figure, cost = new_figure(title, x_label, "mean tree nodes a codeword")
    # Linear near zero, where the detectors without a tree lie.
    cost.set_yscale("symlog", linthresh=1, linscale=0.3)
    for number, (label, rows) in enumerate(_curves(sweeps)):
        _draw_errors(errors, rows, x, label, series_style(number))
        cost.plot(
            [row[x] for row in rows],
            [row["mean_nodes"] for row in rows],
            label=label,
            **series_style(number),
        )
    cost.set_ylim(0, 2 * max(1, cost.get_ylim()[1]))
    written = []
    for figure, axes, path in (
        (errors_figure, errors, picture),
        (cost_figure, cost, picture.with_stem(picture.stem + "-cost")),
    ):
        axes.legend(fontsize="small", framealpha=1)
        written.append(save_figure(figure, path, is_named and path == picture))
        others = [suffix for suffix in USUAL_FORMATS if suffix != path.suffix.lower()]
        for suffix in others:
            save_figure(figure, path.with_suffix(suffix))
    formats = [suffix[1:].upper() for suffix in others]
    return f"{written[0]} and {written[1]}, and the plots as {' and '.join(formats)} too"
