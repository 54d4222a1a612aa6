"""Every page of the built book, as a reader without a network meets it."""

import csv
import threading
from contextlib import contextmanager
from functools import cache, partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import unquote, urlsplit

import pytest
from bs4 import BeautifulSoup

HERE = Path(__file__).resolve().parent
BUILD = HERE.parent / "_build"
BOOK = BUILD / "html"
# Folders that start with an underscore hold the theme's templates. The first page must exist in any case.
PAGES = sorted({"index.html", *(path.relative_to(BOOK).as_posix() for path in BOOK.glob("**/*.html"))})
PAGES = [page for page in PAGES if not page.startswith("_")]
SCREENS = {"laptop": {"width": 1280, "height": 800}, "phone": {"width": 375, "height": 667}}
BINDER_MB, JUPYTERLAB_MB = 2000, 200


class QuietHandler(SimpleHTTPRequestHandler):
    def log_message(self, *arguments):
        pass


@contextmanager
def serving(folder):
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(QuietHandler, directory=folder)) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


@pytest.fixture(scope="module")
def site():
    with serving(BOOK) as address:
        yield address


def faults(tab, address, screen):
    tab.set_viewport_size(SCREENS[screen])
    tab.goto(address)
    return tab.evaluate((HERE / "faults.js").read_text()) + tab.faults


@cache
def parsed(path):
    return BeautifulSoup(path.read_text(encoding="utf-8"), "html.parser")


def broken_links(page):
    links = {urlsplit(anchor["href"]) for anchor in parsed(page).select("a[href]")}
    return sorted(link.geturl() for link in links if not link.scheme and not leads_somewhere(page, link))


def leads_somewhere(page, link):
    target = (page.parent / unquote(link.path)).resolve() if link.path else page
    return target.is_file() and (not link.fragment or parsed(target).find(id=unquote(link.fragment)))


@pytest.mark.parametrize("screen", SCREENS)
@pytest.mark.parametrize("page", PAGES)
def test_page_shows_without_faults(tab, site, page, screen):
    assert faults(tab, f"{site}/{page}", screen) == []


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    assert broken_links(BOOK / page) == []


def test_search_leads_to_a_page_with_the_word(tab, site):
    tab.goto(f"{site}/index.html")
    tab.locator("button.search-button__button:visible").first.click()
    tab.locator("#pst-search-dialog input[name=q]").fill("papermill")
    tab.keyboard.press("Enter")
    tab.locator("ul.search a[href*='docs/rerun.html']").first.click()
    tab.wait_for_url("**/docs/rerun.html*")
    assert "papermill" in tab.locator("article").inner_text()
    assert tab.faults == []


def test_menu_opens_on_a_phone(tab, site):
    assert faults(tab, f"{site}/index.html", "phone") == []
    tab.locator("button.primary-toggle:visible").first.click()
    tab.locator("dialog[open] a[href='docs/rerun.html']").click()
    tab.wait_for_url("**/docs/rerun.html")


def test_every_chapter_fits_in_binders_memory():
    with (BUILD / "chapters.csv").open() as file:
        peaks = {row["chapter"]: int(row["peak_mb"]) for row in csv.DictReader(file)}
    assert min(peaks.values()) > 50, "Python alone takes more: the measurement has failed."
    assert {name: peak for name, peak in peaks.items() if peak > BINDER_MB - JUPYTERLAB_MB} == {}


def test_a_faulty_page_is_caught(tab, tmp_path):
    (tmp_path / "mathjax").symlink_to(BOOK / "_static" / "mathjax")
    (tmp_path / "bad.html").write_text(r"""
        <script src="mathjax/tex-chtml.js"></script><script>undefined.name</script>
        <article><figure><img src="gone.png"></figure><p style="width: 900px">$\beta$ **bold** \(\nosuch\)</p>
        <a href="gone.html">a</a> <a href="#gone">b</a> <a id="here" href="bad.html#here">c</a></article>
    """)
    with serving(tmp_path) as address:
        kinds = {fault.partition(":")[0] for fault in faults(tab, f"{address}/bad.html", "phone")}
    assert kinds == {
        *("missing image", "no alt text", "no caption", "raw TeX", "bad TeX", "raw Markdown"),
        *("sideways overflow", "console", "script"),
    }
    assert broken_links(tmp_path / "bad.html") == ["#gone", "gone.html"]
