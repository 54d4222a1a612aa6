"""Doing a trial, and keeping what it gave."""

import re
import threading
import time
import warnings
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from remcompanion.errors import FitWarning, InputError
from remcompanion.experiments.recipe import Recipe
from remcompanion.model.jit import single_threaded_blas
from remcompanion.study.folder import Folder
from remcompanion.study.keyed import Keyed

KEYS = ["world", "events", "replicate"]
_ONE_AT_A_TIME = threading.Lock()  # warnings are caught for a whole process


class TrialKey(NamedTuple):
    world: str  # as text, so that numbers and words can share a column
    events: int
    replicate: int


@dataclass(frozen=True, eq=False)
class Outcomes(Keyed):
    TABLES, KEYS = ("estimates", "trials"), KEYS

    estimates: pd.DataFrame
    trials: pd.DataFrame


def combine(parts: Iterable[Outcomes]) -> Outcomes:
    """Parts that share no trial, as one, in an order that does not depend on theirs."""
    parts = list(parts)
    return Outcomes(*(_stacked([getattr(part, name) for part in parts]) for name in Outcomes.TABLES))


def _stacked(tables: list[pd.DataFrame]) -> pd.DataFrame:
    if not (filled := [table for table in tables if len(table)]):
        return pd.DataFrame(columns=[*KEYS, "error"])
    return pd.concat(filled).sort_values(KEYS, kind="stable", ignore_index=True)


def labels_of(estimates: pd.DataFrame) -> list[str]:
    """The columns of text that tell the fits of one trial apart."""
    return [name for name in estimates.select_dtypes(exclude="number") if name not in (*KEYS, "term")]


@dataclass
class Trials:
    """An experiment's `Work`."""

    trial: Callable[[Any, int, int], pd.DataFrame]
    worlds: dict[str, Any]  # by their text
    noun: str = "trials"
    old_names: frozenset[str] | None = None  # the terms in a folder that was begun in format 1

    def __call__(self, key: TrialKey) -> Outcomes:
        """Data that a trial cannot use are recorded as its error. Any other exception is a fault in its code."""
        with _ONE_AT_A_TIME, single_threaded_blas(), warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", FitWarning)
            started, rows, error = time.perf_counter(), pd.DataFrame(), ""
            try:
                rows = self.trial(self.worlds[key.world], key.events, key.replicate)
            except (ArithmeticError, ValueError) as problem:
                error = str(problem) or type(problem).__name__
        said = dict.fromkeys(str(each.message) for each in caught if each.category is FitWarning)
        record = {"seconds": time.perf_counter() - started, "error": error, "warnings": "\n".join(said)}
        rows = rows if error else _checked(rows)
        if self.old_names is not None and not error:
            rows["term"] = [term if term in self.old_names else _without_raw(term) for term in rows["term"]]
        estimates = pd.concat([pd.DataFrame(key._asdict(), rows.index), rows], axis=1)
        return Outcomes(estimates, pd.DataFrame([key._asdict() | record]))

    def size(self, key: TrialKey) -> int:
        return 1

    def weight(self, key: TrialKey) -> float:
        return key.events

    def forecast(self, keys: Sequence[TrialKey], workers: int) -> str:
        return "If this is stopped, the same call goes on from there."

    def check_memory(self, keys: Sequence[TrialKey]) -> None:
        """Each fit of a trial checks its own."""


def _without_raw(term: str) -> str:
    """As format 1 named it. Only a spline showed the scaling of its term."""
    return re.sub(r"(spline\(.*?\)\[\d+\])|:raw\b", r"\1", term)


def _checked(rows: Any) -> pd.DataFrame:
    if not (isinstance(rows, pd.DataFrame) and len(rows) and {"model", "term", "estimate"} <= set(rows)):
        raise InputError(
            "A trial must return a DataFrame with rows, and with the columns model, term and estimate, as "
            "Fit.compare does."
        )
    if taken := [name for name in KEYS if name in rows]:
        raise InputError(
            f"The trial's column {taken[0]!r} has the name of one that is added to it. Rename it."
        )
    rows = rows.reset_index(drop=True).rename(columns=str).infer_objects()
    numbers = list(rows.select_dtypes(["number", "bool"]))
    with np.errstate(over="ignore"):
        rows = rows.astype({name: np.float32 if name in numbers else "str" for name in rows})
    rows = rows.fillna(dict.fromkeys(labels_of(rows), ""))
    if rows.duplicated([*labels_of(rows), "term"]).any():
        raise InputError(
            "The trial gave one term twice for the same model. Add a column of text that tells its fits apart."
        )
    return rows


class ExperimentFolder(Folder[Recipe, Outcomes]):
    """A failed trial is not stored, so the next run tries it again: its cause may have been a missing file."""

    KIND, MAKER, FORMAT, TABLES = "experiment", "run_experiment", 2, Outcomes.TABLES

    def __init__(self, folder: Path) -> None:
        super().__init__(folder)
        self.failed: list[Outcomes] = []

    def add(self, unit: Outcomes) -> None:
        if len(unit.failures):
            self.failed.append(unit)
        else:
            super().add(unit)

    @property
    def was_begun_in_format_1(self) -> bool:
        """Then its terms' names lack `:raw`, and so must those of trials that join it."""
        manifest = self._read_manifest()
        return manifest.get("begun_in", manifest["format"]) == 1

    def upgrade(self, recipe: Recipe) -> None:
        """From format 1, so that from now on the whole recipe counts."""
        if (manifest := self._read_manifest())["format"] == 1:
            self._write_manifest(
                manifest | {"format": self.FORMAT, "settings": recipe.to_json(), "begun_in": 1}
            )

    def _settings_from(self, manifest: dict[str, Any]) -> Recipe:
        return Recipe(dict(manifest["settings"]), is_format_1=manifest["format"] == 1)

    def _results(self, settings: Recipe, tables: Iterable[pd.DataFrame]) -> Outcomes:
        return Outcomes(*tables)

    def _combined(self, settings: Recipe, parts: list[Outcomes]) -> Outcomes:
        return combine(parts)
