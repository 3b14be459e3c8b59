"""Finding a model by its path or its bundled name, and choosing its reader."""

from __future__ import annotations

import json
import math
import os
import re
import sys
from collections.abc import Mapping
from importlib import import_module
from pathlib import Path
from typing import Any

from ..errors import BifurcError, suggestion
from ..model.model import Model
from .bundled import bundled_files
from .sbml.reader import read_sbml
from .tables_to_model import build_model
from .text import MAX_BYTES, MEGABYTE, at, decode, encoding_doubt, read_bytes
from .toml import read_toml
from .xpp.reader import read_ode

# SBML is mostly annotations, and a result is mostly branches.
LIMITS = {".xml": 32 * MEGABYTE, ".sbml": 32 * MEGABYTE, ".json": 512 * MEGABYTE}
_SUFFIXES = (".toml", ".ode", ".xml", ".sbml", ".txt", ".tex")
# What tells the forms apart where the file's name does not.
_TOML = r"""(?m)\[equations\]|^[ \t]*(?:\[[ "']*equations|equations *[.=])"""
_XPP_EQUATION = r"(?im)^[ \t]*\w+(?:'|/dt)[ \t]*="
_LATEX = r"(?m)^[^#\n]*\\(?:[dt]?frac|dot|begin|left|cdot|alpha|beta|gamma|mu|[lL]ambda|to|rightarrow)(?![A-Za-z])"
_PLAIN = r"(?m)^[^#=\n]*(?:->|→|/ ?d ?[tτ]|['′’][^'\n=]{0,4}=)"


def load_model(source: str | os.PathLike[str], values: Mapping[str, float] | None = None) -> Model:
    """The model in a file of any format, on standard input for "-", or the bundled model of that name.

    `values` are for the names that plain text or LaTeX leaves without one.
    """
    name = os.fspath(source)
    if name == "-":
        name, suffix, data = "standard input", ".txt", _standard_input()
    else:
        path = _find(name)
        suffix = path.suffix.lower()
        data = read_bytes(path, LIMITS.get(suffix, MAX_BYTES))
    text = decode(data, name)
    doubt = encoding_doubt(data, text, name)
    try:
        model = _read(text, name, suffix, values or {})
    except BifurcError as error:
        if not doubt:
            raise
        raise BifurcError(f"{error}\n{doubt}") from None
    model.warnings += (doubt,) if doubt else ()
    return model


def _standard_input() -> bytes:
    data = sys.stdin.buffer.read(MAX_BYTES + 1) if sys.stdin else b""
    if len(data) > MAX_BYTES:
        raise BifurcError(f"standard input: it is larger than the limit of {MAX_BYTES / MEGABYTE:g} MB")
    return data


def _read(text: str, name: str, suffix: str, values: Mapping[str, float]) -> Model:
    if text.lstrip().startswith("```"):  # copied from a page together with its fence
        text = re.sub(r"(?m)^ *```\w* *$", "", text)
    start = text.lstrip()[:1]
    if not start:
        raise BifurcError(f"{name}: the file is empty")
    if suffix == ".tex":
        return _typed("reader").read_typed(text, name, values, latex=True)
    if start == "{" or suffix == ".json":
        return _read_json(text, name)
    if start == "<" or suffix in (".xml", ".sbml"):
        return read_sbml(text, name)
    if suffix == ".ode":
        return read_ode(text, name)
    if suffix != ".toml" and not re.search(_TOML, text):
        latex = bool(re.search(_LATEX, text))
        if re.search(_XPP_EQUATION, text):
            return _typed("or_xpp").read_typed_or_xpp(text, name, values, latex=latex)
        if latex or suffix == ".txt" or re.search(_PLAIN, text):
            return _typed("reader").read_typed(text, name, values, latex=latex)
    return read_toml(text, name)


def _typed(module: str) -> Any:
    """A reader of typed models, which a run on any other format need not wait for."""
    return import_module(f"{__package__}.typed.{module}")


def _find(name: str) -> Path:
    path, bundled = Path(os.path.expanduser(name)), bundled_files()
    if os.path.exists(path) and not os.path.isdir(path):
        return path
    if name in bundled:
        return bundled[name]
    if name and os.path.isdir(path):
        raise BifurcError(f"{name}: this is a folder, not a model file")
    try:
        nearby = [str(path.with_name(file.name)) for file in path.parent.iterdir() if file.suffix in _SUFFIXES]
    except (OSError, ValueError):
        nearby = []
    hint = suggestion(name, [*bundled, *nearby]) or "; `bifurc models` lists the bundled ones"
    raise BifurcError(f"{name}: there is no such file or bundled model{hint}")


def _read_json(text: str, name: str) -> Model:
    try:
        saved = json.loads(text)
    except json.JSONDecodeError as error:
        raise BifurcError(at(name, error.lineno, f"not valid JSON: {error.msg}")) from None
    except (RecursionError, ValueError):
        raise BifurcError(f"{name}: not valid JSON: it is nested too deep, or a number is too long") from None
    if "model" not in saved and "equations" not in saved:
        raise BifurcError(f"{name}: this JSON file holds no model")
    return model_from_json(saved.get("model", saved), name).whole()


def model_from_json(tables: Any, name: str) -> Model:
    """The model under the "model" key of a saved result, where an infinite bound is written as null."""
    if isinstance(tables, dict) and "function" in tables:
        raise BifurcError(f"{name}: its model was a Python function, which a file cannot hold")
    if isinstance(tables, dict) and isinstance(tables.get("bounds"), dict):
        tables = {**tables, "bounds": {state: _with_infinity(ends) for state, ends in tables["bounds"].items()}}
    return build_model(tables or {}, name, {})


def _with_infinity(ends: Any) -> Any:
    if not isinstance(ends, list) or len(ends) != 2:
        return ends
    return [sign * math.inf if end is None else end for sign, end in zip((-1, 1), ends)]
