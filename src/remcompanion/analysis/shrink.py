"""ABR for any estimates with a covariance."""

import numpy as np
import pandas as pd

from remcompanion.errors import InputError, check_choice, checks_keywords, warn
from remcompanion.inference import settings
from remcompanion.inference.abr import UNSHRUNK, Gibbs
from remcompanion.inference.collinearity import scaled_inverse
from remcompanion.inference.posterior import convergence_problems, diagnose, run_chains
from remcompanion.inference.priors import PAPERS_PRIOR, PRIORS
from remcompanion.model.terms import BASELINE
from remcompanion.system import available_cores


@checks_keywords()
def shrink(
    estimate: pd.Series,
    covariance: pd.DataFrame | np.ndarray,
    prior: str = PAPERS_PRIOR,
    *,
    draws: int | None = None,
    seed: int | tuple[int, ...] = settings.SEED,
) -> pd.DataFrame:
    """Apply ABR to estimates that you transformed, or that came from another model.

    The prior treats all estimates alike, so put them on comparable scales. One called `baseline` is not shrunk.
    Nothing here can check that the normal approximation suits the likelihood behind it.

    Args:
        estimate: A Series, such as the first half of `Fit.normal_approximation()`.
        covariance: A DataFrame with the same labels, or an array in the same order.
        prior: Any of `fit`'s that is neither scaled nor grouped.
        draws: For each of four chains. `None` is 12,500.
        seed: Fixes every draw.

    Returns:
        A DataFrame with a row for each posterior draw and a column for each estimate.
    """
    check_choice(
        "prior", prior, [name for name, each in PRIORS.items() if not (each.by_family or each.is_scaled)]
    )
    how = settings.Estimation("abr", prior, draws=draws, seed=seed)
    estimate, matrix = _checked(estimate, covariance)
    order = np.argsort(estimate.index != BASELINE, kind="stable")
    information = scaled_inverse(matrix[np.ix_(order, order)], np.ones(len(order), bool))
    groups = np.arange(len(order)) + (UNSHRUNK if BASELINE in estimate.index else 0)
    drawn = run_chains(Gibbs(estimate.to_numpy()[order], information, groups, how), how, available_cores())
    for problem in convergence_problems(diagnose(drawn, list(map(str, estimate.index[order])))):
        warn(problem)
    return pd.DataFrame(drawn.reshape(-1, len(order))[:, np.argsort(order)], columns=estimate.index)


def _checked(estimate: pd.Series, covariance: pd.DataFrame | np.ndarray) -> tuple[pd.Series, np.ndarray]:
    unmatched = InputError("Give uniquely named numbers, and a covariance with a row and a column for each.")
    try:
        estimate = pd.Series(estimate, dtype=float)
        names = estimate.index
        if isinstance(covariance, pd.DataFrame):
            covariance = covariance.loc[names, names]
        matrix = np.asarray(covariance, float)
    except (KeyError, TypeError, ValueError):
        raise unmatched from None
    if not names.is_unique or matrix.shape != (len(names),) * 2:
        raise unmatched
    if not (np.isfinite(estimate).all() and np.isfinite(matrix).all()):
        raise InputError("An estimate or a covariance is missing or infinite. Leave that term out.")
    if (names == BASELINE).all():
        raise InputError("There is nothing to shrink. Give at least one estimate beside the baseline.")
    spread = np.sqrt(np.diag(matrix).clip(1e-300))
    scaled = matrix / spread / spread[:, None]
    if not np.allclose(scaled, scaled.T, atol=1e-6) or np.linalg.eigvalsh(scaled)[0] < 1e-12:
        raise InputError("The covariance must be symmetric and positive definite. Leave out redundant terms.")
    return estimate, (matrix + matrix.T) / 2
