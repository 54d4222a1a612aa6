import subprocess
import sys

import pytest

from remcompanion import locations
from remcompanion.book import site
from remcompanion.errors import InputError


@pytest.mark.parametrize(
    ("remote", "expected"),
    [
        ("git@github.com:owner/name.git", "https://github.com/owner/name"),
        ("ssh://git@example.org:2222/a/b/c.git", "https://example.org/a/b/c"),
        ("https://user:secret@example.org:8443/owner/name/", "https://example.org:8443/owner/name"),
        ("/home/me/book", None),
        ("file:///home/me/book", None),
        ("", None),
    ],
)
def test_a_remote_as_a_web_address(remote, expected):
    assert site.web_address(remote) == expected


@pytest.mark.parametrize(
    ("address", "source"),
    [
        ("https://github.com/a/b", "gh/a/b"),
        ("https://gitlab.com/a/b", "gl/a%2Fb"),
        ("https://example.org/a/b", "git/https%3A%2F%2Fexample.org%2Fa%2Fb"),
    ],
)
def test_binder_links(address, source):
    expected = f"https://mybinder.org/v2/{source}/HEAD?urlpath=lab/tree/index.py"
    assert site.binder_link(address, "index.py") == expected


def test_the_setting_comes_before_the_remote_and_no_address_is_invented(tmp_path, monkeypatch):
    monkeypatch.setattr(locations, "book_sources", lambda: tmp_path)
    monkeypatch.delenv(site.SETTING, raising=False)
    (tmp_path / "binder").mkdir()
    subprocess.run(["git", "init", "--quiet"], cwd=tmp_path, check=True)
    assert site.address() is None
    subprocess.run(["git", "remote", "add", "origin", "git@example.org:a/b"], cwd=tmp_path, check=True)
    assert site.address() == "https://example.org/a/b"
    monkeypatch.setenv(site.SETTING, "https://example.org/c/d")
    assert site.address() == "https://example.org/c/d"
    monkeypatch.setenv(site.SETTING, "c/d")
    with pytest.raises(InputError, match="https://HOST/OWNER/NAME"):
        site.address()


def test_sphinx_is_told_the_address_as_its_scratch_copy_has_no_remote(tmp_path, monkeypatch):
    program = f"import os; open('.warnings', 'w').write(os.environ['{site.SETTING}'])"
    monkeypatch.delenv(site.SETTING, raising=False)
    monkeypatch.setattr(site, "_remote", lambda: "git@example.org:a/b.git")
    monkeypatch.setattr(site, "tool_command", lambda *_: [sys.executable, "-c", program])
    assert site.render(tmp_path)[1] == ["https://example.org/a/b"]
