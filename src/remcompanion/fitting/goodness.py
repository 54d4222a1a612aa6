"""Whether a fitted model could have made its data: the checks as one table, and what to do about a failure."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from remcompanion.errors import InputError
from remcompanion.evaluation.drift import Drift, check_drift
from remcompanion.evaluation.networks import check_shape, shape, simulated_shapes
from remcompanion.evaluation.waits import Waits, check_waits
from remcompanion.events.history import History
from remcompanion.events.table import some_of
from remcompanion.fitting.estimation import Estimate
from remcompanion.model.design import Design
from remcompanion.model.jit import single_threaded_blas
from remcompanion.model.terms import BASELINE

LEVEL = 0.95
FEWEST_EVENTS = 10
_BY_KERNELS, _BY_ROWS = 199, 39  # simulated histories
_REMEDIES = {
    "outdegree": "outdegreeSender or send_ terms",
    "indegree": "indegreeReceiver or receive_ terms",
    "degree": "degreeMin and degreeMax",
    "reciprocity": "reciprocity or rrankReceive",
    "replies": "psABBA",
    "repetition": "inertia",
    "triads": "a triad such as otp or sp, or a same_ term",
}


@dataclass(frozen=True, eq=False)
class Goodness:
    """The order alone has no `waits`. Half of the actor-oriented model, and a sample, draw no `simulated` histories."""

    table: pd.DataFrame
    waits: Waits | None
    drift: Drift
    simulated: pd.DataFrame | None

    @property
    def problems(self) -> list[str]:
        failed = self.table[~self.table["passed"]]
        drifting = [
            check.removeprefix("drift of ") for check in failed.index if check.startswith("drift of ")
        ]
        shapes = failed[failed.index.isin(_REMEDIES)]
        problems = [self._about_waits()] if failed.index.str.startswith("wait ").any() else []
        if drifting:
            problems.append(
                f"Effects drift over the history: {some_of(drifting)}. Each estimate is then an average over time. "
                + "A drifting baseline is no concern with --ordinal. " * (BASELINE in drifting)
                + "Let old events fade with --half-life, fit periods apart with --start and --end, or let an effect "
                "change, as in inertia * after(300)."
            )
        if len(shapes):
            sides = np.where(shapes["observed"] > shapes["upper"], "higher", "lower")
            found = [
                f"{name} is {side} (see {_REMEDIES[name]})"
                for name, side in zip(shapes.index, sides, strict=True)
            ]
            problems.append(
                f"The fit does not reproduce the network. In the data, {'; '.join(found)}. Add such a term. If the "
                "model has it, try scaling='log', a spline or --half-life."
            )
        return problems

    def _about_waits(self) -> str:
        variance = self.table.loc["wait variance"]
        how = (
            "come in bursts"
            if variance["observed"] > variance["upper"]
            else "are not timed as the model has it"
        )
        return (
            f"The events {how}: the rescaled waits are not exponential, and their variance is "
            f"{variance['observed']:.3g}, where it should be 1. Intervals may be too narrow. Use --ordinal, which "
            "leaves the timing out, or add terms that fade, such as inertia(half_life=...)."
        )


def check_goodness(fitted: Estimate, histories: Sequence[History], progress: bool) -> Goodness:
    """Waits and drift are judged at the estimate. A Bayesian fit draws each history from a draw of its own."""
    design, count = fitted.design, _BY_KERNELS if isinstance(fitted.design, Design) else _BY_ROWS
    if design.n_events < FEWEST_EVENTS:
        raise InputError(
            f"{design.n_events} events are too few to judge a fit by. It takes {FEWEST_EVENTS}: leave out --goodness."
        )
    rng = np.random.default_rng(fitted.how.seed)
    pooled = (
        fitted.mle.estimate[None] if fitted.draws is None else fitted.draws.reshape(-1, len(design.names))
    )
    beta, simulated = pooled.mean(axis=0), None
    if not design.log_likelihood(beta)[0] > -1e100:
        raise InputError(
            "The rates overflow at these estimates, so the fit cannot be checked. Use --method ebr."
        )
    with single_threaded_blas():
        waits = None if design.ordinal else check_waits(design, beta, LEVEL, rng)
        drift = check_drift(design, fitted.mle, beta, LEVEL, rng)
        parts = [drift.checks] if waits is None else [waits.checks, drift.checks]
        if not (fitted.how.actor_oriented or fitted.how.is_sampled):
            simulated = simulated_shapes(design, rng.choice(pooled, count), rng, progress)
            parts.append(check_shape(shape(histories), simulated, LEVEL))
    table = pd.concat(parts).astype(float).rename_axis("check")
    slack = 1e-9 * (1 + table["observed"].abs())  # a count may equal its limit but for rounding
    table["passed"] = table["observed"].between(table["lower"] - slack, table["upper"] + slack)
    return Goodness(table, waits, drift, simulated)
