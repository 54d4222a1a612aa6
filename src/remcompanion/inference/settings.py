"""The choices of a fit and their defaults. The command line reads them too, so nothing heavy is imported."""

from dataclasses import dataclass
from numbers import Real
from typing import Any, NamedTuple, Self

from remcompanion.errors import InputError, check_choice, check_share, check_whole
from remcompanion.inference.priors import ESTIMATORS, PAPERS_PRIOR, PRIORS, Prior

THRESHOLD, ALPHA, LEVEL = 0.1, 0.05, 0.95
BAYESIAN_CRITERIA = ("interval", "mean", "median", "mode")
CRITERIA = ("p_value", *BAYESIAN_CRITERIA, "probability")
CHAINS, SEED = 4, 1
ALL_CONTROLS, MOST_CONTROLS = "all", 10_000

MODELS = ("tie", "sender", "receiver", "end")
METHODS = ("mle", "abr", "ebr")
SAMPLERS = ("fast", "nuts")
CONVENTIONS = ("corrected", "remstats")


@dataclass(frozen=True)
class Cutoffs:
    """`threshold` is for the mean, the median and the mode, `alpha` for the p-value, `level` for the interval."""

    threshold: float = THRESHOLD
    alpha: float = ALPHA
    level: float = LEVEL

    def __post_init__(self) -> None:
        if not (isinstance(self.threshold, Real) and 0 <= self.threshold < float("inf")):
            raise InputError(f"The threshold must be 0 or more, such as {THRESHOLD}, not {self.threshold!r}.")
        check_share("The level", self.level, LEVEL)
        check_share("Alpha", self.alpha, ALPHA)


class Length(NamedTuple):
    """Of each chain. Chains that have not settled after `draws` go on until they have, or reach `most_draws`."""

    draws: int
    warmup: int
    most_draws: int


_LENGTHS = {
    "mle": Length(0, 0, 0),
    "abr": Length(12_500, 1000, 12_500),
    "ebr": Length(500, 50, 10_000),
    "nuts": Length(1000, 1000, 1000),
}


@dataclass(frozen=True)
class Estimation:
    """How the model is estimated. Where `draws` or `warmup` is None, the sampler's own default holds."""

    method: str = "abr"
    prior: str = PAPERS_PRIOR
    sampler: str = "fast"
    conventions: str = "corrected"
    draws: int | None = None
    warmup: int | None = None
    chains: int = CHAINS
    seed: int | tuple[int, ...] = SEED
    actor_oriented: bool = False
    controls: int | str | None = None
    has_random: bool = False

    def __post_init__(self) -> None:
        check_choice("method", self.method, METHODS)
        check_choice("prior", self.prior, PRIORS)
        check_choice("sampler", self.sampler, SAMPLERS)
        check_choice("conventions", self.conventions, CONVENTIONS)
        if self.method != "mle":
            served = [name for name, prior in PRIORS.items() if self.method in prior.twins]
            check_choice(f"prior for {self.method.upper()}", self.prior, served)
            if self.sampler == "nuts" and self.shrinkage.has_spike:
                raise InputError("NUTS cannot move a term into a model or out of it. Use the fast sampler.")
        for name, fewest in (("draws", 10), ("warmup", 0)):
            if getattr(self, name) is not None:
                check_whole(name, getattr(self, name), fewest, 10**7)
        if self.is_sampled:
            count = str(self.controls) if isinstance(self.controls, bool) else self.controls  # True is not 1
            check_whole(f"Unless it is {ALL_CONTROLS!r}, controls", count, 1, MOST_CONTROLS)
        check_whole("chains", self.chains, 1, 64)
        for seed in self.seed if isinstance(self.seed, tuple) and self.seed else [self.seed]:
            check_whole("seed", seed, 0, 2**63 - 1)

    @property
    def shrinkage(self) -> Prior:
        return PRIORS[self.prior]

    @property
    def length(self) -> Length:
        kind = "nuts" if self.sampler == "nuts" else "ebr" if self.has_random else self.method
        usual = _LENGTHS["mle" if self.method == "mle" else kind]
        warmup = usual.warmup if self.warmup is None else self.warmup
        return Length(self.draws or usual.draws, warmup, self.draws or usual.most_draws)

    @property
    def is_sampled(self) -> bool:
        return self.controls not in (None, ALL_CONTROLS)

    @property
    def criteria(self) -> tuple[str, ...]:
        return CRITERIA[:2] if self.method == "mle" else CRITERIA[1:]

    def checked_criterion(self, criterion: str | None, has_threshold: bool = False) -> str:
        """None stands for the method's default, which is the median for someone who names a threshold."""
        if not criterion:
            by_size = has_threshold or self.conventions == "remstats"
            return "p_value" if self.method == "mle" else "median" if by_size else "probability"
        check_choice(f"criterion for {self.method.upper()}", criterion, self.criteria)
        return criterion

    @classmethod
    def of_estimator(cls, estimator: str, **choices: Any) -> Self:
        """From a key such as "abr_hs"."""
        return cls(*ESTIMATORS[estimator], **choices)

    @property
    def estimator(self) -> str:
        """The key of its colour and label, and of its fits in a study."""
        return "mle" if self.method == "mle" else f"{self.method}_{self.shrinkage.key}"

    @property
    def equal_tailed(self) -> bool:
        """The R packages give equal-tailed posterior intervals."""
        return self.conventions == "remstats"

    def uncentred(self, ordinal: bool) -> bool:
        """remstimate 2.3.13 inverts Σ E[xx'] for the order alone, where the information is Σ Cov[x]."""
        return ordinal and self.conventions == "remstats" and self.method != "ebr" and not self.actor_oriented

    def describe_interval(self, level: float) -> str:
        kind = "equal-tailed" if self.equal_tailed else "highest density"
        return f"{100 * level:g}% {'confidence' if self.method == 'mle' else kind} interval"

    def __str__(self) -> str:
        return "MLE" if self.method == "mle" else f"{self.method.upper()} {self.prior}"
