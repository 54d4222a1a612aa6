"""A fit for others to read: its output folder, and its report as text."""

import csv
import hashlib
import json
import re
import textwrap
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from remcompanion import atomic
from remcompanion.analysis.defaults import Specification
from remcompanion.analysis.selection import Rule, is_estimate
from remcompanion.data.history import EventData, n_explained
from remcompanion.errors import InputError
from remcompanion.inference.settings import Estimation
from remcompanion.model.terms import BASELINE

FORMAT, VERSION, SETTINGS = "remcompanion fit", 2, "settings.json"
# A user's file of a usual name would pass for the fit's. One of a rare name is in the way only if the fit writes it.
_COLLINEARITY, _GOODNESS = ("collinearity.csv", "collinearity.png"), ("goodness.csv", "goodness.png")
_USUAL = ("coefficients.csv", "forest.png", "posterior.nc", "hit_rates.csv", *_COLLINEARITY)
_RANDOM = ("variance_components.csv", "random_effects.csv", "random_effects.png")
_RARE = ("curves.csv", "curves.png", "half_life.csv", "half_life.png", *_GOODNESS, *_RANDOM)
_WIDTH, _NAME_WIDTH = 100, 44
AT_MAXIMUM = (
    "Log-likelihood {log_likelihood:.3f}, AIC {aic:.1f}, BIC {bic:.1f}. Compare only like likelihoods."
)
_PACKAGES = ("remcompanion", "numpy", "numba", "scipy", "pandas", "arviz", "pymc")


class Report(NamedTuple):
    """What a fit and its folder have in common. `record` is the content of its settings file."""

    coefficients: pd.DataFrame
    components: pd.DataFrame
    record: dict[str, Any]

    @property
    def how(self) -> Estimation:
        settings = self.record["settings"]
        return Estimation(
            **{name: settings[name] for name in ("method", "prior", "conventions") if settings[name]}
        )

    @property
    def rule(self) -> Rule:
        cutoffs = {
            name: self.record["settings"][name] for name in ("criterion", "threshold", "alpha", "level")
        }
        return Rule(**cutoffs, has_spike=self.how.shrinkage.has_spike)


def read_folder(folder: Path) -> Report:
    """Of any format version."""
    if not _earlier_fit(folder):
        raise InputError(f"{folder} holds no fit. Name a folder that a fit was saved to.")
    record = json.loads((folder / SETTINGS).read_bytes())
    try:
        coefficients = pd.read_csv(folder / "coefficients.csv", dtype={"note": str}).set_index("term")
        components = pd.read_csv(folder / _RANDOM[0]) if _RANDOM[0] in record["files"] else pd.DataFrame()
    except (OSError, ValueError, KeyError):
        raise InputError(f"A table in {folder} is gone, or was saved in another form. Fit again.") from None
    # Only the first version's names lack ':raw', which its settings have.
    terms = sorted(record["settings"]["terms"], key=len, reverse=True) * (record["version"] == 1)
    coefficients = coefficients.rename({name.replace(":raw", ""): name for name in terms})
    return Report(coefficients.fillna({"note": ""}), components, record)


def check_folder(folder: Path, goodness: bool = False) -> None:
    """Refuse now if a fit could not be saved there."""
    atomic.check_output(folder, (*_USUAL, *_GOODNESS * goodness, SETTINGS), _earlier_fit)


def write_folder(folder: Path, files: dict[str, Any], record: dict[str, Any]) -> list[Path]:
    """Replace an earlier fit there. A file is given as a table, or as a function that draws it or that writes it."""
    with atomic.output(folder, (*_USUAL, *files, SETTINGS), _earlier_fit) as changes:
        # The settings take their name first, so that a folder is known as a fit's from its first file on.
        settings = changes.scratch_for(folder / SETTINGS)
        checksums = {name: _write(files[name], changes.scratch_for(folder / name)) for name in files}
        content = {"format": FORMAT, "version": VERSION, **record}
        content["created"] = datetime.now(UTC).isoformat(timespec="seconds")
        content["versions"] = {package: version(package) for package in _PACKAGES}
        content["files"] = checksums
        content["replaced"] = {name: _checksum(folder / name) for name in _earlier_fit(folder)[1:]}
        text = json.dumps(content, indent=2, ensure_ascii=False, default=_as_json)
        settings.write_bytes(f"{text}\n".encode(errors="replace"))
    return [folder / name for name in (*files, SETTINGS)]


def _earlier_fit(folder: Path) -> list[str]:
    """Its settings, and its unchanged files. A save that was killed can leave some of the fit before, which count."""
    try:
        record = json.loads((folder / SETTINGS).read_bytes())
        if record["format"] != FORMAT:
            return []
        is_later = record["version"] > VERSION
        ours = [] if is_later else [*record["files"].items(), *record.get("replaced", {}).items()]
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return []
    if is_later:
        raise InputError(f"{folder} holds a fit from a later release. Upgrade, or choose another folder.")
    present = [name for name in (*_USUAL, *_RARE) if name in dict(ours) and (folder / name).is_file()]
    atomic.check_unlocked(folder / name for name in present)  # or they could not be read
    return [SETTINGS, *(name for name in present if (name, _checksum(folder / name)) in ours)]


