# SPDX-License-Identifier: GPL-3.0-or-later
"""Companion's own converter and compiler, with their failures put in plain words."""

import importlib
import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import yaml

from ..._files.outputs import writing
from .isolation import without_qt

_COMPILE_SECONDS = 120
_LIST_BLOCKS = """
from gnuradio import gr
from gnuradio.grc.core.platform import Platform
parts = gr.major_version(), gr.api_version(), gr.minor_version()
given = dict(name="", prefs=gr.prefs(), version=gr.version(), version_parts=parts)
try:
    platform = Platform(**given)
except TypeError:  # after GNU Radio 3.10
    platform = Platform(**given, install_prefix=gr.prefix())
platform.build_library()
print(*platform.blocks)
"""


def _compiler() -> str:
    if not (path := shutil.which("grcc")):
        raise RuntimeError("--flowgraph needs GNU Radio's grcc, which is not on the PATH")
    return path


def yaml_of_xml(text: str, path: Path) -> str:
    """GNU Radio 3.7 saved flowgraphs as XML."""
    _compiler()
    # In 3.10.12, Companion's modules import only if its platform comes first.
    _, converter, writer = (
        importlib.import_module(f"gnuradio.grc.{name}")
        for name in ("core.platform", "converter.flow_graph", "core.io.yaml")
    )
    with tempfile.NamedTemporaryFile("w", encoding="utf-8", suffix=".grc") as file:
        # The text is decoded, so any encoding that it declares is past.
        file.write(re.sub(r"^\s*(<\?xml[^>]*\?>)?", "", text))
        file.flush()
        try:
            return str(writer.dump(converter.from_xml(file.name)))
        except (ValueError, SyntaxError, LookupError, TypeError, StopIteration) as error:
            raise ValueError(f"{path} is XML, but no whole flowgraph of Companion") from error


def _python(folder: Path, *words: str) -> "subprocess.CompletedProcess[str]":
    search = os.pathsep.join(filter(None, [str(folder), os.environ.get("PYTHONPATH")]))
    return subprocess.run(
        [sys.executable, "-B", *words],
        cwd=folder,
        env=os.environ | {"PYTHONPATH": search},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        errors="replace",
        timeout=_COMPILE_SECONDS,
    )


def _missing(blocks: list[Any], folder: Path, hier_folders: list[Path]) -> list[str]:
    """Companion tells only of the ports that they leave unconnected."""
    known = set(_python(folder, "-c", _LIST_BLOCKS).stdout.split())
    names: dict[str, list[str]] = {}
    for block in blocks if "options" in known else ():
        kind = str(block["id"])
        if kind not in known and not any(os.path.isfile(at / f"{kind}.grc") for at in hier_folders):
            names.setdefault(kind, []).append(str(block["name"]))
    return [f"{kind} (as {', '.join(used)})" for kind, used in names.items()]


def compiled(content: dict[str, Any], enabled: list[Any], path: Path) -> dict[str, str]:
    """The modules that Companion generates, by name."""
    compiler = _compiler()
    # It compiles a copy, which must still find the hierarchical blocks beside the file.
    options = content["options"]["parameters"]
    searched = filter(None, str(options.get("hier_block_src_path", ".")).split(":"))
    hier_folders = [path.parent / os.path.expanduser(name) for name in searched]
    options["hier_block_src_path"] = ":".join(map(str, hier_folders))
    with tempfile.TemporaryDirectory(prefix="mimodet-") as out:
        with writing(Path(out) / path.name):
            (Path(out) / path.name).write_text(yaml.safe_dump(content), "utf-8")
        try:
            result = _python(path.parent, compiler, "-o", out, str(Path(out) / path.name))
        except subprocess.TimeoutExpired:
            raise RuntimeError(
                f"Companion hangs on {path.name}; does one of its expressions never end?"
            ) from None
        modules = {file.stem: file.read_text("utf-8") for file in sorted(Path(out).glob("*.py"))}
    if not result.returncode and options["id"] in modules:
        return modules
    if missing := _missing(enabled, path.parent, hier_folders):
        raise ValueError(
            f"{path.name} has blocks that are not installed: {'; '.join(missing)}. Install their"
            " module, or replace them in Companion"
        )
    report = without_qt((result.stdout + result.stderr).rpartition(">>> Loading:")[2])[1:]
    raise ValueError(f"Companion cannot compile {path.name}:\n  " + "\n  ".join(report[:20]))
