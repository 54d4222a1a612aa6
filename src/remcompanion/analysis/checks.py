"""Doubts about whether a model suits its data, whatever the estimates.

Time-rescaled waits: each wait times the total rate during it. Under the true model they are standard exponential.

Score processes: whether a term's events run ahead of the model in one part of the history, and behind in another.

A part's score is its observed statistics less the expected ones. Under a constant effect, the scores of the parts are
independent and about normal, with the parts' information as their covariance.

The shape of the observed network, against that of histories which the fitted model draws.

Whether a fitted model could have made its data: the checks as one table, and what to do about a failure.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from remcompanion.analysis.estimate import Estimate
from remcompanion.data.history import EventData, History
from remcompanion.data.table import some_of
from remcompanion.errors import InputError
from remcompanion.inference.collinearity import independent_columns, scaled_inverse
from remcompanion.inference.mle import MLE
from remcompanion.model.fast.likelihood import FastLikelihood
from remcompanion.model.jit import single_threaded_blas, thread_map
from remcompanion.model.model import Likelihood
from remcompanion.model.sampled.likelihood import SampledLikelihood
from remcompanion.model.simulate import redrawn
from remcompanion.model.terms import ALL_COUNTS, BASELINE, TIE, safe_threads, with_parts
from remcompanion.system import Progress

_EVENTS_PER_TERM, _FEWEST_EVENTS = 4, 20
_EXTREME = 100  # standard deviations


def doubts(data: EventData, design: Likelihood) -> list[str]:
    return [
        *data.warnings_for(design.ordinal),
        *_too_few_events(data, design),
        *_codes_as_numbers(data, design),
        *_extremes_in_a_sample(design),
    ]


def _too_few_events(data: EventData, design: Likelihood) -> list[str]:
    n_events = sum(len(history) - history.n_before_start for history in data.histories)
    n_terms = sum(name != BASELINE for name in design.names)
    if n_terms == 0 or n_events >= max(_FEWEST_EVENTS, _EVENTS_PER_TERM * n_terms):
        return []
    fewer = (
        f"Name at most {n_events // _EVENTS_PER_TERM:,} with --terms" if n_events >= _FEWEST_EVENTS else ""
    )
    return [
        f"Too few events for the terms: {n_events:,} events for {n_terms:,} term{'s' * (n_terms > 1)}. Which are "
        f"selected, and how large they seem, is then much a matter of chance. {fewer or 'Use --terms baseline'}, or "
        "gather more events."
    ]


def _codes_as_numbers(data: EventData, design: Likelihood) -> list[str]:
    names = []
    for term in with_parts(design.terms):
        table = data.dyad_table if term.statistic == TIE else data.actor_table
        if table and term.attribute in table.factors and term.statistic != "same" and term.level is None:
            names += [term.name] * (table.values[term.attribute].nunique() > 2)
    message = (
        f"These terms count with the codes of a factor, which its file marks as categories: {some_of(names)}. With "
        "--terms, use a same_ term, or factor() round a send_ or receive_ term. Or save amounts as numbers."
    )
    return [message] if names else []


def _extremes_in_a_sample(design: Likelihood) -> list[str]:
    """A few such rows can hold an exact estimate in place. A sample may miss them, and limits their pull."""
    is_at_stake = np.array([term.standardised and term.statistic in ALL_COUNTS for term in design.terms])
    if not isinstance(design, SampledLikelihood) or design.ordinal or not is_at_stake.any():
        return []
    largest = np.max(design.rows.map(lambda block: block.x.max(axis=1), design.start, design.stop, 1), axis=0)
    names = np.array(design.names)[is_at_stake & (largest > _EXTREME)].tolist()
    message = (
        f"Standardised in so sparse a network, these counts reach over {_EXTREME} standard deviations: "
        f"{some_of(names)}. A few pairs then weigh heavily, and sampled estimates can lie far from the exact ones. "
        "With --terms, give them scaling='log', or use --ordinal."
    )
    return [message] if names else []


_SIMULATIONS, _LONGEST = 2000, 1000
_PLOTTED = 200


class Waits(NamedTuple):
    checks: pd.DataFrame
    quantiles: pd.DataFrame  # `expected`, `observed`, and the `lower` and `upper` end of chance


def rescaled_waits(design: Likelihood, beta: np.ndarray) -> np.ndarray:
    """One for each event, with mean 1. All but the first of some simultaneous events have waited 0."""
    rows = design.by_rows()
    steps, expected = rows.steps, rows.expected_by_step(beta)
    histories = np.split(np.arange(len(steps)), np.flatnonzero(np.diff(steps["history"])) + 1)
    elapsed = (expected[own].cumsum().repeat(steps["events"][own]) for own in histories)
    waits = np.concatenate([np.diff(each, prepend=0) for each in elapsed])
    return waits / waits.mean()


def check_waits(design: Likelihood, beta: np.ndarray, level: float, rng: np.random.Generator) -> Waits:
    """The limits are simulated, because the mean is fitted. Beyond 1,000 events they shrink with the square root."""
    from scipy.stats import beta as order_statistic

    ordered = np.sort(rescaled_waits(design, beta))
    n, tails = len(ordered), [(1 - level) / 2, (1 + level) / 2]
    ideal = np.sort(rng.standard_exponential((_SIMULATIONS, min(n, _LONGEST))))
    ideal /= ideal.mean(axis=1, keepdims=True)
    shrinking = np.sqrt(ideal.shape[1] / n)
    checks = {
        "wait variance": [ordered.var(), *(1 + shrinking * (np.quantile(ideal.var(axis=1), tails) - 1))],
        "wait distribution": [_distance(ordered), 0, shrinking * np.quantile(_distance(ideal), level)],
    }
    # Closer together towards the longest waits, which are far apart.
    ranks = np.unique(n + 1 - np.geomspace(1, n, _PLOTTED).round().astype(int))
    lower, upper = -np.log1p(-order_statistic(ranks, n + 1 - ranks).ppf(np.array(tails)[:, None]))
    quantiles = {"expected": -np.log1p(-(ranks - 0.5) / n), "observed": ordered[ranks - 1]}
    return Waits(
        pd.DataFrame.from_dict(checks, "index", columns=["observed", "lower", "upper"]),
        pd.DataFrame(quantiles | {"lower": lower, "upper": upper}),
    )


def _distance(ordered: np.ndarray) -> np.ndarray:
    """Kolmogorov and Smirnov's, from the standard exponential."""
    n = ordered.shape[-1]
    return np.abs(-np.expm1(-ordered) - (np.arange(n) + 0.5) / n).max(axis=-1) + 0.5 / n


