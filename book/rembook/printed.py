"""The cells that the paper prints, and the rule by which ours agree with them."""

import numpy as np
import pandas as pd

from rembook import stored
from rembook.measures import CELL

STANDARD_ERRORS, ROUNDING = 2, 0.001
BIAS_TOLERANCE, VARIANCE_TOLERANCE = 0.02, 0.15
RULE = (
    f"within twice the paper's standard error plus {ROUNDING}, or, in the bias tables, with the bias within "
    f"{BIAS_TOLERANCE} and the variance within {VARIANCE_TOLERANCE:.0%}"
)
_SLACK = 1e-9  # a value that lies on a limit is inside it, however the last bit falls


def printed_cells() -> pd.DataFrame:
    return stored.printed("paper_tables")


def beside_paper(cells: pd.DataFrame, printed: pd.DataFrame | None = None) -> pd.DataFrame:
    """Our cells with the paper's.

    gap     the difference as a signed share of what is allowed, so a cell agrees from −1 to 1
    differs the paper prints the cell, and ours does not agree with it
    exact   both of our figures round to the printed ones
    """
    printed = printed_cells() if printed is None else printed
    theirs = printed.rename(columns={"value": "paper", "parenthesis": "paper_parenthesis"})
    both = cells.merge(theirs, on=CELL, how="left")
    is_bias, gap = both["metric"] == "bias", _gap(both)
    half_digit = np.where(is_bias, 0.005, 0.0005) + _SLACK
    exact = ((both["value"] - both["paper"]).abs() <= 0.0005 + _SLACK) & (
        (both["parenthesis"] - both["paper_parenthesis"]).abs() <= half_digit
    )
    return both.assign(gap=gap, differs=both["paper"].notna() & ~(gap.abs() <= 1 + _SLACK), exact=exact)


def _gap(both: pd.DataFrame) -> pd.Series:
    difference = both["value"] - both["paper"]
    bias = difference / BIAS_TOLERANCE
    variance = (both["parenthesis"] / both["paper_parenthesis"] - 1) / VARIANCE_TOLERANCE
    usual = difference / (STANDARD_ERRORS * both["paper_parenthesis"] + ROUNDING)
    return usual.where(both["metric"] != "bias", bias.where(bias.abs() >= variance.abs(), variance))
