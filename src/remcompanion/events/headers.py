"""Where a file's table begins, and whether its first row holds the columns' names or is data already."""

import re
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from itertools import zip_longest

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

    In a file about `actors`, a row that names one of them is data.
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
        if best is not None:
            is_title = any(is_data) and not merit(best)[1] and self._is_title(sample[best], sample[first])
            if not is_title and (best < first or merit(best)[1] >= min(2, len(self.roles))):
                return rows[best][1], rows[best + 1 :]
        if wide := [at for at in range(first) if filled(sample[at]) >= filled(sample[first])]:
            return rows[wide[0]][1], rows[wide[0] + 1 :]
        return None, rows[first:]

    def _is_title(self, row: list[str], data: list[str]) -> bool:
        if "name" in self.roles:  # R and pandas write no heading above the actors' names
            return filled(row) == 1 and row[0] != "" and filled(data) > 2
        return filled(row) < filled(data)

    def _are_data(self, sample: list[list[str]]) -> list[bool]:
        """Whether each of the first rows has numbers and text where the rows at the end have them."""
        columns = list(zip_longest(*sample, fillvalue=""))
        below = [column[len(sample) // 2 :] for column in columns]
        kinds = [set(map(_kind, column)) - {None} for column in below]
        rows_with = Counter(cell for row in sample for cell in set(row))
        n_actors = [len({*map(one_spelling, column)}.intersection(self.actors)) for column in columns]

        def is_data(row: list[str]) -> bool:
            usual = sum(bool(candidates(row, role)) for role in self.roles)
            if usual >= min(2, len(self.roles)) or self._is_counted_header(row, below):
                return False
            pairs = [(kind, seen) for kind, seen in zip(map(_kind, row), kinds, strict=False) if kind]
            fits = len(pairs) >= min(2, sum(map(bool, kinds))) and all(
                kind in seen for kind, seen in pairs if seen
            )
            if "name" in self.roles:
                return self._is_an_actor(row, columns, n_actors.index(max(n_actors)), fits)
            if "time" not in self.roles and any(map(_YEAR.fullmatch, row[1:])):  # a column for each wave
                return False
            if fits and any(kind == "number" for kind, _ in pairs):
                return True
            # Names that come again are values, even beside a faulty cell.
            recurring = [cell for cell in row if cell and rows_with[cell] > sample.count(row)]
            return len(recurring) >= 2 - fits and self.score(row) < min(2, len(self.roles))

        return [is_data(row) for row in sample[:_HEADER_WITHIN]]

    def _is_an_actor(self, row: list[str], columns: list[tuple[str, ...]], names: int, fits: bool) -> bool:
        """One who is in no event is known by a number for a name, or by categories that others have too."""
        name = one_spelling(row[names]) if names < len(row) else ""
        texts = [j for j, cell in enumerate(row) if j != names and _kind(cell) == "text"]
        is_shared = len(row) > 2 and {columns[j].count(row[j]) > 1 for j in texts} == {True}
        return name in self.actors or (fits and (is_shared or _kind(name) == "number"))

    def _is_counted_header(self, row: list[str], below: list[tuple[str, ...]]) -> bool:
        """pandas writes 0, 1, 2 above columns that have no names. Our own numbers start at 1."""
        cells = [cell for cell in row if cell]
        if len(cells) < 2 or cells != list(map(str, range(len(cells)))):
            return False
        is_unlike = any(all(len(cell) > 4 or "." in cell for cell in column) for column in below)
        return is_unlike or "0" in map(str, self.roles.values())


def _kind(cell: str) -> str | None:
    return None if stands_for_missing(cell) else "number" if _NUMBER_OR_TIME.fullmatch(cell) else "text"
