"""The cells of the paper's tables, from a study's results."""

import pandas as pd

from remcompanion.evaluation.scores import mean_and_error
from remcompanion.study import scores
from remcompanion.study.results import Results
from remcompanion.study.rules import PAPER_RULES, Rules

CELL = ["design", "metric", "group", "events", "model", "criterion"]


def averaged(per_replicate: pd.DataFrame) -> pd.DataFrame:
    """The mean over replicates as `value`, and its standard error as `parenthesis`."""
    return mean_and_error(per_replicate, CELL).rename(columns={"error": "parenthesis"})


def selection_table(results: Results, rules: Rules = PAPER_RULES) -> pd.DataFrame:
    return averaged(scores.selection(results.as_reported(), rules))


def bias_table(results: Results) -> pd.DataFrame:
    """Here `parenthesis` is the variance of the errors."""
    pooled = scores.errors(results.as_reported()).groupby(CELL, sort=False)["score"]
    return pooled.agg(value="mean", parenthesis="var").reset_index()


def prediction_table(results: Results) -> pd.DataFrame:
    return averaged(scores.hits(results.as_reported()))


def all_tables(results: Results) -> pd.DataFrame:
    """Every cell, under the paper's threshold, alpha and level."""
    if results.as_reported().estimates.empty:
        return pd.DataFrame(columns=[*CELL, "value", "parenthesis"])
    cells = pd.concat([selection_table(results), bias_table(results), prediction_table(results)])
    return cells.sort_values(CELL[:4], kind="stable", ignore_index=True)
