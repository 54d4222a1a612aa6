"""A study folder: `study.json`, the estimates, predictions and fits, and `tables.csv`, which is scored from them."""

from collections.abc import Callable, Iterable
from typing import Any

from remcompanion.study.folder import Folder
from remcompanion.study.results import TABLES, Results, combine
from remcompanion.study.settings import Settings
from remcompanion.study.tables import all_tables

FORMAT = 2


def _scores(results: Results) -> str:
    return all_tables(results).to_csv(index=False, lineterminator="\n")


class Store(Folder[Settings, Results]):
    KIND, MAKER, FORMAT, TABLES = "study", "'remcompanion study'", FORMAT, TABLES

    def _settings_from(self, manifest: dict[str, Any]) -> Settings:
        return Settings.from_json(manifest["settings"])

    def _results(self, settings: Settings, tables: Iterable[Any]) -> Results:
        return Results(settings, *tables)

    def _combined(self, settings: Settings, parts: list[Results]) -> Results:
        return combine(settings, parts)

    def _derived(self) -> dict[str, Callable[[Results], str]]:
        return {"tables.csv": _scores}
