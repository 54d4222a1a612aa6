"""Who is next: each candidate's probability of being the event after the last, with an interval."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import softmax

from remcompanion.analysis.cost import refuse_beyond
from remcompanion.analysis.estimate import Estimate
from remcompanion.analysis.statistics import who
from remcompanion.data.history import History
from remcompanion.data.table import one_spelling, quote
from remcompanion.errors import InputError, check_whole, nearest
from remcompanion.model.ahead import OwnRows, next_event
from remcompanion.model.model import Model
from remcompanion.model.rows import Rows
from remcompanion.model.terms import Term

_DRAWS, _FEWEST_DRAWS, _MOST_CELLS = 1000, 200, 50_000_000


def predict(
    model: Model, fitted: Estimate, level: float, sender: Any, history: Any, size: Any
) -> pd.DataFrame:
    rows = _rows(replace(model, terms=fitted.likelihood.terms), _history(model, history), sender, size)
    block, candidates = next(rows.with_candidates()) if rows.steps["events"].any() else (None, None)
    if not (block and candidates):
        raise InputError("No such candidate is at risk after the last event. Check who has left by then.")

    def probabilities(random: list[Term], beta: np.ndarray) -> np.ndarray:
        effects = next(rows.with_terms(random).with_candidates())[0].x.sum(axis=0) if random else 0
        return softmax(beta @ block.x + effects)

    centre = probabilities(list(fitted.random_terms), fitted.estimates())
    count = np.clip(_MOST_CELLS // len(centre), _FEWEST_DRAWS, _DRAWS)
    drawn, rng = np.empty((count, len(centre)), np.float32), np.random.default_rng(fitted.how.seed)
    for own, draw in zip(drawn, fitted.plausible(count, rng), strict=True):
        own[:] = probabilities(*draw)
    lower, upper = np.quantile(drawn, [(1 - level) / 2, (1 + level) / 2], axis=0, overwrite_input=True)
    table = who(candidates, model.orientation).assign(
        probability=centre, lower=np.minimum(lower, centre), upper=np.maximum(upper, centre)
    )
    if sender is not None and "receiver" in table:  # an undirected pair may have that actor second
        name = candidates.history.actors.index[candidates.history.sender[-1]]
        table["receiver"] = table["receiver"].mask(table["sender"] != name, table["sender"])
        table["sender"] = name
    return table.sort_values("probability", ascending=False, kind="stable", ignore_index=True)


def _history(model: Model, label: Any) -> History:
    labels = pd.Index([history.setting.label for history in model.histories])
    if label is None and len(labels) > 1:
        raise InputError(f"There are several histories. Name one, as in history={labels[0]!r}.")
    return model.histories[0 if label is None else _place("history", label, labels.dropna())]


def _place(what: str, name: Any, names: pd.Index) -> int:
    if (name := one_spelling(str(name))) not in names:
        remedy = f"Did you mean {nearest(name, names)!r}?" if len(names) else "Leave it out."
        raise InputError(f"There is no {what} {quote(name)}. {remedy}")
    return list(names).index(name)


def _rows(model: Model, history: History, sender: Any, size: Any) -> Rows:
    if model.orientation == "end":
        raise InputError("This model explains ends, and cannot tell the next start. Use the tie model.")
    if sender is None and model.orientation == "receiver":
        raise InputError("This model explains only whom a sender chooses. Name one, as in sender='Ann'.")
    is_of_participants = model.is_of_sets and history.setting.undirected
    if sender is not None and (model.orientation == "sender" or is_of_participants):
        raise InputError("This model explains who takes part, and has no receiver. Leave out the sender.")
    if size is not None and not model.is_of_sets:
        raise InputError("Only the sets of hyperevents have a size. Leave it out.")
    fewest = 1 + history.setting.undirected
    check_whole("size", size := fewest if size is None else size, fewest, history.n_actors)
    place = None if sender is None else _place("sender", sender, history.actors.index[history.sides[0]])
    model = next_event(model, history, place, size)
    if place is not None and model.orientation == "tie":
        return OwnRows(model.histories, model.terms, model.conventions, "tie", True)
    needed = model.step_memory() + model.n_candidates * 5 * _FEWEST_DRAWS
    remedy = "Take a smaller size" if model.is_of_sets else "Name a sender"
    refuse_beyond(needed, needed, "This prediction", remedy)
    return model.rows
