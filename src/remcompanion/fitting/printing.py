"""A fit as text for a terminal."""

from typing import Any

import numpy as np
import pandas as pd

from remcompanion.evaluation.criteria import Cutoffs
from remcompanion.fitting.settings import Estimation
from remcompanion.inference.adequacy import LARGEST_K
from remcompanion.model.terms import BASELINE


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
