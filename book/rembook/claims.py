"""The paper's claims beside what we find. Their words and their evidence stand in the chapters.

checked = [
    claims.check("3.1", "Each size has 100 data sets", "93 to 100", counts == 100, "Some were dropped."),
    claims.Claim("5", "The mean selects best", f"a gain of {gain:+.3f}", claims.weigh(3, 1, 10)),
]
page.say(f"Of these, {claims.in_words(checked)}.")
page.table(claims.table(checked), "What the paper says.", name="claims")
"""

from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from rembook.page import listing

HOLDS, IN_PART, FAILS, OPEN = "holds", "holds in part", "does not hold", "cannot tell"
_IN_WORDS = {
    HOLDS: ("holds", "hold"),
    IN_PART: ("holds in part", "hold in part"),
    FAILS: ("does not hold", "do not hold"),
    OPEN: ("is left open", "are left open"),
}


class Claim(NamedTuple):
    """`place` is where the paper says it, such as "Abstract" or "3.2.1". It may be empty."""

    place: str
    says: str
    found: str
    verdict: str
    remark: str = ""

    @property
    def holds(self) -> bool:
        return self.verdict == HOLDS


def check(place: str, says: str, found: str, cases: ArrayLike, otherwise: str = "") -> Claim:
    """A claim judged by one truth value, or by one for each case that it covers, such as each size.

    `otherwise` is the remark if it does not hold in every case.
    """
    true = np.asarray(cases, dtype=bool)
    verdict = weigh(int(true.sum()), int((~true).sum()))
    return Claim(place, says, found, verdict, "" if verdict == HOLDS else otherwise)


def weigh(supporting: int, against: int, unclear: int = 0) -> str:
    """The verdict from counts of comparisons. A claim holds if none is against it and half or more are for it."""
    if not supporting:
        return FAILS if against else OPEN
    return HOLDS if not against and supporting >= unclear else IN_PART


def table(claims: Iterable[Claim]) -> pd.DataFrame:
    """For `page.table`, in the order given. A remark follows what we find."""
    rows = [
        (place, says, f"{found.rstrip('.')}. {remark}" if remark else found, verdict)
        for place, says, found, verdict, remark in claims
    ]
    frame = pd.DataFrame(rows, columns=["Section", "The paper says", "We find", "Verdict"])
    return frame if frame["Section"].ne("").any() else frame.drop(columns="Section")


def in_words(claims: Iterable[Claim]) -> str:
    """ "7 hold, 2 hold in part and 1 does not hold"."""
    counts = Counter(claim.verdict for claim in claims)
    return listing(
        f"{counts[verdict]} {one if counts[verdict] == 1 else several}"
        for verdict, (one, several) in _IN_WORDS.items()
        if counts[verdict]
    )
