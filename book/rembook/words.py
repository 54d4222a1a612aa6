"""Numbers as they stand in prose and in tables."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from rembook.page import duration, median_and_error

__all__ = ["Uncertain", "counted", "duration", "mean", "median", "number"]


def number(value: float, digits: int = 2, *, signed: bool = False) -> str:
    """With a true minus sign, and never as −0.00."""
    return "undefined" if pd.isna(value) else f"{value:{'+' * signed}z,.{digits}f}".replace("-", "−")


def counted(count: int, noun: str) -> str:
    """ "1 fit", "1,200 fits"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


class Uncertain(NamedTuple):
    """A value with its Monte Carlo standard error. In an f-string, `{gain:+.3f}` gives "+0.020 ± 0.007"."""

    value: float
    error: float

    def __format__(self, spec: str) -> str:
        digits, signed = int(spec.strip("+.f") or 2), "+" in spec
        if np.isnan(self.error):
            return number(self.value, digits, signed=signed)
        digits += self.error < 0.95 * 10**-digits  # an error of 0.00 would mislead
        return f"{number(self.value, digits, signed=signed)} ± {number(self.error, digits)}"

    @property
    def sign(self) -> int:
        """1 or −1 if it is more than two standard errors from 0, and otherwise 0."""
        return int(np.sign(self.value)) if abs(self.value) > 2 * self.error else 0


def mean(values: pd.Series) -> Uncertain:
    """Of independent values, such as one for each replicate. Undefined ones are left out."""
    return Uncertain(float(values.mean()), float(values.sem()))


def median(values: pd.Series) -> Uncertain:
    return Uncertain(*median_and_error(values))
