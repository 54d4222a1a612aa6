"""The table of statistics, by remstats' names, and the terms of a model that are made from them."""

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from enum import IntEnum
from functools import lru_cache
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from remcompanion.data.history import Setting
from remcompanion.errors import InputError

# family   terms that measure much the same thing
# tally    what is kept of the past: see `Kind`
# side     where that is read: see `Side`
# read     whether an event counts as sent (out), reversed (in) or both ways; for a shift, who follows A → B
# suits    where it has a meaning: Directed events, Undirected ones, Two modes, and the Sender model
# default  where it is a default term, in this order: the same letters, and small ones for the receiver model.
#          So DdUTt is every tie model, and the receiver model of directed events (d) and of two modes (t)
# row      its row in the fast engine, if that has it
# effort   its time on sampled controls, beside that of a plain count
# instead  what to suggest where it does not suit: the first of these that does, or else of theirs
_TABLE = """
name                   family     tally  side     read suits default row effort instead
repetition             repetition groups pair     out  DUT   -       -   8      inertia
repetitionAnyRole      repetition groups pair     both D     -       -   8      repetition
subset                 subsets    groups receiver out  DUT   -       -   8      indegreeReceiver
subsetSender           subsets    groups pair     out  DT    -       -   8      subset
inertia                repetition sums   pair     out  DUT   DdUTt   10  1      outdegreeSender
reciprocity            repetition sums   pair     in   D     Dd      11  1      inertia indegreeSender
indegreeSender         degrees    sums   sender   in   DS    DS      0   1      outdegreeSender
outdegreeSender        degrees    sums   sender   out  DTS   DTS     1   1      totaldegreeDyad
totaldegreeSender      degrees    sums   sender   both DS    -       2   1      outdegreeSender
indegreeReceiver       degrees    sums   receiver in   DT    DdTt    5   1      indegreeSender
outdegreeReceiver      degrees    sums   receiver out  D     Dd      6   1      indegreeReceiver outdegreeSender
totaldegreeReceiver    degrees    sums   receiver both D     -       7   1      indegreeReceiver totaldegreeSender
degreeMin              degrees    sums   min      both U     U       -   1      totaldegreeDyad
degreeMax              degrees    sums   max      both U     U       -   1      totaldegreeDyad
degreeDiff             degrees    sums   gap      both U     -       -   1      totaldegreeDyad
totaldegreeDyad        degrees    sums   sum      both DU    -       -   1      totaldegreeSender
otp                    triads     chains pair     out  D     Dd      12  8      sp fourCycle outdegreeSender
itp                    triads     chains reverse  out  D     Dd      13  8      otp
osp                    triads     forks  pair     out  D     -       14  8      otp
isp                    triads     forks  pair     in   D     -       15  8      otp
sp                     triads     forks  pair     both U     U       -   8      otp
fourCycle              triads     cycles pair     out  T     Tt      -   80     otp
psABBA                 shifts     turn   pair     BA   D     Dd      19  1      psABAB psABB
psABBY                 shifts     turn   pair     BY   D     D       20  1      psABAY psABB
psABXA                 shifts     turn   pair     XA   D     Dd      21  1      psABXB psABX
psABAB                 shifts     turn   pair     AB   DUT   dUt     25  1      psABA
psABAY                 shifts     turn   pair     AY   DUT   DUT     24  1      psABA
psABXB                 shifts     turn   pair     XB   DT    Tt      22  1      psABAY psABX
psABXY                 shifts     turn   pair     XY   DUT   -       23  1      psABX
psABA                  shifts     turn   sender   A    DTS   S       -   1      psABAY
psABB                  shifts     turn   sender   B    DS    S       -   1      psABA
psABX                  shifts     turn   sender   X    DTS   -       -   1      psABAY
rrankSend              recency    ranks  pair     out  DT    DdTt    16  8      recencySendSender
rrankReceive           recency    ranks  pair     in   D     Dd      17  8      rrankSend recencyReceiveSender
recencyContinue        recency    latest pair     out  DUT   -       18  1      recencySendSender
recencySendSender      recency    latest sender   out  DTS   -       3   1      recencyContinue
recencyReceiveSender   recency    latest sender   in   DS    -       4   1      recencySendSender
recencySendReceiver    recency    latest receiver out  D     -       8   1      recencyReceiveReceiver recencySendSender
recencyReceiveReceiver recency    latest receiver in   DT    -       9   1      recencyReceiveSender
send                   attribute  actors sender   -    DTS   -       -   1      average
receive                attribute  actors receiver -    DT    -       -   1      send
difference             attribute  actors gap      -    DUT   -       -   1      send
average                attribute  actors mean     -    DUT   -       -   1      send
minimum                attribute  actors min      -    DUT   -       -   1      send
maximum                attribute  actors max      -    DUT   -       -   1      send
same                   attribute  actors same     -    DUT   -       -   1      send
tie                    attribute  dyads  pair     -    DUT   -       -   1      outdegreeSender
"""


