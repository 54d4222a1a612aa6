"""The statistics of a history as one long table."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from remcompanion.analysis.cost import refuse_beyond
from remcompanion.analysis.defaults import USUAL_CONTROLS, Specification
from remcompanion.data.files import Source
from remcompanion.data.history import EventData
from remcompanion.data.read import as_event_data, read_events
from remcompanion.data.table import MAX_STATISTICS, check_limit
from remcompanion.errors import InputError, checks_keywords
from remcompanion.inference.settings import SEED, Estimation
from remcompanion.model.formula import Formula
from remcompanion.model.risk import Candidates
from remcompanion.model.sets.statistics import SetCandidates


@checks_keywords(read_events)
def statistics(
    events: Source | EventData,
    actors: int | Source | None = None,
    terms: Formula | None = None,
    *,
    conventions: str = "corrected",
    model: str = "tie",
    half_life: float | str | None = None,
    window: float | str | tuple | None = None,
    ordinal: bool | None = None,
    controls: int | str | None = None,
    seed: int = SEED,
    **reading: Any,
) -> pd.DataFrame:
    """The statistics that `fit` works with, as a table with a row for each step and each candidate at risk.

    A step is one distinct time, with all the events at that time, or [a part of a wait](terms.md#the-likelihood).
    Without `controls`, a table of more than 100 million cells is refused before any work. `fit` has no such limit.

    Args:
        events: As for `fit`.
        actors: As for `fit`.
        terms: As for `fit`.
        conventions: As for `fit`.
        model: As for `fit`.
        half_life: As for `fit`.
        window: As for `fit`.
        ordinal: Sample the controls for the order alone. Each event is then a step, and there is no `baseline`.
        controls: The number of sampled non-events for each event, in place of the whole risk set.
        seed: Fixes the sample, which is that of `fit` with the same seed.
        reading: Any keyword of `read_events`.

    Returns:
        A DataFrame of `step` (from 1), `time`, `wait` (since the step before), `sender`, `receiver` and
        `observed` (how many events that dyad had at that step), then `baseline` and a column for each term,
        named and scaled as in `Fit.summary`. Explained types add `type`, and several histories add `history`.
        The sender model has no `receiver`, and the receiver model no `baseline`. Nor have hyperevents, which have
        a step for each event, and a row for each set, written as in `EventData.events`.
        With `controls` there is an `offset`, which [another package must add](large-networks.md#in-another-package).
    """
    data, how = as_event_data(events, actors, ordinal, reading), Estimation(controls=controls, seed=seed)
    asked = Specification(data, terms, model, half_life, window, conventions)
    if how.is_sampled:
        asked = replace(asked, ordinal=ordinal or data.order_only, sample=(controls, seed, False))
    described, sampling = asked.model, f"sample the non-events with controls={USUAL_CONTROLS}"
    width = len(described.columns) + 6  # with the columns that say whose row it is
    if how.is_sampled:
        needed = 16 * width * described.n_spells
        refuse_beyond(needed, needed, "This table", "Take fewer controls or terms")
    elif described.is_of_sets:  # which are made at once
        check_limit(
            "The table", int(described.n_rows), MAX_STATISTICS // 20, "rows", f"To have fewer, {sampling}."
        )
    rows = described.rows
    if (cells := rows.bounds * float(width))[-1] > MAX_STATISTICS and not how.is_sampled:
        fitting = np.searchsorted(cells, MAX_STATISTICS, side="right") - 1
        remedy = f"Pass only the first {rows.event_bounds[fitting]:,} events, or use" if fitting else "Use"
        raise InputError(
            f"The table would have {rows.bounds[-1]:,} rows and {cells[-1]:,.0f} cells, and the limit is "
            f"{MAX_STATISTICS:,} cells. {remedy} fewer actors or terms, or {sampling}."
        )

    sizes, setting, first = rows.steps["size"], data.history.setting, 0
    values = np.empty((len(rows.terms), rows.bounds[-1]))
    observed, actors = np.zeros(rows.bounds[-1], np.int64), []
    for block, candidates in rows.with_candidates():
        here = slice(first, first := first + block.bounds[-1])
        values[:, here] = block.x
        actors.append(who(candidates, model))
        np.add.at(observed[here], block.happened, 1)
    labels = pd.Index([history.setting.label for history in data.histories])
    columns = {
        **({} if setting.label is None else {"history": labels[rows.steps["history"].repeat(sizes)]}),
        "step": (rows.steps["number"] if model == "end" else np.arange(1, len(sizes) + 1)).repeat(sizes),
        **{name: rows.steps[name].repeat(sizes) for name in ("time", "wait")},
        **dict(pd.concat(actors, ignore_index=True).items()),
        "observed": observed,
        **({"offset": rows.offset} if how.is_sampled else {}),
    }
    columns |= {term.name: column for term, column in zip(rows.terms, values, strict=True)}
    return pd.DataFrame(columns, copy=False)


def who(candidates: Candidates, orientation: str) -> pd.DataFrame:
    """The columns that name each candidate."""
    whom = candidates.members if isinstance(candidates, SetCandidates) else candidates.receiver
    table = pd.DataFrame(candidates.history.named(candidates.sender, whom))
    setting = candidates.history.setting
    table = table.drop(columns=["receiver"] * (orientation == "sender"))
    return table.assign(type=pd.Index(setting.types)[candidates.type]) if setting.explain_type else table
