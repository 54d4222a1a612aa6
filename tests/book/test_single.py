import shutil

import nbformat
import pytest
from bs4 import BeautifulSoup

from remcompanion.book import build
from remcompanion.cli import main


def test_a_run_with_other_parameters_says_so_on_a_page_that_stands_alone(root, capfd):
    shutil.copy(root / "notebooks" / "demo.py", root / "notebooks" / "02_demo.py")
    assert (
        main(["run", "02_demo", "-p", "threshold", "0.2", "-p", "replicates", "2-9", "--output", "out"]) == 0
    )
    assert "WARNING" not in capfd.readouterr().err
    page = BeautifulSoup((root / "out" / "02_demo.html").read_bytes(), "html.parser")
    assert "Twice the threshold is 0.4" in page.text and 'Add --split ";".' in page.text
    assert "threshold = 0.2 and replicates = 2-9. It makes no claim to match the paper." in page.text
    assert "Back home" in page.text and "Sara van Erp" in page.article.text
    addresses = [tag.get("src") or tag["href"] for tag in page.select("[src], link[href], article a[href]")]
    files = {address.partition("?")[0] for address in addresses if not address.startswith("#")}
    assert [name for name in files if not (root / "out" / name).is_file()] == []
    nbformat.validate(nbformat.read(root / "out" / "02_demo.ipynb", as_version=4))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("dmeo", "Did you mean 'demo'?"),
        ("demo -p treshold 0.2", "Did you mean 'threshold'?"),
        ("demo -p threshold -1", "The nearest valid value is 0."),
        ("demo -p events_file gone.csv", "there is no file 'gone.csv'"),
        ("demo --output index.py", "is a file"),
        ("", "Name the chapter"),
    ],
)
def test_bad_input_is_refused_before_any_work(root, monkeypatch, capsys, arguments, message):
    monkeypatch.setattr(build, "execute", lambda *_: pytest.fail("The notebook was started."))
    assert main(["run", *arguments.split()]) == 2
    assert message in capsys.readouterr().err
    assert not (root / "_build").exists()


def test_help_lists_the_chapters_and_their_parameters(root, capsys):
    assert main(["run", "--help"]) == 0
    assert "demo Demo" in " ".join(capsys.readouterr().out.split())
    assert main(["run", "notebooks/demo.py", "--help"]) == 0
    assert "threshold = 0.1 the smallest effect that counts" in " ".join(capsys.readouterr().out.split())
