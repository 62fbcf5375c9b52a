# SPDX-License-Identifier: GPL-3.0-or-later
"""What `mimodet wifi` prints."""

from typing import Any

from ..._support.table import format_table
from .receiver import SAMPLE_RATE

_LEGACY_RATES = (6, 9, 12, 18, 24, 36, 48, 54)
_CAUSES = {
    "bad_signal_field": "a damaged signal field",
    "wider_channel": "a channel wider than 20 MHz",
    "multi_user": "several users",
    "later_format": "802.11ax or later",
    "greenfield": "the greenfield format",
    "too_many_streams": "more streams than receive antennas",
    "stbc_of_several_streams": "STBC on several streams",
    "other_mcs": "an unsupported MCS",
    "no_data": "no data field",
    "overlapped": "too many other frames on top",
}


def _name(row: dict[str, Any], bandwidth: float) -> str:
    if row["format"] == "legacy":
        return f"legacy {_LEGACY_RATES[row['mcs']] * bandwidth / SAMPLE_RATE:g} Mb/s"
    return f"{row['format'].upper()} MCS {row['mcs']}"


def heard_wifi(stats: dict[str, Any]) -> bool:
    """Noise may pass for a legacy frame, but not for a good one or a rightly skipped one."""
    causes = _CAUSES.keys() - {"bad_signal_field", "overlapped"}
    return bool(stats["good_frames"] or any(stats["skipped"][cause] for cause in causes))


def report(stats: dict[str, dict[str, Any]], bandwidth: float) -> str:
    """``stats`` is by algorithm. The first says what was heard."""

    def key(row: dict[str, Any]) -> tuple[str, str]:
        return _name(row, bandwidth), str(row["streams"])

    first = next(iter(stats.values()))
    good = [{key(row): row["good_frames"] for row in totals["by_mcs"]} for totals in stats.values()]
    rows = [
        [*key(row), str(row["frames"]), *(str(counts.get(key(row), 0)) for counts in good)]
        for row in first["by_mcs"]
    ]
    rows += [
        [
            "all frames",
            "",
            str(first["frames"]),
            *(str(totals["good_frames"]) for totals in stats.values()),
        ],
        ["their MPDUs", "", "", *(str(totals["good_mpdus"]) for totals in stats.values())],
    ]
    names = [f"good with {name}" for name in stats] if len(stats) > 1 else ["good"]
    skipped = [
        f"skipped {count} with {words}"
        for cause, words in _CAUSES.items()
        if (count := first["skipped"][cause])
    ]
    if first["overflows"]:
        skipped.append(f"the radio overflowed {first['overflows']} times, as samples came too fast")
    return "\n".join([format_table(["format", "streams", "heard", *names], rows), *skipped])
