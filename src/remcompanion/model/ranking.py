"""Where each observed event stood among all dyads, under many coefficient vectors in one replay."""

from typing import TYPE_CHECKING

import numpy as np

from remcompanion.model.aligned import aligned_copy
from remcompanion.model.jit import kernel
from remcompanion.model.predictor import Predictor, predict, read_statistics
from remcompanion.model.state import SLOTS, State, advance
from remcompanion.model.timeline import Timeline

if TYPE_CHECKING:
    from remcompanion.model.design import Design

# Predictors this close are equal but for rounding.
ROUNDING = 1e-12


def ranks(design: "Design", betas: np.ndarray) -> np.ndarray:
    layout = design.layout
    by_row = np.array([layout.row_coefficients(beta) for beta in betas])
    static = np.array(
        [np.where(layout.at_risk, layout.exact_static_predictor(beta), np.inf) for beta in betas]
    )
    counts = np.zeros((2, len(betas), len(design.history)), np.int64)
    for segment in design.segments:
        steps = design.timeline, segment.start, segment.stop
        state, predictor = design.replay(segment)
        _replay(state, predictor, by_row, static, aligned_copy(static), *steps, counts)
    return counts[..., -design.n_events :]


@kernel
def _replay(
    state: State,
    predictor: Predictor,
    betas: np.ndarray,
    static: np.ndarray,
    dyadic: np.ndarray,
    timeline: Timeline,
    start: int,
    stop: int,
    counts: np.ndarray,
) -> None:
    for step in range(start, stop):
        read_statistics(state, predictor, timeline.clock[step])
        for vector in range(len(betas)):
            predict(state, predictor, betas[vector])
            source, target, position = static[vector].flat, dyadic[vector].flat, state.dyad[2]
            for slot in range(state.tally[SLOTS]):
                target[position[slot]] = source[position[slot]] + predictor.dyadic[slot]
            for event in range(timeline.first[step], timeline.first[step + 1]):
                sender, receiver = timeline.sender[event], timeline.receiver[event]
                below, at_most = _count_below(predictor, dyadic[vector], sender, receiver)
                counts[0, vector, event], counts[1, vector, event] = below, at_most
        advance(state, timeline, step)


@kernel
def _count_below(predictor: Predictor, dyadic: np.ndarray, sender: int, receiver: int) -> tuple[int, int]:
    parts = dyadic[sender, receiver], predictor.sender[sender], predictor.receiver[receiver]
    slack = ROUNDING * (1 + abs(parts[0]) + abs(parts[1]) + abs(parts[2]))
    own, below, at_most, as_receiver = parts[0] + parts[1] + parts[2] - slack, 0, 0, predictor.receiver
    for other in range(len(dyadic)):
        row, limit = dyadic[other], own - predictor.sender[other]
        for column in range(len(row)):
            value = row[column] + as_receiver[column]
            below += value < limit
            at_most += value < limit + 2 * slack
    return below, at_most
