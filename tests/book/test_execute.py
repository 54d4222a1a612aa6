import threading

import psutil
import pytest

from remcompanion.book.chapters import Chapter
from remcompanion.book.execute import execute
from remcompanion.errors import InputError


@pytest.mark.parametrize(
    ("code", "kind", "message"),
    [
        ("events = 0\n1 / events", ChildProcessError, r"(?s)a cell of index failed.*1 / events.*by zero"),
        ("import remcompanion\nraise remcompanion.InputError('Mend it.')", InputError, r"^index: Mend it\.$"),
        ("raise MemoryError('No room.')", MemoryError, r"^index: No room\.$"),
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


def test_a_chapter_shows_progress_as_our_own_stderr_would(root):
    code = "import os, remcompanion.system as p\nprint(p.style())\nos.environ.clear()\nprint(p.style())"
    (root / "index.py").write_text(f"# %%\n{code}\n")
    outputs = execute(Chapter(root, "index"), {}).cells[0].outputs
    assert "".join(output.text for output in outputs).split() == ["lines", "bars"]


def test_a_chapter_imports_a_module_from_the_working_folder(root):
    (root / "mine.py").write_text("answer = 42\n")
    (root / "index.py").write_text("# %%\nimport mine\nprint(mine.answer)\n")
    assert execute(Chapter(root, "index"), {}).cells[0].outputs[0].text == "42\n"


def test_a_chapter_that_is_stopped_leaves_no_process(root):
    (root / "index.py").write_text("# %%\nimport time\ntime.sleep(600)\n")
    stop, before = threading.Event(), set(psutil.Process().children())
    stop.set()
    with pytest.raises(ChildProcessError):
        execute(Chapter(root, "index"), {}, stop)
    assert set(psutil.Process().children()) <= before
