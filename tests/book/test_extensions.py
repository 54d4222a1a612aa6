"""The glossary's links, the API page and the figures for phones."""

import inspect
import re

import pytest
from bs4 import BeautifulSoup
from matplotlib.figure import Figure

import remcompanion as rc
from rembook.page import pixels
from rembook.sphinx import api, glossary
from remcompanion import locations
from remcompanion.book import site

ROOT = locations.bundle()
GLOSSARY = (ROOT / "docs/glossary.md").read_text(encoding="utf-8")
PAGE = """\
# A dyad

`dyad`, [dyad](docs/glossary.md), $dyad$.

```{figure} a.png
:alt: Of "one"
:width: 800px

A dyad.
```

```{figure} b.png
:alt: Two

Another.
```

```{raw} html
<details class="solution">
```

A folded dyad.

```{raw} html
</details>
```

Two *dyads* in the risk
set, and a third dyad.

```{api} fit
```

```{api} EventData
notes
```
"""


@pytest.fixture(scope="module")
def article(tmp_path_factory):
    folder = tmp_path_factory.mktemp("extensions")
    site.stage(ROOT, ["_config.yml", "book", "docs/glossary.md"], folder)
    (folder / "index.md").write_text(PAGE)
    (folder / "_toc.yml").write_text("format: jb-book\nroot: index\nchapters: [{file: docs/glossary}]\n")
    for name in ("a.png", "a.narrow.png", "b.png"):
        (folder / name).write_bytes(pixels.png(Figure((2, 1)), 72))
    pages, _ = site.render(folder)
    assert (pages / "_images/a.narrow.png").is_file()
    ids = re.findall(r'<section id="(.*?)"', (pages / "docs/glossary.html").read_text(encoding="utf-8"))
    assert {entry.anchor for entry in glossary.entries(GLOSSARY)} <= set(ids)
    return BeautifulSoup((pages / "index.html").read_text(encoding="utf-8"), "html.parser").article


def test_a_term_is_linked_at_its_first_use_in_running_prose(article):
    dyad, risk_set = article.select("a.glossary-term")[:2]
    assert (dyad.text, dyad["href"]) == ("dyads", "docs/glossary.html#dyad")
    assert dyad["title"].startswith("An ordered pair")
    assert risk_set.parent.text == "Two dyads in the risk\nset, and a third dyad."
    assert len(article.select("a[href$='#dyad']")) == 1


def test_every_entry_of_the_glossary_has_its_words():
    assert len(glossary.entries(GLOSSARY)) == GLOSSARY.count("\n### ")


@pytest.mark.parametrize(
    ("text", "linked"),
    [
        ("Ridge, then REMs and their criteria", ["Ridge", "REMs", "criteria"]),
        (
            "a hit rate, a true discovery rate, a dyad’s rate",
            ["hit rate", "true discovery rate", "dyad", "rate"],
        ),
        ("the grouped prior, the grouped prior", ["grouped prior"]),
        ("exact Bayesian regularisation (EBR)", ["exact Bayesian regularisation"]),
        ("prior to that, at any rate, we replicate a test statistic", []),
        ("the distance between them in a time interval, on a bridge, less", []),
    ],
)
def test_words_are_linked_only_in_the_glossarys_sense(text, linked):
    uses = glossary.first_uses(text, glossary.entries(GLOSSARY), set())
    assert [text[start:end] for start, end, _ in uses] == linked


def test_a_phone_gets_the_narrow_image_or_scrolls(article):
    restacked, scrolling = article.select("figure .picture")
    assert restacked.source["srcset"] == "_images/a.narrow.png"
    assert (restacked.img["src"], restacked.img["alt"]) == ("_images/a.png", 'Of "one"')
    assert "scrolls" in scrolling["class"]
    assert scrolling.source is None


def test_the_api_page_shows_signatures_arguments_and_every_member(article):
    assert 'rc.fit(events, actors=None, terms=None, *, model="tie"' in article.select_one(".signature").text
    assert [name.text for name in article.select("dl.arguments > dt")] == [
        *inspect.signature(rc.fit).parameters
    ]
    shown = [name.text for name in article.select("dl.api > dt")]
    assert shown[0] == "notes"
    assert set(shown) == {"events", "actors", "source", "origin", "time_unit", "notes", "warnings"}


def test_the_source_of_the_api_page_names_all_that_is_public():
    source = (ROOT / "docs/api.md").read_text(encoding="utf-8")
    listed = {name: set(names.split()) for name, names in re.findall(r"```\{api\} (\w+)\n([^`]*)```", source)}
    assert listed == {name: set(api.members(getattr(rc, name))) for name in rc.__all__}
    promise = source.partition("## What is stable")[2].partition("\n## ")[0]
    assert set(rc.__all__) <= set(re.findall(r"`(\w+)`", promise))


@pytest.mark.parametrize("name", [name for name in rc.__all__ if inspect.isfunction(getattr(rc, name))])
def test_a_public_function_documents_each_argument(name):
    function = getattr(rc, name)
    described = re.findall(r"^    (\w+): ", inspect.getdoc(function), re.MULTILINE)
    assert described == list(inspect.signature(function).parameters)
