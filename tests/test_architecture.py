"""The package is built as docs/architecture.md says."""

import ast
import graphlib
import re

from remcompanion import locations

LAYERS = [
    {"errors", "atomic", "locations"},
    {"options", "system"},
    {"data"},
    {"model"},
    {"inference"},
    {"analysis"},
    {"datasets"},
    {"experiments"},
    {"study"},
    {"book"},
    {"cli"},
    {"__init__", "__main__"},
]
HEIGHT = {part: height for height, parts in enumerate(LAYERS) for part in parts}


def imported_parts(source):
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import | ast.ImportFrom):
            assert not getattr(node, "level", 0), "imports are absolute"
            for alias in node.names:
                path = (
                    f"{node.module}.{alias.name}" if isinstance(node, ast.ImportFrom) else alias.name
                ).split(".")
                if path[0] == "remcompanion":
                    yield path[1] if len(path) > 1 and path[1] in HEIGHT else "__init__"


def test_the_scan_sees_every_form_of_import():
    source = "import remcompanion.cli\ndef f():\n from remcompanion import book, fit\n from remcompanion.study import a"
    assert set(imported_parts(source)) == {"cli", "book", "__init__", "study"}


def test_no_module_imports_from_above_or_beside_it():
    wrong = []
    for path in locations.PACKAGE.rglob("*.py"):
        module = path.relative_to(locations.PACKAGE)
        own = module.parts[0].removesuffix(".py")
        for part in imported_parts(path.read_text(encoding="utf-8")):
            if part != own and HEIGHT[part] >= max(HEIGHT[own], 1):
                wrong.append(f"{module} imports {part}")
    assert wrong == []


def imported_packages(folder):
    for path in folder.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                names = [node.module] if isinstance(node, ast.ImportFrom) else [a.name for a in node.names]
                yield from (name for name in names if name)


def test_the_library_knows_no_helper_of_the_book():
    imported = {name.partition(".")[0] for name in imported_packages(locations.PACKAGE)}
    assert "numpy" in imported and "rembook" not in imported


def modules_imported_by(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            yield from (node.module, *(f"{node.module}.{alias.name}" for alias in node.names))


MODULES = {
    ".".join(path.relative_to(locations.PACKAGE.parent).with_suffix("").parts): path
    for path in locations.PACKAGE.rglob("*.py")
}


def test_no_files_import_each_other_in_a_circle():
    graph = {name: set(modules_imported_by(path)) & set(MODULES) for name, path in MODULES.items()}
    assert "remcompanion.model.terms" in graph["remcompanion.model.formula"]
    graphlib.TopologicalSorter(graph).prepare()


def test_only_the_model_knows_its_engines():
    engines = ("remcompanion.model.fast", "remcompanion.model.sampled")
    knowing = {
        name.split(".")[1]
        for name, path in MODULES.items()
        if any(each.startswith(engines) for each in modules_imported_by(path))
    }
    assert knowing == {"model"}


def section(title):
    manual = (locations.bundle() / "docs/architecture.md").read_text(encoding="utf-8")
    return manual.partition(f"## {title}\n")[2].partition("\n## ")[0]


def test_the_manual_has_a_place_for_every_file():
    listed, folder = set(), ""
    for first, last in re.findall(r"(?m)^\|([^|]*)\|[^|]*\| (`.*) \|$", section("Where each job is")):
        folder = first.strip(" `") or folder
        listed |= {
            locations.PACKAGE / folder.removeprefix("top") / f"{name}.py" for name in re.findall(r"\w+", last)
        }
    assert {path for path in MODULES.values() if path.stem[0] != "_"} <= listed <= set(MODULES.values())


def test_the_papers_method_is_as_short_as_the_manual_says():
    files = re.findall(r"`((?!tests)\w+/\w+\.py)`", section("The paper's method"))
    assert "inference/abr.py" in files
    assert sum(len((locations.PACKAGE / file).read_bytes().splitlines()) for file in files) < 2500
