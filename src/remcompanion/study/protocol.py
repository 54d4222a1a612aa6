"""The paper's procedure: its departures from the paper's text as switches, its histories, and its summaries."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, fields, replace
from functools import cache, lru_cache
from typing import Self

import numpy as np
import pandas as pd
from scipy.ndimage import gaussian_filter1d
from scipy.optimize import brentq
from scipy.special import eval_hermitenorm

from remcompanion.data.history import History
from remcompanion.errors import check_choice
from remcompanion.inference.posterior import quantile, summarise
from remcompanion.model.r_random import RRandom
from remcompanion.model.risk import Conventions
from remcompanion.model.simulate import simulate_from
from remcompanion.model.terms import BASELINE, ENDOGENOUS


@dataclass(frozen=True)
class Protocol:
    """With every field on, the procedure that gives the printed numbers. With none, the corrected one.

    A field's place is its code, D1 to D13, which study folders store. So a new one goes at the end.
    """

    generates_at_baseline_zero: bool = False  # D1
    generator_lags: bool = False  # D2
    unit_first_wait: bool = False  # D3
    redundant_terms: bool = False  # D4
    recency_looks_ahead: bool = False  # D5
    active_risk_set: bool = False  # D6
    shrink_baseline: bool = False  # D7
    coarse_summaries: bool = False  # D8
    equal_tailed: bool = False  # D9
    drops_replicates: bool = False  # D10
    sparse_ridge_is_full: bool = False  # D11
    test_events_leak: bool = False  # D12
    predicts_with_modes: bool = False  # D13

    @classmethod
    def keeping(cls, codes: Iterable[str]) -> Self:
        return cls(**{_FIELD_OF[code]: True for code in codes})

    @property
    def departures(self) -> tuple[str, ...]:
        return tuple(code for code, name in _FIELD_OF.items() if getattr(self, name))

    @property
    def name(self) -> str:
        return next((name for name, preset in PROTOCOLS.items() if preset == self), "+".join(self.departures))

    @property
    def preset(self) -> str:
        """The study whose plan this protocol follows: any departure makes it a variant of the paper's."""
        return "paper" if self.departures else "corrected"

    def without(self, *departures: str) -> Self:
        """This protocol with some departures switched off, by name or by code: "redundant_terms" or "D4"."""
        names = [_FIELD_OF.get(given.upper(), given.replace("-", "_")) for given in departures]
        for name in names:
            check_choice("departure", name, [*_FIELD_OF.values(), *_FIELD_OF])
        return replace(self, **dict.fromkeys(names, False))

    @property
    def conventions(self) -> Conventions:
        return Conventions(self.unit_first_wait, self.recency_looks_ahead, self.shrink_baseline)

    @property
    def endogenous_terms(self) -> list[str]:
        redundant = () if self.redundant_terms else ("psABXY", "totaldegreeSender", "totaldegreeReceiver")
        return [name for name in ENDOGENOUS if name not in redundant]

    @property
    def terms(self) -> list[str]:
        """The terms that a study fits, beside the baseline."""
        return [*self.endogenous_terms, *EXOGENOUS_TERMS]

    def summarise(self, estimator: str, ordered: np.ndarray, names: list[str], level: float) -> pd.DataFrame:
        """A row for each term, from its sorted draws."""
        summary = summarise(ordered, names, level, self.equal_tailed, self.coarse_summaries)
        if not self.coarse_summaries:
            return summary
        if estimator == "ebr_hs":
            return summary.assign(mode=[mode(draws) for draws in ordered])
        return summary.assign(median=summary["mean"])

    def point(self, estimator: str) -> str:
        """The column that bias and prediction use. A posterior's `estimate` is its mean."""
        return "mode" if self.predicts_with_modes and estimator != "mle" else "estimate"


_FIELD_OF = {f"D{number}": each.name for number, each in enumerate(fields(Protocol), start=1)}
PAPER, CORRECTED = Protocol.keeping(_FIELD_OF), Protocol()
PROTOCOLS = {"paper": PAPER, "corrected": CORRECTED}

# The replicates that D10 leaves out. From the authors' archive, but for the 81 at 200 events and the 41 of the
# independent design. Each is inferred: it is the only omission that gives all the printed MLE cells of its row.
DROPPED = [
    *(("dependent", 100, replicate) for replicate in (11, 12, 41, 61, 80, 81, 90)),
    ("dependent", 200, 81),
    *(("independent", 100, replicate) for replicate in (23, 36, 41, 45, 62)),
]

DESIGNS = ("dependent", "independent")
SIZES = (100, 200, 400, 800, 1600, 3200, 6400)
TEST_EVENTS = 1000
N_ACTORS = 50

