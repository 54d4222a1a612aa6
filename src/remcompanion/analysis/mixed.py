"""An estimate with random effects: their SDs, each level's effect, and the terms by which they predict."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress
from typing import Any, NoReturn, Self

import numpy as np
import pandas as pd
from scipy.special import logsumexp, ndtri

from remcompanion.analysis.defaults import MOST_CELLS, USUAL_CONTROLS
from remcompanion.analysis.estimate import Estimate
from remcompanion.data.table import some_of
from remcompanion.errors import InputError
from remcompanion.inference import abr, posterior
from remcompanion.inference.cells import Cells
from remcompanion.inference.hierarchy import Hierarchy
from remcompanion.inference.laplace import MixedMLE, fit_mixed
from remcompanion.inference.mle import MLE, baseline_only, maximise
from remcompanion.inference.settings import Estimation
from remcompanion.model.jit import single_threaded_blas, thread_map
from remcompanion.model.likelihood import Likelihood
from remcompanion.model.mixed import MixedLikelihood
from remcompanion.model.model import Model
from remcompanion.model.terms import Term, with_parts
from remcompanion.system import Progress

_ENTANGLED = 1.0  # the standard errors by which a term moves within an SD's 95% interval
_RIVALS = {"degrees": (("sender", "receiver", "actor"), "actors"), "repetition": (("dyad", "pair"), "pairs")}


def estimate(model: Model, plain: MLE, how: Estimation, progress: bool) -> Estimate:
    """From the fit without any random effects."""
    if model.random:
        return MixedEstimate(_Mixed(model.likelihood, model.random, plain, model.is_of_sets), how, progress)
    return Estimate(model.likelihood, how, plain, progress=progress)


@dataclass(eq=False)
class _Mixed:
    """What all methods share."""

    fixed: Likelihood
    terms: tuple[Term, ...]
    plain: MLE
    is_of_sets: bool

    @cached_property
    def likelihood(self) -> MixedLikelihood:
        return MixedLikelihood(self.fixed, self.terms)

    def rows_for(self, method: str) -> MixedLikelihood:
        """Sets seldom repeat, and EBR's stand-in is poor for cells of few rows."""
        is_unpooled = self.is_of_sets and method == "ebr"
        return MixedLikelihood(self.fixed, self.terms, by_step=True) if is_unpooled else self.likelihood

    @cached_property
    def mle(self) -> MixedMLE:
        if self.fixed.ordinal and self.fixed.is_exact:
            return fit_mixed(MixedLikelihood(self.fixed, self.terms, by_step=True), self.plain)
        return fit_mixed(self.likelihood, self.plain)

    @cached_property
    def start(self) -> MLE:
        """At infinity the likelihood is flat, and no stand-in can be made."""
        if not (plain := self.plain).divergent.any():
            return plain
        penalty = plain.separated * np.ptp(self.fixed.ranges, axis=0) ** 2
        top = maximise(self.fixed, baseline_only(self.fixed), ~plain.aliased, penalty, rough=True)
        return replace(plain, estimate=top.beta)


