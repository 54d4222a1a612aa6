"""The peers for maximum likelihood: two Poisson regressions on a ready table."""

import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from benchmarks.measuring import Timing, timed
from benchmarks.problem import Table, read_table

Fitter = Callable[[], np.ndarray]
_GRADIENT = 0.03  # at which a peer may stop: enough to pass our check, and far looser than our own limit


class Setting(NamedTuple):
    """`prepare` is not timed. `copies` is the memory that a fit needs, in multiples of the table."""

    prepare: Callable[[Table], Fitter]
    copies: float


def _statsmodels(table: Table, from_baseline: bool = False, **options: Any) -> Fitter:
    import statsmodels.api as sm

    start = np.zeros(table.x.shape[1])
    start[0] = np.log(table.counts.sum() / np.exp(table.offset).sum())

    def fit() -> np.ndarray:
        model = sm.GLM(table.counts, table.x, sm.families.Poisson(), offset=table.offset, hasconst=True)
        return model.fit(start if from_baseline else None, **options).params

    return fit


def _glum(table: Table, layout: Callable[[np.ndarray], Any] = np.asfortranarray, **options: Any) -> Fitter:
    from glum import GeneralizedLinearRegressor

    slopes, tolerance = layout(table.x[:, 1:]), _GRADIENT / len(table.x)

    def fit() -> np.ndarray:
        model = GeneralizedLinearRegressor(family="poisson", alpha=0, gradient_tol=tolerance, **options)
        model.fit(slopes, table.counts, offset=table.offset)
        return np.append(model.intercept_, model.coef_)

    return fit


def _trust_region(table: Table) -> Fitter:
    options = {"min_method": "trust-exact", "max_start_irls": 0, "gtol": _GRADIENT / len(table.x), "disp": 0}
    return _statsmodels(table, from_baseline=True, method="minimize", **options)


def _sparse_where_it_pays(x: np.ndarray) -> Any:
    import pandas as pd
    import tabmat

    return tabmat.from_df(pd.DataFrame(x).rename(columns=str))


SETTINGS = {
    "statsmodels": {
        "IRLS": Setting(partial(_statsmodels, tol=1e-3), 17),
        "IRLS from the baseline rate": Setting(partial(_statsmodels, from_baseline=True, tol=1e-3), 17),
        "Newton after three IRLS steps": Setting(partial(_statsmodels, method="newton", tol=1e-2), 17),
        "trust-region Newton": Setting(_trust_region, 6),
    },
    "glum": {
        "IRLS, by rows": Setting(partial(_glum, layout=np.ascontiguousarray), 4),
        "IRLS, by columns": Setting(_glum, 4),
        "IRLS, sparse columns": Setting(partial(_glum, layout=_sparse_where_it_pays), 5),
        "IRLS, single precision": Setting(
            partial(_glum, layout=partial(np.asfortranarray, dtype=np.float32)), 3
        ),
        "L-BFGS": Setting(partial(_glum, solver="lbfgs"), 4),
    },
}
# The fastest settings that reach the maximum, as the job `settings` finds them.
# For statsmodels that depends on the machine, so both run and the quicker counts.
CHOSEN = {
    "statsmodels": ("trust-region Newton", "Newton after three IRLS steps"),
    "glum": ("IRLS, single precision",),
}


def mle(folder: Path, peer: str, setting: str, repeats: int) -> Timing:
    """Each answer is the estimates, and the table's log-likelihood there."""
    warnings.simplefilter("ignore")  # whether a fit converged is judged by its answer
    table = read_table(folder)
    fit = SETTINGS[peer][setting].prepare(table)
    timing = timed(lambda _: fit(), repeats)
    return timing._replace(answers=[(beta, table.log_likelihood(beta)) for beta in timing.answers])
