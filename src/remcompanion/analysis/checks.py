"""Whether a model suits its data: doubts that hold whatever the estimates, and three checks of its goodness of fit."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy import sparse
from scipy.special import betaincinv, stdtrit

from remcompanion.analysis.estimate import Estimate
from remcompanion.analysis.mixed import MixedEstimate
from remcompanion.analysis.selection import Rule
from remcompanion.data.history import EventData, History, n_explained
from remcompanion.data.table import some_of
from remcompanion.errors import InputError
from remcompanion.inference.collinearity import independent_columns, scaled_inverse
from remcompanion.inference.mle import MLE
from remcompanion.model.jit import single_threaded_blas, thread_map
from remcompanion.model.likelihood import Likelihood, RowLikelihood
from remcompanion.model.simulate import redrawn
from remcompanion.model.terms import BASELINE, TIE, Term, with_parts
from remcompanion.system import Progress

_EVENTS_PER_TERM, _FEWEST_EVENTS = 4, 20
_ENOUGH = 10  # events, for the checks of goodness
# A threshold suits an indicator, which spans 1, and a standardised normal variable, which spans 3.3.
# Standardised counts are skewed, and often span twice that.
_WIDE, _WIDE_IF_STANDARDISED, _NARROW = 4, 7, 0.25
_PLAIN = 3  # standard deviations from 0
_EXTREME = 100  # standard deviations
_LEVEL = 0.95
_TAILS = np.array([1 - _LEVEL, 1 + _LEVEL]) / 2
_WAIT_SIMULATIONS, _MOST_SIMULATED_WAITS, _PLOTTED_WAITS = 2000, 1000, 200
_DRIFT_SIMULATIONS, _PARTS = 4000, 20
_KERNEL_REDRAWS, _ROW_REDRAWS = 199, 7
_FEWEST_TO_RANK = 39  # one more simulated history falls between the extremes of so many 95% of the time
_REMEDIES = {
    "outdegree": "outdegreeSender or send_ terms",
    "indegree": "indegreeReceiver or receive_ terms",
    "degree": "degreeMin and degreeMax",
    "reciprocity": "reciprocity or rrankReceive",
    "replies": "psABBA",
    "repetition": "inertia",
    "triads": "a triad such as otp or sp, or a same_ term",
}


def doubts(data: EventData, fitted: Estimate) -> Iterator[str]:
    likelihood = fitted.likelihood
    yield from data.warnings
    n_events = n_explained(data.histories)
    n_terms = sum(name != BASELINE for name in likelihood.names)
    if n_terms and n_events < max(_FEWEST_EVENTS, _EVENTS_PER_TERM * n_terms):
        fewer = f"Keep at most {n_events // _EVENTS_PER_TERM:,} of them"
        yield (
            f"Too few events for the terms: {n_events:,} events for {n_terms:,} term{'s' * (n_terms > 1)}. Which are "
            "selected, and how large they seem, is then much a matter of chance. "
            f"{fewer if n_events >= _FEWEST_EVENTS else 'Fit the baseline alone'}, or gather more events."
        )
    if coded := [term.name for term in with_parts(likelihood.terms) if _counts_with_codes(term, data)]:
        yield (
            f"These terms count with the codes of a factor, which its file marks as categories: {some_of(coded)}. "
            "Use a same_ term, or factor() round a send_ or receive_ term. Or save amounts as numbers."
        )
    # A few extreme rows can hold an exact estimate in place. A sample may miss them, and limits their pull.
    counts = np.array([term.standardised and term.is_count for term in likelihood.terms])
    is_at_stake = not (likelihood.is_exact or likelihood.ordinal) and counts.any()
    largest = likelihood.extremes(thinned=False)[1] if is_at_stake else 0
    if extreme := np.array(likelihood.names)[counts & (largest > _EXTREME)].tolist():
        yield (
            f"Standardised in so sparse a network, these counts reach over {_EXTREME} standard deviations: "
            f"{some_of(extreme)}. A few pairs then weigh heavily, and sampled estimates can lie far from the exact "
            "ones. Give them scaling='log'."
        )


def scale_problems(summary: pd.DataFrame, terms: Sequence[Term], rule: Rule) -> Iterator[str]:
    """Terms on which the threshold and the interval plainly disagree, because of the term's unit."""
    if not rule.is_by_size:
        return
    summary = summary.loc[[term.name for term in terms]]
    width, size = summary["range_to"] - summary["range_from"], summary[rule.criterion].abs()
    excludes_zero, span = summary["lower"] * summary["upper"] > 0, size * width
    is_clear = excludes_zero & (size > _PLAIN * summary["se"])
    wide = np.where([term.standardised for term in terms], _WIDE_IF_STANDARDISED, _WIDE)
    unit = f"The threshold of {rule.threshold:g} is for one unit of a term"
    if missed := _ratios(summary[~summary["selected"] & is_clear & (span >= wide * rule.threshold)]):
        yield (
            f"Not selected, though the interval is far from 0: {missed}. {unit}, and these span many. Leave "
            "the criterion and the threshold to the default, which does not depend on the unit."
        )
    is_slight = (width < _NARROW) & (span < rule.threshold)
    if idle := _ratios(summary[summary["selected"] & ~excludes_zero & is_slight]):
        yield (
            f"Selected, though the interval includes 0: {idle}. {unit}, and these span a small part of one. Leave "
            "the criterion and the threshold to the default, which does not depend on the unit."
        )


