"""When a fit samples its controls unasked, and what it says about a sample."""

from collections.abc import Sequence
from dataclasses import replace

from remcompanion.events.history import History
from remcompanion.events.limits import MAX_EXACT_ACTORS
from remcompanion.fitting.settings import Estimation

USUAL_CONTROLS, _FEWEST_CONTROLS = 100, 20
_USUAL_ROWS = 10_000_000


def is_large(histories: Sequence[History]) -> bool:
    """A name that is in both modes counts once."""
    return any(history.actors.index.nunique() > MAX_EXACT_ACTORS for history in histories)


def with_controls(how: Estimation, histories: Sequence[History]) -> tuple[Estimation, list[str]]:
    """The number of controls, if the network calls for them, and notes on any."""
    notes = []
    if how.controls is None and is_large(histories):
        count = min(max(_USUAL_ROWS // sum(map(len, histories)), _FEWEST_CONTROLS), USUAL_CONTROLS)
        how = replace(how, controls=count)
        notes.append(
            f"Above {MAX_EXACT_ACTORS:,} actors the non-events are sampled by default, here as with --controls {count}."
        )
    if how.is_sampled:
        notes.append(
            "The likelihood, AIC and BIC are those of the sampled controls. Where the model fits poorly, the estimates "
            "can lie many standard errors from the exact ones: see whether they hold with more --controls."
        )
    return how, notes
