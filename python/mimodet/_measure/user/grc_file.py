# SPDX-License-Identifier: GPL-3.0-or-later
"""A .grc file as a function that makes its top block. The file itself is never changed."""

import ast
import hashlib
import importlib.abc
import importlib.util
import os
import re
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any, Iterator

import yaml

from ..._files.text import decode
from .code import digest_of
from .grcc import compiled, yaml_of_xml

_RADIOS = r"uhd_(usrp|rfnoc)|soapy_|iio_|osmosdr_|rtlsdr_|limesdr_|mimodet_radio_"
_FLAGS = dict.fromkeys(("true", "yes", "on"), "True") | dict.fromkeys(
    ("false", "no", "off"), "False"
)
_MODULES = {"math", "np", "numpy", "gr", "digital", "analog", "mimodet"}


def _load(path: Path) -> dict[str, Any]:
    text = decode(path.read_bytes())
    if text.lstrip().startswith("<"):
        text = yaml_of_xml(text, path)
    try:
        content: dict[str, Any] = yaml.safe_load(text)
        for block in [content["options"], *content["blocks"]]:
            block["parameters"], block["states"] = dict(block["parameters"]), dict(
                block.get("states") or {}
            )
        if all(block["name"] and block["id"] for block in content["blocks"]):
            return content
    except yaml.YAMLError as error:
        raise ValueError(
            f"{path} is no flowgraph of Companion: {' '.join(str(error).split())[:200]}"
        ) from error
    except (KeyError, TypeError, ValueError):
        pass
    raise ValueError(f"{path} is no flowgraph of Companion: it lacks options or blocks")


def _enabled(content: dict[str, Any]) -> list[Any]:
    return [
        block
        for block in content["blocks"]
        if block["states"].get("state", True) in (True, "enabled")
    ]


def _variable(content: dict[str, Any], name: str, option: str) -> Any:
    variables = {
        block["name"]: block
        for block in _enabled(content)
        if re.match("variable|parameter$", block["id"])
    }
    if name not in variables:
        raise ValueError(
            f"the flowgraph has no variable {name}; {option} takes one of"
            f" {', '.join(variables) or 'them'}"
        )
    return variables[name]


def _literal(text: Any) -> Any:
    """A field's value, or Ellipsis for an expression that is no literal."""
    try:
        return ast.literal_eval(str(text).strip())
    except (ValueError, SyntaxError, TypeError):
        return ...


def _expression(content: dict[str, Any], block: Any, text: str) -> str:
    """Python, as in Companion. For a variable that may hold text, a word such as mmse-pic needs no
    quotes. For any other, true and false are the flags."""
    parameters, given = block["parameters"], _literal(text)
    if parameters.get("type") in ("str", "string"):
        return text if isinstance(given, str) else repr(text)
    names = {block["name"] for block in content["blocks"]}
    if given is not ... or text in names or not re.fullmatch(r"[\w./-]*", text):
        return text
    present = _literal(parameters.get("value"))
    if isinstance(present, str):
        return repr(text)
    if text.lower() in _FLAGS and (present is not None or text.lower() in ("true", "false")):
        return _FLAGS[text.lower()]
    # Arithmetic, as in 12000//2 or samp_rate/4, names nothing but the flowgraph's variables.
    if text and set(re.findall(r"(?<![\w.])[^\W\d]\w*", text)) <= names | _MODULES:
        with suppress(SyntaxError):
            return ast.unparse(ast.parse(text, mode="eval"))
    if isinstance(present, (int, float)):
        raise ValueError(
            f"--set gives {block['name']} the word {text!r}, but it holds {present}. Give a number,"
            " True or False, or put text in quotes"
        )
    return repr(text)