def _ratios(rows: pd.DataFrame) -> str:
    return "; ".join(
        f"{row.Index}, a rate ratio of {row.rate_ratio:.3g} from {row.range_from:z.3g} to {row.range_to:z.3g}"
        for row in rows.itertuples()
    )


def _counts_with_codes(term: Term, data: EventData) -> bool:
    table = data.dyad_table if term.statistic == TIE else data.actor_table
    if not table or term.attribute not in table.factors:
        return False
    return term.statistic != "same" and term.level is None and table.values[term.attribute].nunique() > 2


class Check(NamedTuple):
    table: pd.DataFrame  # rows of `Fit.goodness_of_fit`
    evidence: pd.DataFrame  # what its panel draws
    problem: str  # what to say, should any row fail


def check_goodness(fitted: Estimate, histories: Sequence[History]) -> dict[str, Check]:
    """Waits and drift are judged at the estimate."""
    likelihood, rng = fitted.likelihood, np.random.default_rng(fitted.how.seed)
    if (n := likelihood.n_events) < _ENOUGH:
        raise InputError(f"{n} events are too few to check a fit. It takes {_ENOUGH}: leave out --goodness.")
    betas = fitted.mle.estimate[None] if fitted.draws is None else np.concatenate(fitted.draws)
    (likelihood, beta), checks = fitted.given_effects(likelihood, betas.mean(axis=0)), {}
    if not likelihood.log_likelihood(beta)[0] > -1e100:
        raise InputError("These estimates cannot be checked, as their rates overflow. Use --method ebr.")
    with single_threaded_blas():
        if not likelihood.ordinal:
            checks["waits"] = _check_waits(rescaled_waits(likelihood, beta), rng)
        if isinstance(fitted, MixedEstimate):
            likelihood, beta = fitted.given_a_draw(rng)
        checks["drift"] = _check_drift(likelihood, fitted.mle, beta, rng)
        # Half of a model makes no history by itself, and nor does a sample.
        if not (fitted.how.actor_oriented or fitted.how.is_sampled or histories[0].setting.lasting):
            checks["network"] = _check_network(fitted, histories, rng)
    return checks


def _judged(observed: dict[str, float] | pd.Series, lower: Any, upper: Any) -> pd.DataFrame:
    values = pd.Series(observed, dtype=float)
    table = pd.DataFrame({"observed": values, "lower": lower, "upper": upper}, dtype=float)
    slack = 1e-9 * (1 + values.abs())  # a count may equal its limit but for rounding
    return table.assign(passed=values.between(lower - slack, upper + slack))


