# SPDX-License-Identifier: GPL-3.0-or-later
"""SigMF's metadata and collections. docs/mimodet.sigmf-ext.md defines our extension."""

import hashlib
import json
import math
import re
import warnings
from contextlib import contextmanager
from datetime import datetime, timezone
from pathlib import Path
from typing import Any, Iterator, Optional

from .. import _native
from .._files.outputs import replace_atomically
from .._files.text import decode
from .._support import checks
from .datasets import Dataset, part_type
from .folders import Folder

META, DATA, COLLECTION = ".sigmf-meta", ".sigmf-data", ".sigmf-collection"
_EXTENSION = {"name": "mimodet", "version": "1.0.0", "optional": True}
_MAX_JSON_BYTES = 2**26


def with_suffix(base: Path, suffix: str) -> Path:
    """A dot in the base's own name stays."""
    return base.with_name(re.sub(r"\.sigmf(-meta|-data)?$", "", base.name) + suffix)


def write_metadata(
    base: Path,
    channels: int,
    sample_rate: float,
    frequency: Optional[float],
    settings: dict[str, Any],
) -> None:
    content = {
        "global": {
            "core:datatype": "cf32_le",
            "core:version": "1.0.0",
            "core:num_channels": channels,
            "core:sample_rate": sample_rate,
            "core:recorder": f"gr-mimodet {_native.version}",
            "core:extensions": [_EXTENSION],
            "mimodet:link": {"frame_version": 1} | settings,
        },
        "captures": [
            {"core:sample_start": 0} | ({"core:frequency": frequency} if frequency else {})
        ],
        "annotations": [],
    }
    with replace_atomically(with_suffix(base, META)) as file:
        file.write(json.dumps(content, indent=2).encode() + b"\n")


def _count(section: dict[str, Any], key: str, default: int, maximum: int = 2**64) -> int:
    value = section.get(key, default)
    if (
        isinstance(value, bool)
        or not isinstance(value, (int, float))
        or not default <= value <= maximum
        or value % 1
    ):
        raise ValueError(
            f"{key} is {value!r}; it must be a whole number from {default} to {maximum}"
        )
    return int(value)


def _hertz(section: dict[str, Any], key: str) -> Optional[float]:
    """None for anything but a positive number; the samples can be read without it."""
    try:
        value = float(section[key])
    except (KeyError, TypeError, ValueError, OverflowError):
        return None
    return value if 0 < value < math.inf else None


def _start_time(capture: dict[str, Any]) -> Optional[float]:
    """None for anything but a date; the samples can be read without it."""
    text = str(capture.get("core:datetime")).strip().upper()
    # Before Python 3.11, fromisoformat() takes no Z, and only 3 or 6 digits of a second.
    text = re.sub(r"(?<=\d)[.,](\d+)", lambda digits: f".{digits[1]:0<6.6}", text)
    try:
        stated = datetime.fromisoformat(re.sub("Z$", "+00:00", text))
    except ValueError:
        return None
    return stated.replace(tzinfo=stated.tzinfo or timezone.utc).timestamp()


def _link_settings(overall: dict[str, Any]) -> dict[str, Any]:
    stored = overall.get("mimodet:link", {})
    settings = {
        key: checks.text(key, stored[key]) if key == "code" else _count(stored, key, 0)
        for key in ("n_tx", "n_rx", "code", "payload_bytes", "frames", "frame_version")
        if stored.get(key) is not None
    }
    if settings.get("frame_version", 0) > _native.frame_version:
        raise ValueError(
            f"its frames have version {settings['frame_version']}, so it needs a newer gr-mimodet"
        )
    return settings


def _check_extensions(section: dict[str, Any]) -> None:
    listed = section.get("core:extensions") or []
    if isinstance(listed, dict):  # as before SigMF 1.0
        listed = [{"name": name, "optional": need == "optional"} for name, need in listed.items()]
    for extension in listed:
        if extension.get("optional") is False and extension["name"] != _EXTENSION["name"]:
            raise ValueError(
                f"it requires the extension {extension['name']!r}, which gr-mimodet does not know"
            )


