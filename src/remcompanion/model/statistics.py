"""A statistic of the user's own: a Python function from the past events to a matrix of pairs.

The value of any term for any candidates, as one history is replayed.
"""

import inspect
import re
from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from remcompanion.data.history import History
from remcompanion.data.table import one_spelling
from remcompanion.errors import InputError
from remcompanion.model import tallies
from remcompanion.model.risk import Candidates
from remcompanion.model.terms import (
    AFTER,
    ALL_COUNTS,
    BASELINE,
    FOUR_CYCLE,
    FUNCTION,
    OWN_TYPE,
    PRODUCT,
    RECENCY,
    SPLINE,
    TIE,
    TYPE,
    Term,
    as_numbers,
    attribute_values,
    spline_basis,
)


def function_values(
    term: Term, history: History, steps: np.ndarray, rows: Candidates, orientation: str
) -> np.ndarray:
    assert term.function is not None
    parameters = inspect.signature(term.function).parameters.values()
    takes_actors = sum(p.default is p.empty and p.kind <= p.POSITIONAL_OR_KEYWORD for p in parameters) > 1
    events, actors = history.head(steps["past"][-1]).to_frame(), history.actors_at(steps["at"][0])
    values = np.empty(len(rows.pair))
    for step, n_past in enumerate(steps["past"]):
        result = term.function(events.iloc[:n_past], *[actors.copy()] * takes_actors)
        here = slice(*rows.bounds[step : step + 2])
        receiver = 0 if orientation == "sender" else rows.receiver[here] - (history.setting.n_senders or 0)
        values[here] = _as_matrix(result, term.name, history, orientation)[rows.sender[here], receiver]
        if not np.isfinite(values[here]).all():
            raise InputError(
                f"After {n_past} events, the function {term.name} gave a missing or infinite value for a "
                "candidate at risk. Give a number there, such as 0."
            )
    return values


def _as_matrix(result: Any, name: str, history: History, orientation: str) -> np.ndarray:
    """[sender, receiver], or one column in the sender model. A labelled result may leave out its zeros."""
    axes = [history.actors.index[side] for side in history.sides][: 1 if orientation == "sender" else 2]
    shape = tuple(map(len, axes))
    if isinstance(result, pd.Series) and result.index.nlevels == 2:
        result = result.unstack(fill_value=0)
    if isinstance(result, pd.Series | pd.DataFrame) and result.ndim == len(axes):
        for axis, names in enumerate(axes):
            labels = pd.Index([one_spelling(str(label)) for label in result.axes[axis]])
            if len(unknown := labels.difference(history.actors.index)):
                raise InputError(
                    f"The function {name} gave the label {unknown[0]!r}, which is no actor's name."
                )
            result = result.set_axis(labels, axis=axis).reindex(names, axis=axis, fill_value=0)
    if np.shape(result) != shape or np.asarray(result).dtype.kind not in "biufO":
        each = "sender" if orientation == "sender" else "sender and receiver"
        raise InputError(
            f"The function {name} must give a number for each {each}: an array of shape {shape} in the order of "
            f"the actors, or a table labelled by their names. It gave a {type(result).__name__} of shape "
            f"{np.shape(result)}."
        )
    return np.asarray(result, float).reshape(shape[0], -1)


class Reading(NamedTuple):
    """What a statistic's tally keeps, and whether it is read from the reversed events, or the reversed pair."""

    kind: int
    reversed_events: bool = False
    reversed_pair: bool = False


OF_PAIRS = {
    "inertia": Reading(tallies.SUMS),
    "reciprocity": Reading(tallies.SUMS, reversed_pair=True),
    "otp": Reading(tallies.CHAINS),
    "itp": Reading(tallies.CHAINS, reversed_pair=True),
    "osp": Reading(tallies.FORKS),
    "isp": Reading(tallies.FORKS, reversed_events=True),
    "sp": Reading(tallies.FORKS),
    FOUR_CYCLE: Reading(tallies.CYCLES),
    "recencyContinue": Reading(tallies.LATEST),
    "rrankSend": Reading(tallies.LATEST),
    "rrankReceive": Reading(tallies.LATEST, reversed_events=True),
}
_OF_BOTH_DEGREES: dict[str, Callable[[np.ndarray, np.ndarray], np.ndarray]] = {
    "degreeMin": np.minimum,
    "degreeMax": np.maximum,
    "degreeDiff": lambda one, other: np.abs(one - other),
    "totaldegreeDyad": np.add,
}


