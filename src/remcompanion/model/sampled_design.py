"""The likelihood of a sample of the rows. A row's offset o is minus the log of how often such a control is drawn.

Interval:    ℓ(β) = Σ_events x'β − Σ_rows log(1 + exp(x'β + o))
Order only:  ℓ(β) = Σ_events x'β − Σ_events log Σ_rows exp(x'β + o)

Each is the chance that, of all the rows, just these were the events: a logistic regression, and a conditional one. So
under a true model each is a likelihood, with however few controls. With many, it tends to the one of all rows.
"""

from dataclasses import dataclass

import numpy as np

from remcompanion.model.row_design import RowDesign
from remcompanion.model.rows import Block
from remcompanion.model.sampled_rows import SampledRows

RANKED_EVENTS, RIVALS = 10_000, 500


@dataclass(eq=False)
class SampledDesign(RowDesign):
    rows: SampledRows

    def mean_statistics(self) -> np.ndarray:
        """Estimated, and with each step weighted by its wait."""

        def share(block: Block) -> np.ndarray:
            assert block.offset is not None
            weight = np.exp(block.offset)
            return np.append(block.x @ weight, weight.sum())

        sums = np.sum(self._map(share), axis=0)
        return sums[:-1] / sums[-1]

    def ranks(self, betas: np.ndarray) -> np.ndarray:
        """Estimated from uniform rivals of evenly spaced events, each of which stands for those up to the next."""
        rows, n_ranked = self.rows, min(self.n_events, RANKED_EVENTS)
        ranked = np.arange(n_ranked) * self.n_events // n_ranked
        described = rows.histories, rows.terms, self.conventions, rows.model, True
        controls = rows.controls._replace(per_event=RIVALS, uniform=True)
        rivals = SampledRows(*described, controls, rows.event_bounds[self.start] + ranked)
        below, at_most = RowDesign(rivals, self.conventions, True, self.threads, 0, n_ranked).ranks(betas)
        shares = np.array([below, at_most - 1]) / (rivals.steps["size"] - 1).clip(1)
        below, at_most = shares.repeat(np.diff(ranked, append=self.n_events), axis=2) * self.n_at_risk
        below = np.minimum(below, self.n_at_risk - 1)
        return np.array([below, np.maximum(at_most, below + 1)])

    def expected_by_step(self, beta: np.ndarray) -> np.ndarray:
        """The rows are a run of coin tosses, whose hazards add up. An event's own counts for a random part.

        Rescaled so, the waits are exponential under a true model, with however few controls.
        """
        rng = np.random.default_rng(self.rows.controls.seed)

        def share(block: Block) -> np.ndarray:
            hazard = np.logaddexp(0, beta @ block.x + block.offset)
            hazard[block.happened] = -np.log1p(
                rng.random(len(block.happened)) * np.expm1(-hazard[block.happened])
            )
            return np.add.reduceat(hazard, block.bounds[:-1])

        return np.hstack(self._map(share, threads=1))

    def _expected(self, block: Block, beta: np.ndarray) -> tuple[np.ndarray, float]:
        if self.ordinal:
            return super()._expected(block, beta)
        log_odds = beta @ block.x + block.offset
        odds = np.exp(np.minimum(log_odds, 700))
        return odds / (1 + odds), np.maximum(np.log1p(odds), log_odds).sum()

    def _variance(self, expected: np.ndarray) -> np.ndarray:
        return expected if self.ordinal else expected * (1 - expected)