def _checksum(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()


def _write(content: Any, path: Path) -> str:
    """Returns the checksum."""
    if path.suffix == ".png":
        from remcompanion.analysis import plots

        plots.save(content, path)
    elif callable(content):
        content(path)
    else:
        # Every term starts with a statistic's name, and is quoted, so no spreadsheet takes it for a formula.
        rows = content.reset_index()
        if "level" in rows:  # but an actor's name might start like one
            rows["level"] = rows["level"].map(no_formula)
        quoting: Any = csv.QUOTE_MINIMAL if all(map(str.isidentifier, rows.columns)) else csv.QUOTE_ALL
        with path.open("w", encoding="utf-8", newline="") as file:
            csv.writer(file, quoting=quoting, lineterminator="\n").writerow(rows.columns)
            rows.to_csv(file, header=False, index=False, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
    return _checksum(path)


def no_formula(text: str) -> str:
    """For a spreadsheet."""
    return re.sub(r"^(?=[=+@-])", "'", text)


def _as_json(value: Any) -> Any:
    """A NumPy number, or a function among the terms."""
    return value.item() if hasattr(value, "item") else getattr(value, "__name__", str(value))


def describe(data: EventData) -> dict[str, Any]:
    return {
        "events": data.source,
        "actors": data.actor_table.source if data.actor_table else None,
        "dyads": data.dyad_table.source if data.dyad_table else None,
        "n_events": sum(map(len, data.histories)),
        "n_explained": n_explained(data.histories),
        "n_actors": len(data.actors),
        "columns": data.columns,
        "origin": data.origin,
        "time_unit": data.time_unit,
        "options": data.options,
    }


def wrapped(text: str) -> str:
    fill = textwrap.TextWrapper(_WIDTH, subsequent_indent="  ", break_on_hyphens=False).fill
    return "\n".join(line if len(line) <= _WIDTH else fill(line) for line in text.split("\n"))


def heading(how: Estimation, asked: Specification) -> str:
    model = asked.model
    parts = [f"{asked.orientation} model"] * (asked.orientation != "tie")
    parts += ["sets of one size"] * model.is_of_sets
    parts += ["counts as logs"] * any(term.is_count and term.scaling == "log" for term in model.terms)
    parts += ["random effects"] * bool(model.random)
    parts += [f"{'order-only' if model.ordinal else 'interval'} likelihood", str(how)]
    parts += [f"{how.conventions} conventions"] * (how.conventions != "corrected")
    parts += [f"half-life {asked.half_life}"] * (asked.half_life is not None and not asked.fits_half_life)
    parts += [f"window {asked.window}"] * (asked.window is not None)
    parts += [f"{how.controls} controls"] * how.is_sampled
    return f"Model: {', '.join(parts)}."


def table(summary: pd.DataFrame, how: Estimation, rule: Rule) -> list[str]:
    centre = summary[rule.criterion if rule.is_by_size else "estimate"]
    shown = summary[["estimate", "lower", "upper"]].assign(estimate=centre).map(_number)
    shown["exp(β)"] = np.exp(centre.clip(upper=700)).map("{:#8.3g}".format).str.rstrip(".")
    if how.method == "mle":
        shown.insert(1, "se", summary["se"].map(_number))
        shown["p"] = summary["p_value"].map(lambda p: "<0.001" if p < 0.001 else f"{p:.3f}", "ignore")
    elif rule.criterion == "probability":
        shown["probability"] = summary["probability"].map("{:.2f}".format).mask(summary.index == BASELINE, "")
    shown[~is_estimate(summary)] = "-"
    selected = summary["selected"].drop(BASELINE, errors="ignore")
    shown[""] = np.where(selected.reindex(summary.index, fill_value=False), "*", "")
    header, *rows = shown.to_string(index=False, na_rep="").splitlines()
    width = min(max(map(len, summary.index)), _NAME_WIDTH)
    lines = [f"{'':{width}} {header}".rstrip()]
    for name, row, note in zip(summary.index, rows, summary["note"], strict=True):
        lines += [name] * (len(name) > width)
        lines.append(f"{name if len(name) <= width else '':{width}} {row} {note}".rstrip())
    return [
        *lines,
        "",
        f"* Selected ({selected.sum()} of {len(selected)}): {rule}.",
        f"Lower to upper is the {how.describe_interval(rule.level)}.",
        "One unit more of a term multiplies the rate by exp(β).",
    ]


def components(table: pd.DataFrame) -> list[str]:
    shown = table.set_index(["group", "term"]).map(_number).rename_axis([None, None])
    title = "Random effects: how much the members of each group differ, as an SD of the log rate."
    return ["", title, *shown.to_string(sparsify=False).splitlines()]


def half_life(found: pd.Series, unit: str) -> list[str]:
    text = "Half-life: {estimate:.3g} {unit}, from {lower:.3g} to {upper:.3g}. The intervals allow for it."
    return ["", text.format(**found, unit=unit.replace("as in the data", "time units"))]


def _number(value: float) -> str:
    """An estimate that is not zero never prints as 0.000."""
    return f"{value:z8.3f}" if value == 0 or 1e-3 <= abs(value) < 1e5 else f"{value:8.1e}"


def prediction(rates: pd.DataFrame, is_sampled: bool = False) -> str:
    return (
        "\nHit rates (the share of events in the top q% of their candidates), and the log-likelihood per event"
        f"{', estimated from a sample' * is_sampled}:\n{rates.to_string(float_format='{:.3f}'.format)}"
    )


def goodness(checks: pd.DataFrame) -> str:
    shown = checks[["observed", "lower", "upper"]].map("{:9.3g}".format).rename_axis(None)
    lines = shown.assign(**{"": np.where(checks["passed"], "", "failed")}).to_string().splitlines()
    title = "Goodness of fit. Under a true model, a check lies between its limits at least 95% of the time:"
    return "\n".join(["", title, *map(str.rstrip, lines)])


def inflation(factors: pd.Series) -> str:
    largest = ", ".join(f"{term} {factor:.3g}" for term, factor in factors.nlargest(5).items())
    return f"\nThe largest variance inflation factors: {largest or 'none'}."
