"""What the reader has to say: notes on what it did, and doubts about whether that suits the data."""

import shlex
from dataclasses import dataclass, field
from typing import NamedTuple


class Doubt(NamedTuple):
    """It names the cause and the remedy. One `of_waits` does not touch a model of the events' order alone."""

    text: str
    of_waits: bool = False


@dataclass
class Remarks:
    notes: list[str] = field(default_factory=list)
    doubts: list[Doubt] = field(default_factory=list)

    def note(self, *texts: str) -> None:
        self.notes.extend(texts)

    def doubt(self, text: str | None, *, of_waits: bool = False) -> None:
        if text is not None:
            self.doubts.append(Doubt(text, of_waits))


def flag(name: str, value: str) -> str:
    """A flag to paste into a shell. Double quotes work on Windows too, but other shells expand what is in them."""
    is_plain = shlex.quote(value) == value and value[-1].isalnum()
    quoted = value if is_plain else f'"{value}"' if set('"$`\\!').isdisjoint(value) else shlex.quote(value)
    return f"--{name}{'=' if value.startswith('-') else ' '}{quoted}"
