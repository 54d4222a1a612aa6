"""A user's own code, as a recipe sees it: without comments and layout, and with the modules that it imports."""

import ast
import sys
import sysconfig
from collections.abc import Iterator
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from pathlib import Path
from typing import Any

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
    places = [Path(place) for place in spec.submodule_search_locations or [spec.origin or ""]]
    own = [place for place in places if not _is_installed(place)]
    paths = [
        path
        for place in own
        for path in (place.rglob("*.py") if spec.submodule_search_locations else [place])
    ]
    trees = {path: _parsed(path) for path in sorted(paths) if path.suffix == ".py" and path.is_file()}
    _check_unedited(name, trees)
    return trees


def imports(tree: ast.AST) -> Iterator[str]:
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
            yield node.module


def _is_installed(place: Path) -> bool:
    return str(place).startswith(LIBRARIES) or bool({"site-packages", "dist-packages"} & set(place.parts))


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
