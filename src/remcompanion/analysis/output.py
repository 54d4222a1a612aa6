"""A fit's output folder. It replaces an earlier fit's files, and never any others.

A fit as text for a terminal.
"""

import csv
import hashlib
import json
import os
from collections.abc import Callable, Iterable
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from remcompanion import atomic
from remcompanion.analysis.settings import Cutoffs, Estimation
from remcompanion.data.history import EventData
from remcompanion.errors import InputError
from remcompanion.inference.abr import LARGEST_K
from remcompanion.model.terms import BASELINE

FORMAT, VERSION = "remcompanion fit", 2
SETTINGS, COEFFICIENTS, FOREST, POSTERIOR = "settings.json", "coefficients.csv", "forest.png", "posterior.nc"
HIT_RATES, COLLINEARITY, COLLINEARITY_MAP = "hit_rates.csv", "collinearity.csv", "collinearity.png"
CURVES, CURVES_PLOT = "curves.csv", "curves.png"
GOODNESS, GOODNESS_PLOT = "goodness.csv", "goodness.png"
RESULTS = (COEFFICIENTS, FOREST, POSTERIOR, HIT_RATES, COLLINEARITY, COLLINEARITY_MAP)
_RARE = (CURVES, CURVES_PLOT, GOODNESS, GOODNESS_PLOT)  # a user's file of such a name is seldom in the way
_PACKAGES = ("remcompanion", "numpy", "numba", "scipy", "pandas", "arviz", "pymc")

Writer = Callable[[Path], object]


def check_folder(folder: Path, writing: Iterable[str] = ()) -> None:
    """Refuse now if a fit could not be saved there."""
    _check_writable(folder)
    if folder.exists():
        with atomic.together() as changes:
            changes.enter(folder)  # or a fit that is being saved would look like a user's files
            _earlier_results(folder, writing)


def _check_writable(folder: Path) -> None:
    existing = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    if not existing.is_dir():
        raise InputError(f"{existing} is a file, and the output needs a folder. Choose another --output.")
    if not os.access(existing, os.W_OK | os.X_OK):
        raise InputError(f"There is no permission to write in {existing}. Choose another --output.")


def _earlier_results(folder: Path, writing: Iterable[str]) -> dict[str, str]:
    """The checksums of an earlier fit's results there. Refuse if any other file has a name that a fit needs."""
    atomic.check_unlocked(folder / name for name in (SETTINGS, *RESULTS))
    ours = _recorded_checksums(folder)
    rare = [name for name in _RARE if name in writing or name in dict(ours)]
    atomic.check_unlocked(folder / name for name in rare)
    found = {name: _checksum(folder / name) for name in (*RESULTS, *rare) if os.path.lexists(folder / name)}
    foreign = [name for name, checksum in found.items() if (name, checksum) not in ours]
    if foreign or (os.path.lexists(folder / SETTINGS) and not ours):
        raise InputError(
            f"{folder / [*foreign, SETTINGS][0]} would be replaced, and it is not from an earlier fit, "
            "or has been changed since. Move it, or choose another --output."
        )
    return found


def _recorded_checksums(folder: Path) -> list[tuple[str, str]]:
    """A save that was killed can leave files of the fit before it, so those count too."""
    try:
        record = json.loads((folder / SETTINGS).read_bytes())
        if record["format"] != FORMAT:
            return []
        if record["version"] <= VERSION:
            return [*record["files"].items(), *record.get("replaced", {}).items()]
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return []
    raise InputError(f"{folder} holds a fit from a later release. Upgrade, or choose another --output.")


def _checksum(path: Path) -> str:
    if not path.is_file():
        return ""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def write_folder(folder: Path, writers: dict[str, Writer], record: dict[str, Any]) -> list[Path]:
    """Write every file under a scratch name, and give them their names only once all are complete.

    The settings take theirs first, so a folder is known as a fit's from its first file on.
    """
    _check_writable(folder)
    with atomic.together() as changes:
        settings, checksums = changes.scratch_for(folder / SETTINGS), {}
        earlier = _earlier_results(folder, writers)
        for name, write in writers.items():
            write(scratch := changes.scratch_for(folder / name))
            checksums[name] = _checksum(scratch)
        content = {"format": FORMAT, "version": VERSION, **record, **_provenance()}
        content |= {"files": checksums, "replaced": earlier}
        text = json.dumps(content, indent=2, ensure_ascii=False, default=_as_json)
        settings.write_bytes(f"{text}\n".encode(errors="replace"))
        # An earlier fit's draws would pass for this one's.
        for name in earlier.keys() - writers.keys():
            changes.delete(folder / name)
    return [folder / name for name in (*writers, SETTINGS)]


def _as_json(value: Any) -> Any:
    """A NumPy number, or a function among the terms."""
    return value.item() if hasattr(value, "item") else getattr(value, "__name__", str(value))


