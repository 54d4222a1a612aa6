"""Several models side by side, as a table or a figure for a paper."""

import difflib
import os
from collections.abc import Collection, Iterable, Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
import pandas as pd

from remcompanion.analysis import documents, output
from remcompanion.analysis.labels import label, random_label, stem
from remcompanion.analysis.output import Report
from remcompanion.analysis.result import Fit
from remcompanion.analysis.selection import is_estimate
from remcompanion.data.times import SECONDS_IN
from remcompanion.errors import InputError, as_list, check_choice, check_whole, checks_keywords
from remcompanion.model.terms import BASELINE, STATISTICS

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Source: TypeAlias = Fit | str | os.PathLike
_STARS, _FIGURES = (0.05, 0.01, 0.001), (".pdf", ".svg", ".png")
_UNITS = "Counts of pairs and numeric attributes are standardised, unless they are marked log, raw or prop."
_USAGE = 'A table takes fits or their folders, as in rc.table({"Plain": plain, "Full": full}).'


@checks_keywords()
def table(
    models: Mapping[str, Source] | Iterable[Source] | Source,
    *,
    labels: Mapping[str, str] | None = None,
    terms: str | Iterable[str] | None = None,
    ratios: bool = False,
    intervals: bool = False,
    digits: int = 2,
) -> "Table":
    """Put fitted models side by side, [for a paper](reporting.md#the-table).

    Args:
        models: Each is a `Fit`, or a folder that one was saved to. A dict names the columns, and a list numbers them.
        labels: A dict of your own words for some terms. The others get ours.
        terms: The terms to show, in this order, such as `"psABBA,inertia"`. `None` is all.
        ratios: Show exp(β), by which one unit more of a term multiplies the rate, with intervals.
        intervals: Show intervals for maximum likelihood too, in place of standard errors.
        digits: The number of decimals.
    """
    check_whole("digits", digits, 0, 10)
    if not isinstance(models, Mapping):
        listed = as_list("The list of models", [models] if isinstance(models, str) else models)
        models = {f"Model {number}": each for number, each in enumerate(listed, 1)}
    reports = {_one_line(name): _report(each) for name, each in models.items()}
    names = dict.fromkeys(term for report in reports.values() for term in report.coefficients.index)
    if not names:
        raise InputError(_USAGE)
    given = _checked({} if labels is None else labels, names)
    chosen = sorted(names, key=lambda name: name != BASELINE) if terms is None else _chosen(terms, names)
    shown, intervals = {name: label(name, given) for name in chosen}, intervals or ratios
    estimates = {name: _estimates(report, shown, ratios) for name, report in reports.items()}
    parts = [
        {name: rows.apply(_cell, axis=1, args=(digits, intervals)) for name, rows in estimates.items()},
        {name: _spreads(report, given, digits) for name, report in reports.items()},
        {name: _facts(report) for name, report in reports.items()},
    ]
    frames = [pd.concat(part, axis=1).dropna(how="all").fillna("") for part in parts]
    note = _note(reports, ratios, intervals) + " Other terms are not shown." * (len(shown) < len(names))
    document = documents.Document([each for each in frames if len(each)], note)
    return Table(document, estimates, ratios)


@checks_keywords()
class Table:
    """A `Table` is the result of `table`. Printing it shows it, as does a notebook.

    Attributes:
        frame: A DataFrame of its cells, as text, with a column for each model.
        note: The text below it, which says what the numbers are.
    """

    def __init__(
        self, document: documents.Document, estimates: dict[str, pd.DataFrame], ratios: bool
    ) -> None:
        self.frame, self.note = pd.concat(document.parts).replace("\n", " ", regex=True), document.note
        self._document, self._estimates, self._ratios = document, estimates, ratios

    def save(self, path: str | os.PathLike) -> Path:
        """Write it in the format that the suffix names: `.tex`, `.docx`, `.html`, `.md` or `.csv`."""
        return documents.save(path, self._document.writers())

    def plot(self, path: str | os.PathLike | None = None) -> "Axes":
        """A forest plot of its terms, as matplotlib `Axes`. It is saved to any `path`, as `.pdf`, `.svg` or `.png`."""
        from remcompanion.analysis import plots

        ax = plots.side_by_side(self._estimates, self._ratios)
        if path is not None:
            documents.save(path, dict.fromkeys(_FIGURES, lambda scratch: plots.save(lambda: ax, scratch)))
        return ax

    def __repr__(self) -> str:
        return self._document.text()

    def _repr_html_(self) -> str:
        return self._document.html()


def _report(source: Source) -> Report:
    if not isinstance(source, Source):
        raise InputError(_USAGE)
    return source._report() if isinstance(source, Fit) else output.read_folder(Path(source).expanduser())


def _one_line(text: object) -> str:
    return " ".join("".join(each if each.isprintable() else " " for each in str(text)).split())


def _checked(labels: Mapping[str, str], names: Collection[str]) -> dict[str, str]:
    """One dict may serve several tables, so a key that is of no use here is refused only if it looks like a slip."""
    if not isinstance(labels, Mapping):
        raise InputError('The labels must be a dict, such as {"psABBA": "Reply"}.')
    known = {*names, *map(stem, names)}
    for key in labels.keys() - known - STATISTICS.keys():
        for meant in difflib.get_close_matches(str(key), known - labels.keys(), 1, 0.85):
            raise InputError(f"No model has the term {key!r}, which the labels name. Did you mean {meant!r}?")
    return {key: _one_line(text) for key, text in labels.items()}


