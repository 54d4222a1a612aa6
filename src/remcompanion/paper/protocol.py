"""The procedure of the study, with each of its departures from the paper's text as a switch."""

from collections.abc import Iterable
from dataclasses import dataclass, field, fields, replace
from typing import Any, Self

from remcompanion.errors import check_choice
from remcompanion.inference.summary import SummaryRules
from remcompanion.model.terms import ENDOGENOUS
from remcompanion.model.timeline import Conventions


def _departure(code: str, paper: str, corrected: str) -> Any:
    return field(default=False, metadata={"code": code, "paper": paper, "corrected": corrected})


@dataclass(frozen=True)
class Protocol:
    """With every field on, the procedure that gives the printed numbers. With none, the corrected one."""

    generates_at_baseline_zero: bool = _departure(
        "D1", "Histories are made with baseline 0, and bias is measured against −8", "Baseline −8 for both"
    )
    generator_lags: bool = _departure(
        "D2",
        "The generator's statistics run one event behind the fitted ones",
        "Both use the same statistics",
    )
    unit_first_wait: bool = _departure(
        "D3", "The first waiting time is 1, whenever the first event happens", "It is measured from time 0"
    )
    redundant_terms: bool = _departure(
        "D4",
        "All seven shifts stand beside the baseline, and total degrees beside in- and out-degrees",
        "psABXY is the reference shift, and there are no total degrees",
    )
    recency_looks_ahead: bool = _departure(
        "D5", "Recency uses the time of the event that it explains", "It is read at the start of the wait"
    )
    active_risk_set: bool = _departure(
        "D6", "Only the actors seen in the events are at risk", "All actors are at risk"
    )
    shrink_baseline: bool = _departure("D7", "ABR shrinks the baseline", "The baseline is not shrunk")
    coarse_summaries: bool = _departure(
        "D8",
        "ABR's median is its mean, and the mode's grid spans all draws",
        "The median is the median, and the grid spans the central 95%",
    )
    equal_tailed: bool = _departure(
        "D9", "The interval called HDI is equal-tailed", "It is the highest density interval"
    )
    drops_replicates: bool = _departure(
        "D10", "Replicates in which R's matrix inversion failed are left out", "All replicates are kept"
    )
    sparse_ridge_is_full: bool = _departure(
        "D11", "The sparse ridge columns repeat the full model", "They hold the sparse models"
    )
    test_events_leak: bool = _departure(
        "D12", "Spotify's test events are used in fitting and selection", "Only training events are used"
    )
    predicts_with_modes: bool = _departure(
        "D13", "Bias and prediction use each coefficient's own mode", "They use the posterior mean"
    )

    @property
    def departures(self) -> tuple[str, ...]:
        return tuple(code for code, name in _FIELD_OF.items() if getattr(self, name))

    @property
    def name(self) -> str:
        return next((name for name, preset in PROTOCOLS.items() if preset == self), "+".join(self.departures))

    @property
    def preset(self) -> str:
        """The study whose plan this protocol follows: any departure makes it a variant of the paper's."""
        return "paper" if self.departures else "corrected"

    def without(self, *codes: str) -> Self:
        """This protocol with some departures, such as "D4", switched off."""
        for code in codes:
            check_choice("departure", code, _FIELD_OF)
        return replace(self, **{_FIELD_OF[code]: False for code in codes})

    @property
    def conventions(self) -> Conventions:
        return Conventions(self.unit_first_wait, self.recency_looks_ahead, self.shrink_baseline)

    @property
    def endogenous_terms(self) -> list[str]:
        redundant = () if self.redundant_terms else ("psABXY", "totaldegreeSender", "totaldegreeReceiver")
        return [name for name in ENDOGENOUS if name not in redundant]

    @property
    def point_estimate(self) -> str:
        """The posterior summary that bias and prediction use."""
        return "mode" if self.predicts_with_modes else "mean"

    def summary_rules(self, model: str) -> SummaryRules:
        return SummaryRules(
            median_is_mean=self.coarse_summaries and model.startswith("abr"),
            mode_over_all_draws=self.coarse_summaries,
            equal_tailed=self.equal_tailed,
        )

    def dropped(self, design: str, events: int) -> tuple[int, ...]:
        return _DROPPED.get((design, events), ()) if self.drops_replicates else ()


def with_departures(codes: Iterable[str]) -> Protocol:
    return Protocol(**{_FIELD_OF[code]: True for code in codes})


_FIELD_OF = {each.metadata["code"]: each.name for each in fields(Protocol)}
# For each code: what the paper's run did, and what the corrected protocol does.
DEPARTURES = {
    each.metadata["code"]: (each.metadata["paper"], each.metadata["corrected"]) for each in fields(Protocol)
}
PAPER, CORRECTED = with_departures(DEPARTURES), Protocol()
PROTOCOLS = {"paper": PAPER, "corrected": CORRECTED}

# From the authors' archive, but for the 81 at 200 events and the 41 of the independent design. Each of those two is
# inferred: it is the only omission that gives all the printed MLE cells of its row.
_DROPPED = {
    ("dependent", 100): (11, 12, 41, 61, 80, 81, 90),
    ("dependent", 200): (81,),
    ("independent", 100): (23, 36, 41, 45, 62),
}
