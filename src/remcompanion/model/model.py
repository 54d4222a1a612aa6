"""A model for some histories, and the one `Likelihood` through which either engine serves it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from remcompanion.data.history import History
from remcompanion.errors import InputError
from remcompanion.model.fast.likelihood import FastLikelihood, segment_count, shares_a_row
from remcompanion.model.formula import Formula, parse_terms
from remcompanion.model.likelihood import Likelihood, RowLikelihood
from remcompanion.model.risk import CORRECTED, Conventions
from remcompanion.model.rows import Rows
from remcompanion.model.sampled.likelihood import Controls, SampledLikelihood, SampledRows
from remcompanion.model.terms import (
    ATTRIBUTE_STATISTICS,
    BASELINE,
    COUNTS,
    ENDOGENOUS,
    Term,
    is_same_for_all,
    with_knots,
    with_parts,
    without_knots,
)
from remcompanion.system import available_cores


@dataclass(frozen=True, eq=False)
class Model:
    """`terms` leave out the baseline. `kind` is "tie", or an actor-oriented half: "sender" or "receiver"."""

    histories: Sequence[History]
    terms: tuple[Term, ...]
    conventions: Conventions = CORRECTED
    orientation: str = "tie"
    ordinal: bool = False  # always so for the receiver
    controls: Controls | None = None  # in place of the whole risk set
    n_training: int | None = None  # if given, the later events are held out, and shape nothing
    threads: int | None = None

    @classmethod
    def parse(
        cls, history: History, formula: Formula, conventions: Conventions = CORRECTED, **fields: Any
    ) -> "Model":
        return cls([history], parse_terms(formula, history.actors), conventions, **fields)

    def sampled(self, per_event: int, seed: int | tuple[int, ...], progress: bool) -> "Model":
        return replace(self, controls=Controls(per_event, seed, progress=progress))

    def memory(self) -> tuple[float, float]:
        n_dyads = self.histories[0].n_actors ** 2
        n_static = 2 + sum(term.attribute is not None for term in self.terms)
        segments = segment_count(len(self.histories[0]), n_dyads, 124 * n_dyads)
        return n_dyads * (124 * segments + 8 * n_static), 1200 * n_dyads

    @property
    def columns(self) -> tuple[Term, ...]:
        return self.terms if self.ordinal else (Term(BASELINE), *self.terms)

    @property
    def suits_kernels(self) -> bool:
        """The streaming kernels are many times as fast as rows, for the models that they cover."""
        history, *others = self.histories
        setting = history.setting
        special = history.weight, setting.n_senders, setting.active, setting.spells, setting.changes
        return (
            not (others or setting.undirected or setting.explain_type or self.orientation != "tie")
            and all(part is None for part in (*special, self.controls))
            and all(term.statistic in (*ENDOGENOUS, *ATTRIBUTE_STATISTICS) for term in self.terms)
            and all(term in _kernel_forms(term) for term in self.terms)
            and not shares_a_row(self.terms)
        )

    def check(self) -> None:
        if self.ordinal and not self.terms:
            what = "receiver model" if self.orientation == "receiver" else "order-only likelihood"
            raise InputError(f"The {what} has no baseline, so it needs a term. Add one.")
        for term in self.terms:
            if self.ordinal and is_same_for_all(term, self.orientation):
                other = term.name.replace("Sender", "Receiver").replace("send_", "receive_")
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

    @cached_property
    def rows(self) -> Rows:
        described = self.histories, self._with_knots(), self.conventions, self.orientation, self.ordinal
        return Rows(*described) if self.controls is None else SampledRows(*described, self.controls)

    @cached_property
    def likelihood(self) -> Likelihood:
        return self._training(self.whole)

    @cached_property
    def whole(self) -> Likelihood:
        """With any events that are held out."""
        if self.suits_kernels:
            return FastLikelihood(
                self.histories[0], self.terms, self.conventions, ordinal=self.ordinal, threads=self.threads
            )
        return self.by_rows()

    def by_rows(self) -> RowLikelihood:
        rows = self.rows
        described = self.conventions, self.ordinal, self.threads or available_cores(), 0, len(rows.steps)
        return (
            SampledLikelihood(rows, *described)
            if isinstance(rows, SampledRows)
            else RowLikelihood(rows, *described)
        )

    def trained_on(self, n_events: int) -> "Model":
        """The model of the first events. It shares this one's design, unless that has knots placed by all events."""
        part = replace(self, n_training=n_events)
        if "whole" in vars(self) and not without_knots(self.terms):
            vars(part)["whole"] = self.whole
        return part

    def forget_design(self) -> None:
        for cached in ("likelihood", "whole", "rows"):
            vars(self).pop(cached, None)

    forget_likelihood = forget_design

    def _training(self, whole: Likelihood) -> Likelihood:
        return whole if self.n_training is None else whole.head(self.n_training)

    def _with_knots(self) -> tuple[Term, ...]:
        if not (inner := tuple(dict.fromkeys(spline.parts[0] for spline in without_knots(self.terms)))):
            return self.columns
        events_alone = self.controls and self.controls._replace(per_event=0)
        rows = replace(self, terms=inner, ordinal=True, controls=events_alone).by_rows()
        values = self._training(rows).at_events
        return tuple(with_knots(term, dict(zip(inner, values, strict=True))) for term in self.columns)


def _kernel_forms(term: Term) -> list[Term]:
    """The kernels standardise counts and attributes, and know no other argument."""
    can_standardise = term.statistic in COUNTS or term.attribute is not None
    return [
        Term(term.statistic, term.attribute, scaling) for scaling in ("raw", "std")[: 1 + can_standardise]
    ]
