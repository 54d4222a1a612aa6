"""Doubts about whether a model suits its data, whatever the estimates."""

import numpy as np

from remcompanion.events.reading import EventData
from remcompanion.events.table import some_of
from remcompanion.model.engines import Likelihood
from remcompanion.model.sampled_design import SampledDesign
from remcompanion.model.terms import ALL_COUNTS, BASELINE, TIE, with_parts

_EVENTS_PER_TERM, _FEWEST_EVENTS = 4, 20
_EXTREME = 100  # standard deviations


def doubts(data: EventData, design: Likelihood) -> list[str]:
    return [
        *data.warnings_for(design.ordinal),
        *_too_few_events(data, design),
        *_codes_as_numbers(data, design),
        *_extremes_in_a_sample(design),
    ]


def _too_few_events(data: EventData, design: Likelihood) -> list[str]:
    n_events = sum(len(history) - history.n_before_start for history in data.histories)
    n_terms = sum(name != BASELINE for name in design.names)
    if n_terms == 0 or n_events >= max(_FEWEST_EVENTS, _EVENTS_PER_TERM * n_terms):
        return []
    fewer = (
        f"Name at most {n_events // _EVENTS_PER_TERM:,} with --terms" if n_events >= _FEWEST_EVENTS else ""
    )
    return [
        f"Too few events for the terms: {n_events:,} events for {n_terms:,} term{'s' * (n_terms > 1)}. Which are "
        f"selected, and how large they seem, is then much a matter of chance. {fewer or 'Use --terms baseline'}, or "
        "gather more events."
    ]


def _codes_as_numbers(data: EventData, design: Likelihood) -> list[str]:
    names = []
    for term in with_parts(design.terms):
        table = data.dyad_table if term.statistic == TIE else data.actor_table
        if table and term.attribute in table.factors and term.statistic != "same" and term.level is None:
            names += [term.name] * (table.values[term.attribute].nunique() > 2)
    message = (
        f"These terms count with the codes of a factor, which its file marks as categories: {some_of(names)}. With "
        "--terms, use a same_ term, or factor() round a send_ or receive_ term. Or save amounts as numbers."
    )
    return [message] if names else []


def _extremes_in_a_sample(design: Likelihood) -> list[str]:
    """A few such rows can hold an exact estimate in place. A sample may miss them, and limits their pull."""
    is_at_stake = np.array([term.standardised and term.statistic in ALL_COUNTS for term in design.terms])
    if not isinstance(design, SampledDesign) or design.ordinal or not is_at_stake.any():
        return []
    largest = np.max(design.rows.map(lambda block: block.x.max(axis=1), design.start, design.stop, 1), axis=0)
    names = np.array(design.names)[is_at_stake & (largest > _EXTREME)].tolist()
    message = (
        f"Standardised in so sparse a network, these counts reach over {_EXTREME} standard deviations: "
        f"{some_of(names)}. A few pairs then weigh heavily, and sampled estimates can lie far from the exact ones. "
        "With --terms, give them scaling='log', or use --ordinal."
    )
    return [message] if names else []
