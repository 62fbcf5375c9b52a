# SPDX-License-Identifier: GPL-3.0-or-later
"""Every file that a command writes goes through here, so that none costs the user another.

- A file that the user names may be replaced, unless it is an input: ``check_outputs``.
- A name that we choose never replaces a file of someone else's: ``write_sparing``.
- A result is either whole and new, or untouched: ``replace_atomically``.
- What cannot be made again, as a recording, is written in place under a free name, so that what
  reached the disk outlives any crash: ``move_aside``, ``open_in_place``.
"""

import csv
import io
import itertools
import os
import sys
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO, Callable, Iterable, Iterator, Optional

from .limits import MAX_TEXT_BYTES

FILE_SUFFIXES = ".png .svg .pdf .eps .ps .jpg .jpeg .tif .tiff .gif .bmp .webp .emf .pgf".split()
FILE_SUFFIXES += ".csv .json .txt .tex .html .npy .npz .mat".split()


def _say(text: str) -> None:
    print(f"mimodet: {text}", file=sys.stderr)


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Gives the system's errors the name of the file."""
    try:
        yield
    except OSError as error:
        if str(error.strerror).startswith("cannot write"):
            raise
        raise OSError(error.errno, f"cannot write {path}: {error.strerror or error}") from error


def _is_same_file(first: Path, second: Path) -> bool:
    """Also through links, and for files that do not exist yet."""
    with suppress(OSError):
        return first.samefile(second)
    return os.path.realpath(first) == os.path.realpath(second)


def check_outputs(
    outputs: Iterable[tuple[str, Optional[Path]]], inputs: Iterable[Optional[Path]]
) -> None:
    """Call it before any work. ``outputs`` are pairs such as ("--receive", path)."""
    taken = [(path, "which it reads") for path in inputs if path]
    for option, path in outputs:
        if not path:
            continue
        if path.exists() and not path.is_file():
            raise ValueError(f"{option} {path} is not a regular file")
        for other, role in taken:
            if _is_same_file(path, other):
                raise ValueError(f"{option} would replace {other}, {role}; choose another name")
        taken.append((path, f"which {option} writes"))


def make_folder(folder: Path) -> None:
    if folder.suffix.lower() in FILE_SUFFIXES and not folder.exists():
        _say(f"making a folder named {folder}, since this command writes several files")
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise OSError(error.errno, f"cannot use the folder {folder}: {error.strerror}") from error


@contextmanager
def open_in_place(path: Path) -> Iterator[BinaryIO]:
    """A new file, for reading too. Flush it after each write that must outlive a crash."""
    with writing(path):
        file = open(path, "x+b")
    try:
        yield file
        with writing(path):
            file.flush()
            os.fsync(file.fileno())
    finally:
        # After a failed write, closing fails in the same way.
        with suppress(OSError):
            file.close()


@contextmanager
def replace_atomically(path: Path) -> Iterator[BinaryIO]:
    draft = next(filter(is_free, names_like(path.with_name(f".{path.name}.{os.getpid()}.part"))))
    try:
        with writing(path):
            with open(draft, "xb") as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            os.replace(draft, path)
    finally:
        with suppress(OSError):
            draft.unlink()


def is_free(path: Path) -> bool:
    return not os.path.lexists(path)


def names_like(path: Path) -> Iterator[Path]:
    """fig.pdf, fig-2.pdf, fig-3.pdf and so on."""
    yield path
    for number in itertools.count(2):
        yield path.with_stem(f"{path.stem}-{number}")


def move_aside(*paths: Path) -> None:
    """Frees these names. Files that belong together get one number: take.old-1.sigmf-data and
    take.old-1.sigmf-meta."""
    for number in itertools.count(1):
        new_names = {path: path.with_stem(f"{path.stem}.old-{number}") for path in paths}
        if all(map(is_free, new_names.values())):
            break
    for path in itertools.filterfalse(is_free, paths):
        with writing(path):
            path.rename(new_names[path])
        _say(f"the earlier {path} is now {new_names[path]}")


def sparing_name(path: Path, is_ours: Callable[[Path], bool]) -> Path:
    """``path`` if it is free or ``is_ours``, and else the next name like it that is."""

    def will_do(name: Path) -> bool:
        with suppress(OSError):
            if name.is_file():
                return is_ours(name)
        return is_free(name)

    chosen = next(filter(will_do, names_like(path)))
    if chosen != path:
        _say(f"{path} is not as gr-mimodet made it, so it stays; the new one is {chosen}")
    return chosen


def write_sparing(path: Path, content: bytes, is_ours: Callable[[bytes], bool]) -> Path:
    """Replaces a file only if ``is_ours(its content)``. Returns the name that it took."""
    chosen = sparing_name(
        path, lambda name: name.stat().st_size < MAX_TEXT_BYTES and is_ours(name.read_bytes())
    )
    with replace_atomically(chosen) as file:
        file.write(content)
    return chosen


def _as_text(cell: Any) -> Any:
    """A spreadsheet must not take a user's name for a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(("=", "+", "-", "@")) else cell


def write_csv(path: Path, rows: list[dict[str, Any]], last_known: Optional[str] = None) -> Path:
    """An earlier table of ours is known by its heading, as far as the column ``last_known``."""
    text, columns = io.StringIO(), list(rows[0])
    writer = csv.DictWriter(text, columns, lineterminator="\n")
    writer.writeheader()
    heading = ",".join(columns[: columns.index(last_known) + 1]) if last_known else text.getvalue()
    writer.writerows({key: _as_text(cell) for key, cell in row.items()} for row in rows)
    return write_sparing(
        path, text.getvalue().encode(), lambda old: old.startswith(heading.encode())
    )
