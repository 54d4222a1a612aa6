import pytest

from remcompanion.book.chapters import Chapter
from remcompanion.book.execute import execute
from remcompanion.errors import InputError


@pytest.mark.parametrize(
    ("code", "kind", "message"),
    [
        ("events = 0\n1 / events", ChildProcessError, r"(?s)a cell of index failed.*1 / events.*by zero"),
        ("import remcompanion\nraise remcompanion.InputError('Mend it.')", InputError, r"^index: Mend it\.$"),
        ("import os\nos._exit(9)", ChildProcessError, "index ended early"),
    ],
)
def test_a_failure_names_the_chapter_and_the_cause(root, code, kind, message):
    (root / "index.py").write_text(f"# %%\n{code}\n")
    with pytest.raises(kind, match=message) as caught:
        execute(Chapter(root, "index"), {})
    assert "\x1b" not in str(caught.value)


def test_what_a_chapter_with_other_parameters_prints_reaches_the_terminal(root, capfd):
    (root / "index.py").write_text(
        '# %% tags=["parameters"]\nseed = 1\n\n# %%\nprint("About", seed, "hours.")\n'
    )
    execute(Chapter(root, "index"), {"seed": 3})
    assert "About 3 hours." in capfd.readouterr().err
