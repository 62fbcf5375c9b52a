# SPDX-License-Identifier: GPL-3.0-or-later
"""What `mimodet wifi` prints."""

from typing import Any

from .._table import format_table

_LEGACY_RATES = (6, 9, 12, 18, 24, 36, 48, 54)
_CAUSES = {
    "bad_signal_field": "a damaged signal field",
    "ldpc": "LDPC",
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


def _name(row: dict[str, Any]) -> str:
    if row["format"] == "legacy":
        return f"legacy {_LEGACY_RATES[row['mcs']]} Mb/s"
    return f"{row['format'].upper()} MCS {row['mcs']}"


def _key(row: dict[str, Any]) -> tuple[str, str]:
    return _name(row), str(row["streams"])


def report(stats: dict[str, dict[str, Any]]) -> str:
    """``stats`` is by algorithm. The first says what was heard."""
    first = next(iter(stats.values()))
    good = [{_key(row): row["good_frames"] for row in own["by_mcs"]} for own in stats.values()]
    rows = [
        [*_key(row), str(row["frames"]), *(str(own.get(_key(row), 0)) for own in good)]
        for row in first["by_mcs"]
    ]
    rows += [
        [
            "all frames",
            "",
            str(first["frames"]),
            *(str(own["good_frames"]) for own in stats.values()),
        ],
        ["their MPDUs", "", "", *(str(own["good_mpdus"]) for own in stats.values())],
    ]
    names = [f"good with {name}" for name in stats] if len(stats) > 1 else ["good"]
    skipped = [
        f"skipped {count} with {words}"
        for cause, words in _CAUSES.items()
        if (count := first["skipped"][cause])
    ]
    return "\n".join([format_table(["format", "streams", "heard", *names], rows), *skipped])
