"""The statistics of a history as one long table."""

from typing import Any

import numpy as np
import pandas as pd

from remcompanion.analysis.defaults import Specification
from remcompanion.data.files import Source
from remcompanion.data.history import EventData
from remcompanion.data.read import as_event_data
from remcompanion.data.table import MAX_STATISTICS, check_limit
from remcompanion.errors import InputError
from remcompanion.model.formula import Formula
from remcompanion.model.sets.statistics import SetCandidates


def statistics(
    events: Source | EventData,
    actors: int | Source | None = None,
    terms: Formula | None = None,
    *,
    conventions: str = "corrected",
    model: str = "tie",
    half_life: float | str | None = None,
    window: float | str | tuple | None = None,
    **reading: Any,
) -> pd.DataFrame:
    """The statistics that `fit` works with, as a table with a row for each step and each candidate at risk.

    A step is one distinct time, with all the events at that time, or [a part of a wait](terms.md#the-likelihood).
    A table of more than 50 million cells is refused before any work. `fit` never builds it, and has no such limit.

    Args:
        events: As for `fit`.
        actors: As for `fit`.
        terms: As for `fit`.
        conventions: As for `fit`.
        model: As for `fit`.
        half_life: As for `fit`.
        window: As for `fit`.
        reading: Any keyword of `read_events`.

    Returns:
        A DataFrame of `step` (from 1), `time`, `wait` (since the step before), `sender`, `receiver` and
        `observed` (how many events that dyad had at that step), then `baseline` and a column for each term,
        named and scaled as in `Fit.summary`. Explained types add `type`, and several histories add `history`.
        The sender model has no `receiver`, and the receiver model no `baseline`. Nor have hyperevents, which have
        a step for each event, and a row for each set, written as in `EventData.events`.
    """
    data = as_event_data(events, actors, reading.pop("ordinal", None), reading)
    described = Specification(data, terms, model, half_life, window, conventions).model
    n_sets = int(described.n_rows) * described.is_of_sets  # which are made at once
    check_limit("The table", n_sets, MAX_STATISTICS // 10, "rows", "Take fewer or smaller events.")
    rows = described.rows
    cells = rows.bounds * float(len(rows.terms) + 6)  # with the columns that say whose row it is
    if cells[-1] > MAX_STATISTICS:
        fitting = np.searchsorted(cells, MAX_STATISTICS, side="right") - 1
        remedy = f"Pass only the first {rows.event_bounds[fitting]:,} events, or use" if fitting else "Use"
        raise InputError(
            f"The table would have {rows.bounds[-1]:,} rows and {cells[-1]:,.0f} cells, and the limit is "
            f"{MAX_STATISTICS:,} cells. {remedy} fewer actors or terms. fit needs no such table."
        )

    sizes, setting, first = rows.steps["size"], data.history.setting, 0
    values = np.empty((len(rows.terms), rows.bounds[-1]))
    kind, observed = np.zeros((2, rows.bounds[-1]), np.int64)
    actors = []
    for block, candidates in rows.with_candidates():
        here = slice(first, first := first + block.bounds[-1])
        values[:, here], kind[here] = block.x, candidates.type
        whom = candidates.members if isinstance(candidates, SetCandidates) else candidates.receiver
        actors.append(pd.DataFrame(candidates.history.named(candidates.sender, whom)))
        np.add.at(observed[here], block.happened, 1)
    labels = pd.Index([history.setting.label for history in data.histories])
    columns = {
        **({} if setting.label is None else {"history": labels[rows.steps["history"].repeat(sizes)]}),
        "step": (rows.steps["number"] if model == "end" else np.arange(1, len(sizes) + 1)).repeat(sizes),
        **{name: rows.steps[name].repeat(sizes) for name in ("time", "wait")},
        **dict(pd.concat(actors, ignore_index=True).drop(columns=["receiver"] * (model == "sender")).items()),
        **({"type": pd.Index(setting.types)[kind]} if setting.explain_type else {}),
        "observed": observed.copy(),
    }
    columns |= {term.name: column for term, column in zip(rows.terms, values, strict=True)}
    return pd.DataFrame(columns, copy=False)
