"""A Sphinx extension: link each term of the glossary where a page's running prose first uses it."""

import re
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path
from typing import Any, NamedTuple

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.transforms.post_transforms import SphinxPostTransform

GLOSSARY = "docs/glossary"
_ENTRY = re.compile(r"^### (.+)\n<!-- (.+) -->\n\s*((?s:.+?)\.)(?=\s)", re.MULTILINE)
_PROSE = (
    *(nodes.section, nodes.paragraph, nodes.emphasis, nodes.strong, nodes.block_quote, nodes.Admonition),
    *(nodes.bullet_list, nodes.enumerated_list, nodes.list_item),
)


class Entry(NamedTuple):
    """A term: the id of its heading, the words that link to it, and its first sentence."""

    anchor: str
    words: re.Pattern[str]
    gist: str


def entries(markdown: str) -> list[Entry]:
    """The terms in the glossary's source."""
    return [
        Entry(nodes.make_id(heading), _pattern(words), _plain(sentence))
        for heading, words, sentence in _ENTRY.findall(markdown)
    ]


def first_uses(text: str, glossary: list[Entry], linked: set[str]) -> Iterator[tuple[int, int, Entry]]:
    """Where `text` uses a term whose anchor is not yet in `linked`, to which it is then added."""
    text = _uncapitalised(text)
    found = [(*match.span(), entry) for entry in glossary for match in entry.words.finditer(text)]
    reached = 0
    for start, end, entry in sorted(found, key=lambda use: (use[0], -use[1])):
        if start >= reached:  # else it is a part of a longer term, as "prior" is of "grouped prior"
            reached = end
            if entry.anchor not in linked:
                linked.add(entry.anchor)
                yield start, end, entry


class LinkTerms(SphinxPostTransform):
    """A book without a glossary, such as the single page of `remcompanion run`, is left as it is."""

    default_priority = 200  # after links and citations have been resolved
    formats = ("html",)

    def run(self, **kwargs: Any) -> None:
        page = self.env.docname
        if page == GLOSSARY or GLOSSARY not in self.env.found_docs:
            return
        glossary = entries(Path(self.env.doc2path(GLOSSARY)).read_text(encoding="utf-8"))
        address, linked = self.app.builder.get_relative_uri(page, GLOSSARY), set[str]()
        for run in _running_text(self.document):
            text, parts, done = "".join(run), list[nodes.Node](), 0
            for start, end, entry in first_uses(text, glossary, linked):
                link = nodes.reference("", text[start:end], internal=True, classes=["glossary-term"])
                link["refuri"], link["reftitle"] = f"{address}#{entry.anchor}", entry.gist
                parts += [nodes.Text(text[done:start]), link]
                done = end
            if parts:
                parent = run[0].parent
                first = next(place for place, child in enumerate(parent.children) if child is run[0])
                parent[first : first + len(run)] = [*parts, nodes.Text(text[done:])]


def _running_text(element: nodes.Element) -> Iterator[list[nodes.Text]]:
    """Each stretch of plain words, which MyST splits at the ends of lines, outside any fold."""
    folds = 0
    for is_text, group in groupby(list(element.children), lambda child: isinstance(child, nodes.Text)):
        children: list[Any] = list(group)
        if is_text:
            yield children
            continue
        for child in children:
            if isinstance(child, nodes.raw):
                folds += child.astext().count("<details") - child.astext().count("</details")
            elif isinstance(child, _PROSE) and not folds and "dropdown" not in child["classes"]:
                yield from _running_text(child)


def _pattern(words: str) -> re.Pattern[str]:
    return re.compile(r"(?<![\w/-])(?:" + _uncapitalised(words).replace(" ", r"\s") + r")s?(?![\w/-])")


def _uncapitalised(text: str) -> str:
    """With each capitalised word in lower case, and abbreviations as they are."""
    return re.sub(r"\b[A-Z](?=[a-z]| )", lambda capital: capital[0].lower(), text)


def _plain(markdown: str) -> str:
    return " ".join(re.sub(r"\]\(.*?\)|[*`\[]", "", markdown).split())


def setup(app: Sphinx) -> dict[str, bool]:
    app.add_post_transform(LinkTerms)
    return {"parallel_read_safe": True}
