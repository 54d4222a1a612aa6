import pytest

from remcompanion.book.build import Output
from remcompanion.book.site import files_in
from remcompanion.errors import InputError


def folder_with(folder, *names):
    folder.mkdir(parents=True, exist_ok=True)
    for name in names:
        (folder / name).write_text(folder.name)
    return folder


def publish(folder, version, *names):
    Output(folder, ".record").write(dict.fromkeys(names, version.encode()), instead_of=("site/",))


def contents(folder):
    return {path.name: path.read_text() for path in files_in(folder)}


def test_our_old_files_go_and_those_of_others_stay(tmp_path):
    site = folder_with(tmp_path / "out" / "site", "CNAME")
    publish(site.parent, "first", "site/a", "site/b")
    publish(site.parent, "second", "site/b", "site/c")
    assert contents(site) == {"CNAME": "site", "b": "second", "c": "second"}


def test_nothing_is_written_if_one_file_is_someone_elses(tmp_path):
    site = folder_with(tmp_path / "out" / "site", "b")
    with pytest.raises(InputError, match="remcompanion did not write it"):
        publish(site.parent, "new", "site/a", "site/b")
    assert contents(site) == {"b": "site"}


def test_a_damaged_record_is_refused(tmp_path):
    with pytest.raises(InputError, match="damaged"):
        publish(folder_with(tmp_path, ".record"), "new", "a")


@pytest.mark.parametrize("name", ["site/a", "site/b", "page.html"])
def test_a_locked_file_leaves_the_pages_as_they_were(name, tmp_path, lock):
    publish(tmp_path / "out", "first", "page.html", "site/a", "site/b")
    lock(tmp_path / "out" / name, late=True)
    with pytest.raises(InputError, match="cannot be replaced"):
        publish(tmp_path / "out", "second", "page.html", "site/b", "site/c")
    assert contents(tmp_path / "out") == {"a": "first", "b": "first", "page.html": "first"}
