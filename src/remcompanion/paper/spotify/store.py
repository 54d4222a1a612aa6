"""Our results for each variant of the analysis: CSV files, and a manifest that says what made them."""

import json
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from remcompanion import atomic, locations
from remcompanion.errors import InputError
from remcompanion.paper.protocol import with_departures
from remcompanion.paper.spotify.overview import Overview
from remcompanion.paper.spotify.results import TABLES, Analysis
from remcompanion.paper.spotify.settings import Variant

FORMAT = 1
COMMAND = "remcompanion spotify --output data/results/spotify"
MANIFEST = "spotify.json"
_DIGITS = {"fits": 8}


@dataclass(frozen=True, eq=False)
class Stored:
    overview: Overview
    variants: dict[str, Analysis]
    reruns: pd.DataFrame
    provenance: dict[str, Any]


def check_writable(folder: Path) -> None:
    """Refuse a folder in which saving would replace files that are not ours, or are locked."""
    folder.mkdir(parents=True, exist_ok=True)
    in_the_way = [f"{table}.csv" for table in (*TABLES, "reruns") if (folder / f"{table}.csv").exists()]
    if in_the_way and not (folder / MANIFEST).is_file():
        raise InputError(f"{folder} holds {', '.join(in_the_way)} from other work. Choose another folder.")
    atomic.check_unlocked(folder / name for name in (MANIFEST, *in_the_way))


def save(stored: Stored, folder: Path) -> None:
    check_writable(folder)
    manifest = {
        "format": FORMAT,
        "provenance": stored.provenance,
        "variants": {name: _as_plain(results.settings) for name, results in stored.variants.items()},
        "overview": asdict(stored.overview),
    }
    with atomic.together() as changes:
        for table in TABLES:
            parts = {name: getattr(results, table) for name, results in stored.variants.items()}
            joined = pd.concat(parts, names=["variant"]).infer_objects()
            text = joined.to_csv(float_format=f"%.{_DIGITS.get(table, 5)}g", lineterminator="\n")
            changes.write_text(folder / f"{table}.csv", text)
        changes.write_text(folder / "reruns.csv", stored.reruns.to_csv(lineterminator="\n"))
        changes.write_text(folder / MANIFEST, json.dumps(manifest, indent=1) + "\n")


def load(folder: Path | None = None) -> Stored:
    """By default, the results that ship with the package."""
    folder = folder or locations.results() / "spotify"
    manifest = _read_manifest(folder)
    tables = {table: pd.read_csv(folder / f"{table}.csv") for table in TABLES}
    tables["fits"] = tables["fits"].fillna({"problems": ""})
    variants = {
        name: Analysis(
            _as_settings(plain), **{table: _part(tables[table], name, TABLES[table]) for table in TABLES}
        )
        for name, plain in manifest["variants"].items()
    }
    reruns = pd.read_csv(folder / "reruns.csv", index_col=[0, 1])
    return Stored(Overview(**manifest["overview"]), variants, reruns, manifest["provenance"])


def _read_manifest(folder: Path) -> dict[str, Any]:
    if not (folder / MANIFEST).is_file():
        raise InputError(
            f"{folder} holds no Spotify results. Make them with 'remcompanion spotify --output DIR'."
        )
    manifest = json.loads((folder / MANIFEST).read_text(encoding="utf-8"))
    if manifest["format"] > FORMAT:
        raise InputError(
            f"The results in {folder} come from a later release. Upgrade remcompanion to read them."
        )
    return manifest


def _part(table: pd.DataFrame, variant: str, index: list[str]) -> pd.DataFrame:
    return table[table["variant"] == variant].drop(columns="variant").set_index(index)


def _as_plain(settings: Variant) -> dict[str, Any]:
    return asdict(settings) | {"protocol": settings.protocol.departures}


def _as_settings(plain: dict[str, Any]) -> Variant:
    settings = Variant(**plain)
    return replace(settings, protocol=with_departures(plain["protocol"]), models=tuple(plain["models"]))
