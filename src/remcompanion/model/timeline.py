"""A history as a sequence of steps: one for each distinct time, with all the events at that time."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from remcompanion.events.history import History


@dataclass(frozen=True)
class Conventions:
    """The choices in which the R packages differ from the textbook model."""

    unit_first_wait: bool = False
    recency_looks_ahead: bool = False
    shrink_baseline: bool = False
    whole_waits: bool = False  # no wait is split where the risk set or an attribute changes


CORRECTED = Conventions()
REMSTATS = Conventions(unit_first_wait=True, recency_looks_ahead=True, shrink_baseline=True, whole_waits=True)
CONVENTIONS = {"corrected": CORRECTED, "remstats": REMSTATS}


class Timeline(NamedTuple):
    time: np.ndarray
    clock: np.ndarray  # the time at which a step's recency statistics and windows are read
    wait: np.ndarray
    first: np.ndarray  # step m holds the events first[m] to first[m + 1] - 1
    sender: np.ndarray
    receiver: np.ndarray


def make_timeline(history: History, conventions: Conventions, ordinal: bool = False) -> Timeline:
    """The wait up to the end of observation is a last step with no events, unless only the order counts."""
    time, first = np.unique(np.asarray(history.time, float), return_index=True)
    start, end = history.setting.start, history.setting.end
    if end is not None and end > time[-1] and not ordinal:
        time, first = np.append(time, end), np.append(first, len(history))
    previous = np.append(0.0, time[:-1])
    wait = time - previous
    if start is not None:
        wait = (time - np.maximum(previous, start)).clip(0)
    elif conventions.unit_first_wait:
        wait[0] = 1.0
    return Timeline(
        time=time,
        clock=time if conventions.recency_looks_ahead else previous,
        wait=wait,
        first=np.append(first, len(history)),
        sender=np.array(history.sender, np.int64),
        receiver=np.array(history.receiver, np.int64),
    )
