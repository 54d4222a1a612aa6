import pytest

from remcompanion.book.site import Output, files_in
from remcompanion.errors import InputError


def folder_with(folder, *names):
    folder.mkdir(parents=True, exist_ok=True)
    for name in names:
        (folder / name).write_text(folder.name)
    return folder


def contents(folder):
    return {path.name: path.read_text() for path in files_in(folder)}


def test_our_old_files_go_and_those_of_others_stay(tmp_path):
    site = folder_with(tmp_path / "out" / "site", "CNAME")
    Output(site.parent, ".record").publish(folder_with(tmp_path / "first", "a", "b"), "site")
    Output(site.parent, ".record").publish(folder_with(tmp_path / "second", "b", "c"), "site")
    assert contents(site) == {"CNAME": "site", "b": "second", "c": "second"}


def test_nothing_is_written_if_one_file_is_someone_elses(tmp_path):
    site = folder_with(tmp_path / "out" / "site", "b")
    with pytest.raises(InputError, match="remcompanion did not write it"):
        Output(site.parent, ".record").publish(folder_with(tmp_path / "new", "a", "b"), "site")
    assert contents(site) == {"b": "site"}


def test_a_damaged_record_is_refused(tmp_path):
    with pytest.raises(InputError, match="damaged"):
        Output(folder_with(tmp_path, ".record"), ".record")


@pytest.mark.parametrize("name", ["site/a", "site/b", "page.html"])
def test_a_locked_file_leaves_the_pages_as_they_were(name, tmp_path, lock):
    def publish(version, *names):
        output = Output(tmp_path / "out", ".record")
        output.claim(["page.html"])
        output.publish(folder_with(tmp_path / version, *names), "site", {"page.html": version})

    publish("first", "a", "b")
    lock(tmp_path / "out" / name, late=True)
    with pytest.raises(InputError, match="cannot be replaced"):
        publish("second", "b", "c")
    assert contents(tmp_path / "out") == {"a": "first", "b": "first", "page.html": "first"}