def write_table(table: pd.DataFrame, path: Path) -> None:
    """Every term starts with a statistic's name, and is quoted, so no spreadsheet takes it for a formula."""
    table = table.reset_index()
    with path.open("w", encoding="utf-8", newline="") as file:
        plain = all(column.isidentifier() for column in table.columns)
        quoting: Any = csv.QUOTE_MINIMAL if plain else csv.QUOTE_ALL
        csv.writer(file, quoting=quoting, lineterminator="\n").writerow(table.columns)
        table.to_csv(file, header=False, index=False, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")


def describe(data: EventData) -> dict[str, Any]:
    return {
        "events": data.source,
        "actors": data.actor_table.source if data.actor_table else None,
        "dyads": data.dyad_table.source if data.dyad_table else None,
        "n_events": sum(map(len, data.histories)),
        "n_actors": len(data.actors),
        "columns": data.columns,
        "origin": data.origin,
        "time_unit": data.time_unit,
        "options": data.options,
    }


def _provenance() -> dict[str, Any]:
    created = datetime.now(UTC).isoformat(timespec="seconds")
    return {"created": created, "versions": {package: version(package) for package in _PACKAGES}}


def heading(how: Estimation, used: dict[str, Any]) -> str:
    likelihood = "order-only" if used["ordinal"] else "interval"
    half = "" if used["model"] == "tie" else f"{used['model']} model, "
    text = f"{how}, {half}{likelihood} likelihood, {how.conventions} conventions."
    for memory in ("half_life", "window"):
        if used[memory] is not None:
            text += f" Counts have a {memory.replace('_', '-')} of {used[memory]}."
    if how.is_sampled:
        text += f" Sampled controls: {how.controls:,} for each event."
    if how.method != "mle":
        text += f" Chains: {how.chains}, of {used['draws']:,} draws."
    return text + f" Seed: {how.seed}." * (how.method != "mle" or how.is_sampled)


def table(
    summary: pd.DataFrame, how: Estimation, criterion: str, cutoffs: Cutoffs, at_maximum: dict[str, float]
) -> str:
    effects = summary.index != BASELINE
    shown = _wald_columns(summary) if how.method == "mle" else _posterior_columns(summary, criterion)
    has_ratio = summary["rate_ratio"].notna()
    ends = summary[["range_from", "range_to"]].map("{:z.3g}".format)
    shown["ratio"] = summary["rate_ratio"].map("{:8.3g}".format).where(has_ratio, "")
    shown["over"] = (ends["range_from"] + " to " + ends["range_to"]).where(has_ratio, "")
    shown[""] = np.where(summary["selected"] & effects, "*", "")
    lines = shown.rename_axis(None).to_string().splitlines()
    notes = ["", *summary["note"]]
    return "\n".join(
        [
            *(f"{line}  {note}".rstrip() for line, note in zip(lines, notes, strict=True)),
            "",
            f"* selected ({summary['selected'][effects].sum()} of {effects.sum()}): {cutoffs.describe(criterion)}. "
            f"Lower to upper: {how.describe_interval(cutoffs.level)}.",
            "Ratio: of the rates at the two ends of a range that the term has in the data, other things being equal.",
            "At the maximum likelihood estimate: log-likelihood {log_likelihood:.3f}, AIC {aic:.1f}, "
            "BIC {bic:.1f}.".format(**at_maximum),
        ]
    )


def prediction(rates: pd.DataFrame, is_sampled: bool = False) -> str:
    title = (
        "Hit rates (the share of events in the top q% of their candidates), and the log-likelihood per event"
    )
    title += ", estimated from a sample:" if is_sampled else ":"
    return f"\n{title}\n{rates.to_string(float_format='{:.3f}'.format)}"


def adequacy(shape: float | None) -> str:
    if shape is None:
        return "Pareto's k, which checks ABR's approximation, is not computed at this size. Add --pareto-k."
    return f"Pareto's k, which checks ABR's approximation, is {shape:.2f}. It should be {LARGEST_K} or less."


def goodness(checks: pd.DataFrame) -> str:
    shown = checks[["observed", "lower", "upper"]].map("{:9.3g}".format).rename_axis(None)
    lines = shown.assign(**{"": np.where(checks["passed"], "", "failed")}).to_string().splitlines()
    title = "Goodness of fit. Under a true model, a check lies between its limits at least 95% of the time:"
    return "\n".join(["", title, *map(str.rstrip, lines)])


def inflation(factors: pd.Series) -> str:
    largest = ", ".join(f"{term} {factor:.3g}" for term, factor in factors.nlargest(5).items())
    return f"\nThe largest variance inflation factors: {largest or 'none'}."


def _wald_columns(summary: pd.DataFrame) -> pd.DataFrame:
    shown = summary[["estimate", "se", "lower", "upper"]].map(_number)
    shown["p"] = summary["p_value"].map(lambda p: "<0.001" if p < 0.001 else f"{p:.3f}")
    shown[summary["note"] != ""] = "-"
    return shown


def _posterior_columns(summary: pd.DataFrame, criterion: str) -> pd.DataFrame:
    centre = "mode" if criterion == "mode" else "median"
    shown = summary[["mean", "se", centre, "lower", "upper"]].map(_number).rename(columns={"se": "sd"})
    if "inclusion" in summary:
        shown["inclusion"] = summary["inclusion"].map("{:.2f}".format)
    return shown.assign(
        **{"R-hat": summary["r_hat"].map("{:.3f}".format), "ESS": summary["ess_bulk"].map("{:.0f}".format)}
    )


def _number(value: float) -> str:
    """An estimate that is not zero never prints as 0.000."""
    return f"{value:z8.3f}" if value == 0 or 1e-3 <= abs(value) < 1e5 else f"{value:8.1e}"
