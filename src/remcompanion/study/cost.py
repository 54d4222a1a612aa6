"""Roughly what a study takes: a fit's memory and time, with a pass as timed on one core of a small server."""

from remcompanion.fitting.cost import (
    DRAW_BYTES,
    WORKING_BYTES,
    design_bytes,
    maximising_seconds,
    sampling_seconds,
)
from remcompanion.paper.generator import N_ACTORS, TEST_EVENTS
from remcompanion.study.plan import Unit
from remcompanion.study.settings import Settings

_PASS = 8e-6  # seconds for each event, with 50 actors
_PASSES_IN_INFORMATION = 10
_DESIGNS_HELD = 4  # to fit, to fit exactly, and to predict in and out of sample
WORKER_BYTES = 400e6  # Python and the libraries


def unit_bytes(settings: Settings, events: int) -> float:
    """Beyond what a worker takes before it starts."""
    n_dyads, n_terms = settings.scenario.n_actors**2, len(settings.truth)
    designs = _DESIGNS_HELD * design_bytes(n_dyads, events, n_terms // 2)
    return designs + max(n_dyads * WORKING_BYTES, DRAW_BYTES * settings.abr_draws * n_terms)


def _pass_seconds(settings: Settings, events: int) -> float:
    return _PASS * events * max(0.1, (settings.scenario.n_actors / N_ACTORS) ** 2)


def prediction_seconds(settings: Settings, unit: Unit) -> float:
    return 0.1 + _pass_seconds(settings, unit.events + TEST_EVENTS) * (3 + 1.5 * len(unit.models))


def seconds(settings: Settings, unit: Unit) -> float:
    one_pass, n_terms = _pass_seconds(settings, unit.events), len(settings.truth)
    sampling = [sampling_seconds(settings.estimation(model), n_terms, one_pass) for model in unit.models]
    return (
        maximising_seconds(_PASSES_IN_INFORMATION * one_pass)
        + sum(sampling)
        + prediction_seconds(settings, unit)
    )
