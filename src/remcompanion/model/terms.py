"""The terms of a model, by remstats' names.

Which statistics mean something for which data and model, and what to use in place of the others.

Natural cubic splines. Coefficient k is the curve's height at knot k, above its height at the first knot.
"""

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from remcompanion.data.history import Setting
from remcompanion.errors import InputError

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


OF_THE_SENDER = (*(name for name in OF_THE_PAST if name.endswith("Sender")), *SENDER_SHIFTS, "send")

_DIRECTED = {"sp": "otp", FOUR_CYCLE: "otp", **dict.fromkeys(PAIR_DEGREES[:3], "totaldegreeDyad")}
_UNDIRECTED = {
    **dict.fromkeys(DEGREES, "totaldegreeDyad"),
    **dict.fromkeys((*TRIADS, FOUR_CYCLE), "sp"),
    **dict.fromkeys(("psABBY", "psABXA", "psABXB", *SENDER_SHIFTS), "psABAY"),
    **dict.fromkeys(set(RECENCY) - {"recencyContinue"}, "recencyContinue"),
    "reciprocity": "inertia",
    "psABBA": "psABAB",
    "send": "average",
    "receive": "average",
}
_TWO_MODES = {
    **dict.fromkeys((*TRIADS, "sp"), FOUR_CYCLE),
    **dict.fromkeys(("indegreeSender", "totaldegreeSender", *PAIR_DEGREES), "outdegreeSender"),
    **dict.fromkeys(("outdegreeReceiver", "totaldegreeReceiver"), "indegreeReceiver"),
    "reciprocity": "inertia",
    "rrankReceive": "rrankSend",
    "psABBA": "psABAB",
    "psABBY": "psABAY",
    "psABXA": "psABXB",
    "psABB": "psABA",
    "recencyReceiveSender": "recencySendSender",
    "recencySendReceiver": "recencyReceiveReceiver",
}
_SENDERS = {
    **dict.fromkeys(("inertia", *PATHS), "outdegreeSender"),
    **dict.fromkeys(PAIR_DEGREES, "totaldegreeSender"),
    **dict.fromkeys(("rrankSend", "recencyContinue"), "recencySendSender"),
    "reciprocity": "indegreeSender",
    "rrankReceive": "recencyReceiveSender",
    TIE: "outdegreeSender",
    **{name: name.replace("Receiver", "Sender") for name in OF_THE_PAST if name.endswith("Receiver")},
    **{name: name[:-1] for name in SHIFTS},
    **{name: "send" for name in ATTRIBUTE_STATISTICS if name != "send"},
}


def objection(statistic: str, setting: Setting, orientation: str) -> tuple[str, str] | None:
    """Where a statistic has no meaning here, and the statistic to use instead. None if it has one."""
    if setting.undirected:
        tables = {"for undirected events": _UNDIRECTED}
    elif setting.n_senders is not None:
        tables = {"in two modes": _TWO_MODES}
    else:
        tables = {"for directed events among one set of actors": _DIRECTED}
    if orientation == "sender":
        tables = {"in the sender model, which knows no receiver": _SENDERS} | tables
    for where, table in tables.items():
        if statistic in table:
            further = objection(table[statistic], setting, orientation)
            return where, further[1] if further else table[statistic]
    return None


def is_same_for_all(term: Term, orientation: str) -> bool:
    """Whether every candidate of a step has the same value, so that the term cannot explain a choice."""
    if term.parts:
        return all(is_same_for_all(part, orientation) for part in term.parts)
    return term.statistic == AFTER or (
        orientation == "receiver" and term.statistic in OF_THE_SENDER and term.type >= -1
    )


def spline_basis(knots: tuple[float, ...], values: np.ndarray) -> np.ndarray:
    """[knot, value] the curves that are 1 at one knot and 0 at the others. Past the ends they go straight on."""
    curves, slopes = _curves(knots)
    inside = values.clip(knots[0], knots[-1])
    beyond = values - inside
    return (curves(inside) + beyond[:, None] * slopes[(beyond > 0).astype(int)]).T


@lru_cache(maxsize=64)
def _curves(knots: tuple[float, ...]) -> tuple[Any, np.ndarray]:
    from scipy.interpolate import CubicSpline

    curves = CubicSpline(knots, np.eye(len(knots)), bc_type="natural")
    return curves, curves([knots[0], knots[-1]], 1)


def without_knots(terms: Iterable[Term]) -> list[Term]:
    """The splines, in products too, whose knots the events have to place."""
    return [part for part in with_parts(terms) if part.statistic == SPLINE and not part.knots]


def with_knots(term: Term, observed: dict[Term, np.ndarray]) -> Term:
    """Each spline that names no knots gets them at quantiles of its statistic's values at the events."""
    if term.statistic != SPLINE:
        return replace(term, parts=tuple(with_knots(part, observed) for part in term.parts))
    if term.knots:
        return term
    values, shares = observed[term.parts[0]], np.linspace(0, 1, term.df + 1)
    ordered = np.unique(values)
    closest = 1e-6 * (ordered[-1] - ordered[0])
    distinct = ordered[np.diff(ordered, prepend=-np.inf) > closest]
    if len(distinct) <= term.df:
        raise InputError(
            f"{term.parts[0].name} has only {len(distinct)} distinct value{'s' * (len(distinct) > 1)} at the events, "
            f"too few for a spline with df={term.df}. Use a smaller df, or the term without a spline."
        )
    knots = np.quantile(values, shares)
    if np.diff(knots).min() <= closest:  # many events share a value, such as 0
        knots = np.quantile(distinct, shares)
    return replace(term, knots=tuple(knots.tolist()))