def _check_hash(folder: Folder, name: str, expected: Any, key: str) -> None:
    if not expected:
        return
    digest = hashlib.sha512()
    folder.size(name)
    with folder.open(name) as file:
        while block := file.read(2**20):
            digest.update(block)
    if digest.hexdigest() != str(expected).strip().lower():
        raise ValueError(
            f"{folder.shown(name)} does not match its {key}, so it was changed or cut short; remove"
            " that field to read it anyway"
        )


@contextmanager
def _json_of(folder: Folder, name: str) -> Iterator[Any]:
    folder.size(name)
    with folder.open(name) as file:
        text = decode(file.read(_MAX_JSON_BYTES))
    try:
        yield json.loads(text)
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError) as error:
        reason = f"it lacks {error}" if isinstance(error, KeyError) else error
        raise ValueError(f"cannot read {folder.shown(name)} as SigMF: {reason}") from error


def _holds(folder: Folder, path: Path) -> bool:
    try:
        folder.size(str(path))
    except FileNotFoundError:
        return False
    return True


def _dataset_name(folder: Folder, meta: Path, named: Optional[str]) -> str:
    """sigmf-python renames the samples when it makes an archive, and may leave core:dataset."""
    own = with_suffix(meta, DATA)
    stated = meta.with_name(Path(named).name) if named else own
    return str(own if _holds(folder, own) and not _holds(folder, stated) else stated)


def _global_indices(captures: list[dict[str, Any]], offset: int) -> tuple[tuple[int, int], ...]:
    """Pairs of a sample in the file and its core:global_index."""
    if all(capture.get("core:global_index") is None for capture in captures):
        return ()
    starts = [_count(capture, "core:sample_start", 0) for capture in captures]
    # The standard counts core:sample_start from core:offset in one place, and from 0 in another.
    origin = offset if min(starts) >= offset else 0
    indices = {min(starts) - origin: min(starts) - origin + offset}
    for start, capture in zip(starts, captures):
        if capture.get("core:global_index") is not None:
            indices[start - origin] = _count(capture, "core:global_index", 0)
    return tuple(sorted(indices.items()))


def read_recording(folder: Folder, meta: str) -> Dataset:
    with _json_of(folder, meta) as content:
        overall, captures = content["global"], content.get("captures") or [{}]
        _check_extensions(overall)
        if any(_count(capture, "core:header_bytes", 0) for capture in captures[1:]):
            raise ValueError(
                "it has headers between its captures; only one at the start can be skipped"
            )
        offset = _count(overall, "core:offset", 0)
        dataset = Dataset(
            folder,
            _dataset_name(folder, Path(meta), overall.get("core:dataset")),
            part_type(overall["core:datatype"]),
            _count(overall, "core:num_channels", 1, 4),
            _count(captures[0], "core:header_bytes", 0),
            _count(overall, "core:trailing_bytes", 0),
            offset,
            _global_indices(captures, offset),
            _hertz(overall, "core:sample_rate"),
            _hertz(captures[0], "core:frequency"),
            _link_settings(overall),
            _start_time(captures[0]),
        )
        if dataset.sample_rate is None and overall.get("core:sample_rate") is not None:
            warnings.warn(
                f"{folder.shown(meta)} has a core:sample_rate of"
                f" {checks.shown(overall['core:sample_rate'])}, which is passed over"
            )
        _check_hash(folder, dataset.name, overall.get("core:sha512"), "core:sha512")
        return dataset


def read_collection(folder: Folder, name: str) -> list[Dataset]:
    """Its streams are the antennas, in order."""
    metas = []
    with _json_of(folder, name) as content:
        _check_extensions(content["collection"])
        for stream in content["collection"]["core:streams"]:
            base, digest = (
                (stream["name"], stream.get("hash")) if isinstance(stream, dict) else stream
            )
            meta = with_suffix(Path(name).with_name(Path(base).name), META)
            if not _holds(folder, meta):
                # An archive may give each recording a folder of its own.
                meta = with_suffix(meta, "") / meta.name
            _check_hash(folder, str(meta), digest, "hash")
            metas.append(str(meta))
    return [read_recording(folder, meta) for meta in metas]
