"""A model for some histories, and the choice of the engine that serves it."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from remcompanion.data.history import History, n_explained, set_sizes
from remcompanion.errors import InputError
from remcompanion.model.durations import EndRows, StartRows
from remcompanion.model.fast.likelihood import FastLikelihood, Layout, kernel_memory, suits_kernels
from remcompanion.model.formula import Formula, parse_terms
from remcompanion.model.likelihood import Likelihood, RowLikelihood
from remcompanion.model.risk import CORRECTED, Conventions, RiskSet, is_of_sets, make_steps, n_outcomes
from remcompanion.model.rows import KEPT_BYTES, MOST_SEGMENTS, Rows
from remcompanion.model.sampled.likelihood import Controls, SampledLikelihood, SampledRows
from remcompanion.model.sets.rows import ALL_SETS, SetRows
from remcompanion.model.spells import SpellLikelihood
from remcompanion.model.tallies import BYTES_PER_DYAD
from remcompanion.model.terms import (
    BASELINE,
    HISTORY,
    RANDOM,
    STATISTICS,
    Side,
    Term,
    is_same_for_all,
    with_knots,
    with_parts,
    without_knots,
)
from remcompanion.system import available_cores

_BLOCK_BYTES = 20e6  # a block of rows
_EVENT_BYTES = 400  # of a sample: its step, its place in the pools, and the tallies that are in use


@dataclass(eq=False)
class Model:
    """`terms` leave out the baseline. `orientation` is "tie", "end", or an actor-oriented half: "sender" or "receiver".

    Sets of receivers are a receiver model, and sets of participants a tie model.
    """

    histories: Sequence[History]
    terms: tuple[Term, ...]
    conventions: Conventions = CORRECTED
    orientation: str = "tie"
    ordinal: bool = False  # always so for the receiver
    controls: Controls | None = None  # in place of the whole risk set
    n_training: int | None = None  # if given, the later events are held out, and shape nothing
    random: tuple[Term, ...] = ()  # which `likelihood` leaves out
    threads: int = field(default_factory=available_cores)
    _whole: Likelihood | None = field(default=None, init=False, repr=False)
    _training: Likelihood | None = field(default=None, init=False, repr=False)

    @classmethod
    def parse(cls, history: History, formula: Formula, *fields: Any, **named: Any) -> Self:
        return cls([history], parse_terms(formula, history.actors), *fields, **named)

    def sampled(self, per_event: int, seed: int | tuple[int, ...], progress: bool) -> Self:
        if self.orientation == "end":
            raise InputError("Only the events under way can end, and they are few. Leave out --controls.")
        return replace(self, controls=Controls(per_event, seed, progress=progress))

    def trained_on(self, n_events: int) -> Self:
        """The model of the first events. It shares this one's work, unless that has knots placed by all events."""
        part = replace(self, n_training=n_events)
        part._whole = None if without_knots(self.terms) else self._whole
        return part

    @property
    def columns(self) -> tuple[Term, ...]:
        return self.terms if self.ordinal else (Term(BASELINE), *self.terms)

    def check(self) -> None:
        if self.ordinal and not self.terms:
            what = "receiver model" if self.orientation == "receiver" else "order-only likelihood"
            what = "model of hyperevents" if self.is_of_sets else what
            fixed = " that is not random" * bool(self.random)
            raise InputError(f"The {what} has no baseline, so it needs a term{fixed}. Add one.")
        for term in (*self.terms, *self.random):
            if self.ordinal and term.statistic == RANDOM and is_same_for_all(term, self.orientation):
                raise InputError(
                    f"{term.name} is the same for all candidates at a step, so it cannot explain which comes next. "
                    f"Leave it out, or let an effect vary, as in (0 + inertia|{term.level})."
                )
            if self.ordinal and is_same_for_all(term, self.orientation):
                other = _name_for_the_receiver(term)
                raise InputError(
                    f"The term {term.name!r} is the same for all candidates at a step, so it cannot explain which "
                    f"comes next. Use {f'{other}, or ' * (other != term.name)}it only in a product, written with : "
                    f"and not *, such as inertia:{term.name}."
                )
            for part in with_parts([term]):
                if part.standardised and is_same_for_all(part, self.orientation):
                    raise InputError(
                        f"The term {part.name!r} is the same for all of a sender's candidates, so standardising "
                        f"makes it 0. Use {part.name}:raw."
                    )

    @property
    def is_of_sets(self) -> bool:
        return is_of_sets(self.histories[0], self.orientation)

    @property
    def suits_kernels(self) -> bool:
        """They are many times as fast as rows, for the models that they cover."""
        is_plain = len(self.histories) == 1 and self.orientation == "tie" and self.controls is None
        has_slopes = any(term.parts for term in self.random)  # which may split the waits
        return is_plain and not has_slopes and suits_kernels(self.histories[0], self.terms)

    @property
    def likelihood(self) -> Likelihood:
        self._training = self._training or self._without_held_out(self.whole)
        return self._training

    @property
    def whole(self) -> Likelihood:
        """With any events that are held out."""
        self._whole = self._whole or (self._by_kernels() if self.suits_kernels else self.by_rows())
        return self._whole

    def forget_likelihood(self) -> None:
        self._whole = self._training = None

    def _without_held_out(self, whole: Likelihood) -> Likelihood:
        return whole if self.n_training is None else whole.head(self.n_training)

    def _by_kernels(self) -> FastLikelihood:
        layout, skip = Layout(self.columns, self.histories[0].actors), self.histories[0].n_before_start
        return FastLikelihood(self.histories[0], layout, self.conventions, self.ordinal, self.threads, skip)

    def by_rows(self) -> RowLikelihood:
        engine: type[RowLikelihood] = SpellLikelihood if self._suits_spells else RowLikelihood
        return (SampledLikelihood if self.controls else engine)(self.rows, self.threads)

    @property
    def rows(self) -> Rows:
        described = self.histories, self._with_knots(), self.conventions, self.orientation, self.ordinal
        if self.is_of_sets:
            return SetRows(*described, self.controls or ALL_SETS, random=self.random)
        if self.controls is not None:
            return SampledRows(*described, self.controls, random=self.random)
        of_starts = StartRows if self.histories[0].setting.lasting else Rows
        kind = EndRows if self.orientation == "end" else of_starts
        return kind(*described, keep=not self._suits_spells, random=self.random)

    def _with_knots(self) -> tuple[Term, ...]:
        if not (inner := tuple(dict.fromkeys(spline.parts[0] for spline in without_knots(self.terms)))):
            return self.columns
        events_alone = self.controls and self.controls._replace(per_event=0)
        rows = replace(self, terms=inner, ordinal=True, controls=events_alone).by_rows()
        values = self._without_held_out(rows).at_events
        return tuple(with_knots(term, dict(zip(inner, values, strict=True))) for term in self.columns)

    @property
    def n_actors(self) -> int:
        return max(history.n_actors for history in self.histories)

    @property
    def n_candidates(self) -> float:
        """At one step, at most."""
        if self._has_own_sizes:
            return float(self._sizes.max(initial=0))
        largest = max(self.histories, key=lambda history: history.n_actors)
        n_pairs = RiskSet(largest).margins[0].sum() if self.orientation == "tie" else largest.n_actors
        return float(n_outcomes(largest) * n_pairs)

    @property
    def gains_by_sampling(self) -> bool:
        is_quick = self.suits_kernels or self._suits_spells
        is_large = self.n_candidates >= (10_000 if is_quick else 500)
        return is_large and self.controls is None and self.orientation != "end"

    @property
    def _has_own_sizes(self) -> bool:
        return self.is_of_sets or self.orientation == "end"

    @cached_property
    def _sizes(self) -> np.ndarray:
        """[step] its rows."""
        described = (), CORRECTED, self.orientation, self.ordinal
        sizes = np.hstack([make_steps(history, *described)["size"] for history in self.histories])
        return np.minimum(sizes, self.controls.per_event + 1.0 if self.controls else np.inf)

    @property
    def n_cells(self) -> float:
        """The different candidates, at most."""
        if self.orientation == "end":
            return sum(len(set(zip(each.sender, each.receiver, strict=True))) for each in self.histories)
        if self.is_of_sets:
            return self.n_rows
        return sum(replace(self, histories=[each]).n_candidates for each in self.histories)

    @property
    def n_rows(self) -> float:
        if self._has_own_sizes:
            return float(self._sizes.sum())
        n_rows = sum(len(each) * replace(self, histories=[each]).n_candidates for each in self.histories)
        return n_rows * (1 + (self.histories[0].setting.lasting and not self.ordinal))

    @property
    def n_spells(self) -> float:
        """Roughly. An event changes the rows of its two actors, and the next one changes their shifts back."""
        if self._has_own_sizes:
            return self.n_rows
        if self.controls:
            return sum(map(len, self.histories)) * (self.controls.per_event + 1)
        is_steady = self.orientation == "tie" and not self.histories[0].setting.once
        is_steady &= not any(part.moves_all_rows for part in with_parts([*self.terms, *self.random]))
        return self.n_rows * (min(1, 8 / self.n_actors) if is_steady else 1)

    @property
    def _suits_spells(self) -> bool:
        return self.n_spells < min(self.n_rows / 3, KEPT_BYTES / 8 / len(self.columns))

    def memory(self, threads: int = 1, by_laplace: bool = False) -> tuple[float, float]:
        """Roughly, the bytes that a fit holds on to, and those that it needs on top while it works."""
        held, working = self._fixed_memory(threads)
        if not self.random:
            return held, working
        n_steps, has_steps = sum(map(len, self.histories)), self.ordinal and by_laplace
        n_actors = len({name for history in self.histories for name in history.actors.index})
        n_rows = self.n_rows if has_steps and not self.controls else self.n_spells
        n_dyads = min(n_rows + self.n_candidates, n_actors**2, len(self.histories) * self.n_actors**2)
        sizes = {"dyad": n_dyads, "pair": n_dyads, HISTORY: len(self.histories)}
        levels = [sizes.get(term.level, n_actors) for term in self.random] + [n_steps] * has_steps
        row = 16 * len(self.columns) + 140 + 30 * len(levels) * has_steps
        dense = sum(size for size in levels if size != max(levels))  # the effects' curvature in these
        return held * (not self.controls) + n_rows * row, working + 24 * sum(levels) * dense

    def _fixed_memory(self, threads: int) -> tuple[float, float]:
        if self.suits_kernels:
            return kernel_memory(self.histories[0], self.terms, threads)
        if self.is_of_sets:  # a row also has its members, and all pairs of a step's sets are made at once
            sizes = set_sizes(self.histories)
            working = 60 * self.n_candidates * sizes.max() ** 2 + 2 * _BLOCK_BYTES
            return self.n_rows * (8 * len(self.columns) + 40 + 12 * sizes.mean()), threads * working
        if self.orientation == "end":
            return min(8 * len(self.columns) * self.n_rows, KEPT_BYTES), threads * 2 * _BLOCK_BYTES
        if self.controls is not None:  # its rows are always kept, each with its candidate and its offset
            n_events = n_explained(self.histories)
            rows = 8.0 * (len(self.columns) + 2) * (self.controls.per_event + 1) * n_events
            matrices = 24 * self.n_actors**2 * any(part.function for part in with_parts(self.terms))
            return rows, _EVENT_BYTES * n_events + threads * min(rows, 2 * _BLOCK_BYTES) + matrices
        rows = 8 * len(self.columns) * (self.n_spells if self._suits_spells else self.n_rows)
        working = self.step_memory() + min(rows, _BLOCK_BYTES)
        return (rows, working) if rows <= KEPT_BYTES else (0, min(threads, MOST_SEGMENTS) * working)

    def step_memory(self) -> float:
        """The bytes of one step, as a simulation holds them: the tallies, and the candidates' statistics."""
        n_attributes = sum(term.attribute is not None for term in self.terms)
        if self.suits_kernels:
            return self.n_actors**2 * (170 + 8 * n_attributes)
        per_dyad = sum(BYTES_PER_DYAD.get(part.tally, 0) for part in with_parts(self.terms))
        if self.is_of_sets:  # of which a simulation takes a sample
            return per_dyad * self.n_actors**2
        return per_dyad * self.n_actors**2 + self.n_candidates * (10 * len(self.columns) + 160)


def _name_for_the_receiver(term: Term) -> str:
    """The term's name, with each statistic of the sender turned into the receiver's, where there is one."""
    twins = {(each.tally, each.read): each.name for each in STATISTICS.values() if each.side == Side.RECEIVER}
    name = term.name
    for part in with_parts([term]):
        if twin := twins.get((part.tally, part.definition.read)):
            name = name.replace(part.name, part.name.replace(part.statistic, twin, 1))
    return name