class Kind(IntEnum):
    """What a statistic's tally keeps."""

    # Counts: the summed weights of hyperevents and of pairs, and the paths s → h → r, s → h ← r and s → h ← k → r.
    GROUPS, SUMS, CHAINS, FORKS, CYCLES = range(5)
    # The time of the latest event, that time's rank, and the events of the step before.
    LATEST, RANKS, TURN = range(5, 8)
    # Nothing of the past: an attribute of the actors or of the dyads, or for a term outside the table, nothing.
    ACTORS, DYADS, NOTHING = range(8, 11)


class Side(IntEnum):
    """Where a tally is read: at the pair, at the reversed pair, or at the two actors, as `combine` says."""

    PAIR, REVERSE, SENDER, RECEIVER, MIN, MAX, GAP, SUM, MEAN, SAME = range(10)


class Statistic(NamedTuple):
    """A row of the table."""

    name: str
    family: str
    tally: Kind
    side: Side
    read: str
    suits: str
    default: str
    row: int | None
    effort: int
    instead: list[str]

    @classmethod
    def from_line(cls, line: str) -> Self:
        name, family, tally, side, read, suits, default, row, effort, *instead = line.split()
        reading, place = (Kind[tally.upper()], Side[side.upper()], read), None if row == "-" else int(row)
        return cls(name, family, *reading, suits, default, place, int(effort), instead)


STATISTICS = {each.name: each for each in map(Statistic.from_line, _TABLE.strip().splitlines()[1:])}
_OUTSIDE = Statistic("", "", Kind.NOTHING, Side.PAIR, "", "", "", None, 1, [])
# Those of the fast engine, and of the paper. Stored results depend on the order of these and of their families.
_BY_ROW = {each.row: name for name, each in STATISTICS.items() if each.row is not None}
ENDOGENOUS = tuple(_BY_ROW[row] for row in sorted(_BY_ROW))
FAMILIES = {
    family: tuple(name for name in ENDOGENOUS if STATISTICS[name].family == family)
    for family in dict.fromkeys(STATISTICS[name].family for name in _BY_ROW.values())
}
SHIFTS = FAMILIES["shifts"]

BASELINE, TIE, TYPE, AFTER, HISTORY = "baseline", "tie", "type", "after", "history"
ELAPSED, SIZE = "elapsed", "size"
SPLINE, PRODUCT, FUNCTION, RANDOM = "spline", "product", "function", "random"
OWN_TYPE, ANY_TYPE = -2, -1
NO_WINDOW = (0.0, np.inf)


@dataclass(frozen=True)
class Term:
    """One column of a model. Two terms are equal if their values are, however they were written."""

    statistic: str  # in the table, or else BASELINE, PRODUCT or the like
    attribute: str | None = None  # of the actors, or for TIE of the pairs
    scaling: str = "raw"
    half_life: float = np.inf
    window: tuple[float, float] = NO_WINDOW
    unique: bool = False
    weight: bool | str = True  # the events' own, none, or a column's
    ongoing: bool = False
    order: int = 0  # of a subset
    among: bool = False  # of the pairs within a set, and not of its sender's
    type: int = ANY_TYPE  # of the past events that count; for TYPE, of the candidate
    level: Any = None  # a dummy's category, AFTER's time, the knot of a SPLINE's column, or RANDOM's group
    # The factors of a PRODUCT in the order written, the term inside a SPLINE, or a RANDOM term's slope.
    parts: tuple["Term", ...] = field(default=(), compare=False)
    df: int = 0
    knots: tuple[float, ...] = ()  # of a SPLINE, or the ages at which ELAPSED goes up
    function: Callable[..., Any] | None = None
    effects: Any = None  # the `Levels` of a RANDOM term, once their effects are known
    name: str = field(default=BASELINE, compare=False)  # as a formula, it gives this term again
    _unordered_parts: frozenset = field(init=False, repr=False)  # so that a:b equals b:a

    def __post_init__(self) -> None:
        object.__setattr__(self, "_unordered_parts", frozenset(Counter(self.parts).items()))

    @property
    def standardised(self) -> bool:
        return self.scaling == "std"

    @property
    def definition(self) -> Statistic:
        return STATISTICS.get(self.statistic, _OUTSIDE)

    @property
    def tally(self) -> Kind:
        return self.definition.tally

    @property
    def is_count(self) -> bool:
        return self.tally <= Kind.CYCLES

    @property
    def is_of_attribute(self) -> bool:
        return self.tally in (Kind.ACTORS, Kind.DYADS)

    @property
    def reads_the_clock(self) -> bool:
        """With a half-life, these are the terms that depend on the time unit."""
        return self.tally == Kind.LATEST or self.window != NO_WINDOW

    @property
    def moves_all_rows(self) -> bool:
        """From one step to the next, and not only those of the latest event's actors."""
        fades = self.half_life < np.inf or self.tally == Kind.LATEST
        return fades or bool(self.function) or (self.scaling in ("std", "prop") and not self.is_of_attribute)

    @property
    def family(self) -> str:
        """The terms of one family measure much the same thing, and share a scale under grouped shrinkage."""
        if self.attribute is not None:
            return f"{'pair ' * (self.statistic == TIE)}attribute {self.attribute}"
        if self.statistic in (SPLINE, FUNCTION):
            return self.name.rpartition("[")[0] or self.name
        return self.definition.family or self.statistic


