"""What a trial is made of: its code and the values that it reads. Stored results serve only the same recipe."""

import ast
import dis
import hashlib
import inspect
import json
import sys
import sysconfig
import textwrap
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from numbers import Real
from pickle import PicklingError
from types import CodeType, FunctionType, ModuleType
from typing import Any, Self

import cloudpickle
import numpy as np
import pandas as pd

from remcompanion.errors import InputError
from remcompanion.events.reading import EventData

_LIBRARIES = tuple({sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")})


@dataclass(frozen=True)
class Recipe:
    """A digest of the trial, and of each function and value of the user's own that it reads, by name."""

    parts: dict[str, str]

    @classmethod
    def of(cls, trial: Callable[..., Any]) -> Self:
        parts: dict[str, str] = {}
        _note("the trial", trial, parts)
        return cls(dict(sorted(parts.items())))

    def to_json(self) -> dict[str, Any]:
        return self.parts

    def differences(self, asked: "Recipe") -> list[str]:
        names = self.parts | asked.parts
        return [f"{name} differs" for name in names if self.parts.get(name) != asked.parts.get(name)]


def _note(name: str, value: Any, parts: dict[str, str], within: tuple[Any, ...] = ()) -> None:
    try:
        plain = _plain(value, parts, within)
    except (TypeError, PicklingError):
        raise InputError(
            f"The trial reads {name}, which cannot be sent to a worker. Make it inside the trial."
        ) from None
    digest = hashlib.sha256(json.dumps(plain).encode()).hexdigest()[:16]
    while parts.setdefault(name, digest) != digest:  # two functions can mean two things by one name
        name += "'"


def _plain(value: Any, parts: dict[str, str], within: tuple[Any, ...]) -> Any:
    """As JSON. Numbers are rounded, so that another machine's last digits make no other recipe."""
    plain = partial(_plain, parts=parts, within=within)
    match value:
        case None | bool() | str():
            return value
        case int() | np.integer():
            return str(value)
        case Real():
            return str(int(float(value))) if float(value).is_integer() else f"{float(value):.10g}"
        case ModuleType():
            return value.__name__
        case Mapping():
            return [[plain(key), plain(item)] for key, item in value.items()]
        case list() | tuple() | range() | pd.Index():
            return [plain(item) for item in value]
        case set() | frozenset():
            return sorted(json.dumps(plain(item)) for item in value)
        case np.ndarray() | np.generic():
            return plain(value.tolist())
        case pd.Series() | pd.DataFrame():
            return value.to_csv(float_format="%.10g", lineterminator="\n")
        case EventData():
            return [plain(value.events), plain(value.actors), plain(repr(value))]
        case partial():
            return plain([value.func, value.args, value.keywords])
        case FunctionType() if _is_users(value):
            return value.__name__ if value in within else _function(value, parts, (*within, value))
        case FunctionType():
            return f"{value.__module__.partition('.')[0]}.{value.__name__}"
    return hashlib.sha256(cloudpickle.dumps(value)).hexdigest()


def _is_users(function: FunctionType) -> bool:
    is_ours = (function.__module__ or "").partition(".")[0] == "remcompanion"
    return not (is_ours or function.__code__.co_filename.startswith(_LIBRARIES))


def _function(function: FunctionType, parts: dict[str, str], within: tuple[Any, ...]) -> Any:
    variables = inspect.getclosurevars(function).nonlocals
    read = {
        name: function.__globals__[name]
        for name in _globals(function.__code__)
        if name in function.__globals__
    }
    for name, value in sorted({**read, **variables}.items()):
        if not any(value is each for each in within):
            _note(name, value, parts, within)
    defaults = _plain([function.__defaults__, function.__kwdefaults__], parts, within)
    try:
        tree = ast.parse(textwrap.dedent(inspect.getsource(function))).body[0]
    except (OSError, SyntaxError):
        tree = None
    # Without its source, as at a prompt, a function is known by its bytecode, which changes with Python's version.
    is_whole = isinstance(tree, ast.FunctionDef) and tree.name == function.__name__
    return [_syntax(tree) if is_whole else [sys.version_info[:2], _bytecode(function.__code__)], defaults]


def _globals(code: CodeType) -> Iterator[str]:
    yield from (
        step.argval for step in dis.get_instructions(code) if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")
    )
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _globals(inner)


def _syntax(node: Any) -> Any:
    """Without comments, docstrings and layout, and alike in every version of Python, which `ast.dump` is not."""
    if isinstance(node, list):
        return [_syntax(item) for item in node if not _is_docstring(item)]
    if not isinstance(node, ast.AST):
        return repr(node)
    fields = {
        name: _syntax(value) for name, value in ast.iter_fields(node) if value is not None and value != []
    }
    return [type(node).__name__, sorted(fields.items())]


def _is_docstring(node: Any) -> bool:
    return isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)


def _bytecode(code: CodeType) -> Any:
    constants = [_bytecode(each) if isinstance(each, CodeType) else repr(each) for each in code.co_consts]
    return [code.co_code.hex(), code.co_names, constants]
