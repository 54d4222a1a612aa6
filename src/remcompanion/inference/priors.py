"""The table of shrinkage priors, and the estimators that follow from it. Nothing heavy is imported.

Given its scales, each prior is Gaussian. `scales.py` updates them. A twin says the same in PyMC: from the module
`pm`, each term's group and a starting λ, it gives each term's prior sd.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

SCALED = "scaled-"
GLOBAL_SCALE = 1000**0.5
DEGREES_OF_FREEDOM = 3.0  # of the regularised horseshoe's τ and λ, and of EBR's intercept
HORSESHOE_SLAB, SLAB = (2.0, 8.0), (2.0, 2.0)  # the shape and scale of c²'s inverse gamma


def _ridge(pm: Any, groups: Any, start: float) -> Any:
    """β_j ~ N(0, λ²), and λ ~ half-Cauchy(√1000)."""
    return pm.HalfCauchy("global_scale", GLOBAL_SCALE, initval=start) * pm.math.ones(len(groups))


def _horseshoe(pm: Any, groups: Any, start: float) -> Any:
    """β_j ~ N(0, λ² τ²_g(j)), with the same λ, and τ_g ~ half-Cauchy(1) for each group."""
    return _ridge(pm, groups, start) * pm.HalfCauchy("local_scale", 1, shape=_count(groups))[groups]


def _regularised_horseshoe(pm: Any, groups: Any, start: float) -> Any:
    """β_j has precision 1 / (λ² τ_j²) + 1 / c², as in Piironen and Vehtari (2017)."""
    overall = pm.HalfStudentT("global_scale", DEGREES_OF_FREEDOM, sigma=1, initval=start)
    local = pm.HalfStudentT("local_scale", DEGREES_OF_FREEDOM, sigma=1, dims="slope")
    slab = pm.InverseGamma("slab_variance", *HORSESHOE_SLAB)
    return (1 / (overall * local) ** 2 + 1 / slab) ** -0.5


def _lasso(pm: Any, groups: Any, start: float) -> Any:
    """β_j ~ N(0, λ² τ_j²), with ridge's λ, and τ_j² exponential with mean 2: so β_j is Laplace(λ)."""
    overall = _ridge(pm, groups, start)
    return overall * pm.math.sqrt(pm.Exponential("local_variance", 0.5, shape=_count(groups)))[groups]


def _spike_and_slab(pm: Any, groups: Any, start: float) -> Any:
    """β_j is 0, or with probability π it is N(0, c²), with π ~ Uniform(0, 1)."""
    included = pm.Bernoulli("included", pm.Uniform("share"), shape=_count(groups))
    return pm.math.sqrt(pm.InverseGamma("slab_variance", *SLAB)) * included[groups]


def _count(groups: Any) -> int:
    return int(groups.max(initial=0)) + 1


class Prior(NamedTuple):
    name: str
    key: str  # in an estimator such as "abr_hs"
    twins: dict[str, Callable[[Any, Any, float], Any]]  # for each method that it serves
    looks: dict[str, tuple[str, str]]  # a colour and a marker, for each method that a study fits with it
    label: str = ""  # in a figure, if not the name
    gibbs: str = "scales"  # ABR's loop: this one serves any prior that `scales.py` updates
    cost: int = 1  # factorisations for each draw of ABR
    by_family: bool = False  # the terms of a family share a local scale
    has_spike: bool = False  # a draw can be exactly 0, which NUTS cannot give

    @property
    def is_scaled(self) -> bool:
        """Whether it is for each term's effect over its range, which does not depend on the term's unit."""
        return self.name.startswith(SCALED)


# An estimator's place in a study is part of its seed, so a new prior goes at the end.
_TABLE = (
    Prior(
        "ridge", "ridge", {"abr": _ridge, "ebr": _ridge}, {"abr": ("#0072B2", "s")}, gibbs="overall", cost=0
    ),
    Prior(
        "horseshoe",
        "hs",
        {"abr": _horseshoe, "ebr": _regularised_horseshoe},
        {"abr": ("#E69F00", "^"), "ebr": ("#009E73", "D")},
        gibbs="local",
    ),
    Prior(
        "grouped", "grouped", {"abr": _horseshoe}, {"abr": ("#CC79A7", "v")}, gibbs="local", by_family=True
    ),
    Prior("lasso", "lasso", {"abr": _lasso, "ebr": _lasso}, {"abr": ("#56B4E9", "P")}),
    Prior(
        "spike-slab",
        "spike_slab",
        {"abr": _spike_and_slab, "ebr": _spike_and_slab},
        {"abr": ("#D55E00", "X")},
        label="spike-and-slab",
        cost=4,
        has_spike=True,
    ),
)
_SCALED = [each._replace(name=SCALED + each.name, key=f"scaled_{each.key}") for each in _TABLE]
PRIORS = {prior.name: prior for prior in (*_TABLE, *_SCALED)}
PAPERS_PRIOR, DEFAULT_PRIOR = "horseshoe", "scaled-spike-slab"

# The method and the prior of every estimator.
ESTIMATORS = {"mle": ("mle", PAPERS_PRIOR)} | {
    f"{method}_{prior.key}": (method, prior.name) for prior in PRIORS.values() for method in prior.twins
}
# The label, colour and marker of those that a study fits, in its order.
STUDIED = {"mle": ("MLE", "#333333", "o")} | {
    f"{method}_{prior.key}": (f"{method.upper()} {prior.label or prior.name}", *look)
    for prior in _TABLE
    for method, look in prior.looks.items()
}