_CONTINUOUS = (11, 10, 9, 8, 7, 3, 2, 1)  # in the order in which they are drawn
_BINARY = (4, 5, 6, 12, 13, 14, 15, 16)
EXOGENOUS_TERMS = (
    *(f"{statistic}_z{z}" for z in sorted(_CONTINUOUS) for statistic in ("minimum", "maximum")),
    *(f"same_z{z}" for z in _BINARY),
)
STRENGTHS = {"weak": math.log(1.22), "moderate": math.log(1.86), "strong": math.log(3.0)}
TRUE_EFFECTS = {
    BASELINE: -8.0,
    "indegreeSender": 0.7,
    "reciprocity": 0.15,
    "outdegreeReceiver": -0.45,
    **{
        term: size
        for z, size in enumerate(STRENGTHS.values(), start=1)
        for term in (f"minimum_z{z}", f"maximum_z{z}", f"same_z{z + 3}")
    },
}


@dataclass(frozen=True)
class Scenario:
    """What is simulated: the number of actors, and the terms with a true effect."""

    n_actors: int = N_ACTORS
    effects: tuple[tuple[str, float], ...] = tuple(TRUE_EFFECTS.items())


@cache
def make_actors(n_actors: int = N_ACTORS) -> pd.DataFrame:
    """The attributes z1 to z16, which all replicates share."""
    stream = RRandom(123)
    columns: dict[int, list[float]] = {z: [stream.normal() for _ in range(n_actors)] for z in _CONTINUOUS}
    columns |= {z: [stream.index_below(2) for _ in range(n_actors)] for z in _BINARY}
    names = pd.Index([str(actor + 1) for actor in range(n_actors)], name="name")
    return pd.DataFrame({f"z{z}": columns[z] for z in sorted(columns)}, index=names)


def generate(protocol: Protocol, scenario: Scenario, seed: int, n_events: int) -> History:
    """A shorter history from the same seed is the beginning of a longer one."""
    return _generate(scenario, seed, n_events, protocol.generates_at_baseline_zero, protocol.generator_lags)


@lru_cache(maxsize=128)
def _generate(scenario: Scenario, seed: int, n_events: int, at_baseline_zero: bool, lagged: bool) -> History:
    stream = RRandom(seed)
    draws = np.array([(stream.exponential(), stream.uniform()) for _ in range(n_events)])
    exponential, uniform = draws.T.copy()
    effects = dict(scenario.effects) | ({BASELINE: 0.0} if at_baseline_zero else {})
    return simulate_from(effects, make_actors(scenario.n_actors), exponential, uniform, lagged)


_GRID_POINTS = 1024


def mode(ordered: np.ndarray) -> float:
    """The paper's EBR mode: the highest of 1,024 points of a density with Sheather and Jones's (1991) bandwidth.

    The authors take it from the R package bayestestR. For a horseshoe's sharp peak at 0 this bandwidth is much
    narrower than Silverman's, which the ABR modes use.
    """
    if not quantile(ordered, 0.75) > quantile(ordered, 0.25):
        return float(quantile(ordered, 0.5))
    counts, spacing = _binned(ordered)
    density = gaussian_filter1d(counts, bandwidth(ordered) / spacing, mode="constant")
    return float(ordered[0] + spacing * np.argmax(density))


def bandwidth(ordered: np.ndarray) -> float:
    """Solve h⁵ = 1 / (2 √π n ∫f″²), with the integral estimated at a pilot bandwidth that follows h."""
    n, (counts, spacing) = len(ordered), _binned(ordered)
    pairs, gaps = np.correlate(counts, counts, "full"), spacing * np.arange(1 - len(counts), len(counts))

    def roughness(derivative: int, pilot: float) -> float:
        z = gaps / pilot
        kernel = (-1) ** derivative * eval_hermitenorm(2 * derivative, z) * np.exp(-(z**2) / 2)
        return pairs @ kernel / (np.sqrt(2 * np.pi) * n * (n - 1) * pilot ** (2 * derivative + 1))

    scale = min(ordered.std(ddof=1), (quantile(ordered, 0.75) - quantile(ordered, 0.25)) / 1.349)
    ratio = roughness(2, 1.24 * scale * n ** (-1 / 7)) / roughness(3, 1.23 * scale * n ** (-1 / 9))

    def excess(h: float) -> float:
        return (2 * np.sqrt(np.pi) * n * roughness(2, 1.357 * (ratio * h**5) ** (1 / 7))) ** -0.2 - h

    # Below the spacing of the grid a bandwidth smooths nothing, so the search stops there.
    narrowest = spacing / 2
    return brentq(excess, narrowest, 1000 * spacing) if excess(narrowest) > 0 else narrowest


def _binned(ordered: np.ndarray) -> tuple[np.ndarray, float]:
    spacing = (ordered[-1] - ordered[0]) / (_GRID_POINTS - 1)
    return np.bincount(np.rint((ordered - ordered[0]) / spacing).astype(int)).astype(float), spacing
