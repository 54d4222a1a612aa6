"""Whether ABR's normal approximation can be trusted: Pareto's k̂ of its draws, weighted back to the exact posterior.

The prior is the same in both, so a draw's weight is the exact likelihood over the approximate one. If a few weights
dwarf the rest, the exact posterior has much of its mass where ABR hardly goes (Yao, Vehtari, Simpson and Gelman, 2018).
"""

import numpy as np

from remcompanion.inference.mle import MLE
from remcompanion.inference.pareto import pareto_shape
from remcompanion.model.batched import log_likelihoods
from remcompanion.model.design import Design
from remcompanion.model.engines import Likelihood
from remcompanion.model.jit import single_threaded_blas, thread_map
from remcompanion.model.sampled_design import SampledDesign
from remcompanion.progress import Progress

LARGEST_K = 0.7
WEIGHED_DRAWS = 1000  # each takes a pass over the data
_NOISE = 0.2  # k̂ can be this far off, from that many
FEWEST_DRAWS = 100
_CHEAP_ROWS, _CHEAP_CELLS = 3_000_000, 4_000_000  # for the kernels, and for the row engine
_DYADS_PER_EVENT = 8  # where the two ways to weigh take about as long


def is_cheap(design: Likelihood) -> bool:
    """By size and not by a clock, so that a fit says the same on every machine."""
    if isinstance(design, Design):
        return design.n_rows <= _CHEAP_ROWS
    return design.n_rows * len(design.names) <= _CHEAP_CELLS


def problems(shape: float | None) -> list[str]:
    if shape is None or shape <= LARGEST_K:
        return []
    return [
        f"ABR's normal approximation cannot be trusted here: Pareto's k is {shape:.2f}, above {LARGEST_K}. Its "
        "intervals may cover too seldom, and its estimates may be off. Use EBR, the exact posterior: --method ebr."
    ]


def pareto_k(design: Likelihood, normal: MLE, draws: np.ndarray, progress: bool = False) -> float:
    """`draws` are [chain, draw, term], from the approximation `normal`. A close call gets more of them, if cheap."""
    pooled = draws.reshape(-1, draws.shape[-1])
    shape = _weigh(design, normal, pooled, WEIGHED_DRAWS, progress)
    if abs(shape - LARGEST_K) < _NOISE and is_cheap(design) and len(pooled) > WEIGHED_DRAWS:
        return _weigh(design, normal, pooled, 4 * WEIGHED_DRAWS, progress)
    return shape


def _weigh(design: Likelihood, normal: MLE, pooled: np.ndarray, count: int, progress: bool) -> float:
    some = pooled[np.linspace(0, len(pooled) - 1, min(count, len(pooled))).astype(int)]
    errors = some - normal.estimate
    with single_threaded_blas():
        approximate = -((errors @ normal.information) * errors).sum(axis=1) / 2
        return pareto_shape(_exact(design, some, progress) - approximate)


def _exact(design: Likelihood, betas: np.ndarray, progress: bool) -> np.ndarray:
    """The kernels skip the dyads that have no past. Where those are few, it is quicker to share the rows."""
    is_sparse = isinstance(design, Design) and design.n_dyads > _DYADS_PER_EVENT * design.n_events
    if not (is_sparse or isinstance(design, SampledDesign)):  # a sample has a likelihood of its own
        rows = design.by_rows()
        with Progress("Pareto's k", len(rows.steps), shown=progress) as shown:
            return log_likelihoods(rows, betas, shown.advance)

    def one_by_one(some: np.ndarray) -> list[float]:
        values = [design.log_likelihood(beta, threads=1)[0] for beta in some]
        shown.advance(len(some))
        return values

    with Progress("Pareto's k", len(betas), shown=progress) as shown:
        return np.concatenate(list(thread_map(one_by_one, np.array_split(betas, 50), design.threads)))
