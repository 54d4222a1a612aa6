"""Medians and ratios of repeated measurements, with their spread."""

from collections.abc import Sequence
from statistics import median
from typing import NamedTuple

from rembook.stored.benchmarks import Measurement


class Spread(NamedTuple):
    middle: float
    low: float
    high: float

    def over(self, other: "Spread") -> "Spread":
        """The ratio of the medians. It spreads from the least to the most that any two repeats give."""
        return Spread(self.middle / other.middle, self.low / other.high, self.high / other.low)

    def words(self, unit: str) -> str:
        ends = rounded(self.low), rounded(self.high)
        return f"{rounded(self.middle)}{unit}" + (" ({} to {})".format(*ends) if ends[0] != ends[1] else "")


def spread(values: Sequence[float]) -> Spread:
    return Spread(median(values), min(values), max(values))


def cost(measurement: Measurement) -> Spread:
    """The seconds that a task takes or, for a sampler, the seconds for one effective draw."""
    yields = measurement.ess or [1.0] * len(measurement.seconds)
    return spread([seconds / made for seconds, made in zip(measurement.seconds, yields, strict=True)])


def ratio(top: Measurement | None, bottom: Measurement | None) -> Spread | None:
    """Of two costs, if both were measured."""
    return cost(top).over(cost(bottom)) if top and bottom else None


def rounded(value: float) -> str:
    """To two digits, which is all that a timing can bear, and never with an exponent."""
    return f"{float(f'{value:.2g}'):,f}".rstrip("0").rstrip(".")