def _set_variables(
    content: dict[str, Any], swept: str, first: float, fixed: dict[str, str]
) -> None:
    """A control with a fixed value becomes a plain variable, and the swept one a parameter."""
    for name, text in fixed.items():
        block = _variable(content, name, "--set")
        block.update(parameters={"value": _expression(content, block, text)}, id="variable")
    value = repr(int(first) if first == int(first) else first)
    _variable(content, swept, "--variable").update(id="parameter", parameters={"value": value})


def _files_named(content: dict[str, Any], folder: Path) -> Iterator[Path]:
    """The files that a flowgraph reads, as far as its fields show them."""
    for block in _enabled(content):
        for value in map(str, block["parameters"].values() if "sink" not in block["id"] else ()):
            quoted = re.findall(r"['\"]([^'\"\n]+)['\"]", value)
            modules = [f"{name}.py" for name in re.findall(r"(?:import|from) (\w+)", value)]
            yield from (
                folder / name
                for name in (value, *quoted, *modules)
                if os.path.isfile(folder / name)
            )


def _file_digest(path: Path) -> str:
    digest = hashlib.sha256()
    with open(path, "rb") as file:
        while piece := file.read(2**20):
            digest.update(piece)
    return digest.hexdigest()


class GrcFile(importlib.abc.MetaPathFinder, importlib.abc.Loader):
    """A .grc file's generated Python, which it lends to ``import``. So a cluster needs no copy."""

    def __init__(self, path: Path, variable: str, first: float, fixed: dict[str, str]) -> None:
        content, self._folder, self._variable = _load(path), path.resolve().parent, variable
        options = content["options"]["parameters"]
        for block in _enabled(content):
            if re.match(_RADIOS, block["id"]):
                raise ValueError(
                    f"{path} has a radio, {block['name']}; a sweep runs only simulations"
                )
        # GNU Radio no longer has WX, whose blocks will be named as missing.
        if options.get("generate_options") == "wx_gui":
            options["generate_options"] = "qt_gui"
        if options.get("generate_options", "qt_gui") not in ("qt_gui", "no_gui"):
            raise ValueError(f"{path} must have QT GUI or No GUI as its Generate Options")
        self._main = options.setdefault("id", "default")
        self._has_window = options.get("generate_options", "qt_gui") == "qt_gui"
        options["output_language"] = "python"
        files = [_file_digest(file) for file in _files_named(content, self._folder)]
        _set_variables(content, variable, first, fixed)
        # Companion orders some lines by chance, so its own output would not do.
        blocks = {
            block["name"]: (block["id"], block["states"].get("state"), block["parameters"])
            for block in content["blocks"]
        }
        self.digest = digest_of(
            (yaml.safe_dump([blocks, sorted(map(str, content.get("connections") or ()))]), files)
        )
        self._modules = compiled(content, _enabled(content), path.resolve())

    def find_spec(self, fullname: str, path: Any = None, target: Any = None) -> Any:
        is_ours = fullname in self._modules
        return importlib.util.spec_from_loader(fullname, self) if is_ours else None

    def exec_module(self, module: Any) -> None:
        module.__file__ = str(self._folder / f"{module.__name__}.py")
        exec(compile(self._modules[module.__name__], f"{module.__name__}.py", "exec"), vars(module))

    def __call__(self, value: float) -> Any:
        """The flowgraph. Call this in a child process, whose folder and imports it changes."""
        with suppress(OSError):
            os.chdir(self._folder)
        sys.dont_write_bytecode = True
        sys.path.insert(0, str(self._folder))
        sys.meta_path.insert(0, self)
        main = importlib.util.module_from_spec(self.find_spec(self._main))
        self.exec_module(main)
        if self._has_window:
            self._application = main.Qt.QApplication([])
        flowgraph = getattr(main, self._main)(**{self._variable: value})
        getattr(main, "snippets_main_after_init", lambda _: None)(flowgraph)
        flowgraph.after_start = lambda: getattr(main, "snippets_main_after_start", lambda _: None)(
            flowgraph
        )
        return flowgraph
