# SPDX-License-Identifier: GPL-3.0-or-later
"""Files by name, on disk or inside an archive. Nothing is ever unpacked to disk."""

import lzma
import tarfile
import zipfile
import zlib
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import IO, Any, Iterator, Protocol

# What the libraries raise for a damaged archive.
_DAMAGE = (
    tarfile.TarError,
    zipfile.BadZipFile,
    zlib.error,
    lzma.LZMAError,
    EOFError,
    NotImplementedError,
)


class Folder(Protocol):
    def shown(self, name: str) -> str:
        ...

    def size(self, name: str) -> int:
        """Raises FileNotFoundError for anything but a regular file."""

    def open(self, name: str) -> Any:
        """A context manager for the file."""


class Disk:
    def __init__(self) -> None:
        self.files: set[Path] = set()  # that were asked for

    def shown(self, name: str) -> str:
        return name

    def size(self, name: str) -> int:
        if not Path(name).is_file():
            raise FileNotFoundError(f"{name} is missing, or is not a regular file")
        self.files.add(Path(name))
        return Path(name).stat().st_size

    def open(self, name: str) -> Any:
        return open(name, "rb")


class Archive:
    """A tar file, which may be compressed, or a zip file."""

    def __init__(self, path: Path) -> None:
        self._path = path
        with open(path, "rb") as file:
            self._is_zip = file.read(4) == b"PK\3\4"
        with self._opened() as archive:
            found = (
                [(item.filename, item.file_size, item) for item in archive.infolist()]
                if self._is_zip
                else [(item.name, item.size, item) for item in archive if item.isfile()]
            )
        self._members = {str(PurePosixPath(name)): (size, item) for name, size, item in found}
        # macOS adds a hidden twin of each file.
        self.names = [name for name in self._members if not Path(name).name.startswith("._")]

    @contextmanager
    def _opened(self) -> Iterator[Any]:
        try:
            opener: Any = zipfile.ZipFile if self._is_zip else tarfile.open
            with opener(self._path) as whole:
                yield whole
        except _DAMAGE as error:
            reason = str(error).partition(":\n")[0]
            raise ValueError(f"{self._path} is no archive, or is damaged ({reason})") from error

    def shown(self, name: str) -> str:
        return f"{name!r} in {self._path}"

    def size(self, name: str) -> int:
        if name not in self._members:
            raise FileNotFoundError(f"{self.shown(name)} is missing")
        return int(self._members[name][0])

    @contextmanager
    def open(self, name: str) -> Iterator[IO[bytes]]:
        with self._opened() as archive:
            yield (archive.open if self._is_zip else archive.extractfile)(self._members[name][1])
