import pytest

from remcompanion.book import chapters
from remcompanion.errors import InputError


def settings(root, text, encoding="utf-8"):
    (root / "mine.yml").write_text(text, encoding=encoding)
    return chapters.read_settings(root / "mine.yml", chapters.in_contents(root))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_chapters_own_value_beats_the_shared_one(root, encoding):
    assert settings(root, "seed: 5\nthreshold: 0.2\ndemo:\n  seed: 6\n", encoding) == {
        "index": {"seed": 5},
        "demo": {"seed": 6, "threshold": 0.2},
    }


def test_a_range_with_a_colon_is_not_read_in_base_sixty(root):
    assert settings(root, "replicates: 1:20")["demo"] == {"replicates": list(range(1, 21))}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("treshold: 0.2", "Did you mean 'threshold'"),
        ("index:\n  threshold: 0.2", "for index: Unknown parameter 'threshold'"),
        ("threshold: high", "valid number"),
        ("demo: 3", "write indented lines"),
        ("threshold = 0.2", "must hold lines such as"),
        ("threshold: [0.2", "not valid YAML"),
    ],
)
def test_a_bad_file_is_refused(root, text, message):
    with pytest.raises(InputError, match=message):
        settings(root, text)


def test_a_page_that_is_listed_must_exist(root):
    (root / "notebooks" / "demo.py").unlink()
    with pytest.raises(InputError, match="lists notebooks/demo, but there is no"):
        chapters.in_contents(root)
