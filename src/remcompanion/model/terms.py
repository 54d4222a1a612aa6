"""The terms of a model, by remstats' names, and the values of the attribute terms."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from remcompanion.errors import InputError, nearest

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
    """An endogenous statistic, or a statistic of an actor attribute."""

    statistic: str
    attribute: str | None = None
    standardised: bool = False

    @property
    def name(self) -> str:
        return self.statistic if self.attribute is None else f"{self.statistic}_{self.attribute}"

    @property
    def family(self) -> str:
        """The terms of one family measure much the same thing, and share a scale under grouped shrinkage."""
        if self.attribute is not None:
            return f"attribute {self.attribute}"
        return next((family for family, names in FAMILIES.items() if self.statistic in names), BASELINE)


def parse_terms(texts: Iterable[str], actors: pd.DataFrame) -> tuple[Term, ...]:
    """Terms from names such as `inertia`, `inertia:raw` and `same_team`. The baseline is left out."""
    terms = tuple(_parse_term(text.strip(), actors) for text in texts if text.strip() != BASELINE)
    names = [term.name for term in terms]
    for name in names:
        if names.count(name) > 1:
            raise InputError(f"The term {name!r} is listed twice. List each term once.")
    return terms


def _parse_term(text: str, actors: pd.DataFrame) -> Term:
    name = text.removesuffix(":raw")
    if name in ENDOGENOUS:
        return Term(name, standardised=name in COUNTS and name == text)
    statistic, _, attribute = name.partition("_")
    if statistic not in ATTRIBUTE_STATISTICS or not attribute:
        known = [*ENDOGENOUS, *(f"{kind}_{column}" for kind in ATTRIBUTE_STATISTICS for column in actors)]
        raise InputError(
            f"Unknown term {text!r}. Did you mean {nearest(name, known)!r}? A term is an endogenous statistic "
            "such as inertia, or an attribute term such as same_team; ':raw' after it turns standardising off."
        )
    term = Term(statistic, attribute, standardised=statistic != "same" and name == text)
    _check_attribute(term, actors)
    return term


def _check_attribute(term: Term, actors: pd.DataFrame) -> None:
    needs = f"The term {term.name!r} needs the attribute {term.attribute!r}"
    if not len(actors.columns):
        raise InputError(f"{needs}, but the actors have no attributes. Give an actor file with that column.")
    if term.attribute not in actors:
        closest = nearest(str(term.attribute), map(str, actors.columns))
        raise InputError(f"{needs}, which the actors do not have. Did you mean {closest!r}?")
    values = actors[term.attribute]
    if term.statistic != "same" and not pd.api.types.is_numeric_dtype(values):
        raise InputError(
            f"{needs} to be numeric, but it holds text. Use same_{term.attribute}, or recode it."
        )
    array = values.to_numpy()
    unusable = ~np.isfinite(array) if array.dtype.kind == "f" else pd.isna(array)
    if unusable.any():
        raise InputError(
            f"{needs}, which is missing or infinite for actor {values.index[unusable.argmax()]!r}. "
            "Fill it in, or leave the term out."
        )


def static_values(term: Term, actors: pd.DataFrame) -> np.ndarray:
    """The baseline or an attribute term as a sender × receiver matrix, with a zero diagonal."""
    at_risk = ~np.eye(len(actors), dtype=bool)
    if term.attribute is None:
        return at_risk.astype(float)
    column = actors[term.attribute]
    values = pd.factorize(column)[0] if term.statistic == "same" else column.to_numpy(float)
    matrix = ATTRIBUTE_STATISTICS[term.statistic](values[:, None], values[None, :]).astype(float)
    if term.standardised:
        dyads = matrix[at_risk]
        matrix = (matrix - dyads.mean()) / dyads.std(ddof=1) if np.ptp(dyads) > 0 else 0 * matrix
    return matrix * at_risk
