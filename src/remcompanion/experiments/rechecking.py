"""Doing a few stored trials again, so that a change in the library cannot leave them stale unnoticed."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from remcompanion.errors import InputError
from remcompanion.experiments.trials import KEYS, Outcomes, TrialKey, Trials, labels_of

# In standard errors. Another machine may take a chain along another path, so posteriors get Monte Carlo room.
_MLE_TOLERANCE, _POSTERIOR_TOLERANCE = 0.01, 1.0
_SCORE_TOLERANCE = 0.001  # as a share of the log score, or of the truth


def recheck(work: Trials, stored: Outcomes, keys: Sequence[TrialKey]) -> pd.DataFrame:
    """For each trial, the number of its fits and the largest difference as a share of what is allowed."""
    rows = [(*key, *_compared(stored.only([key]).estimates, work(key))) for key in keys]
    table = pd.DataFrame(rows, columns=[*KEYS, "fits", "difference"])
    if len(stale := table[~(table["difference"] <= 1)]):
        world, events, replicate = stale[KEYS].iloc[0]
        raise InputError(
            f"The stored trial of world {world}, {events} events and replicate {replicate} differs from what the "
            "code gives now. If the trial draws random numbers, take them from its seed. If the library or a data "
            "file has changed, run the experiment into a new output folder."
        )
    return table


def _compared(old: pd.DataFrame, fresh: Outcomes) -> tuple[int, float]:
    if len(fresh.failures):
        raise InputError(f"A stored trial now fails: {fresh.failures['error'].iloc[0]}")
    new = fresh.estimates.reindex(columns=old.columns)
    labels = [name for name in labels_of(old) if old[name].notna().any()]
    if old[[*labels, "term"]].to_numpy().tolist() != new[[*labels, "term"]].to_numpy().tolist():
        return 0, np.inf
    was, now = old["estimate"].to_numpy(float), new["estimate"].to_numpy(float)
    se = old["se"].to_numpy(float) if "se" in old else np.full(len(old), np.nan)
    tolerance = np.where(old["model"] == "mle", _MLE_TOLERANCE, _POSTERIOR_TOLERANCE)
    allowed = np.fmax(tolerance * se, _MLE_TOLERANCE * np.fmax(np.abs(was), 0.01) * np.isnan(se) + 1e-6)
    # The log score of the MLE alone, as a posterior's can be far out by chance.
    for column, judged in (("log_score", old["model"].eq("mle").to_numpy()), ("truth", slice(None))):
        if column in old:
            before, after = (rows[column].to_numpy(float)[judged] for rows in (old, new))
            was, now = np.append(was, before), np.append(now, after)
            allowed = np.append(allowed, _SCORE_TOLERANCE * np.abs(before) + 1e-6)
    is_same = (was == now) | (np.isnan(was) & np.isnan(now))
    with np.errstate(invalid="ignore"):
        gaps = np.where(is_same, 0, np.abs(now - was) / allowed)
    return len(old[labels].drop_duplicates()), float(gaps.max())
