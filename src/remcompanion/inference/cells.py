"""A stand-in for the likelihood with random effects, whose cost does not grow with the history.

The rows that share their effects are pooled in a *cell*, with their mean statistics x̄. With δ = β − centre,

    ℓ̃(β, b) = pull'δ − δ' within δ / 2 + counts'b − Σ_cells exp(base + x̄'δ + z'b)

So only the variation within cells gets a normal curve. With waits ℓ̃ is exact in b, however few a pair's events are.
For the order alone, each history, or each sender who chooses sets of one size, is a *stratum*, with a free effect
after the random ones.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse

from remcompanion.inference.curvature import Curvature
from remcompanion.model.mixed import MixedLikelihood, distinct
from remcompanion.model.spells import at_steps, indicators, over

_BINS = 4  # to a standard deviation of a slope's statistic
_ROWS_AT_ONCE = 50_000
_BACKFITS = 8


class Cells:
    def __init__(self, mixed: MixedLikelihood) -> None:
        self.mixed, fixed = mixed, mixed.fixed
        bins = [np.round(_BINS * each / (each[mixed.events].std().round(12) or 1)) for each in mixed.slopes]
        chooser = mixed.sender * (fixed.rows.orientation == "receiver")
        stratum = distinct([mixed.history * fixed.ordinal, chooser, mixed.size])[0]
        self.of_unit, examples = distinct([*mixed.places, *bins, stratum])
        self.of_row, self.size = self.of_unit[mixed.unit], len(examples)
        self.strata = indicators(stratum[examples], stratum.max() + 1)[:, : None if fixed.ordinal else 0]
        self.totals = self.strata[self.of_unit[mixed.events]].sum(axis=0)
        self.counts = np.append(mixed.counts, self.totals)
        self.term_of = np.append(mixed.term_of, np.full(len(self.totals), len(mixed.terms)))

    def centre_at(
        self, beta: np.ndarray, effects: np.ndarray, sds: np.ndarray, lift: np.ndarray, exact: bool
    ) -> None:
        """`lift` adds to each cell's log rate: its mean rate is above that at the mean effects."""
        mixed, self._beta = self.mixed, beta
        self._centre = mixed.log_rates(beta, effects) + lift[self.of_row]
        self.expected = expected = mixed.expected(self._centre)[0] + 1e-200
        self.weight = weight = expected if exact else mixed.fixed.variance(expected)  # see `draw_waits`
        self.rows, within_spells = mixed.x, 0
        if mixed.fixed.ordinal:  # take off what the steps' own effects would absorb
            self._waits = mixed.usual_waits(expected if mixed.block else np.exp(self._centre))
            self._rates = expected / over(mixed.spans, self._waits)
            common = self._common = self._absorbed(sds)
            shares = np.array([self._to_rows(each) / expected for each in common])
            self.rows = mixed.x - shares
            within_spells = (common * mixed.fixed.events_by_step) @ common.T - (shares * expected) @ shares.T
        by_unit, by_cell = np.bincount(mixed.unit, expected), np.bincount(self.of_row, weight)
        self.means = np.array([np.bincount(self.of_row, x * weight) for x in self.rows]) / by_cell
        # Among controls a count's variance is below its mean, so a cell's log rate bends less.
        bend = by_cell / np.bincount(self.of_unit, by_unit)
        self.x, self.rates = self.means * bend, by_cell / bend**2
        design = indicators(self.of_unit, self.size, by_unit / self.rates[self.of_unit]).T @ mixed.design
        self.design, self.shift = sparse.hstack([design, self.strata], "csr"), design @ effects + lift * bend
        self.pull = mixed.observed - mixed.x @ expected + self.x @ self.rates
        self.within: Any = within_spells + sum((x * weight) @ x.T for x, weight in self.rows_within())

    def _to_rows(self, by_step: np.ndarray) -> np.ndarray:
        """For the order alone: [row] the sum over its steps of its expected count times the step's value."""
        return self._rates * over(self.mixed.spans, self._waits * by_step)

    def _to_steps(self, by_row: np.ndarray) -> np.ndarray:
        return self._waits * at_steps(self.mixed.spans, self._rates * by_row)

    def _absorbed(self, sds: np.ndarray) -> np.ndarray:
        """[term, step] the steps' share in a regression of each statistic on them and the effects, by turns."""
        mixed, events, waits = self.mixed, self.mixed.fixed.events_by_step[:, None], self._waits[:, None]
        (curvature := Curvature(mixed.design, mixed.term_of)).factorise(
            np.bincount(mixed.unit, self.expected), sds**2
        )
        spans = indicators(mixed.unit, len(self.of_unit), self._rates).T @ mixed.spans
        by_unit = np.transpose([np.bincount(mixed.unit, x * self.expected) for x in mixed.x])
        common = means = np.transpose([self._to_steps(x) for x in mixed.x]) / events
        for _ in range(_BACKFITS):
            effects = curvature.solve((by_unit - over(spans, waits * common)).T @ mixed.design)
            common = means - waits * at_steps(spans, mixed.design @ effects.T) / events
        return common.T

    def rows_within(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Blocks of statistics less their cells' means, with their weights."""
        for start in range(0, len(self.of_row), _ROWS_AT_ONCE):
            some = slice(start, start + _ROWS_AT_ONCE)
            yield self.rows[:, some] - self.means.take(self.of_row[some], axis=1), self.weight[some]

    def growth(self, beta: np.ndarray, effects: np.ndarray) -> np.ndarray:
        """[row] its rate over that at the centre. For the order alone, [step] the expected counts at those rates."""
        random, free = np.split(effects, [len(self.mixed.term_of)])
        by_unit = self.mixed.design @ random + (self.strata @ free)[self.of_unit]
        growth = np.exp(beta @ self.mixed.x + by_unit[self.mixed.unit] - self._centre) + 1e-300
        return self._to_steps(growth) if self.mixed.fixed.ordinal else growth

    def draw_waits(
        self, beta: np.ndarray, effects: np.ndarray, growth: np.ndarray, rng: np.random.Generator
    ) -> np.ndarray:
        """Latent waits, as multiples of those at the centre. Given them, any likelihood is Poisson.

        For the order alone a step's wait is gamma. With controls each row has a wait, which is exponential.
        """
        mixed = self.mixed
        if mixed.fixed.ordinal:
            noise = rng.standard_gamma(mixed.fixed.events_by_step)
            return noise / growth * np.exp((beta - self._beta) @ self._common)
        expected = mixed.expected(mixed.log_rates(beta, effects))[0]
        return rng.standard_exponential(len(growth)) * expected / growth / self.expected

    def given_waits(self, waits: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The cells' `rates`, and the `pull`."""
        mixed, of_steps = self.mixed, 0
        expected = self._to_rows(waits) if mixed.fixed.ordinal else self.expected * waits
        if mixed.fixed.ordinal:
            of_steps = self._common @ (mixed.fixed.events_by_step * (waits - 1))
        rates = np.bincount(self.of_row, expected) + 1e-200
        return rates, mixed.observed - mixed.x @ expected + of_steps + self.x @ rates

    def log_likelihood(self, waits: Any, beta: np.ndarray, effects: np.ndarray, growth: np.ndarray) -> float:
        """The exact one, given the waits."""
        mixed, value = self.mixed, self.mixed.observed @ beta + self.counts @ effects
        if not mixed.fixed.ordinal:
            return value - (self.expected * waits) @ growth
        shift = (beta - self._beta) @ self._common
        return value - mixed.fixed.events_by_step @ shift - growth @ (waits * np.exp(-shift))
