# SPDX-License-Identifier: GPL-3.0-or-later
"""C++ for the templates of Companion's blocks.

A parameter arrives as its Python code, and calling it gives its value.
"""

import ast
import re
from typing import Any

import numpy as np

from .._arrays.scheme import Scheme
from .._blocks.simulation import packet_subcarriers
from .._files import load_channels

_OPERATORS = {
    ast.Add: "({} + {})",
    ast.Sub: "({} - {})",
    ast.Mult: "({} * {})",
    ast.Div: "(1.0 * {} / {})",
    ast.FloorDiv: "std::floor(1.0 * {} / {})",
    ast.Mod: "({0} - {1} * std::floor(1.0 * {0} / {1}))",
    ast.Pow: "std::pow({}, {})",
    ast.USub: "(-{})",
    ast.UAdd: "(+{})",
}
_FUNCTIONS = {name: f"std::{name}" for name in "abs ceil exp floor log log10 log2 sqrt".split()}
_FUNCTIONS |= {"int": "std::trunc", "float": "double", "min": "std::fmin", "max": "std::fmax"}
_OF_A_SCHEME = "n_tx n_rx slots symbols_per_codeword bits_per_symbol symbol_energy".split()


def _literal(value: Any) -> str:
    if isinstance(value, str):
        # Octal escapes keep any text from ending the string.
        return (
            '"'
            + re.sub(
                r"[^\w .-]",
                lambda m: f"\\{ord(m[0]):03o}",
                value.encode().decode("latin-1"),
                flags=re.A,
            )
            + '"'
        )
    if value is None:
        return "{}"
    if np.ndim(value):
        return "{" + ", ".join(map(_literal, np.ravel(value).tolist())) + "}"
    if isinstance(value, complex):
        return f"{{{value.real!r}, {value.imag!r}}}"
    return str(value).lower()


def _translated(node: ast.AST) -> str:
    """Raises KeyError for Python that has no C++ here."""
    if isinstance(node, ast.Constant):
        return _literal(node.value)
    if isinstance(node, ast.Name):
        return node.id
    if isinstance(node, ast.BinOp):
        return _OPERATORS[type(node.op)].format(_translated(node.left), _translated(node.right))
    if isinstance(node, ast.UnaryOp):
        return _OPERATORS[type(node.op)].format(_translated(node.operand))
    if isinstance(node, ast.Attribute) and node.attr in _OF_A_SCHEME:
        return f"make_{_translated(node.value)}().{node.attr}()"
    if not isinstance(node, ast.Call) or node.keywords:
        raise KeyError(node)
    owner, _, name = ast.unparse(node.func).rpartition(".")
    arguments = ", ".join(map(_translated, node.args))
    if name == "noise_var":
        return f"(make_{owner.strip('()')}().slot_energy() * std::pow(10, {arguments} / -10.0))"
    if len(node.args) != 1 + (name in ("min", "max")):
        raise KeyError(node)
    return f"{_FUNCTIONS[name]}({arguments})"


def expression(parameter: Any) -> str:
    """Arithmetic on the flowgraph's variables stays code, so that it follows them. Anything else
    becomes its present value."""
    if not callable(parameter):
        return _literal(parameter)
    value = parameter()
    if np.ndim(value) or value is None:
        return _literal(value)
    try:
        tree = ast.parse(str(parameter).strip(), mode="eval").body
        is_text = isinstance(value, str) and not isinstance(tree, ast.Name)
        return _literal(value) if is_text else _translated(tree)
    except (KeyError, SyntaxError):
        return _literal(value)


def options(struct: str, **fields: Any) -> str:
    """C++17 cannot name fields in an initialiser."""
    lines = [f"    options.{name} = {expression(value)};" for name, value in fields.items()]
    return "\n".join(
        ["[&] {", f"    mimodet::{struct} options;", *lines, "    return options;", "}()"]
    )


def complex_values(values: Any) -> Any:
    return None if values is None else np.asarray(values, complex)


def channels(file: str, scheme: Scheme, axes: str, normalise: bool) -> dict[str, Any]:
    """The options of a fading channel that replays the file."""
    matrices = complex_values(
        load_channels(file, scheme.n_rx, scheme.n_tx, axes, normalise=normalise)
    )
    return {"matrices": matrices, "packet_subcarriers": packet_subcarriers(matrices)}


def _doubles(name: str, values: Any) -> str:
    return f"static const double {name}[] = {_literal(values)};"


def scheme_body(n_tx: Any, n_rx: Any, constellation: Any, code: Any, symbol_map: Any) -> str:
    """Of a function that returns the scheme."""
    lines = [
        "mimodet_scheme_config config = MIMODET_SCHEME_CONFIG_INIT;",
        f"config.n_tx = {expression(n_tx)};",
        f"config.n_rx = {expression(n_rx)};",
    ]
    if isinstance(constellation, str):
        lines += [f"config.constellation = {_literal(constellation)};"]
    else:
        scheme = Scheme(n_tx(), n_rx(), constellation, code, symbol_map=symbol_map)
        count, points = scheme.symbols_per_codeword, scheme.points
        sets = points if isinstance(points, list) else [points] * count
        lines += [
            _doubles(f"points_{i}", np.array(own, complex).view(float))
            for i, own in enumerate(sets)
        ]
        entries = ", ".join(f"{{nullptr, points_{i}, {len(own)}}}" for i, own in enumerate(sets))
        lines += [
            f"const mimodet_constellation sets[] = {{{entries}}};",
            "config.constellations = sets;",
            f"config.constellation_count = {count};",
        ]
    if isinstance(code, str):
        lines += [f"config.code = {_literal(code)};"]
    else:
        rows, columns = np.shape(code)
        lines += [
            _doubles("generator", np.asarray(code, float)),
            "config.generator = generator;",
            f"config.generator_rows = {rows};",
            f"config.generator_columns = {columns};",
        ]
    return "\n".join(f"    {line}" for line in [*lines, "return mimodet::scheme(config);"])