class Columns:
    """Each call of `fill` must take up later steps than the one before. The history may grow in place."""

    def __init__(self, history: History, terms: Sequence[Term], orientation: str) -> None:
        self.history, self.terms, self.orientation = history, terms, orientation
        weight = np.ones(len(history)) if history.weight is None else history.weight
        kind = np.zeros(len(history), np.int64) if history.type is None else history.type
        events = history.time, history.sender, history.receiver, weight, kind
        self._past = tallies.Past(*events, wanted=0, directions=1 + history.setting.undirected)
        self._tallies: dict[tuple[Term, int], Any] = {}

    def fill(self, steps: np.ndarray, rows: Candidates, out: np.ndarray) -> np.ndarray:
        """out[term, row], for steps of one period."""
        self._steps, self._rows = steps, rows
        # A tally can be read only once, and products share their factors.
        self._made: dict[object, np.ndarray] = {}
        for values, term in zip(out, self.terms, strict=True):
            values[:] = self._values(term)
            # This frees the original for the next term, while it is still in the cache.
            self._made[term] = values
        return out

    def _values(self, term: Term) -> np.ndarray:
        is_unchanging = term.attribute is not None or term.statistic in (BASELINE, TYPE, AFTER)
        made = self._rows.unchanging if is_unchanging else self._made
        if (values := made.get(term)) is None:
            made[term] = values = self._unscaled(term)
            if term.scaling == "log":
                np.log1p(values, out=values)
            elif term.scaling == "std":
                self._standardise(term, values)
        return values

    def _unscaled(self, term: Term) -> np.ndarray:
        history, rows, at = self.history, self._rows, self._steps["at"][0]
        if term.statistic == PRODUCT:
            return reduce(np.multiply, map(self._values, term.parts))
        if term.statistic == SPLINE:
            if (key := (term.parts, term.knots)) not in self._made:
                self._made[key] = spline_basis(term.knots, self._values(term.parts[0]))
            return self._made[key][term.level]
        if term.statistic in (BASELINE, AFTER):
            holds = term.statistic == BASELINE or at >= history.setting.clock.since_origin(term.level)
            return np.full(len(rows.pair), float(holds))
        if term.statistic == TYPE:
            return (rows.type == term.type).astype(float)
        if term.statistic == TIE:
            assert history.setting.pairs is not None
            listed = history.setting.pairs.at(at)[term.attribute]
            return np.append(as_numbers(listed, term.level), 0.0)[listed.index.get_indexer(rows.pair)]
        if term.statistic == FUNCTION:
            return function_values(term, history, self._steps, rows, self.orientation)
        if term.attribute is not None:
            return attribute_values(term, history.actors_at(at), rows.sender, rows.receiver)
        if term.type == OWN_TYPE:
            return reduce(
                np.add, (self._of_the_past(term, kind) * (rows.type == kind) for kind in range(rows.n_types))
            )
        return self._of_the_past(term, term.type)

    def _of_the_past(self, term: Term, wanted: int) -> np.ndarray:
        past = self._past._replace(wanted=wanted)
        if term.statistic in ALL_COUNTS:
            return self._count(term, past)
        return self._recency(term, past) if term.statistic in RECENCY else self._shift(term.statistic, past)

    def _count(self, term: Term, past: tallies.Past) -> np.ndarray:
        by_row, (sent, received) = self._read(term, past)
        n_senders, n_receivers = (len(range(self.history.n_actors)[side]) for side in self.history.sides)
        if term.statistic in OF_PAIRS:
            if term.scaling != "prop":
                return by_row
            whole = self._spread(sent if term.statistic == "inertia" else received, "Sender")
            even = 1 / (n_receivers - (self.history.setting.n_senders is None))
            return np.divide(by_row, whole, out=np.full_like(whole, even), where=whole > 0)
        side, (of_sent, of_received) = self._degree_of(term)
        degree = sent + received if of_sent and of_received else sent if of_sent else received
        if term.scaling == "prop":
            whole = self._of_everyone(degree)
            degree = np.divide(degree, whole, out=np.zeros_like(degree), where=whole > 0)
            # As in remstats, all have the same share before the first event.
            degree[self._beside_actors("past") == 0] = (
                1 / (n_receivers if side == "Receiver" else n_senders) / (1 + (side == "Dyad"))
            )
        if term.statistic in _OF_BOTH_DEGREES:
            return _OF_BOTH_DEGREES[term.statistic](
                self._spread(degree, "Sender"), self._spread(degree, "Receiver")
            )
        return self._spread(degree, side)

    def _degree_of(self, term: Term) -> tuple[str, tuple[bool, bool]]:
        """Whose degree it is, and whether it counts the events sent, and those received."""
        direction, side = term.statistic.split("degree")
        is_one_way = direction == "out" or self.history.setting.undirected
        return side, (is_one_way or direction != "in", not is_one_way)

    def _recency(self, term: Term, past: tallies.Past) -> np.ndarray:
        by_row, by_actor = self._read(term, past)
        if term.statistic.startswith("rrank"):
            return by_row
        if term.statistic == "recencyContinue":
            return 1 / (self._steps["clock"][self._rows.step] - by_row + 1)
        _, did, side = re.split("(?=[A-Z])", term.statistic)
        ages = self._beside_actors("clock")[:, None] - by_actor[int(did == "Receive")]
        return self._spread(1 / (ages + 1), side)

    def _shift(self, name: str, past: tallies.Past) -> np.ndarray:
        rows, newest = self._rows, self._steps["past"].copy()
        oldest = np.searchsorted(past.time, self._steps["previous"]).clip(max=newest)
        roles, by_row = (tallies.ROLES[name[4]], tallies.ROLES[name[5:]]), np.zeros(len(rows.pair))
        for pair in ((rows.sender, rows.receiver), (rows.receiver, rows.sender))[: past.directions]:
            tallies.mark_shift(past, oldest, newest, rows.bounds, *pair, roles, by_row)
        return by_row

    def _read(self, term: Term, past: tallies.Past) -> tuple[np.ndarray, np.ndarray]:
        """The term's tally for each row, if it is one of pairs, and for the actors: [sent or received, ...]."""
        usual = Reading(tallies.LATEST if term.statistic in RECENCY else tallies.SUMS)
        reading = OF_PAIRS.get(term.statistic, usual)
        if reading.reversed_events:
            past = past._replace(sender=past.receiver, receiver=past.sender)
        if (key := (term, past.wanted)) not in self._tallies:
            half_life = np.inf if term.unique else term.half_life  # a faded event still makes a partner
            self._tallies[key] = self._empty_tally(term, reading, past, half_life)
        by_row = np.empty(len(self._rows.pair) if term.statistic in OF_PAIRS else 0)
        counted = *self._in_window(*term.window), self._steps["previous"].copy(), self._rows.bounds
        return by_row, self._read_tally(self._tallies[key], term, reading, (past, *counted), by_row)

    def _in_window(self, youngest: float, oldest: float) -> tuple[np.ndarray, np.ndarray]:
        """The first event that counts at each step, and the first that is too recent. The longer age is in."""
        past, clock = self._steps["past"].copy(), self._steps["clock"]
        if (youngest, oldest) == (0, np.inf):
            return np.zeros_like(past), past
        origin = self.history.setting.clock.origin
        rounding = 1e-15 * (clock + (abs(origin) if isinstance(origin, float) else 0))
        first, stop = (
            np.searchsorted(self.history.time, clock - age - rounding) for age in (oldest, youngest)
        )
        return np.minimum(first, past), np.minimum(stop, past) if youngest else past

    # The rest is how the past is kept. Here it is in matrices of pairs, and the actors' values are [step, actor].

    def _empty_tally(self, term: Term, reading: Reading, past: tallies.Past, half_life: float) -> Any:
        return tallies.empty_tally(reading.kind, self.history.n_actors, half_life)

    def _read_tally(
        self, tally: Any, term: Term, reading: Reading, replay: tuple, by_row: np.ndarray
    ) -> np.ndarray:
        is_direct = reading.kind == tallies.SUMS or term.statistic == "recencyContinue"
        matrix = tally.pair if is_direct else tally.n_paths if term.unique else tally.paths
        position = self._rows.reverse if reading.reversed_pair else self._rows.pair
        by_actor = np.empty((2, len(self._steps), self.history.n_actors))
        tallies.read_tally(tally, *replay, matrix.ravel(), position, by_row, by_actor)  # type: ignore[call-arg]
        return by_actor

    def _spread(self, by_actor: np.ndarray, side: str) -> np.ndarray:
        return by_actor.take(self._rows.in_steps[side], mode="wrap")  # which is quicker than checking

    def _of_everyone(self, by_actor: np.ndarray) -> np.ndarray:
        return by_actor.sum(axis=1, keepdims=True)

    def _beside_actors(self, field: str) -> np.ndarray:
        return self._steps[field]

    def _standardise(self, term: Term, values: np.ndarray) -> None:
        tallies.standardise(values, self._rows.bounds)