_PARTS, _SIMULATIONS_DRIFT = 20, 4000


class Drift(NamedTuple):
    checks: pd.DataFrame
    processes: pd.DataFrame  # by the number of events so far, with a column for each term


def check_drift(
    design: Likelihood, mle: MLE, beta: np.ndarray, level: float, rng: np.random.Generator
) -> Drift:
    """The terms share one limit, so that the chance of any false alarm does not grow with their number."""
    cuts = _cuts(design)
    scores, informations = [], []
    for start, stop in pairwise(cuts):
        part = design.tail(start) if stop == design.n_events else design.head(stop).tail(start)
        scores.append(part.log_likelihood(beta)[1])
        informations.append(part.information(beta))
    so_far = np.cumsum(informations, axis=0)
    covariance = scaled_inverse(so_far[-1], independent_columns(so_far[-1]) & ~mle.aliased)
    judged = (np.diag(covariance) > 0) & ~mle.divergent

    def processes(scores: np.ndarray) -> np.ndarray:
        """[..., part, term] what the events so far add to each estimate, in its standard errors."""
        pull = scores.cumsum(axis=-2) @ covariance
        pull -= np.tensordot(pull[..., -1, :], so_far @ covariance, axes=(-1, 1))  # β is not quite the MLE
        return pull[..., judged] / np.sqrt(np.diag(covariance)[judged])

    noise = [rng.standard_normal((_SIMULATIONS_DRIFT, len(beta))) @ _root(each) for each in informations]
    limit = np.quantile(np.abs(processes(np.stack(noise, axis=1))).max(axis=(1, 2), initial=0), level)
    observed = pd.DataFrame(processes(np.array(scores)), cuts[1:], np.array(design.names)[judged])
    checks = pd.DataFrame({"observed": observed.abs().max(), "lower": 0.0, "upper": limit})
    return Drift(checks.add_prefix("drift of ", axis="index"), observed.reindex(cuts, fill_value=0.0))


