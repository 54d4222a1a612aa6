"""A study's scores, replicate by replicate. Each function returns the fit's keys, `metric`, `group`, `criterion`
and `score`.

The cells of the paper's tables, from a study's results.

Hit rates of sparse models under other cutoffs. No model is fitted again, but each history is replayed.

Computing a few stored fits again, so that stored results cannot go stale unnoticed.
"""

from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from remcompanion.analysis.prediction import TOPS
from remcompanion.analysis.settings import Cutoffs
from remcompanion.experiments.scores import mean_and_error, selection_scores
from remcompanion.model.jit import single_threaded_blas, thread_map
from remcompanion.model.terms import BASELINE, ENDOGENOUS, SHIFTS
from remcompanion.study import fits as cost
from remcompanion.study.fits import (
    FULL,
    KEYS,
    PAPER_CUTOFFS,
    Replicate,
    Results,
    Unit,
    combine,
    compute,
    keyed,
    point_of,
    predict,
    selections,
)
from remcompanion.study.protocol import STRENGTHS
from remcompanion.system import Progress, available_cores, in_words


def term_groups(truth: dict[str, float]) -> dict[str, np.ndarray]:
    """Which terms each group holds. An exogenous effect counts as the strength that is nearest to its size."""
    terms, sizes = np.array(list(truth)), np.abs(list(truth.values()))
    endogenous = np.isin(terms, ENDOGENOUS)
    exogenous = ~endogenous & (terms != BASELINE)
    nearest = np.abs(sizes[:, None] - list(STRENGTHS.values())).argmin(axis=1)
    by_strength = {name: exogenous & (sizes > 0) & (nearest == i) for i, name in enumerate(STRENGTHS)}
    return {"endogenous": endogenous, "exogenous": exogenous, **by_strength}


def selection(results: Results, cutoffs: Cutoffs = PAPER_CUTOFFS) -> pd.DataFrame:
    """TDR, FDR, distance and MCC."""
    truth, parts = results.settings.truth, []
    real, groups = np.array(list(truth.values())) != 0, term_groups(truth)
    for _, estimates in results.estimates.groupby("model", sort=False):
        fits = estimates[KEYS].iloc[:: len(truth)]
        for criterion, selected in selections(estimates, results.settings.protocol, cutoffs).items():
            chosen = selected.to_numpy().reshape(len(fits), len(truth))
            parts += [
                fits.assign(metric=metric, group=group, criterion=criterion, score=score)
                for group, members in groups.items()
                for metric, score in selection_scores(chosen[:, members], real[members]).items()
                if (group != "exogenous" if metric == "tdr" else group not in STRENGTHS)
            ]
    return pd.concat(parts, ignore_index=True)


def errors(results: Results, without: tuple[str, ...] = SHIFTS) -> pd.DataFrame:
    """Estimate − truth, with the `term`. The paper's tables leave out the shifts."""
    estimates = results.estimates[~results.estimates["term"].isin(without)]
    point = estimates[point_of("bayesian", results.settings.protocol)].astype(float)
    error = point.where(estimates["model"] != "mle", estimates["estimate"])
    error -= estimates["term"].map(results.settings.truth)
    return estimates[[*KEYS, "term"]].assign(metric="bias", group="all", criterion=FULL, score=error)


def hits(results: Results) -> pd.DataFrame:
    """Top-q% hit rates in and out of sample, of full and sparse models, as they were stored or scored again."""
    protocol, rows = results.settings.protocol, results.predictions
    rows = rows[rows["point"] == rows["model"].map(lambda model: point_of(model, protocol))]
    columns = [f"{sample}_top{top}" for sample in ("in", "out") for top in TOPS]
    if protocol.sparse_ridge_is_full:
        ridge = rows[rows["model"] == "abr_ridge"]
        full = ridge[[*KEYS, "criterion"]].merge(ridge.loc[ridge["criterion"] == FULL, [*KEYS, *columns]])
        rows = pd.concat([rows[rows["model"] != "abr_ridge"], full])
    kind = np.where(rows["criterion"] == FULL, "full", "sparse")
    parts = [
        rows[[*KEYS, "criterion"]].assign(
            metric=np.char.add(f"hit_{sample}_", kind), group=f"top{top}", score=rows[f"{sample}_top{top}"]
        )
        for sample in ("in", "out")
        for top in TOPS
    ]
    return pd.concat(parts, ignore_index=True)


CELL = ["design", "metric", "group", "events", "model", "criterion"]


def averaged(per_replicate: pd.DataFrame) -> pd.DataFrame:
    """The mean over replicates as `value`, and its standard error as `parenthesis`."""
    return mean_and_error(per_replicate, CELL).rename(columns={"error": "parenthesis"})


def selection_table(results: Results, cutoffs: Cutoffs = PAPER_CUTOFFS) -> pd.DataFrame:
    return averaged(selection(results.as_reported(), cutoffs))


def bias_table(results: Results) -> pd.DataFrame:
    """Here `parenthesis` is the variance of the errors."""
    pooled = errors(results.as_reported()).groupby(CELL, sort=False)["score"]
    return pooled.agg(value="mean", parenthesis="var").reset_index()


def prediction_table(results: Results) -> pd.DataFrame:
    return averaged(hits(results.as_reported()))


