"""The fits that a question is answered from."""

from collections.abc import Sequence

from rembook.page import note
from remcompanion.paper.protocol import Protocol
from remcompanion.study.plan import MODELS, make_plan
from remcompanion.study.results import Results
from remcompanion.study.settings import make_settings
from remretired.obtaining import obtain


def study(
    protocol: str | Protocol,
    sizes: Sequence[int],
    replicates: Sequence[int],
    models: Sequence[str] | None = None,
) -> Results:
    """The dependent design. What is not stored is computed, and the page says so."""
    settings = make_settings(protocol)
    plan = make_plan(settings.protocol, ["dependent"], sizes, replicates, models)
    plan = [key for key in plan if models or key.model in MODELS[:5]]  # those that the released pages know
    return obtain(settings, plan, lambda message: note(message, "Not all fits were stored")).as_reported()
