"""What a trial is made of: its code without comments and layout, and the modules and values that it reads.

Stored results serve only the same recipe. Folders hold its digests, so how they are made must never change.
"""

import ast
import dis
import hashlib
import inspect
import io
import json
import sys
import sysconfig
import textwrap
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cache, partial
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from numbers import Real
from pathlib import Path
from pickle import PicklingError
from types import CodeType, FunctionType, ModuleType
from typing import Any, Self

import cloudpickle
import numpy as np
import pandas as pd

from remcompanion.analysis.result import Fit
from remcompanion.data.history import EventData
from remcompanion.errors import InputError

LIBRARIES = tuple({sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")})
_FIRST_SEEN: dict[Path, tuple[ModuleSpec, Any]] = {}


def syntax(node: Any) -> Any:
    """Without comments, docstrings and layout, and alike in every version of Python, which `ast.dump` is not."""
    if isinstance(node, list):
        return [syntax(item) for item in node if not _is_docstring(item)]
    if not isinstance(node, ast.AST):
        return repr(node)
    fields = {
        name: syntax(value) for name, value in ast.iter_fields(node) if value is not None and value != []
    }
    return [type(node).__name__, sorted(fields.items())]


def _is_docstring(node: Any) -> bool:
    return isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)


def own_module(name: str) -> dict[Path, ast.AST]:
    """The files of a module or package of the user's own. An installed library has none."""
    try:
        spec = None if name in ("__main__", "remcompanion") else find_spec(name)
    except (ImportError, ValueError):
        spec = None
    if spec is None:
        return {}
    paths: list[Path] = []
    for place in map(Path, spec.submodule_search_locations or [spec.origin or ""]):
        is_in_a_site = "site-packages" in place.parts or "dist-packages" in place.parts
        if not (is_in_a_site or str(place).startswith(LIBRARIES)):
            paths += place.rglob("*.py") if spec.submodule_search_locations else [place]
    trees = {path: _parsed(path) for path in sorted(paths) if path.suffix == ".py" and path.is_file()}
    _check_unedited(name, trees)
    return trees


def imports(tree: ast.AST) -> Iterator[str]:
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
            yield node.module


def _parsed(path: Path) -> ast.AST:
    try:
        return ast.parse(path.read_bytes())
    except SyntaxError:  # it matters only once it is imported, and then Python says so
        return ast.Module([], [])


def _check_unedited(package: str, trees: dict[Path, ast.AST]) -> None:
    """Python goes on running what it has imported, which would then be stored as the work of the new code."""
    for name, module in list(sys.modules.items()):
        spec = getattr(module, "__spec__", None) if name.partition(".")[0] == package else None
        if spec and (path := Path(spec.origin or "")) in trees:
            now = syntax(trees[path])
            if _FIRST_SEEN.get(path, [None])[0] is not spec:
                _FIRST_SEEN[path] = spec, now
            if _FIRST_SEEN[path][1] != now:
                raise InputError(
                    f"{path} was edited after Python imported it, so the old code would run. Restart Python or "
                    "the notebook's kernel."
                )


@dataclass(frozen=True)
class Recipe:
    """A digest of the trial, and of each function, module and value of the user's own that it reads, by name."""

    parts: dict[str, str]
    is_format_1: bool = field(default=False, compare=False)
    # Format 1 did not record modules, and took the digest of our own objects in another way.
    since_format_2: frozenset[str] = field(default=frozenset(), compare=False)

    @classmethod
    def of(cls, trial: Callable[..., Any]) -> Self:
        reader = _Reader()
        reader.note("the trial", trial)
        return cls(dict(sorted(reader.parts.items())), since_format_2=frozenset(reader.since_format_2))

    @classmethod
    def from_manifest(cls, manifest: dict[str, Any]) -> Self:
        return cls(dict(manifest["settings"]), is_format_1=manifest["format"] == 1)

    def to_json(self) -> dict[str, Any]:
        return self.parts

    def differences(self, asked: "Recipe") -> list[str]:
        skipped = asked.since_format_2 if self.is_format_1 else ()
        names = [name for name in self.parts | asked.parts if name not in skipped]
        return [f"{name} differs" for name in names if self.parts.get(name) != asked.parts.get(name)]


class _Reader:
    def __init__(self) -> None:
        self.parts: dict[str, str] = {}
        self.since_format_2: set[str] = set()
        self._modules: set[str] = set()
        self._files_of = cache(own_module)
        self._within: list[FunctionType] = []
        self._met_ours = False  # in the part that is being read

    def note(self, name: str, value: Any) -> None:
        outer, self._met_ours = self._met_ours, False
        try:
            digest = _digest(self._plain(value))
        except (TypeError, PicklingError):
            raise InputError(
                f"The trial reads {name}, which cannot be sent to a worker. Make it inside the trial."
            ) from None
        while self.parts.setdefault(name, digest) != digest:  # two functions can mean two things by one name
            name += "'"
        if self._met_ours:
            self.since_format_2.add(name)
        self._met_ours = outer

    def _note_module(self, name: str) -> None:
        """A package counts as a whole, with whatever else of the user's own it imports."""
        if (name := name.partition(".")[0]) in self._modules:
            return
        self._modules.add(name)
        if trees := self._files_of(name):
            self.parts[f"the module {name}"] = _digest([[path.name, syntax(trees[path])] for path in trees])
            self.since_format_2.add(f"the module {name}")
        for tree in trees.values():
            for other in imports(tree):
                self._note_module(other)

    def _plain(self, value: Any) -> Any:
        """As JSON. Numbers are rounded, so that another machine's last digits make no other recipe."""
        plain = self._plain
        match value:
            case None | bool() | str():
                return value
            case int() | np.integer():
                return str(value)
            case Real():
                return str(int(float(value))) if float(value).is_integer() else f"{float(value):.10g}"
            case ModuleType():
                self._note_module(value.__name__)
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
            case EventData() | Fit():
                self._met_ours = True
                return plain(_meaning(value))
            case partial():
                return plain([value.func, value.args, value.keywords])
            case FunctionType() if _is_users(value):
                return value.__name__ if value in self._within else self._function(value)
            case FunctionType():
                return f"{value.__module__.partition('.')[0]}.{value.__name__}"
        pickler = cloudpickle.Pickler(pickled := io.BytesIO())
        pickler.persistent_id = self._inside_a_pickle
        pickler.dump(value)
        return hashlib.sha256(pickled.getvalue()).hexdigest()

    def _inside_a_pickle(self, value: Any) -> Any:
        """A pickle has only the name of a module, and of a class or function in one."""
        if isinstance(value, ModuleType):
            self._note_module(value.__name__)
        elif isinstance(value, CodeType):
            self._note_imports(value)
        elif callable(value):
            self._note_module(getattr(value, "__module__", None) or "builtins")
        return _digest(self._plain(value)) if isinstance(value, EventData | Fit) else None

    def _note_imports(self, code: CodeType) -> None:
        for name in _names(code, "IMPORT_NAME"):
            self._note_module(name)

    def _function(self, function: FunctionType) -> Any:
        self._within.append(function)
        code, known = function.__code__, function.__globals__
        read = {name: known[name] for name in _names(code, "LOAD_GLOBAL", "LOAD_NAME") if name in known}
        for name, value in sorted({**read, **inspect.getclosurevars(function).nonlocals}.items()):
            if not any(value is each for each in self._within):
                self.note(name, value)
        self._note_imports(code)
        if any(_names(code, "IMPORT_FROM")) and known.get("__package__"):  # perhaps a relative import
            self._note_module(known["__package__"])
        if function.__module__:  # which is refused if it was edited since Python imported it
            self._files_of(function.__module__.partition(".")[0])
        defaults = self._plain([function.__defaults__, function.__kwdefaults__])
        self._within.pop()
        return [_code(function), defaults]


def _digest(plain: Any) -> str:
    return hashlib.sha256(json.dumps(plain).encode()).hexdigest()[:16]


def _meaning(value: EventData | Fit) -> list[Any]:
    """What a result can depend on: not where the files lay, or what we say about them."""
    if isinstance(value, Fit):
        return [value.data, value.settings]
    settings = [history.setting for history in value.histories]
    kinds = [(each.undirected, each.n_senders, each.explain_type, each.start, each.end) for each in settings]
    tables = [(each.active, each.spells, each.changes, each.pairs) for each in settings]
    clocks = [(str(each.clock.origin), each.clock.unit) for each in settings]
    once = ["once"] * settings[0].once  # so that stored digests stay
    return [value.events, value.actors, value.order_only, kinds, tables, clocks, *once]


def _is_users(function: FunctionType) -> bool:
    """Unlike a module, a function from any other site-packages counts as the user's, as stored digests have it."""
    is_ours = (function.__module__ or "").partition(".")[0] == "remcompanion"
    return not (is_ours or function.__code__.co_filename.startswith(LIBRARIES))


def _code(function: FunctionType) -> Any:
    try:
        tree = ast.parse(textwrap.dedent(inspect.getsource(function))).body[0]
    except (OSError, SyntaxError):
        tree = None
    # Without its source, as at a prompt, a function is known by its bytecode, which changes with Python's version.
    is_whole = isinstance(tree, ast.FunctionDef) and tree.name == function.__name__
    return syntax(tree) if is_whole else [sys.version_info[:2], _bytecode(function.__code__)]


def _names(code: CodeType, *operations: str) -> Iterator[str]:
    yield from (step.argval for step in dis.get_instructions(code) if step.opname in operations)
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _names(inner, *operations)


def _bytecode(code: CodeType) -> Any:
    constants = [_bytecode(each) if isinstance(each, CodeType) else repr(each) for each in code.co_consts]
    return [code.co_code.hex(), code.co_names, constants]
