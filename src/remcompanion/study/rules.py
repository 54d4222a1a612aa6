"""The selection criteria, applied to stored estimates."""

from dataclasses import dataclass

import pandas as pd

from remcompanion.evaluation.selection import BAYESIAN_CRITERIA, select
from remcompanion.paper.protocol import Protocol
from remcompanion.study.intervals import limits


@dataclass(frozen=True)
class Rules:
    threshold: float = 0.1
    alpha: float = 0.05
    level: float = 0.95


PAPER_RULES = Rules()


def criteria_of(model: str) -> tuple[str, ...]:
    return ("p_value",) if model == "mle" else BAYESIAN_CRITERIA


def selections(estimates: pd.DataFrame, protocol: Protocol, rules: Rules) -> pd.DataFrame:
    """For the estimates of one model, whether each criterion selects each row."""
    lower, upper = limits(estimates, rules.level, protocol.equal_tailed)
    summary = estimates.assign(lower=lower, upper=upper)
    return pd.DataFrame(
        {
            criterion: select(summary, criterion, threshold=rules.threshold, alpha=rules.alpha)
            for criterion in criteria_of(estimates["model"].iloc[0])
        }
    )


def point_of(model: str, protocol: Protocol) -> str:
    """The column that bias and prediction use. A posterior's `estimate` is its mean."""
    return "mode" if model != "mle" and protocol.point_estimate == "mode" else "estimate"