def rescaled_waits(likelihood: Likelihood, beta: np.ndarray) -> np.ndarray:
    """Each event's wait times the total rate during it, scaled to a mean of 1. Tied events but the first waited 0."""
    rows = likelihood.by_rows()
    steps, expected = rows.steps, rows.expected_by_step(beta)
    histories = np.split(np.arange(len(steps)), np.flatnonzero(np.diff(steps["history"])) + 1)
    elapsed = (expected[own].cumsum().repeat(steps["events"][own]) for own in histories)
    waits = np.concatenate([np.diff(each, prepend=0) for each in elapsed])
    return waits / waits.mean()


def _check_waits(waits: np.ndarray, rng: Generator) -> Check:
    """Under the true model, rescaled waits are standard exponential. The evidence is their quantiles.

    The limits are simulated, because the mean is fitted. Beyond 1,000 events they shrink with the square root.
    """
    ordered, n = np.sort(waits), len(waits)
    ideal = np.sort(rng.standard_exponential((_WAIT_SIMULATIONS, min(n, _MOST_SIMULATED_WAITS))))
    ideal /= ideal.mean(axis=1, keepdims=True)
    shrinking, variance = np.sqrt(ideal.shape[1] / n), ordered.var()
    least, most = 1 + shrinking * (np.quantile(ideal.var(axis=1), _TAILS) - 1)
    furthest = shrinking * np.quantile(_distance(ideal), _LEVEL)
    observed = {"wait variance": variance, "wait distribution": _distance(ordered)}
    # Closer together towards the longest waits, which are far apart.
    ranks = np.unique(n + 1 - np.geomspace(1, n, _PLOTTED_WAITS).round().astype(int))
    lower, upper = betaincinv(ranks, n + 1 - ranks, _TAILS[:, None])  # of a uniform order statistic
    quantiles = -np.log1p(-pd.DataFrame({"expected": (ranks - 0.5) / n, "lower": lower, "upper": upper}))
    return Check(
        _judged(observed, [least, 0], [most, furthest]),
        quantiles.assign(observed=ordered[ranks - 1]),
        f"The events {'come in bursts' if variance > most else 'are not timed as the model has it'}: the rescaled "
        f"waits are not exponential, and their variance is {variance:.3g}, where it should be 1. Intervals may be too "
        "narrow. Use --ordinal, which leaves the timing out, or add terms that fade, such as inertia(half_life=...).",
    )


def _distance(ordered: np.ndarray) -> Any:
    """Kolmogorov and Smirnov's, from the standard exponential."""
    n = ordered.shape[-1]
    return np.abs(-np.expm1(-ordered) - (np.arange(n) + 0.5) / n).max(axis=-1) + 0.5 / n


def _check_drift(likelihood: Likelihood, mle: MLE, beta: np.ndarray, rng: Generator) -> Check:
    """Whether a term's events run ahead of the model in one part of the history. The evidence is its score process.

    Under a constant effect, the parts' scores are independent and about normal, with their information as covariance.
    The terms share one limit, so that the chance of any false alarm does not grow with their number.
    """
    cuts, scores, informations = [0], [], []
    for part in parts_of(likelihood):
        _, score, information = part.evaluate(beta)
        cuts.append(cuts[-1] + part.n_events)
        scores.append(score)
        informations.append(part.information(beta) if information is None else information)
    so_far = np.cumsum(informations, axis=0)
    # The columns of any random effects come last, and are not judged.
    aliased, is_judged = (np.pad(each, (0, len(beta) - len(each))) for each in (mle.aliased, ~mle.divergent))
    covariance = scaled_inverse(so_far[-1], independent_columns(so_far[-1]) & ~aliased)
    judged = (np.diag(covariance) > 0) & is_judged

    def processes(scores: np.ndarray) -> np.ndarray:
        """[..., part, term] what the events so far add to each estimate, in its standard errors."""
        pull = scores.cumsum(axis=-2) @ covariance
        pull -= np.tensordot(pull[..., -1, :], so_far @ covariance, axes=(-1, 1))  # β is not quite the MLE
        return pull[..., judged] / np.sqrt(np.diag(covariance)[judged])

    noise = [rng.standard_normal((_DRIFT_SIMULATIONS, len(beta))) @ _root(each) for each in informations]
    limit = np.quantile(np.abs(processes(np.stack(noise, axis=1))).max(axis=(1, 2), initial=0), _LEVEL)
    observed = pd.DataFrame(processes(np.array(scores)), cuts[1:], np.array(likelihood.names)[judged])
    table = _judged(observed.abs().max(), 0, limit)
    drifting = table.index[~table["passed"]].tolist()
    return Check(
        table.add_prefix("drift of ", axis="index"),
        observed.reindex(cuts, fill_value=0.0),
        f"Effects drift over the history: {some_of(drifting)}. Each estimate is then an average over time. "
        f"{'A drifting baseline is no concern with --ordinal. ' * (BASELINE in drifting)}Let old events fade sooner, "
        "fit periods apart, or let an effect change, as in inertia * after(300).",
    )


