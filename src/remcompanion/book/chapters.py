"""The values that each parameter may take.

A chapter's `parameters` cell, read without running it.

The chapters of a book, and the parameters that a reader asks for.
"""

import ast
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from remcompanion import options as kinds
from remcompanion.analysis.settings import PRIORS
from remcompanion.errors import InputError, check_choice, nearest
from remcompanion.options import CHECKS as STUDY

# A reader's own notebook may use these words for something else, so only `fit` checks their values.
_PLAIN_WORDS = ("model", "risk_set", "half_life", "window", "start", "end", "where", "controls")
_as_given = kinds.optional(lambda _, value: str(value) if isinstance(value, date) else value)
_terms = kinds.several(lambda name, term: term if callable(term) else kinds.text(name, term))

CHECKS: dict[str, kinds.Check] = {
    # Selection
    "threshold": kinds.number(0, 100),
    "alpha": kinds.number(0.0001, 0.5),
    "level": kinds.number(0.5, 0.999),
    "criterion": kinds.optional(kinds.choice("p_value", "interval", "mean", "median", "mode")),
    # Estimation
    "method": kinds.choice("mle", "abr", "ebr"),
    "prior": kinds.choice(*PRIORS),
    "conventions": kinds.choice("corrected", "remstats"),
    "ordinal": kinds.flag,
    "nuts": kinds.flag,
    "global_scale": kinds.number(0.01, 10),
    # The simulation study
    **{name: STUDY[name] for name in ("protocol", "replicates", "n_actors", "effects", "draws", "seed")},
    "design": kinds.choice("dependent", "independent"),
    "sizes": STUDY["events"],
    "replicate": kinds.whole(1, 10_000),
    "with_ebr": kinds.flag,
    "n_events": kinds.whole(20, 100_000),
    # The experiments
    "results_folder": kinds.optional(kinds.text),
    "dask_scheduler": kinds.optional(kinds.text),
    "hidden_sd": kinds.number(0, 3),
    "network_sizes": kinds.whole_numbers(5, 500),
    "product_scales": kinds.several(kinds.number(0.01, 10)),
    "inertia_ceiling": kinds.whole(1, 100),
    "change_share": kinds.number(0.2, 0.8),
    "twin_correlation": kinds.number(0, 0.999),
    "recent_events": kinds.whole(1, 10_000),
    "effect_per_sd": kinds.number(0.01, 3),
    "control_counts": kinds.whole_numbers(1, 10_000),
    "n_messages": kinds.whole(200, 3882),
    "half_lives": kinds.several(kinds.number(0.001, 1e9)),
    # Spotify
    "split": kinds.number(0.3, 0.95),
    # Benchmarks
    "benchmarks_file": kinds.optional(kinds.file),
    # The reader's own data
    "events_file": kinds.optional(kinds.file),
    "actors_file": kinds.optional(kinds.file),
    "terms": kinds.optional(_terms),
    "goodness": kinds.flag,
    "holdout": kinds.number(0.01, 0.9),
    "time_column": kinds.optional(kinds.text),
    "sender_column": kinds.optional(kinds.text),
    "receiver_column": kinds.optional(kinds.text),
    "actor_name": kinds.optional(kinds.text),
    "events_object": kinds.optional(kinds.text),
    "actors_object": kinds.optional(kinds.text),
    "origin": kinds.optional(kinds.text),
    "time_unit": kinds.optional(kinds.text),
    "date_order": kinds.optional(kinds.choice("day-first", "month-first", "year-first")),
    "decimal": kinds.optional(kinds.choice(".", ",")),
    "clock_times": kinds.optional(kinds.choice("hh:mm", "mm:ss")),
    "split_at": kinds.optional(kinds.text),
    "drop_self_loops": kinds.flag,
    "undirected": kinds.flag,
    "explain_type": kinds.flag,
    "dyads_file": kinds.optional(kinds.file),
    "dyads_object": kinds.optional(kinds.text),
    **{
        f"{role}_column": kinds.optional(kinds.text)
        for role in ("weight", "type", "history", "enter", "leave")
    },
    **dict.fromkeys(_PLAIN_WORDS, _as_given),
}


def tidy(name: str, value: Any, default: Any) -> Any:
    """The checked value. A parameter that a reader added, and that has no check, goes by its default."""
    by_type = {bool: kinds.flag, int: kinds.whole(-(2**53), 2**53), float: kinds.number()}
    own, usual = CHECKS.get(name), by_type.get(type(default))
    check = (usual or own) if name in _PLAIN_WORDS else (own or usual)
    if check and default is None:
        check = kinds.optional(check)
    return check(name, value) if check else value


# jupytext would find the cell too, but importing it would add seconds to every chapter.
_CELL = re.compile(r"""^# %%[^\n]*tags=\[[^]]*["']parameters["'].*?\n(.*?)(?=^# %%|\Z)""", re.M | re.S)


class Parameter(NamedTuple):
    """One line of the cell: `name = default  # comment`."""

    default: Any
    comment: str