def _cuts(design: Likelihood) -> list[int]:
    """About equal numbers of events. Tied events stay together, and some time passes before the first cut."""
    tails = (design.tail(design.n_events * part // _PARTS) for part in range(1, _PARTS))
    inner = {
        design.n_events - tail.n_events for tail in tails if design.ordinal or tail.exposure < design.exposure
    }
    return sorted({0, *inner, design.n_events})


def _root(information: np.ndarray) -> np.ndarray:
    """R with R'R = information, whatever the units of the terms."""
    scale = np.sqrt(np.diag(information).clip(1e-200))
    values, vectors = np.linalg.eigh(information / np.outer(scale, scale))
    return (vectors * np.sqrt(values.clip(0))).T * scale


def shape(histories: Sequence[History]) -> dict[str, float]:
    """Of the events that a model explains. Several histories count as separate groups of actors."""
    setting, parts, replies = histories[0].setting, [], 0
    for history in histories:
        sender, receiver = (ends[history.n_before_start :] for ends in (history.sender, history.receiver))
        parts.append(sparse.coo_array((np.ones(len(sender)), (sender, receiver)), (history.n_actors,) * 2))
        replies += ((sender[1:] == receiver[:-1]) & (receiver[1:] == sender[:-1])).sum()
    counts = sparse.block_diag(parts, "csr")
    total, sent, received = counts.sum(), counts.sum(axis=1), counts.sum(axis=0)
    repetition = (counts.multiply(counts).sum() - total) / max(total * (total - 1), 1)
    if setting.undirected:
        return {
            "degree": (sent + received).std(),
            "repetition": repetition,
            "triads": _closure(counts + counts.T),
        }
    if setting.n_senders is not None:
        sends = np.concatenate([np.arange(each.n_actors) < each.setting.n_senders for each in histories])  # type: ignore[operator]
        return {"outdegree": sent[sends].std(), "indegree": received[~sends].std(), "repetition": repetition}
    return {
        "outdegree": sent.std(),
        "indegree": received.std(),
        "reciprocity": counts.minimum(counts.T).sum() / total,
        "replies": replies / total,
        "repetition": repetition,
        "triads": _closure(counts),
    }


def _closure(counts: sparse.csr_array) -> float:
    """The mean number of events from A to C, over all pairs of events from A to B and from B to C."""
    paths = counts @ counts
    return paths.multiply(counts).sum() / max(paths.sum() - paths.trace(), 1)


def simulated_shapes(
    design: Likelihood, betas: np.ndarray, rng: np.random.Generator, progress: bool
) -> pd.DataFrame:
    """A row for each vector of coefficients."""

    def simulate(task: tuple[np.ndarray, np.random.Generator]) -> dict[str, float]:
        drawn = shape(redrawn(design, *task))
        shown.advance()
        return drawn

    threads = safe_threads(design.terms, design.threads)
    with Progress("Simulating histories", len(betas), shown=progress) as shown:
        return pd.DataFrame(thread_map(simulate, zip(betas, rng.spawn(len(betas)), strict=True), threads))


def check_shape(observed: dict[str, float], simulated: pd.DataFrame, level: float) -> pd.DataFrame:
    """The limits are order statistics. With 39 or 199 histories, one more falls between them 95% of the time."""
    ordered, outside = np.sort(simulated, axis=0), max(round((len(simulated) + 1) * (1 - level) / 2), 1)
    limits = {"lower": ordered[outside - 1], "upper": ordered[-outside]}
    return pd.DataFrame({"observed": pd.Series(observed, dtype=float), **limits})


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
    design, count = (
        fitted.likelihood,
        _BY_KERNELS if isinstance(fitted.likelihood, FastLikelihood) else _BY_ROWS,
    )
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
