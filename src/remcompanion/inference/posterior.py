"""Draws as ArviZ holds them, and whether they can be trusted."""

import warnings
from typing import TYPE_CHECKING, Any

import arviz as az
import numpy as np
import pandas as pd

from remcompanion.errors import FitWarning

if TYPE_CHECKING:
    from arviz import InferenceData  # from ArviZ 1 on, xarray's DataTree

LARGEST_R_HAT = 1.01
SMALLEST_ESS = 400
_SEPARATED_R_HAT = 1.2
_TAILS = (0.05, 0.95)  # ArviZ 1 has another default


def to_inference_data(draws: np.ndarray, names: list[str]) -> "InferenceData":
    """The coefficients are the variable `beta`, along the dimension `term`."""
    labels: dict[str, Any] = {"coords": {"term": names}, "dims": {"beta": ["term"]}}
    if az.__version__.startswith("0."):
        return az.from_dict(posterior={"beta": draws}, **labels)
    return az.from_dict({"posterior": {"beta": draws}}, **labels)


def diagnostics(posterior: "InferenceData") -> pd.DataFrame:
    """R-hat and the effective sample sizes of each term. One chain has no R-hat."""
    beta = posterior["posterior"]["beta"].to_dataset()
    with np.errstate(all="ignore"):
        columns = {
            "r_hat": az.rhat(beta)["beta"] if beta.sizes["chain"] > 1 else np.nan,
            "ess_bulk": az.ess(beta, method="bulk")["beta"],
            "ess_tail": az.ess(beta, method="tail", prob=_TAILS)["beta"],
        }
    return pd.DataFrame(columns, index=pd.Index(beta["term"].values, name="term"))


def pareto_shape(log_weights: np.ndarray) -> float:
    """The shape k̂ of the largest importance weights. It is infinite if nearly all the weight is on a few draws."""
    if np.isfinite(log_weights).mean() < 0.5:
        return np.inf
    log_weights = np.maximum(log_weights - log_weights.max(), -1e300)
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        if az.__version__.startswith("0."):
            shape = az.psislw(log_weights)[1]
        else:
            from arviz_stats.base import array_stats

            try:
                shape = array_stats.psislw(-log_weights)[1]  # it takes a log-likelihood, and negates it
            except ValueError:  # the largest weights are all the same, as those of a stuck chain are
                shape = np.inf
    return float(np.nan_to_num(shape, nan=np.inf, posinf=np.inf))


def count_divergences(posterior: "InferenceData") -> int:
    return int(posterior["sample_stats"]["diverging"].sum()) if "sample_stats" in posterior else 0


def unsettled(table: pd.DataFrame, tails: bool = False) -> pd.Series:
    """Which terms in a table of `diagnostics` miss the standard, in the bulk or also in the `tails`."""
    short = (table.r_hat > LARGEST_R_HAT) | ~(table.ess_bulk >= SMALLEST_ESS)
    return short | (table.ess_tail < SMALLEST_ESS) if tails else short


def convergence_problems(table: pd.DataFrame, divergences: int = 0) -> list[str]:
    """What is wrong in a table of `diagnostics`, and what to do about it."""
    problems = []
    if (apart := table.r_hat > _SEPARATED_R_HAT).any():
        problems.append(
            f"The chains disagree about {_listed(apart)} (R-hat up to {table.r_hat.max():.2f}). "
            "The posterior may have several peaks, so do not rely on these estimates. Leave out collinear terms, such "
            "as psABXY beside the other six shifts, or use the ridge prior. If the run was short, take more draws."
        )
    elif (short := unsettled(table)).any():
        r_hat = f"R-hat up to {table.r_hat.max():.3f}, " if table.r_hat.notna().any() else ""
        problems.append(
            f"The chains have not settled for {_listed(short)} ({r_hat}effective "
            f"sample size down to {table.ess_bulk.min():.0f}). Take more draws, or leave out collinear terms."
        )
    if divergences:
        problems.append(
            f"NUTS diverged {divergences} times, so it may have missed a region. Use the fast sampler."
        )
    return problems


def check_convergence(posterior: "InferenceData") -> pd.DataFrame:
    """The `diagnostics`, with a warning for each problem."""
    table = diagnostics(posterior)
    for problem in convergence_problems(table, count_divergences(posterior)):
        warnings.warn(problem, FitWarning, stacklevel=2)
    return table


def _listed(chosen: pd.Series) -> str:
    names = list(chosen.index[chosen])
    return ", ".join(names[:8]) + (f" and {len(names) - 8} more" if len(names) > 8 else "")