def read(notebook_text: str) -> dict[str, Parameter]:
    """The parameters that a py:percent notebook declares."""
    source = "\n".join(_CELL.findall(notebook_text))
    try:
        return dict(_declaration(statement, source.splitlines()) for statement in ast.parse(source).body)
    except (SyntaxError, ValueError) as error:
        raise InputError(
            f"Each line of a parameters cell must read `name = plain value  # comment`, unlike: {error}"
        ) from None


def check(declared: Mapping[str, Parameter], given: Mapping[str, Any]) -> dict[str, Any]:
    """The given values, tidied. An unknown name or a value out of range is an error."""
    if given and not declared:
        raise InputError(f"This chapter has no parameters, so {next(iter(given))!r} cannot be set.")
    for name in given:
        check_choice("parameter", name, declared)
    return {name: tidy(name, value, declared[name].default) for name, value in given.items()}


def changed(declared: Mapping[str, Parameter], given: Mapping[str, Any]) -> dict[str, Any]:
    """Those of the given values, tidied, that differ from the defaults."""
    defaults = check(declared, {name: declared[name].default for name in given if name in declared})
    return {name: value for name, value in check(declared, given).items() if value != defaults[name]}


def _declaration(statement: ast.stmt, lines: list[str]) -> tuple[str, Parameter]:
    last_line = lines[(statement.end_lineno or statement.lineno) - 1]
    match statement:
        case ast.Assign(targets=[ast.Name(id=name)], value=value):
            comment = last_line.encode()[statement.end_col_offset :].decode().strip(" #")
            return name, Parameter(ast.literal_eval(value), comment)
    raise ValueError(last_line)


@dataclass(frozen=True)
class Chapter:
    """A notebook. `page` is its path from the book's root, without the suffix."""

    root: Path
    page: str

    @property
    def name(self) -> str:
        return Path(self.page).name

    @cached_property
    def text(self) -> str:
        return (self.root / f"{self.page}.py").read_text(encoding="utf-8-sig")

    @property
    def title(self) -> str:
        heading = re.search(r"^# # (.+)", self.text, re.MULTILINE)
        return heading[1] if heading else ""

    @cached_property
    def parameters(self) -> dict[str, Parameter]:
        return read(self.text)


def every(root: Path) -> dict[str, Chapter]:
    """All notebooks by name, whether or not the table of contents has them."""
    pages = ["index", *sorted(f"notebooks/{path.stem}" for path in root.glob("notebooks/*.py"))]
    return {Path(page).name: Chapter(root, page) for page in pages if (root / f"{page}.py").is_file()}


def find(root: Path, name: str) -> Chapter:
    """The chapter with this name, which may be written as its file's path."""
    chapters = every(root)
    name = Path(name).name.removesuffix(".py").removesuffix(".ipynb")
    check_choice("chapter", name, chapters)
    return chapters[name]


def in_contents(root: Path) -> list[Chapter]:
    """The notebooks that `_toc.yml` lists, in its order."""
    pages = list(_pages(_read_yaml(root / "_toc.yml")))
    for page in pages:
        if not any((root / f"{page}{suffix}").is_file() for suffix in ("", ".py", ".md")):
            raise InputError(f"_toc.yml lists {page}, but there is no {page}.py or {page}.md in {root}.")
    return [Chapter(root, page) for page in pages if (root / f"{page}.py").is_file()]


def read_settings(path: Path, chapters: list[Chapter]) -> dict[str, dict[str, Any]]:
    """For each chapter, the checked values that a YAML file changes.

    A parameter at the top of the file goes to every chapter that has it. One under a chapter's name
    goes to that chapter alone, and takes precedence.
    """
    given = _read_yaml(path) or {}
    if not isinstance(given, dict):
        raise InputError(f"{path} must hold lines such as 'threshold: 0.2'.")
    known = [name for chapter in chapters for name in (chapter.name, *chapter.parameters)]
    for name in given:
        if name not in known:
            raise InputError(
                f"{path}: unknown chapter or parameter {name!r}. Did you mean {nearest(name, known)!r}?"
            )
    return {chapter.name: _settings_of(chapter, given, path) for chapter in chapters}


def _settings_of(chapter: Chapter, given: dict[str, Any], path: Path) -> dict[str, Any]:
    own = given.get(chapter.name) or {}
    if not isinstance(own, dict):
        raise InputError(f"{path}: under {chapter.name}, write indented lines such as 'threshold: 0.2'.")
    shared = {name: value for name, value in given.items() if name in chapter.parameters}
    try:
        return changed(chapter.parameters, shared | own)
    except InputError as error:
        raise InputError(f"{path}, for {chapter.name}: {error}") from None


def _read_yaml(path: Path) -> Any:
    # Every value stays text for our own checks to read: YAML would take the range 1:20 for 80.
    try:
        return yaml.load(path.read_bytes(), yaml.BaseLoader)
    except FileNotFoundError:
        raise InputError(f"There is no file {path}.") from None
    except yaml.YAMLError as error:
        raise InputError(f"{path} is not valid YAML. Mend it and try again.\n{error}") from None


def _pages(entry: Any) -> Iterator[str]:
    if isinstance(entry, dict):
        yield from (entry[key].removesuffix(".py") for key in ("root", "file") if key in entry)
        entry = list(entry.values())
    if isinstance(entry, list):
        for item in entry:
            yield from _pages(item)
