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


class Setting(NamedTuple):
    """`prepare` is not timed. `copies` is the memory that a fit needs, in multiples of the table."""

    prepare: Callable[[Table], Fitter]
    copies: float


def _statsmodels(table: Table, **options: Any) -> Fitter:
    import statsmodels.api as sm

    start = np.zeros(table.x.shape[1])
    start[0] = np.log(table.counts.sum() / np.exp(table.offset).sum())

    def fit() -> np.ndarray:
        model = sm.GLM(table.counts, table.x, sm.families.Poisson(), offset=table.offset, hasconst=True)
        return model.fit(start_params=start, **options).params

    return fit


def _glum(table: Table, layout: Callable[[np.ndarray], Any], **options: Any) -> Fitter:
    from glum import GeneralizedLinearRegressor

    slopes = layout(table.x[:, 1:])

    def fit() -> np.ndarray:
        model = GeneralizedLinearRegressor(family="poisson", alpha=0, **options)
        model.fit(slopes, table.counts, offset=table.offset)
        return np.append(model.intercept_, model.coef_)

    return fit


def _sparse_where_it_pays(x: np.ndarray) -> Any:
    import pandas as pd
    import tabmat

    return tabmat.from_df(pd.DataFrame(x).rename(columns=str))


_single = partial(np.asfortranarray, dtype=np.float32)
_GLUM_TOLERANCE = 1e-8

SETTINGS = {
    "statsmodels": {
        "IRLS": Setting(partial(_statsmodels, tol=1e-3), 17),
        "IRLS by QR": Setting(partial(_statsmodels, tol=1e-3, wls_method="qr"), 17),
        "Newton": Setting(partial(_statsmodels, method="newton", max_start_irls=0, tol=1e-3), 6),
        "trust-region Newton": Setting(
            partial(_statsmodels, method="minimize", min_method="trust-exact", max_start_irls=0, disp=0), 6
        ),
        "L-BFGS": Setting(partial(_statsmodels, method="lbfgs", max_start_irls=0, maxiter=300), 6),
    },
    "glum": {
        "IRLS, by rows": Setting(
            partial(_glum, layout=np.ascontiguousarray, gradient_tol=_GLUM_TOLERANCE), 4
        ),
        "IRLS, by columns": Setting(
            partial(_glum, layout=np.asfortranarray, gradient_tol=_GLUM_TOLERANCE), 4
        ),
        "IRLS, sparse columns": Setting(
            partial(_glum, layout=_sparse_where_it_pays, gradient_tol=_GLUM_TOLERANCE), 5
        ),
        "IRLS, single precision": Setting(partial(_glum, layout=_single, gradient_tol=_GLUM_TOLERANCE), 4),
        "L-BFGS": Setting(
            partial(
                _glum, layout=np.asfortranarray, solver="lbfgs", gradient_tol=_GLUM_TOLERANCE, max_iter=300
            ),
            4,
        ),
    },
}
# The fastest settings that reach the maximum, as the job `settings` finds them.
CHOSEN = {"statsmodels": "Newton", "glum": "IRLS, by columns"}


def mle(folder: Path, peer: str, setting: str, repeats: int) -> Timing:
    """Each answer is the estimates, and the table's log-likelihood there."""
    warnings.simplefilter("ignore")  # whether a fit converged is judged by its answer
    table = read_table(folder)
    fit = SETTINGS[peer][setting].prepare(table)
    timing = timed(lambda _: fit(), repeats)
    return timing._replace(answers=[(beta, table.log_likelihood(beta)) for beta in timing.answers])
