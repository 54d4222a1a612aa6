"""Where a file's table begins, and whether its first row holds the columns' names or is data already."""

import re
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

from remcompanion.events.columns import candidates
from remcompanion.events.names import one_spelling
from remcompanion.events.numbers import stands_for_missing
from remcompanion.events.table import Row, clean, filled

SAMPLE_ROWS = 200
_HEADER_WITHIN = 50
_NUMBER_OR_TIME = re.compile(r"[+-]?[.,]?\d[-+\d.,:/ TZe]*(?:[AaPp][Mm]|UTC|GMT)?")
_YEAR = re.compile(r"(?:19|20)\d\d")


@dataclass(frozen=True)
class Wanted:
    """The table that is sought: the name given for each of its columns, or None for a usual one.

    In a file about `actors`, a row that starts with one of them is data.
    """

    roles: Mapping[str, str | None]
    actors: Collection[str] = ()
    also_usual: bool = False

    def columns(self, header: Sequence[str]) -> list[list[str]]:
        return [
            candidates(header, role, name) or (candidates(header, role) if self.also_usual else [])
            for role, name in self.roles.items()
        ]

    def score(self, header: Sequence[str]) -> int:
        """How many of the needed columns a row of names holds."""
        return sum(map(bool, self.columns(header)))

    def could_be(self, header: Sequence[str]) -> bool:
        if "sender" in self.roles:
            return self.score(header) >= 2
        return not (candidates(header, "sender") and candidates(header, "receiver"))

    def split(self, rows: Sequence[Row]) -> tuple[list | None, Sequence[Row]]:
        """The header, which is the first row that names the most needed columns, and the rows below it."""
        sample = [[clean(cell) for cell in cells] for _, cells in rows[:SAMPLE_ROWS]]
        is_data = self._are_data(sample)
        first = is_data.index(True) if any(is_data) else len(sample)

        def merit(position: int) -> tuple[int, int]:
            return min(filled(sample[position]), 2), self.score(sample[position])

        others = [position for position, data in enumerate(is_data) if not data]
        best = max(others, key=merit, default=None)
        if best is not None and (best < first or merit(best)[1] >= min(2, len(self.roles))):
            is_title = (
                first < len(sample) and filled(sample[best]) < filled(sample[first]) and not merit(best)[1]
            )
            if not is_title:
                return rows[best][1], rows[best + 1 :]
        if wide := [at for at in range(first) if filled(sample[at]) >= filled(sample[first])]:
            return rows[wide[0]][1], rows[wide[0] + 1 :]
        return None, rows[first:]

    def _are_data(self, sample: list[list[str]]) -> list[bool]:
        """Whether each of the first rows has numbers and text where the rows at the end have them."""
        below = sample[len(sample) // 2 :]
        width = max(map(len, below))
        kinds = [{_kind(row[j]) for row in below if j < len(row)} - {None} for j in range(width)]
        rows_with = Counter(cell for row in sample for cell in set(row))

        def is_data(row: list[str]) -> bool:
            usual = sum(bool(candidates(row, role)) for role in self.roles)
            if usual >= min(2, len(self.roles)) or self._is_counted_header(row):
                return False
            if row and one_spelling(row[0]) in self.actors:
                return True
            if "time" not in self.roles and any(map(_YEAR.fullmatch, row[1:])):  # a column for each wave
                return False
            pairs = [(kind, seen) for kind, seen in zip(map(_kind, row), kinds, strict=False) if kind]
            fits = len(pairs) >= min(2, width) and all(kind in seen for kind, seen in pairs if seen)
            if fits and any(kind == "number" for kind, _ in pairs):
                return True
            # Names that come again are values, even beside a faulty cell.
            recurring = [cell for cell in row if cell and rows_with[cell] > sample.count(row)]
            return len(recurring) >= 2 - fits and self.score(row) < min(2, len(self.roles))

        return [is_data(row) for row in sample[:_HEADER_WITHIN]]

    def _is_counted_header(self, row: list[str]) -> bool:
        """pandas writes 0, 1, 2 above columns that have no names. Our own numbers start at 1."""
        cells = [cell for cell in row if cell]
        return "0" in map(str, self.roles.values()) and cells == list(map(str, range(len(cells))))


def _kind(cell: str) -> str | None:
    return None if stands_for_missing(cell) else "number" if _NUMBER_OR_TIME.fullmatch(cell) else "text"