def all_tables(results: Results) -> pd.DataFrame:
    """Every cell, under the paper's threshold, alpha and level."""
    if results.as_reported().estimates.empty:
        return pd.DataFrame(columns=[*CELL, "value", "parenthesis"])
    return in_order(pd.concat([selection_table(results), bias_table(results), prediction_table(results)]))


def in_order(cells: pd.DataFrame) -> pd.DataFrame:
    return cells.sort_values(CELL[:4], kind="stable", ignore_index=True)


_MOST_THREADS = 4  # beyond this they only wait for the interpreter


def with_cutoffs(results: Results, cutoffs: Cutoffs, announce: Callable[[str], None] = print) -> Results:
    """The same results, with the predictions that `cutoffs` give."""
    sparse = results.predictions[results.predictions["criterion"] != FULL]
    points = sparse["model"].map(lambda model: point_of(model, results.settings.protocol))
    if cutoffs == PAPER_CUTOFFS and (sparse["point"] == points).all():
        return results
    work = {
        Unit._make((*key, tuple(rows["model"].unique()))): rows
        for key, rows in results.estimates.groupby(KEYS[:3], sort=False)
    }
    duration = sum(cost.prediction_seconds(results.settings, unit) for unit in work)
    announce(
        f"Scoring the sparse models of {len(work):,} training sets. This takes about {in_words(duration)}."
    )

    def score(unit: Unit) -> pd.DataFrame:
        scores = keyed(predict(Replicate(results.settings, *unit[:3]), work[unit], cutoffs), unit)
        progress.advance()
        return scores

    with single_threaded_blas(), Progress("Scoring", len(work)) as progress:
        parts = list(thread_map(score, work, min(available_cores(), _MOST_THREADS)))
    return replace(results, predictions=pd.concat(parts, ignore_index=True))


_ABR = ("abr_ridge", "abr_hs")
SAMPLES = {
    "paper": (
        Unit("dependent", 100, 1, ("ebr_hs",)),
        Unit("dependent", 800, 1, ("mle", *_ABR)),
        Unit("independent", 800, 2, ("mle", *_ABR)),
    ),
    "corrected": (Unit("dependent", 800, 1, ("mle", *_ABR, "abr_grouped")),),
}
# In standard errors. Another machine may take a chain along another path, so posteriors get Monte Carlo room.
_MLE_TOLERANCE, _ABR_TOLERANCE, _EBR_MONTE_CARLO_ERRORS = 1e-4, 0.15, 6
_ROUGHER = {"estimate": 1, "se": 1, "median": 1, "mode": 5, "lower": 4, "upper": 4}
_HIT_TOLERANCE = 0.002


class StaleResults(RuntimeError):
    pass


def recheck(stored: Results, units: Iterable[Unit] | None = None) -> pd.DataFrame:
    """For each fit, the largest difference as a share of what is allowed. Raises `StaleResults` above 1."""
    settings = stored.settings
    fresh = combine(settings, (compute(settings, unit) for unit in units or _sample(stored)))
    stored = stored.only(fresh.keys)
    if stored.keys != fresh.keys or list(stored.estimates["term"]) != list(fresh.estimates["term"]):
        raise StaleResults(_message("Their fits or terms differ from those that the code makes."))
    table = pd.concat({"estimates": _estimate_gaps(stored, fresh), "hit rates": _hit_gaps(stored)}, axis=1)
    if not (table <= 1).all(axis=None):
        raise StaleResults(_message(f"Differences as a share of those allowed:\n{table}"))
    return table


def _sample(stored: Results) -> list[Unit]:
    """The usual units, where they are stored. Failing that, the first fit."""
    first, keys = stored.estimates.iloc[0], stored.keys
    usual = SAMPLES[stored.settings.protocol.preset]
    present = [unit for unit in usual if all((*unit[:3], model) in keys for model in unit.models)]
    return present or [
        Unit(first["design"], int(first["events"]), int(first["replicate"]), (first["model"],))
    ]


def _estimate_gaps(stored: Results, fresh: Results) -> pd.Series:
    old, new = (results.estimates.set_index([*KEYS, "term"]) for results in (stored, fresh))
    model = old.index.get_level_values("model")
    ebr = _EBR_MONTE_CARLO_ERRORS * np.sqrt(2 / old["ess_bulk"])
    allowed = old["se"] * np.select(
        [model == "mle", model == "ebr_hs"], [_MLE_TOLERANCE, ebr], _ABR_TOLERANCE
    )
    gaps = (new[list(_ROUGHER)] - old[list(_ROUGHER)]).abs() / pd.Series(_ROUGHER)
    return (gaps.max(axis=1) / allowed).groupby(KEYS).max()


def _hit_gaps(stored: Results) -> pd.Series:
    """From the stored estimates, so that no Monte Carlo error comes in."""
    gaps = {}
    for key, estimates in stored.estimates.groupby(KEYS):
        old = stored.only([key]).predictions.filter(like="_top")
        new = predict(Replicate(stored.settings, *key[:3]), estimates, PAPER_CUTOFFS).filter(like="_top")
        slack = max(_HIT_TOLERANCE, 1.5 / key[1])
        gaps[key] = (
            np.abs(new.to_numpy() - old.to_numpy()).max() / slack if old.shape == new.shape else np.inf
        )
    return pd.Series(gaps).rename_axis(KEYS)


def _message(detail: str) -> str:
    return (
        f"The stored study no longer agrees with the code. {detail}\nIf the change is meant, delete the study's "
        "folder in data/results and run the commands in its study.json again."
    )