def _chosen(terms: str | Iterable[str], names: Collection[str]) -> Iterator[str]:
    """A statistic stands for its forms, and an attribute for its categories."""
    for term in as_list("terms", terms):
        check_choice("term", term, dict.fromkeys([*names, *map(stem, names)]))
        yield from [term] if term in names else (name for name in names if stem(name) == term)


def _estimates(report: Report, shown: dict[str, str], ratios: bool) -> pd.DataFrame:
    """A row for each label, which is empty where the model lacks the term."""
    rows = report.coefficients[report.coefficients.index.isin(shown)].rename(shown)
    for twice in rows.index[rows.index.duplicated()]:
        raise InputError(f"Two terms of one model have the label {twice!r}. Give each its own.")
    numbers = rows[["estimate", "lower", "upper"]].where(is_estimate(rows), axis=0)
    rows[numbers.columns] = np.exp(numbers.clip(upper=700)) if ratios else numbers
    rows = rows.reindex(list(dict.fromkeys(shown.values())))
    return rows.assign(is_baseline=rows.index == shown.get(BASELINE), level=report.rule.level)


def _cell(row: pd.Series, digits: int, intervals: bool) -> str:
    """A term with a small unit gets more decimals. No spreadsheet takes a true minus for the start of a formula."""
    if np.isnan(row["estimate"]):
        return row.get("note", "")
    width = row["upper"] - row["lower"]
    digits = int(np.clip(np.ceil(-np.log10(width / 4)), digits, 10)) if width > 0 else digits
    estimate, se, lower, upper = (
        f"{row.get(name, 0):z.{digits}{'f' if abs(row.get(name, 0)) < 1e6 else 'e'}}".replace("-", "−")
        for name in ("estimate", "se", "lower", "upper")
    )
    marks = "*" * sum(row["p_value"] < each for each in _STARS) if "p_value" in row else "†" * row["selected"]
    below = f"({se})" if "p_value" in row and not intervals else f"[{lower}, {upper}]"
    return f"{estimate}{marks * (not row.get('is_baseline'))}\n{below}"


def _spreads(report: Report, labels: dict[str, str], digits: int) -> pd.Series:
    cells = {}
    for _, row in report.components.rename(columns={"sd": "estimate"}).assign(selected=False).iterrows():
        cells[random_label(row["group"], row["term"], labels)] = _cell(row, digits, intervals=True)
    return pd.Series(cells)


def _facts(report: Report) -> pd.Series:
    record, settings, data = report.record, report.record["settings"], report.record["data"]
    half_life, controls = settings.get("half_life"), settings.get("controls")
    if found := record.get("half_life"):
        half_life = f"{found['estimate']:.3g}\n[{found['lower']:.3g}, {found['upper'] or np.inf:.3g}]"
    has_memory = half_life or settings.get("window")
    fit = {"Log-likelihood": record["log_likelihood"], "AIC": record["aic"], "BIC": record["bic"]}
    facts = {
        "Half-life": half_life and str(half_life).replace("inf", "∞"),
        "Window": settings.get("window") and str(settings["window"]),
        "Time unit": data["time_unit"] if has_memory and data["time_unit"] in SECONDS_IN else None,
        "Events": f"{data.get('n_explained', data['n_events']):,}",
        "Actors": f"{data['n_actors']:,}",
        "Model": None if settings.get("model", "tie") == "tie" else settings["model"],
        "Likelihood": "order only" if settings["ordinal"] else "timed",
        "Controls": f"{controls:,}" if isinstance(controls, int) else None,
        "Method": settings["method"].upper(),
    }
    return pd.Series(
        facts | {name: value and f"{value:,.1f}".replace("-", "−") for name, value in fit.items()}
    )


def _note(reports: dict[str, Report], ratios: bool, intervals: bool) -> str:
    """What does not hold for all models is said under their names."""
    text = f"{'Rate ratios' if ratios else 'Effects on the log rate'} for one unit of each term. {_UNITS}"
    if any(report.record["data"]["options"].get("hyperevents") for report in reports.values()):
        text += " Counts of sets are logs, unless they are marked raw."
    methods = pd.Series({name: _method(report, intervals) for name, report in reports.items()})
    for method, own in methods.groupby(methods, sort=False):
        text += f" {', '.join(own.index)}:" * (len(own) < len(reports)) + f" {method}"
    return text


def _method(report: Report, intervals: bool) -> str:
    how, rule = report.how, report.rule
    brackets = f"{how.describe_interval(rule.level)}s in brackets"
    if how.method != "mle":
        at_maximum = " The log-likelihood, AIC and BIC are those at the maximum." * bool(report.record["aic"])
        return (
            f"Posterior means under the {how.prior} prior, with {brackets}. † Selected: {rule}.{at_maximum}"
        )
    has_brackets = intervals or len(report.components) or report.record.get("half_life")
    shown = ["standard errors in parentheses"] * (not intervals) + [brackets] * bool(has_brackets)
    stars = ", ".join(f"{'*' * count} p < {cutoff}" for count, cutoff in enumerate(_STARS, 1))
    return f"Maximum likelihood, with {' and '.join(shown)}. {stars}."
