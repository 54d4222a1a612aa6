"""The rules that every shipped notebook keeps."""

import ast
import builtins
import re
import symtable
from itertools import groupby

import jupytext
import pytest

import remcompanion as rc
from remcompanion import locations
from remcompanion.book import chapters, typeset
from remcompanion.book import chapters as declared
from remcompanion.book import chapters as registry

SHIPPED = chapters.every(locations.bundle())
every_chapter = pytest.mark.parametrize("chapter", SHIPPED.values(), ids=SHIPPED)
TEACHING = [name for name in SHIPPED if "01" <= name < "12" and not name.startswith("03a")]


@every_chapter
def test_each_parameter_has_a_comment_a_check_and_a_use(chapter):
    names = [node for node in ast.walk(ast.parse(chapter.text)) if isinstance(node, ast.Name)]
    used = {name.id for name in names if isinstance(name.ctx, ast.Load)}
    for name, (default, comment) in chapter.parameters.items():
        assert comment, name
        assert name in used
        assert name in registry.CHECKS
        tidied = registry.tidy(name, default, default)
        assert declared.changed(chapter.parameters, {name: tidied}) == {}


@every_chapter
def test_papermill_sees_the_parameters_that_we_see(chapter):
    cells = jupytext.reads(chapter.text, fmt="py:percent").cells
    sources = [cell.source for cell in cells if "parameters" in cell.metadata.get("tags", [])]
    assigned = [[line.targets[0].id for line in ast.parse(source).body] for source in sources]
    assert assigned == ([list(chapter.parameters)] if chapter.parameters else [])


@every_chapter
def test_a_chapter_has_a_title_and_begins_under_its_own_name(chapter):
    assert "\n# # " in chapter.text
    assert f'page.begin("{chapter.name}", globals())' in chapter.text


def test_the_contents_list_every_notebook():
    assert {chapter.name for chapter in chapters.in_contents(locations.bundle())} == set(SHIPPED)


def private_uses(source):
    """What the code takes from the library that docs/api.md does not offer. That page is `__all__`."""
    public = {"rc": rc.__all__, "rc.datasets": rc.datasets.__all__}
    for node in ast.walk(ast.parse(source)):
        match node:
            case ast.Import(names=names):
                ours = [name for name in names if re.match(r"remcompanion\b", name.name)]
                yield from (name.name for name in ours if (name.name, name.asname) != ("remcompanion", "rc"))
            case ast.ImportFrom(module=str(module), names=names) if re.match(r"remcompanion\b", module):
                offered = public.get(module.replace("remcompanion", "rc"), [])
                yield from (f"{module}.{name.name}" for name in names if name.name not in offered)
            case ast.Attribute(value=owner, attr=name):
                if name not in public.get(ast.unparse(owner), [name]) or re.match("_[a-z]", name):
                    yield ast.unparse(node)


def cells_of(text):
    """The tags and the source of each cell, and whether it is code."""
    cells = jupytext.reads(text, fmt="py:percent").cells
    return [(set(cell.metadata.get("tags", [])), cell.source, cell.cell_type == "code") for cell in cells]


def names_in(source):
    """The global names that the code reads, and those that it defines."""
    scopes, read = [top := symtable.symtable(source, "cell", "exec")], set()
    while scopes:
        scope = scopes.pop()
        scopes += scope.get_children()
        names = [name for name in scope.get_symbols() if scope is top or name.is_global()]
        read |= {name.get_name() for name in names if name.is_referenced()}
    return read, {name.get_name() for name in top.get_symbols() if name.is_assigned() or name.is_imported()}


def hidden_names(text):
    """The names that a reader who pastes the parameters and the shown cells, in order, would lack."""
    known, lacking = {*dir(builtins), "display"}, set()
    for tags, source, is_code in cells_of(text):
        is_shown = tags & {"parameters", "show-input", "solution"} and "remove-input" not in tags
        if is_code and is_shown and not typeset.is_prose(source):
            read, defined = names_in(source)
            known |= defined
            lacking |= read - known
    return lacking


@every_chapter
def test_a_chapter_uses_only_the_public_api(chapter):
    assert list(private_uses(chapter.text)) == []


@every_chapter
def test_the_shown_cells_stand_by_themselves(chapter):
    assert hidden_names(chapter.text) == set()


@pytest.mark.parametrize("name", TEACHING)
def test_no_folded_cell_changes_a_parameter_behind_the_shown_ones(name):
    chapter = SHIPPED[name]
    for tags, source, is_code in cells_of(chapter.text):
        if is_code and not tags & {"parameters", "show-input", "solution"}:
            assert names_in(source)[1] & set(chapter.parameters) == set()


@pytest.mark.parametrize("name", TEACHING)
def test_a_teaching_chapter_shows_its_analysis_and_ends_with_exercises(name):
    lesson, heading, exercises = SHIPPED[name].text.partition("\n# ## Exercises\n")
    assert any("show-input" in tags for tags, _, _ in cells_of(lesson))
    assert heading
    cells = cells_of(f"# %% [markdown]\n{exercises}")
    folds = [list(group) for is_one, group in groupby(cells, lambda cell: "solution" in cell[0]) if is_one]
    assert len(folds) in (2, 3)
    assert all(any(is_code and "remove-input" not in tags for tags, _, is_code in fold) for fold in folds)


@pytest.mark.parametrize(
    "code",
    [
        "import remcompanion.model",
        "from remcompanion import locations",
        "from remcompanion.model import terms",
        "rc.model.terms",
        "rc.datasets.files",
        "study._results",
    ],
)
def test_a_private_use_is_caught(code):
    assert list(private_uses(code))


def test_a_name_from_a_folded_or_a_later_cell_is_caught():
    shown = '# %% tags=["show-input"]\n'
    text = f"# %%\na = 1\n\n{shown}b = [a + i for i in range(c)]\n\n{shown}c = lambda x: x + b + d\n"
    assert hidden_names(text) == {"a", "c", "d"}
