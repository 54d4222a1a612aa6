"""What each prior believes about one coefficient, and what it does to one estimate.

Each is a mixture of normals, so a list of standard deviations with equal weights describes it.
"""

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure
from scipy import special, stats

from rembook import style
from remcompanion.inference.scales import DEGREES_OF_FREEDOM, HORSESHOE_SLAB

LABELS = {"abr_ridge": "ridge", "abr_hs": "horseshoe", "ebr_hs": "regularised horseshoe"}
_DASHES = {"abr_ridge": "-", "abr_hs": "-", "ebr_hs": "--"}


def mixture_sds(model: str, global_scale: float) -> np.ndarray:
    """The prior sd of a coefficient under a model's prior, at evenly spread quantiles of its other scales."""
    if model == "abr_ridge":
        return np.array([global_scale])
    local, slab = stats.qmc.Sobol(2, scramble=False).random(2**12).T + 2.0**-13
    if model == "abr_hs":
        return global_scale * stats.halfcauchy.ppf(local)
    sd = global_scale * stats.t(DEGREES_OF_FREEDOM).ppf((1 + local) / 2)
    return (sd**-2 + 1 / stats.invgamma(HORSESHOE_SLAB[0], scale=HORSESHOE_SLAB[1]).ppf(slab)) ** -0.5


def density(sds: np.ndarray, beta: np.ndarray) -> np.ndarray:
    return stats.norm.pdf(beta[:, None], scale=sds).mean(axis=1)


def posterior_mean(sds: np.ndarray, estimate: np.ndarray | float, se: float) -> np.ndarray:
    """Given its sd the prior keeps the share sd² / (sd² + se²) of the estimate. The data weigh the sds."""
    variances = sds**2 + se**2
    weights = special.softmax(-(np.square(estimate)[..., None] / variances + np.log(variances)) / 2, axis=-1)
    return estimate * (weights @ (sds**2 / variances))


def density_figure(global_scale: float) -> Figure:
    figure, (centre, tail) = plt.subplots(1, 2, figsize=(style.WIDTH, 3.1))
    near, far = global_scale * np.linspace(-4, 4, 300), global_scale * np.linspace(1, 12, 100)
    for model in LABELS:
        sds = mixture_sds(model, global_scale)
        centre.plot(near, density(sds, near), **_look(model))
        tail.plot(far, density(sds, far), **_look(model))
    centre.set(title="Near zero", xlabel="Coefficient", ylabel="Prior density", ylim=(0, 0.9 / global_scale))
    tail.set(title="Far from zero", xlabel="Coefficient", ylabel="Prior density (log scale)", yscale="log")
    tail.set_ylim(1e-5 / global_scale, 1 / global_scale)
    figure.legend(handles=centre.lines, loc="outside upper center", ncols=3)
    return figure


def profile_figure(global_scale: float, se: float) -> Figure:
    figure, (means, kept) = plt.subplots(1, 2, figsize=(style.WIDTH, 3.4))
    estimates = se * np.linspace(0.01, 8, 150)
    means.plot(
        estimates, estimates, color=style.MODEL_COLOURS["mle"], linestyle=":", label="no shrinkage (MLE)"
    )
    kept.axhline(100, color=style.MODEL_COLOURS["mle"], linestyle=":")
    for model in LABELS:
        shrunk = posterior_mean(mixture_sds(model, global_scale), estimates, se)
        means.plot(estimates, shrunk, **_look(model))
        kept.plot(estimates, 100 * shrunk / estimates, **_look(model))
    means.set(xlabel="Maximum likelihood estimate", ylabel="Posterior mean")
    kept.set(xlabel="Maximum likelihood estimate", ylabel="Share of the estimate kept (%)", ylim=(0, 104))
    figure.legend(handles=means.lines, loc="outside upper center", ncols=4)
    return figure


def _look(model: str) -> dict:
    return {"color": style.MODEL_COLOURS[model], "linestyle": _DASHES[model], "label": LABELS[model]}
