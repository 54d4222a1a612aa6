"""A user's own statistic: a function that makes a matrix of pairs from the past events."""

import inspect
from typing import Any

import numpy as np
import pandas as pd

from remcompanion.data.history import History
from remcompanion.data.table import one_spelling
from remcompanion.errors import InputError
from remcompanion.model.risk import Candidates
from remcompanion.model.terms import Term


def function_values(term: Term, steps: np.ndarray, rows: Candidates, orientation: str) -> np.ndarray:
    assert term.function is not None
    history = rows.history
    parameters = inspect.signature(term.function).parameters.values()
    takes_actors = sum(p.default is p.empty and p.kind <= p.POSITIONAL_OR_KEYWORD for p in parameters) > 1
    events, actors = history.past.head(steps["over"][-1]).to_frame(), history.actors_at(steps["at"][0])
    values = np.empty(len(rows))
    for step, n_past in enumerate(steps["over"]):
        result = term.function(events.iloc[:n_past], *[actors.copy()] * takes_actors)
        matrix = _as_matrix(result, term.name, history, orientation)
        here = slice(*rows.bounds[step : step + 2])
        receiver = rows.receiver[here] - (history.setting.n_senders or 0)
        values[here] = matrix[rows.sender[here], 0 if orientation == "sender" else receiver]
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
