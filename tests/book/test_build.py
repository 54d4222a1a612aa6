"""A real build, from the notebooks to the pages."""

import csv

import pytest
from bs4 import BeautifulSoup

from remcompanion.book.build import build


@pytest.fixture(scope="module")
def built(write_book, tmp_path_factory):
    root = write_book(tmp_path_factory.mktemp("book"))
    # Remarks on stderr, from a chapter's kernel and from Sphinx's process, are no faults.
    remark = "\nimport sys\nprint('WARNING: a harmless remark', file=sys.stderr)\n"
    for path in (root / "notebooks" / "demo.py", root / "book" / "remark.py"):
        with path.open("a") as file:
            file.write(remark + "def setup(app): return {'parallel_read_safe': True}\n")
    config = (root / "_config.yml").read_text()
    (root / "_config.yml").write_text(
        config.replace("\nsphinx:", "\nsphinx:\n  local_extensions: {remark: book}")
    )
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(root)
        patch.setenv("REMCOMPANION_REPOSITORY", "git@github.com:owner/name.git")
        return build(root, root / "_build").parent


@pytest.fixture(scope="module")
def demo(built):
    return BeautifulSoup((built / "notebooks" / "demo.html").read_bytes(), "html.parser")


def test_results_become_prose_and_a_users_text_stays_text(demo):
    paragraphs = [paragraph.text for paragraph in demo.select("article p")]
    assert "Twice the threshold is 0.2, says <b>$x$ *a* =1+1." in paragraphs
    assert "page.say" not in demo.article.text
    assert "no claim" not in demo.article.text
    assert "harmless" not in "".join(output.text for output in demo.select(".cell_output"))


def test_a_figure_has_its_number_caption_and_alt_text(built, demo):
    figure = demo.find(id="figure-1")
    assert figure.img["alt"] == "It's a line: rising"
    assert figure.select_one(".caption-text").text == "Figure 1. A line."
    assert (built / "notebooks" / figure.img["src"]).read_bytes().startswith(b"\x89PNG")


def test_a_table_has_two_tabs_and_an_unrounded_download(built, demo):
    table = demo.find(id="table-b-3")
    assert [label.text.strip() for label in table.select("label")] == ["Ours", "The paper’s"]
    download = built / "notebooks" / table.select_one("a.download")["href"]
    assert download.read_text("utf-8") == '\ufeff"actor","rate"\n"\'=1+1",0.12345\n"Zoë",2.0\n'


def test_links_to_notebooks_lead_to_their_pages(built):
    home = BeautifulSoup((built / "index.html").read_bytes(), "html.parser")
    links = [link["href"] for link in home.select("article p a")]
    assert links == [f"notebooks/demo.html{anchor}" for anchor in ("", "#figure-1", "#a-part")]


def test_plain_outputs_are_shown(built):
    home = BeautifulSoup((built / "index.html").read_bytes(), "html.parser")
    assert [output.text.strip() for output in home.select(".cell_output")] == ["printed 1", "42042"]
    assert "binder-examples" not in str(home)


def test_the_binder_button_opens_the_py_file(built, demo):
    link = demo.select_one("a.btn-binder-button")["href"]
    assert link == "https://mybinder.org/v2/gh/owner/name/HEAD?urlpath=lab/tree/notebooks/demo.py"
    assert "mybinder" not in (built / "book" / "references.html").read_text("utf-8")


def test_the_manual_takes_a_commands_flags_from_its_parser(built):
    assert "--parameters FILE.yml" in (built / "book" / "flags.html").read_text("utf-8")


def test_memory_is_that_of_the_kernel(built):
    with (built.parent / "chapters.csv").open() as file:
        peaks = {row["chapter"]: int(row["peak_mb"]) for row in csv.DictReader(file)}
    assert 20 < peaks["index"] < peaks["demo"] - 50  # only the chapter imports pandas and matplotlib


def test_a_broken_link_fails_the_build(root):
    (root / "_toc.yml").write_text("format: jb-book\nroot: book/home\n")
    (root / "book" / "home.md").write_text("# Home\n\n[Gone](gone.md)\n")
    with pytest.raises(ChildProcessError, match="(?s)count as errors.*home.md:3.*gone.md"):
        build(root, root / "_build")
    assert not (root / "_build" / "html").exists()
