"""The choices that an analysis of the Spotify data depends on, and the sets of them that we store."""

from collections.abc import Sequence
from dataclasses import dataclass

from remcompanion.paper.protocol import CORRECTED, PAPER, Protocol

MODELS = ("mle", "abr_hs", "abr_ridge", "ebr_hs")
QUICK_MODELS = MODELS[:-1]
SPARSE = "abr_ridge_sparse"
EXOGENOUS = (
    *("same_gender", "same_country"),
    *("minimum_popularity:raw", "maximum_popularity:raw", "minimum_age:raw", "maximum_age:raw"),
)


def papers_names(names: Sequence[str]) -> dict[str, str]:
    """Figure 9, and so our stored results, name the attribute terms without `:raw`."""
    short = {term: term.removesuffix(":raw") for term in EXOGENOUS}
    return {term: name for term, name in short.items() if name not in names}


@dataclass(frozen=True)
class Variant:
    protocol: Protocol = PAPER
    true_ties: bool = False
    models: tuple[str, ...] = MODELS
    threshold: float = 0.1
    alpha: float = 0.05
    level: float = 0.95
    draws: int = 5000  # in each of EBR's chains
    seed: int = 1
    split: float = 0.9

    @property
    def terms(self) -> list[str]:
        return [*self.protocol.endogenous_terms, *EXOGENOUS]


_LOOK_AHEAD, _LEAK = "recency_looks_ahead", "test_events_leak"
VARIANTS = {
    "paper": Variant(),
    "honest_test": Variant(PAPER.without(_LEAK)),
    "no_look_ahead": Variant(PAPER.without(_LOOK_AHEAD, _LEAK), models=QUICK_MODELS),
    "true_ties": Variant(PAPER.without(_LEAK), true_ties=True, models=QUICK_MODELS),
    "all_three": Variant(PAPER.without(_LOOK_AHEAD, _LEAK), true_ties=True, models=QUICK_MODELS),
    "corrected": Variant(CORRECTED, true_ties=True),
}