def parts_of(whole: Likelihood) -> Iterator[Likelihood]:
    """With about equal numbers of events. Tied events stay together, and some time passes before the first cut."""
    n = whole.n_events
    tails = (whole.tail(n * part // _PARTS) for part in range(1, _PARTS))
    inner = {n - tail.n_events for tail in tails if whole.ordinal or tail.exposure < whole.exposure}
    cuts = pairwise(sorted({0, *inner, n}))
    return ((whole if stop == n else whole.head(stop)).tail(start) for start, stop in cuts)


def _root(information: np.ndarray) -> np.ndarray:
    """R with R'R = information, whatever the units of the terms."""
    scale = np.sqrt(np.diag(information).clip(1e-200))
    values, vectors = np.linalg.eigh(information / np.outer(scale, scale))
    return (vectors * np.sqrt(values.clip(0))).T * scale


def _check_network(fitted: Estimate, histories: Sequence[History], rng: Generator) -> Check:
    """The network's shape against those of histories that the fit draws, which are the evidence.

    The limits are order statistics, or for few histories Student's for one more.
    """
    is_by_rows = bool(fitted.random_terms) or isinstance(fitted.likelihood, RowLikelihood)
    # On rows a history takes about as long as a maximum, and threads only hinder each other. A sampler took far longer.
    count = _KERNEL_REDRAWS if not is_by_rows else _FEWEST_TO_RANK if fitted.how.has_random else _ROW_REDRAWS

    def simulate(task: tuple[tuple[Likelihood, np.ndarray], Generator]) -> dict[str, float]:
        drawn = shape(redrawn(*task[0], task[1]))
        shown.advance()
        return drawn

    tasks = zip(fitted.worlds(count, rng), rng.spawn(count), strict=True)
    with Progress("Simulating histories", count, shown=fitted.progress) as shown:
        simulated = pd.DataFrame(thread_map(simulate, tasks, 1 if is_by_rows else fitted.likelihood.threads))
    if count < _FEWEST_TO_RANK:
        margins = np.outer(stdtrit(count - 1, _TAILS), simulated.std() * np.sqrt(1 + 1 / count))
        lower, upper = (simulated.mean().to_numpy() + margins).clip(0)
    else:
        outside = round((count + 1) * _TAILS[0])
        lower, upper = np.sort(simulated, axis=0)[[outside - 1, -outside]]
    table = _judged(shape(histories), lower, upper)
    found = "; ".join(
        f"{name} is {'higher' if row['observed'] > row['upper'] else 'lower'} (see {_REMEDIES[str(name)]})"
        for name, row in table[~table["passed"]].iterrows()
    )
    remedy = "Add such a term. If the model has it, try another scaling, a spline or another memory."
    return Check(table, simulated, f"The fit does not reproduce the network. In the data, {found}. {remedy}")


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
        degrees = sent + received
        return {"degree": degrees.std(), "repetition": repetition, "triads": _closure(counts + counts.T)}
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
