"""ABR and EBR with random effects. Both draw β, the effects and their SDs together, on the stand-in of `cells.py`.

ABR takes those draws as they are. EBR accepts or rejects each run of moves on the exact likelihood, as in `ebr.py`.
"""

from collections.abc import Iterator
from copy import deepcopy
from itertools import count

import numpy as np
from numpy.random import Generator

from remcompanion.inference import abr, ebr, moves, scales
from remcompanion.inference.cells import Cells
from remcompanion.inference.ground import ground_of
from remcompanion.inference.mle import MLE
from remcompanion.inference.moves import State
from remcompanion.inference.posterior import SD_OF
from remcompanion.inference.priors import PRIORS
from remcompanion.inference.settings import Estimation
from remcompanion.inference.surrogate import Surrogate, fit_surrogate

_PILOTS, _PILOT_RUNS, _TUNING_RUNS, _CYCLES = 4, 30, 15, 2
_FIRST_SD = 0.5
_MOST_KEPT = 500  # of each chain's states


class Hierarchy:
    """The sampler, in the coordinates of `ebr.py`. A draw is β, and then the SDs."""

    starts = ebr.DelayedAcceptance.starts

    def __init__(self, cells: Cells, plain: MLE, how: Estimation, rng: Generator) -> None:
        """It starts from the fit without random effects, which must be finite."""
        self.cells, self.how, self.is_exact, mixed = cells, how, how.method == "ebr", cells.mixed
        self.basis, self.offset = ebr.coordinates(mixed.likelihood, how.shrinkage, centred=self.is_exact)
        self.names = [*plain.names, *(SD_OF + term.name for term in mixed.terms)]
        self.kept: dict[float, list[tuple]] = {}  # by chain, β and the effects of evenly spaced draws
        # The moves are tuned to a usual SD, which must not be much nearer to 0 than the data can tell.
        beta, size = plain.estimate, len(mixed.term_of)
        noise, n_levels = mixed.noise(beta), np.bincount(mixed.term_of)
        least, sds = (
            np.sqrt(noise / np.sqrt(n_levels)),
            _FIRST_SD * np.sqrt(noise * plain.n_events / n_levels),
        )
        theta = beta / np.diag(self.basis)
        self._penalty = np.diag(plain.separated / (1 + theta**2))  # or ABR would let such a term run off
        self._last = 0 * cells.counts, np.append(sds, np.inf)
        cells.centre_at(beta, np.zeros(size), sds, np.zeros(cells.size), False)
        self._lay_ground(beta, sds, (0 * self._last[0][None], cells.rates[None]), None)
        # Each pilot run shows where the posterior lies, and the next stand-in is made there.
        for is_exact in [False] * (_PILOTS - 1) + [self.is_exact]:
            (state, angle), pilot = self._tuned(1.0, rng), []
            for _ in range(_PILOT_RUNS):
                moves.run(state, self.ground, _CYCLES, angle, True, rng)
                pilot.append((*deepcopy(state[:3]), moves.rates_at(self.ground, *state[:2])))
            theta, effects, all_sds, rates = map(np.array, zip(*pilot, strict=True))
            beta, sds = self._beta(theta.mean(axis=0)), np.maximum(all_sds.mean(axis=0)[:-1], least)
            lift = np.log(rates.mean(axis=0) + 1e-300) - np.log(rates + 1e-300).mean(axis=0)
            cells.centre_at(beta, effects.mean(axis=0)[:size], sds, lift, is_exact)
            self._lay_ground(beta, sds, (effects, rates), rng if is_exact else None)
            self._last = state.effects, state.sds

    def _lay_ground(self, beta: np.ndarray, sds: np.ndarray, pilot: tuple, rng: Generator | None) -> None:
        """With `rng` it is for EBR, and also has the skew of some rows within their cells."""
        cells, basis = self.cells, self.basis
        centre, curve = np.linalg.solve(basis, beta - self.offset), basis.T @ cells.within @ basis
        gaussian = scales.augmented(curve + self._penalty, cells.pull @ basis + curve @ centre)
        within = Surrogate(gaussian, centre, np.empty((len(beta), 0), np.float32), np.empty(0))
        if rng is not None:
            described = cells.pull, cells.within, cells.rows_within()
            within = fit_surrogate(described, beta, np.ones(len(beta)), basis, self.offset, rng)
        self.ground = ground_of(cells, within, basis.T @ cells.x, sds, pilot)

    def _tuned(self, variance: float, rng: Generator) -> tuple[State, float]:
        """A start, and β's step size. The scales and SDs first stand still, so that the rest takes after them."""
        fixed, prior, (effects, sds) = self.cells.mixed.fixed, self.how.shrinkage, self._last
        groups, is_local = abr.prior_groups(fixed, prior), not self.is_exact and prior.gibbs == "local"
        first = int(not fixed.ordinal if self.is_exact else groups[0] == abr.UNSHRUNK)
        start = scales.start_scales(PRIORS["ridge"] if is_local else prior, len(groups), first, variance)
        start.precision[:first] = self.is_exact * ebr.INTERCEPT_SCALE**-2
        values = self.ground.within.centre.copy(), effects.copy(), sds * variance**0.05
        state, angle = State(*values, start, groups[first:] if is_local else groups[:0]), 0.6
        for run in range(_TUNING_RUNS):
            angle = ebr.adapted(angle, moves.run(state, self.ground, _CYCLES, angle, run >= 3, rng), run)
        return state, angle

    def chain(self, variance: float, rng: Generator) -> Iterator[np.ndarray]:
        """One [1, term and then SD] for each run of moves, without end."""
        (state, angle), kept, every = self._tuned(variance, rng), self.kept.setdefault(variance, []), 1
        for number in count(-self.how.length.warmup):
            if self.is_exact:
                state = self._exact_run(state, angle, rng)
            else:
                moves.run(state, self.ground, _CYCLES, angle, True, rng)
            beta = scales.exact_zeros(self._beta(state.beta))
            if number >= 0 and number % every == 0:
                kept.append((beta, state.effects.copy()))
                if len(kept) > _MOST_KEPT:
                    kept[:], every = kept[::2], 2 * every
            yield np.append(beta, state.sds[:-1])[None]

    def _exact_run(self, state: State, angle: float, rng: Generator) -> State:
        cells, ground, size, waits = self.cells, self.ground, len(self.offset), np.ones(1)
        state.effects[len(cells.mixed.term_of) :] = 0  # the latent waits make up for any strata's effects
        growth = cells.growth(self._beta(state.beta), state.effects)
        if not cells.mixed.is_poisson:
            waits = cells.draw_waits(self._beta(state.beta), state.effects, growth, rng)
            (rates, pull), gaussian = cells.given_waits(waits), ground.within.gaussian.copy()
            gaussian[:size, size] += (pull - cells.pull) @ self.basis
            within = ground.within._replace(gaussian=gaussian)
            ground = ground._replace(within=within, base=np.log(rates) - cells.shift)

        def excess(theta: np.ndarray, effects: np.ndarray, growth: np.ndarray) -> float:
            exact = cells.log_likelihood(waits, self._beta(theta), effects, growth)
            return exact - moves.log_likelihood(ground, theta, effects)

        # An occasional short run frees a chain from a spot where the stand-in is poor.
        usual = (
            _CYCLES if cells.mixed.is_of_sets else 4 * _CYCLES
        )  # beside so many cells, the exact pass is cheap
        tried, cycles = deepcopy(state), usual if rng.random() < 0.9 else 1
        moves.run(tried, ground, cycles, angle, True, rng)
        with np.errstate(all="ignore"):
            gain = excess(*tried[:2], cells.growth(self._beta(tried.beta), tried.effects))
            return tried if gain - excess(*state[:2], growth) > -rng.standard_exponential() else state

    def log_weight(self, beta: np.ndarray, effects: np.ndarray) -> float:
        """For ABR: the exact log-likelihood less the stand-in's, where the strata's effects are at their best."""
        cells, random = self.cells, effects[: len(self.cells.mixed.term_of)]
        theta = np.linalg.solve(self.basis, beta - self.offset)
        free = np.log(cells.totals / (moves.rates_at(self.ground, theta, effects) @ cells.strata))
        effects = effects + np.append(0 * random, free)
        return cells.mixed.log_likelihood(beta, random) - moves.log_likelihood(self.ground, theta, effects)

    def lift(self, draws: list[tuple], chosen: np.ndarray) -> np.ndarray:
        """For the chosen effects: how far the log of their mean rate is above the log rate at the means."""

        def rates(beta: np.ndarray, effects: np.ndarray) -> np.ndarray:
            return moves.rates_at(self.ground, np.linalg.solve(self.basis, beta - self.offset), effects)

        means, design = (
            (np.mean(each, axis=0) for each in zip(*draws, strict=True)),
            self.cells.design[:, chosen],
        )
        return np.log(sum(rates(*each) for each in draws) @ design / len(draws) / (rates(*means) @ design))

    def _beta(self, theta: np.ndarray) -> np.ndarray:
        return self.basis @ theta + self.offset
