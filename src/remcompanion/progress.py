"""Progress on standard error: a bar for someone who watches, and a few plain lines for a log."""

import os
import sys
import threading
import time
from typing import Self

from tqdm import tqdm

from remcompanion.resources import in_words

STYLE = "REMCOMPANION_PROGRESS"
_SECONDS_BETWEEN_TICKS = 0.5
_FIRST_BAR_SECONDS, _FIRST_LINE_SECONDS = 2, 10
_COUNTED = "{desc}: {percentage:3.0f}%|{bar}| {elapsed} gone, {remaining} left{postfix}"
_UNCOUNTED = "{desc}: {elapsed}"


def style() -> str:
    """One of "bars", "lines" and "none"."""
    if (chosen := os.environ.get(STYLE)) in ("bars", "lines", "none"):
        return chosen
    if sys.stderr is None or os.environ.get("TQDM_DISABLE"):
        return "none"
    is_notebook = "ipykernel" in sys.modules and isinstance(
        sys.stderr, sys.modules["ipykernel"].iostream.OutStream
    )
    is_terminal = sys.stderr.isatty() and os.environ.get("TERM") != "dumb"
    return "bars" if is_notebook or is_terminal else "lines"


def say(message: str) -> None:
    """A line of its own, above any bar."""
    if sys.stderr is not None:
        tqdm.write(message, file=sys.stderr)
        sys.stderr.flush()


class Progress:
    """Shows how a block gets on, unless it is soon over. With no `total`, it shows the time that has passed."""

    def __init__(self, label: str, total: float | None = None, *, shown: bool = True) -> None:
        self._label, self._total = label, total
        self._style = style() if shown else "none"
        self._done, self._note, self._next_line = 0.0, "", float(_FIRST_LINE_SECONDS)
        self._counting, self._ended = threading.Lock(), threading.Event()
        self._ticker = threading.Thread(target=self._tick, daemon=True)

    def __enter__(self) -> Self:
        if self._style != "none":
            self._ticker.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._ended.set()
        if self._style != "none":
            self._ticker.join()

    def advance(self, amount: float = 1, note: str = "") -> None:
        """Any thread may call this."""
        with self._counting:
            self._done, self._note = self._done + amount, note

    def _tick(self) -> None:
        started, form = time.monotonic(), _COUNTED if self._total else _UNCOUNTED
        options = {
            "delay": _FIRST_BAR_SECONDS,
            "miniters": 0,
            "smoothing": 0,
            "leave": False,
            "disable": self._style != "bars",
        }
        with tqdm(desc=self._label, total=1, bar_format=form, **options) as bar:
            while not self._ended.wait(_SECONDS_BETWEEN_TICKS):
                share = min(self._done / self._total, 1) if self._total else 0
                if self._style == "bars":
                    bar.set_postfix_str(self._note, refresh=False)
                    bar.update(share - bar.n)
                elif line := self._line(time.monotonic() - started, share):
                    say(line)

    def _line(self, elapsed: float, share: float) -> str | None:
        """The gaps triple, up to a fifth of the whole, so that even a day's work writes only a dozen lines."""
        if elapsed < self._next_line:
            return None
        gap = min(2 * elapsed, elapsed / share / 5) if share else 2 * elapsed
        self._next_line = elapsed + max(gap, _FIRST_LINE_SECONDS)
        if not share:
            return f"{self._label}: {in_words(elapsed)} so far."
        note = f" ({self._note})" if self._note else ""
        return f"{self._label}: {share:.0%}{note}, about {in_words(elapsed / share - elapsed)} left."
