"""The choices of a fit and their defaults. The command line reads them too, so nothing heavy is imported."""

from dataclasses import dataclass
from numbers import Integral, Real

from remcompanion.errors import InputError, check_choice

METHOD = "abr"
PRIOR = "horseshoe"
BAYESIAN_CRITERION = "median"  # the paper's own rule is "mean"
THRESHOLD, LEVEL, ALPHA = 0.1, 0.95, 0.05
CHAINS, SEED = 4, 1

METHODS = ("mle", "abr", "ebr")
PRIORS = ("horseshoe", "ridge", "grouped")
SAMPLERS = ("fast", "nuts")
CONVENTIONS = ("corrected", "remstats")
CRITERIA = ("p_value", "interval", "mean", "median", "mode")


@dataclass(frozen=True)
class Rule:
    """How terms are selected."""

    criterion: str
    threshold: float
    level: float
    alpha: float

    def check(self, method: str) -> None:
        check_choice("criterion", self.criterion, CRITERIA)
        usable = CRITERIA[:2] if method == "mle" else CRITERIA[1:]
        if self.criterion not in usable:
            raise InputError(
                f"The criterion {self.criterion!r} does not apply to {method.upper()}. "
                f"Use one of {', '.join(usable)}, or another method."
            )
        if not (isinstance(self.threshold, Real) and 0 <= self.threshold < float("inf")):
            raise InputError(f"The threshold must be 0 or more, such as {THRESHOLD}, not {self.threshold!r}.")
        check_share("The level", self.level, LEVEL)
        check_share("Alpha", self.alpha, ALPHA)

    def __str__(self) -> str:
        if self.criterion == "p_value":
            return f"p < {self.alpha:g}"
        if self.criterion == "interval":
            return f"the {100 * self.level:g}% interval excludes 0"
        return f"|posterior {self.criterion}| >= {self.threshold:g}"


@dataclass(frozen=True)
class Estimation:
    """How the model is estimated. Where `draws` or `warmup` is None, the sampler's own default holds."""

    method: str
    prior: str
    sampler: str
    conventions: str
    draws: int | None
    warmup: int | None
    chains: int
    seed: int

    def __post_init__(self) -> None:
        check_choice("method", self.method, METHODS)
        check_choice("prior", self.prior, PRIORS)
        check_choice("sampler", self.sampler, SAMPLERS)
        check_choice("conventions", self.conventions, CONVENTIONS)
        if (self.method, self.prior) == ("ebr", "grouped"):
            raise InputError("The grouped prior is for ABR only. Use the method abr, or another prior.")
        ranges = {"draws": (10, 10**7), "warmup": (0, 10**7), "chains": (1, 64), "seed": (0, 2**63 - 1)}
        for name, (low, high) in ranges.items():
            value = getattr(self, name)
            left_open = value is None and name in ("draws", "warmup")
            if not left_open and not (isinstance(value, Integral) and low <= int(value) <= high):
                raise InputError(f"{name} must be a whole number from {low} to {high:,}, not {value!r}.")

    @property
    def model(self) -> str:
        """The key of this model's colour and label in the book's style."""
        return "mle" if self.method == "mle" else f"{self.method}_{self.prior.replace('horseshoe', 'hs')}"

    @property
    def equal_tailed(self) -> bool:
        """The R packages give equal-tailed posterior intervals."""
        return self.conventions == "remstats"

    def uncentred(self, ordinal: bool) -> bool:
        """Whether the result rests on the standard errors of `remstimate.py`."""
        return ordinal and self.conventions == "remstats" and self.method != "ebr"

    def describe_interval(self, level: float) -> str:
        kind = "equal-tailed" if self.equal_tailed else "highest density"
        return f"{100 * level:g}% {'confidence' if self.method == 'mle' else kind} interval"

    def __str__(self) -> str:
        return "MLE" if self.method == "mle" else f"{self.method.upper()} {self.prior}"


def default_criterion(method: str) -> str:
    return "p_value" if method == "mle" else BAYESIAN_CRITERION


def check_share(what: str, value: object, example: float) -> None:
    if not (isinstance(value, Real) and 0 < float(value) < 1):
        raise InputError(f"{what} must lie between 0 and 1, such as {example}, not {value!r}.")