def with_parts(terms: Iterable[Term]) -> list[Term]:
    """Each term, followed by all that it is made of."""
    return [each for term in terms for each in (term, *with_parts(term.parts))]


def safe_threads(terms: Iterable[Term], threads: int) -> int:
    """A user's function need not be safe on threads."""
    return 1 if any(part.statistic == FUNCTION for part in with_parts(terms)) else threads


_WHERE = {
    "S": "in the sender model, which knows no receiver",
    "D": "for directed events among one set of actors",
    "U": "for undirected events",
    "T": "in two modes",
}


def letters(setting: Setting, orientation: str) -> str:
    data = "U" if setting.undirected else "D" if setting.n_senders is None else "T"
    return "S" + data if orientation == "sender" else data


def objection(statistic: str, setting: Setting, orientation: str) -> tuple[str, str] | None:
    """Where a statistic has no meaning here, and the statistic to use instead. None if it has one."""
    needed = letters(setting, orientation)
    if STATISTICS[statistic].tally == Kind.GROUPS and (orientation == "sender" or not setting.hyperevents):
        other = (objection("inertia", setting, orientation) or ("", "inertia"))[1]
        return _WHERE["S"] if setting.hyperevents else "without --hyperevents", other
    if not (lacking := [letter for letter in needed if letter not in STATISTICS[statistic].suits]):
        return None
    others = list(STATISTICS[statistic].instead)
    while not set(needed) <= set(STATISTICS[others[0]].suits):
        others += STATISTICS[others.pop(0)].instead
    return _WHERE[lacking[0]], others[0]


def suits(statistic: str, setting: Setting, orientation: str) -> bool:
    """Whether it has a meaning here, and can be a term by itself."""
    return not (objection(statistic, setting, orientation) or is_same_for_all(Term(statistic), orientation))


def default_statistics(setting: Setting, orientation: str) -> list[str]:
    """Those of the past. None is a sum of the others, or depends on the time unit."""
    letter = letters(setting, orientation)[0]
    letter = letter.lower() if orientation == "receiver" else letter
    names = [name for name, each in STATISTICS.items() if letter in each.default]
    return [name for name in names if suits(name, setting, orientation)]


def is_same_for_all(term: Term, orientation: str) -> bool:
    """Whether every candidate of a step has the same value, so that the term cannot explain a choice."""
    if term.statistic == RANDOM and term.level not in (HISTORY, "sender" * (orientation == "receiver")):
        return False
    if term.parts or term.statistic == RANDOM:
        return all(is_same_for_all(part, orientation) for part in term.parts)
    is_the_senders = term.definition.side == Side.SENDER and term.type != OWN_TYPE and not term.among
    return term.statistic in (AFTER, HISTORY, SIZE) or (orientation == "receiver" and is_the_senders)


def is_impossible(term: Term, n_actors: int) -> bool:
    """Whether it is a shift that names more actors than there are, as psABXY does among three."""
    return term.tally == Kind.TURN and len({"A", "B", *term.definition.read}) > n_actors


def combine(side: int, sender: Any, receiver: Any) -> Any:
    """A pair's value from those of its two actors. The kernels compile it for numbers, and it takes arrays too."""
    if side <= Side.RECEIVER:
        return sender if side == Side.SENDER else receiver
    if side <= Side.MAX:
        return np.minimum(sender, receiver) if side == Side.MIN else np.maximum(sender, receiver)
    if side == Side.GAP:
        return np.abs(sender - receiver)
    if side == Side.SAME:
        return 1.0 * (sender == receiver)
    return sender + receiver if side == Side.SUM else (sender + receiver) / 2


def attribute_values(term: Term, actors: pd.DataFrame, sender: Any, receiver: Any) -> np.ndarray:
    """An attribute term for these pairs, before scaling."""
    values = actor_values(term, actors)
    return combine(term.definition.side, values[sender], values[receiver])


def actor_values(term: Term, actors: pd.DataFrame) -> np.ndarray:
    column = actors[term.attribute]
    if term.definition.side == Side.SAME:
        return pd.factorize(column)[0].astype(float)
    return np.nan_to_num(as_numbers(column, term.level))  # in two modes, one may lack the other's attributes


def as_numbers(column: pd.Series, level: str | None) -> np.ndarray:
    return (column if level is None else column == level).to_numpy(float)


def static_values(term: Term, actors: pd.DataFrame) -> np.ndarray:
    """The baseline, an impossible shift or an attribute term as a sender × receiver matrix, with a zero diagonal."""
    at_risk = ~np.eye(len(actors), dtype=bool)
    if term.attribute is None:
        return at_risk * float(term.statistic == BASELINE)
    matrix = at_risk * attribute_values(term, actors, *np.indices(at_risk.shape, sparse=True))
    if term.standardised:
        dyads = matrix[at_risk]
        matrix = (matrix - dyads.mean()) / dyads.std(ddof=1) if np.ptp(dyads) > 0 else 0 * matrix
    return matrix * at_risk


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
