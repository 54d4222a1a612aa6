"""The terms of a model, by remstats' names."""

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

BASELINE = "baseline"
# In the order of the kernels' rows (see `state.py`).
ENDOGENOUS = (
    *("indegreeSender", "outdegreeSender", "totaldegreeSender", "recencySendSender", "recencyReceiveSender"),
    *("indegreeReceiver", "outdegreeReceiver", "totaldegreeReceiver"),
    *("recencySendReceiver", "recencyReceiveReceiver"),
    *("inertia", "reciprocity", "otp", "itp", "osp", "isp", "rrankSend", "rrankReceive", "recencyContinue"),
    *("psABBA", "psABBY", "psABXA", "psABXB", "psABXY", "psABAY", "psABAB"),
)
DEGREES = tuple(name for name in ENDOGENOUS if "degree" in name)
TRIADS = ("otp", "itp", "osp", "isp")
SHIFTS = tuple(name for name in ENDOGENOUS if name.startswith("ps"))
RECENCY = tuple(name for name in ENDOGENOUS if name.startswith(("rrank", "recency")))
FAMILIES = {
    "repetition": ("inertia", "reciprocity"),
    "degrees": DEGREES,
    "triads": TRIADS,
    "shifts": SHIFTS,
    "recency": RECENCY,
}
COUNTS = (*FAMILIES["repetition"], *DEGREES, *TRIADS)

# The statistics that only the row engine has.
PAIR_DEGREES = ("degreeMin", "degreeMax", "degreeDiff", "totaldegreeDyad")
SENDER_SHIFTS = ("psABA", "psABB", "psABX")
FOUR_CYCLE = "fourCycle"
PATHS = (*TRIADS, "sp", FOUR_CYCLE)
ALL_COUNTS = (*COUNTS, *PAIR_DEGREES, "sp", FOUR_CYCLE)
OF_THE_PAST = (*ALL_COUNTS, *SHIFTS, *SENDER_SHIFTS, *RECENCY)
_ALL_FAMILIES = FAMILIES | {
    "degrees": (*DEGREES, *PAIR_DEGREES),
    "triads": PATHS,
    "shifts": (*SHIFTS, *SENDER_SHIFTS),
}
TIE, TYPE, AFTER, SPLINE, PRODUCT, FUNCTION = "tie", "type", "after", "spline", "product", "function"
SCALINGS = ("std", "raw", "prop", "log")
OWN_TYPE = -2
ANY_TYPE = -1

ATTRIBUTE_STATISTICS: dict[str, Callable[[np.ndarray, np.ndarray], np.ndarray]] = {
    "send": lambda sender, receiver: sender + 0 * receiver,
    "receive": lambda sender, receiver: 0 * sender + receiver,
    "difference": lambda sender, receiver: np.abs(sender - receiver),
    "average": lambda sender, receiver: (sender + receiver) / 2,
    "minimum": np.minimum,
    "maximum": np.maximum,
    "same": np.equal,
}


@dataclass(frozen=True)
class Term:
    """One column of a model. Two terms are equal if their values are, however they were written."""

    statistic: str
    attribute: str | None = None  # of the actors, or for TIE of the pairs
    scaling: str = "raw"
    half_life: float = np.inf
    window: tuple[float, float] = (0.0, np.inf)
    unique: bool = False
    type: int = ANY_TYPE  # of the past events that count; for TYPE, of the candidate
    level: Any = None  # the category of a dummy, the time of AFTER, or the knot of a SPLINE's column
    # The factors of a PRODUCT in the order written, or the term inside a SPLINE.
    parts: tuple["Term", ...] = field(default=(), compare=False)
    df: int = 0
    knots: tuple[float, ...] = ()
    function: Callable[..., Any] | None = None
    name: str = field(default=BASELINE, compare=False)  # as a formula, it gives this term again
    _unordered_parts: frozenset = field(init=False, repr=False)  # so that a:b equals b:a

    def __post_init__(self) -> None:
        object.__setattr__(self, "_unordered_parts", frozenset(Counter(self.parts).items()))

    @property
    def standardised(self) -> bool:
        return self.scaling == "std"

    @property
    def family(self) -> str:
        """The terms of one family measure much the same thing, and share a scale under grouped shrinkage."""
        if self.attribute is not None:
            return f"{'pair ' * (self.statistic == TIE)}attribute {self.attribute}"
        if self.statistic in (SPLINE, FUNCTION):
            return self.name.rpartition("[")[0] or self.name
        return next(
            (family for family, names in _ALL_FAMILIES.items() if self.statistic in names), self.statistic
        )


def with_parts(terms: Iterable[Term]) -> list[Term]:
    """Each term, followed by all that it is made of."""
    return [each for term in terms for each in (term, *with_parts(term.parts))]


def safe_threads(terms: Iterable[Term], threads: int) -> int:
    """A user's function need not be safe on threads."""
    return 1 if any(part.statistic == FUNCTION for part in with_parts(terms)) else threads


def attribute_values(
    term: Term, actors: pd.DataFrame, sender: np.ndarray, receiver: np.ndarray
) -> np.ndarray:
    """An attribute term for these pairs, before scaling."""
    values = actor_values(term, actors)
    return ATTRIBUTE_STATISTICS[term.statistic](values[sender], values[receiver]).astype(float)


def actor_values(term: Term, actors: pd.DataFrame) -> np.ndarray:
    column = actors[term.attribute]
    values = pd.factorize(column)[0] if term.statistic == "same" else as_numbers(column, term.level)
    return np.nan_to_num(values)  # in two modes, one may lack the other's attributes


def as_numbers(column: pd.Series, level: str | None) -> np.ndarray:
    return (column if level is None else column == level).to_numpy(float)


def is_impossible(term: Term, n_actors: int) -> bool:
    """Whether it is a shift that names more actors than there are, as psABXY does among three."""
    return term.statistic in SHIFTS and len(set(term.statistic.removeprefix("ps"))) > n_actors


def static_values(term: Term, actors: pd.DataFrame) -> np.ndarray:
    """The baseline, an impossible shift or an attribute term as a sender × receiver matrix, with a zero diagonal."""
    at_risk = ~np.eye(len(actors), dtype=bool)
    if term.attribute is None:
        return at_risk * float(term.statistic == BASELINE)
    everyone = np.arange(len(actors))
    matrix = attribute_values(term, actors, everyone[:, None], everyone[None, :])
    if term.standardised:
        dyads = matrix[at_risk]
        matrix = (matrix - dyads.mean()) / dyads.std(ddof=1) if np.ptp(dyads) > 0 else 0 * matrix
    return matrix * at_risk
