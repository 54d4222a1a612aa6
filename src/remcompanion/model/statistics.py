"""The endogenous statistics of chosen dyads, read from the replayed state."""

import numpy as np

from remcompanion.model.jit import kernel
from remcompanion.model.predictor import Predictor, read_statistics
from remcompanion.model.state import (
    DYADIC,
    INVOLVED,
    N_ACTOR_ROWS,
    N_DYADIC_ROWS,
    N_ROWS,
    N_SHIFTS,
    RECEIVER,
    SENDER,
    SHIFT,
    State,
    advance,
)
from remcompanion.model.timeline import Timeline


@kernel
def dyad_statistics(state: State, predictor: Predictor, sender: int, receiver: int, out: np.ndarray) -> None:
    slot, i, j = state.slot[sender, receiver], 0, 0
    for position in range(1, state.tally[INVOLVED] + 1):
        i = position if state.involved[position] == sender else i
        j = position if state.involved[position] == receiver else j
    for row in range(N_ACTOR_ROWS):
        out[SENDER + row], out[RECEIVER + row] = state.actor[row, sender], state.actor[row, receiver]
    for row in range(N_DYADIC_ROWS):
        out[DYADIC + row] = state.dyadic[row, slot] if slot >= 0 else 0.0
    for k in range(N_SHIFTS):
        shift = state.shift[:, :, k]
        out[SHIFT + k] = (
            shift[0, 0] + (i > 0) * shift[i, 0] + (j > 0) * shift[0, j] + (i * j > 0) * shift[i, j]
        )
    for row in range(N_ROWS):
        out[row] = (out[row] - predictor.centre[row]) * predictor.scale[row]


@kernel
def sum_observed(
    state: State, predictor: Predictor, timeline: Timeline, start: int, stop: int, total: np.ndarray
) -> None:
    """Replay some steps, and add the statistics of their events to `total`: a row for each event, or one for all."""
    for step in range(start, stop):
        read_statistics(state, predictor, timeline.clock[step])
        for event in range(timeline.first[step], timeline.first[step + 1]):
            values = predictor.weight  # free, as nothing is predicted here
            dyad_statistics(state, predictor, timeline.sender[event], timeline.receiver[event], values)
            for row in range(N_ROWS):
                total[event % len(total), row] += values[row]
        advance(state, timeline, step)
