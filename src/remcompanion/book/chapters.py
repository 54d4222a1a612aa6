"""The chapters of a book, their parameters, and the values that a reader may give those."""

import ast
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import yaml
from pydantic import AfterValidator

from remcompanion import options
from remcompanion.errors import InputError, check_choice, nearest
from remcompanion.inference.priors import PRIORS
from remcompanion.inference.settings import CONVENTIONS, CRITERIA, METHODS
from remcompanion.options import STUDY, Flag, Text, choice, number, optional, several, whole, whole_numbers

# A reader's own notebook may use these words for something else, so only `fit` checks their values.
_PLAIN_WORDS = ("model", "risk_set", "half_life", "window", "start", "end", "where", "controls")
_AsGiven = Annotated[Any, AfterValidator(lambda value: str(value) if isinstance(value, date) else value)]
_Term = Annotated[Any, AfterValidator(lambda term: term if callable(term) else str(term))]
_ROLES = ("time", "sender", "receiver", "weight", "type", "history", "enter", "leave")

CHECKS: dict[str, Any] = {
    # Fitting
    "threshold": number(0, 100),
    "alpha": number(0.0001, 0.5),
    "level": number(0.5, 0.999),
    "criterion": optional(choice(*CRITERIA)),
    "method": choice(*METHODS),
    "prior": choice(*PRIORS),
    "conventions": choice(*CONVENTIONS),
    "global_scale": number(0.01, 10),
    "terms": optional(several(_Term)),
    "hypothesis": optional(several(Text)),
    "holdout": number(0.01, 0.9),
    **dict.fromkeys(("nuts", "goodness", "with_ebr", "drop_self_loops", "explain_type"), Flag),
    **dict.fromkeys(_PLAIN_WORDS, optional(_AsGiven)),
    # The simulation study, the experiments and Spotify
    **{name: STUDY[name] for name in ("protocol", "replicates", "n_actors", "effects", "draws", "seed")},
    "design": choice("dependent", "independent"),
    "sizes": STUDY["events"],
    "replicate": whole(1, 10_000),
    "n_events": whole(20, 100_000),
    "hidden_sd": number(0, 3),
    "pair_sd": number(0, 3),
    "popularity": number(-1, 1),
    "network_sizes": whole_numbers(5, 500),
    "product_scales": several(number(0.01, 10)),
    "inertia_ceiling": whole(1, 100),
    "change_share": number(0.2, 0.8),
    "twin_correlation": number(0, 0.999),
    "recent_events": whole(1, 10_000),
    "effect_per_sd": number(0.01, 3),
    "control_counts": whole_numbers(1, 10_000),
    "n_messages": whole(200, 3882),
    "half_lives": several(number(0.001, 1e9)),
    "split": number(0.3, 0.95),
    **dict.fromkeys(("results_folder", "paper_folder", "dask_scheduler"), optional(Text)),
    # Reading files
    **dict.fromkeys(("events_file", "actors_file", "dyads_file", "benchmarks_file"), optional(options.File)),
    **dict.fromkeys(("events_object", "actors_object", "dyads_object"), optional(Text)),
    **dict.fromkeys(("actor_name", "origin", "time_unit", "split_at"), optional(Text)),
    **{f"{role}_column": optional(Text) for role in _ROLES},
    **dict.fromkeys(("ordinal", "row_order", "undirected"), optional(Flag)),
    "date_order": optional(choice("day-first", "month-first", "year-first")),
    "decimal": optional(choice(".", ",")),
    "clock_times": optional(choice("hh:mm", "mm:ss")),
}
_BY_DEFAULT = {bool: Flag, int: whole(-(2**53), 2**53), float: options.Number}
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


def _declaration(statement: ast.stmt, lines: list[str]) -> tuple[str, Parameter]:
    last_line = lines[(statement.end_lineno or statement.lineno) - 1]
    match statement:
        case ast.Assign(targets=[ast.Name(id=name)], value=value):
            comment = last_line.encode()[statement.end_col_offset :].decode().strip(" #")
            return name, Parameter(ast.literal_eval(value), comment)
    raise ValueError(last_line)


def tidy(name: str, value: Any, default: Any) -> Any:
    """The checked value. A parameter that a reader added, and that has no check, goes by its default."""
    own, usual = CHECKS.get(name), _BY_DEFAULT.get(type(default))
    if not (kind := (usual or own) if name in _PLAIN_WORDS else (own or usual)):
        return value
    return options.check(name, value, optional(kind) if default is None else kind)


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


def listing(root: Path, name: str | None = None) -> str:
    """For the command's help: the chapters with their titles, or the parameters of one."""
    if not name:
        titles = {each.name: re.findall(r"(?m)^# # (.+)", each.text)[:1] for each in every(root).values()}
        return "\n  ".join(["chapters:", *(f"{name:<26}{''.join(title)}" for name, title in titles.items())])
    chapter = find(root, name)
    lines = [
        f"{name} = {default}\n      {comment}" for name, (default, comment) in chapter.parameters.items()
    ]
    return "\n  ".join([f"parameters of {chapter.name}, with their defaults:", *(lines or ["none"])])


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
    if name := next((name for name in given if name not in known), None):
        raise InputError(
            f"{path}: unknown chapter or parameter {name!r}. Did you mean {nearest(name, known)!r}?"
        )
    settings = {}
    for chapter in chapters:
        if not isinstance(own := given.get(chapter.name) or {}, dict):
            raise InputError(f"{path}: under {chapter.name}, write indented lines such as 'threshold: 0.2'.")
        shared = {name: value for name, value in given.items() if name in chapter.parameters}
        try:
            settings[chapter.name] = changed(chapter.parameters, shared | own)
        except InputError as error:
            raise InputError(f"{path}, for {chapter.name}: {error}") from None
    return settings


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
