"""A model for some histories, and the one `Likelihood` through which either engine serves it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol

import numpy as np

from remcompanion.data.history import History
from remcompanion.errors import InputError
from remcompanion.model.fast.likelihood import FastLikelihood, shares_a_row
from remcompanion.model.likelihood import RowLikelihood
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


class Likelihood(Protocol):
    """All that inference and evaluation know of a model."""

    terms: tuple[Term, ...]  # the baseline first, unless `ordinal`
    names: list[str]
    conventions: Conventions
    ordinal: bool
    threads: int
    n_events: int
    n_rows: int  # candidates, or a sample of them, summed over the steps
    n_at_risk: np.ndarray  # [event]
    waits: np.ndarray  # [step]
    exposure: float  # Σ wait × candidates

    @property
    def observed(self) -> np.ndarray:
        """The statistics, summed over the events."""

    @property
    def at_events(self) -> np.ndarray:
        """[term, event]"""

    def log_likelihood(self, beta: np.ndarray, threads: int | None = None) -> tuple[float, np.ndarray]:
        """With its gradient. Where the rates overflow, it is −∞."""

    def information(
        self, beta: np.ndarray, threads: int | None = None, *, centred: bool = True
    ) -> np.ndarray:
        """Minus the Hessian. For the order alone that is Σ Cov[x], or Σ E[xx'] if not `centred`."""

    def evaluate(self, beta: np.ndarray) -> tuple[float, np.ndarray, np.ndarray | None]:
        """The log-likelihood and its gradient, and the information too where that costs little more."""

    def mean_statistics(self) -> np.ndarray:
        """Over all steps and candidates."""

    def ranks(self, betas: np.ndarray) -> np.ndarray:
        """[2, vector, event] the number of candidates whose rate was below the event's, and at most the event's."""

    def by_rows(self) -> RowLikelihood:
        """The same likelihood from the row engine, for work that needs single rows."""

    def head(self, n_events: int) -> "Likelihood":
        """The same model for the first events."""

    def tail(self, n_skipped: int) -> "Likelihood":
        """The same model for the later events. A cut inside a tie falls back to the start of that tie."""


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
            return FastLikelihood(self.histories[0], self.terms, self.conventions, ordinal=self.ordinal)
        return self.by_rows()

    def by_rows(self) -> RowLikelihood:
        rows = self.rows
        described = self.conventions, self.ordinal, available_cores(), 0, len(rows.steps)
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
