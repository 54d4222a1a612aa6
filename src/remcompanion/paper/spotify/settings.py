"""The choices that an analysis of the Spotify data depends on, and the sets of them that we store."""

from dataclasses import dataclass

from remcompanion.paper.protocol import CORRECTED, PAPER, Protocol

MODELS = ("mle", "abr_hs", "abr_ridge", "ebr_hs")
QUICK_MODELS = MODELS[:-1]
SPARSE = "abr_ridge_sparse"
EXOGENOUS = (
    *("same_gender", "same_country"),
    *("minimum_popularity:raw", "maximum_popularity:raw", "minimum_age:raw", "maximum_age:raw"),
)


@dataclass(frozen=True)
class Settings:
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


VARIANTS = {
    "paper": Settings(),
    "honest_test": Settings(PAPER.without("D12")),
    "no_look_ahead": Settings(PAPER.without("D5", "D12"), models=QUICK_MODELS),
    "true_ties": Settings(PAPER.without("D12"), true_ties=True, models=QUICK_MODELS),
    "all_three": Settings(PAPER.without("D5", "D12"), true_ties=True, models=QUICK_MODELS),
    "corrected": Settings(CORRECTED, true_ties=True),
}