class MixedEstimate(Estimate):
    """Where the effects are sampled, `sd_draws` are [chain, draw, random term]. Else they are the MLE's."""

    sd_draws: np.ndarray | None = None

    def __init__(self, mixed: _Mixed, how: Estimation, progress: bool) -> None:
        self._mixed = mixed
        with Progress("Random effects", shown=progress):
            rows = None if how.method == "mle" else mixed.rows_for(how.method)
            cells = self._cells = Cells(rows) if rows else None
            is_normal = cells and cells.size > MOST_CELLS and not mixed.plain.separated.any()
            how = replace(how, has_random=how.method == "ebr" or bool(cells and not is_normal))
            mle = mixed.plain if how.has_random else mixed.mle
        self._rows = rows if rows and how.has_random else mixed.mle.likelihood
        super().__init__(mixed.fixed, how, mle, progress=progress)

    def by(self, how: Estimation) -> Self:
        return type(self)(self._mixed, how, self.progress)

    @property
    def maximum(self) -> MixedMLE:
        return self._mixed.mle

    normal = reported = maximum

    @property
    def is_maximum_at_hand(self) -> bool:  # type: ignore[override]
        """For the order alone it is slow to find, and a sampler does without."""
        return not self.likelihood.ordinal or "mle" in vars(self._mixed)

    def _draw(self) -> np.ndarray:
        how, size = self.how, len(self.mle.names)
        if not (how.has_random and self._cells):
            return super()._draw()
        with single_threaded_blas(), Progress("Preparing (a first fit compiles code)", shown=self.progress):
            self._sampler = Hierarchy(self._cells, self._mixed.start, how, np.random.default_rng(how.seed))
        draws = posterior.run_chains(self._sampler, how, self.likelihood.threads, self.progress)
        self._kept = [each for _, chain in sorted(self._sampler.kept.items()) for each in chain]
        self.sd_draws = draws[..., size:]
        return draws[..., :size]

    def pymc_model(self) -> NoReturn:
        raise InputError(
            "Random effects have no PyMC model, and so no NUTS. Name terms without them, or use the fast sampler."
        )

    def _tree(self) -> Any:
        tree, names = super()._tree(), [term.name for term in self._rows.terms]
        if self.sd_draws is not None:
            sds = ("chain", "draw", "random_term"), self.sd_draws
            tree["posterior"] = tree["posterior"].to_dataset().assign(sd=sds).assign_coords(random_term=names)
        return tree

    @cached_property
    def diagnostics(self) -> pd.DataFrame:
        if self.draws is None or self.sd_draws is None:
            return super().diagnostics
        return posterior.diagnose(np.dstack([self.draws, self.sd_draws]), self._sampler.names)

    def _pareto_k(self, quick: bool) -> float | None:
        def log_weights(some: np.ndarray) -> np.ndarray:
            def weigh(place: int) -> float:
                return self._sampler.log_weight(*self._kept[place])

            return np.array(list(thread_map(weigh, some, self.likelihood.threads)))

        if self.sd_draws is None:  # sets have rare terms, which strain the curve with or without the effects
            plain = self._mixed.fixed, self.how, self._mixed.plain
            return Estimate(*plain)._pareto_k(quick) if self._rows.is_of_sets else None
        return abr.pareto_k(log_weights, len(self._kept), self.how.shrinkage, self._rows.x.size <= 1e6, quick)

    @cached_property
    def _sds(self) -> np.ndarray:
        return self.maximum.sds if self.sd_draws is None else np.median(self.sd_draws, axis=(0, 1))

    def _interval(self, draws: Any, level: float) -> Any:
        return posterior.interval(posterior.sort_draws(np.asarray(draws)), level, self.how.equal_tailed)

    def variance_components(self, level: float) -> pd.DataFrame:
        z, terms = ndtri((1 + level) / 2), self._rows.terms
        lower, upper = (
            self.maximum.sd_interval(z) if self.sd_draws is None else self._interval(self.sd_draws, level)
        )
        names = [(term.level, term.parts[0].name if term.parts else "intercept") for term in terms]
        return pd.DataFrame(names, columns=["group", "term"]).assign(sd=self._sds, lower=lower, upper=upper)

    def random_effects(self, level: float) -> pd.DataFrame:
        mixed = self._rows
        if self.sd_draws is None:
            effects = self.maximum.effects
            ends = effects + np.outer([-1, 1], ndtri((1 + level) / 2) * np.sqrt(self.maximum.uncertainty))
        else:
            draws = [each[: len(mixed.term_of)] for _, each in self._kept]
            effects, ends = np.mean(draws, axis=0), self._interval(draws, level)
        labels = np.concatenate([levels.labels(mixed.fixed.rows.histories[0]) for levels in mixed.levels])
        table = self.variance_components(level)[["group", "term"]].iloc[mixed.term_of].reset_index(drop=True)
        return table.assign(level=labels, estimate=effects, lower=ends[0], upper=ends[1])

    @cached_property
    def random_terms(self) -> dict[Term, float]:
        """With their SDs. A pair's effect gives its mean rate, which is above the rate at its mean."""
        effects, mixed = self.random_effects(0.5)["estimate"].to_numpy(copy=True), self._rows
        is_of_pairs = [term.level in ("dyad", "pair") and not term.parts for term in mixed.terms]
        if self.sd_draws is not None and any(is_of_pairs):
            own = np.flatnonzero(mixed.term_of == np.argmax(is_of_pairs))
            effects[own] += self._sampler.lift(self._kept, own)
        return dict(zip(self._with(effects), self._sds, strict=True))

    def plausible(self, count: int, rng: np.random.Generator) -> list[tuple[list[Term], np.ndarray]]:
        if self.sd_draws is None:
            drawn = ((beta, self._normal_effects(rng)) for _, beta in super().plausible(count, rng))
        else:
            drawn = (self._kept[place] for place in rng.choice(len(self._kept), count))
        return [(self._with(effects), beta) for beta, effects in drawn]

    def given_a_draw(self, rng: np.random.Generator) -> tuple[Likelihood, np.ndarray]:
        """Estimated effects know the whole history, so that counts seem to drift beside them. Drawn ones do not."""
        if self.sd_draws is not None:
            return self.worlds(1, rng)[0]
        return self.likelihood.with_offsets(
            self._with(self._normal_effects(rng)), self.table(0.5)["estimate"]
        )

    def _normal_effects(self, rng: np.random.Generator) -> np.ndarray:
        return rng.normal(self.maximum.effects, np.sqrt(self.maximum.uncertainty))

    def _with(self, effects: np.ndarray) -> list[Term]:
        """A new level has the population's mean rate: by the normal curve, but at most that of the known levels."""
        mixed, terms = self._rows, []
        for k, sd in enumerate(self._sds):
            term, levels, own = mixed.terms[k], mixed.levels[k], effects[np.flatnonzero(mixed.term_of == k)]
            usual = 0.0 if term.parts else min(sd**2 / 2, logsumexp(own, b=1 / len(own)))
            known = replace(levels, effects=pd.Series(own, levels.effects.index), usual=usual)
            terms.append(replace(term, effects=known))
        return terms

    def _problems(self) -> Iterator[str]:
        yield from super()._problems()
        # A count knows all past events, and so more about the effects than a small sample lets the likelihood know.
        counts = dict.fromkeys(part.name for part in with_parts(self.likelihood.terms) if part.is_count)
        if counts and self.how.is_sampled and int(self.how.controls or 0) < USUAL_CONTROLS:
            yield (
                f"With so few controls, counts of the past take over a part of the random effects, and come out too "
                f"large: {some_of(list(counts))}. Take --controls {USUAL_CONTROLS} or more."
            )

    def notes(self) -> Iterator[str]:
        if self.draws is not None and self.sd_draws is None:
            check = "Pareto's k leaves them out" if self._rows.is_of_sets else "there is no Pareto's k"
            yield (
                "With so many candidates, ABR's normal curve has the random effects and their SDs integrated out. "
                f"Those are reported as by maximum likelihood, and {check}."
            )
        groups = np.array([term.level for term in self._rows.terms])
        if self.draws is None or self.sd_draws is None:
            moves = self.maximum.drag * np.abs(self.maximum.reach(ndtri(0.975))).max(axis=0)
        else:
            beta, sds = (pd.DataFrame(np.concatenate(each)) for each in (self.draws, self.sd_draws))
            moves = (
                ndtri(0.975)
                * pd.concat([beta, sds], axis=1).corr().to_numpy()[: beta.shape[1], beta.shape[1] :]
            )
        moved = np.abs(moves) > _ENTANGLED
        for family, (rivals, whose) in _RIVALS.items():
            is_entangled = (moved & np.isin(groups, rivals)).any(axis=1) & ~self.mle.divergent
            parts = with_parts(compress(self.likelihood.terms, is_entangled))
            if names := dict.fromkeys(part.name for part in parts if part.family == family):
                yield (
                    f"The data cannot tell {', '.join(names)} well from lasting differences between the {whose}. "
                    "Either can explain the same events, so an effect may be real and yet not be selected."
                )
