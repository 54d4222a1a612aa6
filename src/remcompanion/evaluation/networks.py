"""The shape of the observed network, against that of histories which the fitted model draws."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import sparse

from remcompanion.events.history import History
from remcompanion.model.engines import Likelihood
from remcompanion.model.jit import thread_map
from remcompanion.model.redrawing import redrawn
from remcompanion.model.terms import safe_threads
from remcompanion.progress import Progress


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
