"""Prose that takes its numbers from the run."""

import inspect
import re
from collections.abc import Iterable
from typing import Any

from IPython.display import display

from remcompanion.book import BOOK_FORM


def show(
    data: dict[str, Any], metadata: dict[str, Any] | None = None, myst: str = "", **book_form: Any
) -> None:
    """Display `data`, by MIME type, in Jupyter. The book shows `myst` instead, with its `image` or `files`."""
    display(data, raw=True, metadata={BOOK_FORM: {"myst": myst, **book_form}, **(metadata or {})})


def say(markdown: str) -> None:
    """Add Markdown to the page. With an f-string, this glues results into prose."""
    markdown = _unindented(markdown).replace(" ± ", "\N{NO-BREAK SPACE}±\N{NO-BREAK SPACE}")
    show({"text/markdown": markdown}, myst=markdown)


def note(markdown: str, title: str = "Note", kind: str = "note") -> None:
    """Add a boxed note. `kind` is note, tip, important or warning."""
    markdown = _unindented(markdown)
    quoted = "\n".join(f"> {line}" for line in [f"**{title}**", "", *markdown.splitlines()])
    box = f"::::::{{admonition}} {title}\n:class: {kind}\n\n{markdown}\n::::::"
    show({"text/markdown": quoted}, myst=box)


def warning(markdown: str, title: str = "Warning") -> None:
    """Add a boxed warning."""
    note(markdown, title, "warning")


def text(value: object) -> str:
    """A user's text, made safe for Markdown: `<b>`, `$x$` and `*a*` stay as they are."""
    # A flag is set as code. In prose it would get a dash and curly quotes, and could not be pasted.
    parts = re.split(r"""(?<!\S)(--[a-z][a-z-]+(?:[ =](?:"[^"]*"|'[^']*'))?)""", " ".join(str(value).split()))
    return "".join(code(part) if position % 2 else _escaped(part) for position, part in enumerate(parts))


def _escaped(words: str) -> str:
    # Jupyter looks for dollar signs after Markdown is rendered, but not across elements.
    return re.sub(
        r"[\\`*_{}\[\]<>#|~&!:@$+=-]",
        lambda mark: "<span>&#36;</span>" if mark[0] == "$" else f"\\{mark[0]}",
        words,
    )


def code(value: object) -> str:
    """A user's text as a Markdown code span."""
    one_line = " ".join(str(value).split())
    fence = "`" * (1 + max(map(len, re.findall("`+", one_line)), default=0))
    return f"{fence} {one_line} {fence}" if "`" in one_line or not one_line else f"`{one_line}`"


def listing(items: Iterable[object], empty: str = "none") -> str:
    """The items as in a sentence: "a, b and c"."""
    words = [str(item) for item in items]
    return f"{', '.join(words[:-1])} and {words[-1]}" if len(words) > 1 else "".join(words) or empty


def _unindented(markdown: str) -> str:
    """Without the indentation of the code around it, which lines put in by an f-string do not have."""
    opening = re.match(r"\s*\n( *)\S", markdown)
    if not opening:
        return inspect.cleandoc(markdown)
    return re.sub(rf"^{opening[1]}", "", markdown, flags=re.MULTILINE).strip()
