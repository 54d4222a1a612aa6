"""Roughly how long a study takes, from timings on one core of a small server."""

from remcompanion.paper.generator import N_ACTORS, TEST_EVENTS
from remcompanion.study.plan import Unit
from remcompanion.study.settings import Settings

_GRADIENT = 8e-6  # seconds for each event, with 50 actors
_GRADIENTS_IN_MLE = 45
_ABR_DRAW = {"abr_ridge": 4e-6, "abr_hs": 13e-6, "abr_grouped": 12e-6}
_EBR_OVERHEAD = 0.6e-3  # for each iteration


def _per_event(settings: Settings) -> float:
    return _GRADIENT * max(0.1, (settings.scenario.n_actors / N_ACTORS) ** 2)


def prediction_seconds(settings: Settings, unit: Unit) -> float:
    return 0.1 + _per_event(settings) * (unit.events + TEST_EVENTS) * (3 + 1.5 * len(unit.models))


def seconds(settings: Settings, unit: Unit) -> float:
    event, total = _per_event(settings), prediction_seconds(settings, unit)
    if unit.models != ("ebr_hs",):
        total += event * (unit.events + 150) * _GRADIENTS_IN_MLE
    if "ebr_hs" in unit.models:
        sampling = settings.ebr_sampling(unit.events)
        total += sampling.chains * (sampling.warmup + sampling.draws) * (_EBR_OVERHEAD + event * unit.events)
    return total + settings.abr_draws * sum(_ABR_DRAW.get(model, 0) for model in unit.models)


def in_words(duration: float) -> str:
    if duration < 90:
        return f"{max(5, 5 * round(duration / 5))} seconds"
    return f"{duration / 60:.0f} minutes" if duration < 5400 else f"{duration / 3600:.1f} hours"
