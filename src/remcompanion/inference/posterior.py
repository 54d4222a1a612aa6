"""Draws as ArviZ holds them, and whether they can be trusted. ArviZ is slow to import, so it loads only on demand."""

import io
import warnings
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from remcompanion.errors import FitWarning
from remcompanion.inference.diagnostics import diagnose

if TYPE_CHECKING:
    from arviz import InferenceData  # from ArviZ 1 on, xarray's DataTree

LARGEST_R_HAT = 1.01
SMALLEST_ESS = 400
_SEPARATED_R_HAT = 1.2


def to_inference_data(draws: np.ndarray, names: list[str]) -> "InferenceData":
    """The coefficients are the variable `beta`, along the dimension `term`."""
    import arviz as az

    labels: dict[str, Any] = {"coords": {"term": names}, "dims": {"beta": ["term"]}}
    if az.__version__.startswith("0."):
        return az.from_dict(posterior={"beta": draws}, **labels)
    return az.from_dict({"posterior": {"beta": draws}}, **labels)


def as_netcdf(posterior: "InferenceData") -> memoryview:
    """Made in memory, as HDF5 crashes the process if the disk fills while it writes."""
    tree: Any = posterior.to_datatree() if hasattr(posterior, "to_datatree") else posterior
    return tree.to_netcdf(engine="h5netcdf")


def draws_as_netcdf(draws: np.ndarray, names: list[str]) -> memoryview:
    """The same for `to_inference_data`, without the wait for ArviZ."""
    import h5netcdf
    import h5py

    with h5netcdf.File(content := io.BytesIO(), "w") as file:
        group = file.create_group("posterior")
        group.dimensions = dict(zip(("chain", "draw", "term"), draws.shape, strict=True))
        group.create_variable("chain", ("chain",), data=np.arange(draws.shape[0]))
        group.create_variable("draw", ("draw",), data=np.arange(draws.shape[1]))
        group.create_variable("term", ("term",), h5py.string_dtype(), np.array(names, object))
        group.create_variable("beta", ("chain", "draw", "term"), data=draws)
    return content.getbuffer()


def diagnostics(posterior: "InferenceData") -> pd.DataFrame:
    """R-hat and the effective sample sizes of each term. One chain has no R-hat."""
    beta = posterior["posterior"]["beta"]
    return diagnose(beta.to_numpy(), beta["term"].to_numpy().tolist())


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
