import subprocess
import sys

import jupytext
import matplotlib.pyplot as plt
import pytest

from benchmarks import large_network
from rembook.page import prose
from remcompanion import locations


@pytest.fixture
def chapter(monkeypatch):
    """The chapter's prose, as Markdown, when it runs with these parameters."""

    def run(**parameters):
        shown, namespace = [], {}
        monkeypatch.setattr(prose, "display", lambda data, **_: shown.append(data.get("text/markdown", "")))
        with plt.rc_context():
            for cell in jupytext.read(locations.bundle() / "notebooks" / "09_conclusion.py").cells:
                if cell.cell_type == "code":
                    exec(cell.source, namespace)
                if "parameters" in cell.metadata.get("tags", []):
                    namespace |= {"draws": 500, **parameters}
        return " ".join(" ".join(shown).split())

    return run


@pytest.mark.parametrize(
    ("edit", "phrases"),
    [
        (
            "undirected = None",
            ["600 events among 24", "psABBA", "held-out log score", "Same team", "We fitted"],
        ),
        ("undirected = True", ["600 undirected events among 24", "psABAB"]),
    ],
)
def test_the_shown_cells_are_a_script_that_prints_its_results(tmp_path, edit, phrases):
    cells = jupytext.read(locations.bundle() / "notebooks" / "09_conclusion.py").cells
    script = "\n".join(cell.source for cell in cells if "show-input" in cell.metadata.get("tags", []))
    (tmp_path / "mine.py").write_text(script.replace("undirected = None", edit), "utf-8")
    done = subprocess.run([sys.executable, "mine.py"], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr[-3000:]
    assert [phrase for phrase in phrases if phrase not in done.stdout] == []


def test_the_chapter_with_the_baseline_alone(chapter):
    text = chapter(terms=["baseline"], method="mle")
    assert "selects 0 of the 0 terms" in text
    assert "No term is tested" in text


def test_the_chapter_on_an_awkward_file(chapter, reference_table, tmp_path):
    events = reference_table("medium_events").replace("a01", "<b>").set_axis(["n", "who", "whom"], axis=1)
    events.loc[0, "whom"] = events.loc[0, "who"]
    events.to_csv(tmp_path / "calls.csv", sep=";", decimal=",", index=False)
    actors = reference_table("medium_actors").replace("a01", "<b>").rename(columns={"team": "$x$"})
    actors.to_csv(tmp_path / "staff.csv", index=False)
    text = chapter(
        events_file=tmp_path / "calls.csv",
        actors_file=tmp_path / "staff.csv",
        sender_column="who",
        receiver_column="whom",
        drop_self_loops=True,
        ordinal=True,
        terms="inertia,same_$x$",
        criterion="interval",
        holdout=0.5,
        hypothesis=["same_$x$"],
        paper_folder=tmp_path / "paper",
    )
    assert "399 events among 12 actors" in text
    assert "the interval criterion selects 2 of the 2 terms: `inertia` and `same_$x$`" in text
    assert "last 200 events" in text
    assert "we know the answer" not in text
    assert sorted(path.name for path in (tmp_path / "paper").iterdir()) == ["forest.pdf", "models.docx"]


def test_the_chapter_takes_the_prior_that_it_recommends_and_a_time_unit_for_the_example(chapter):
    text = chapter(prior="grouped", time_unit="hours", terms="psABBA,same_team")
    assert "under ABR grouped" in text and "Time unit: hours" in text


def test_a_bare_name_is_a_hypothesis_about_its_forms(chapter):
    text = chapter(terms="inertia(scaling='log') + psABBA", hypothesis="inertia", method="mle")
    assert "the model with `inertia(scaling='log')` gains" in text and "likelihood-ratio test gives" in text


def test_the_chapter_on_a_network_that_is_sampled_unasked(chapter, tmp_path, capsys):
    events, actors = large_network.simulate(3000, 2500, seed=1)
    events.to_csv(tmp_path / "events.csv", index=False)
    actors.to_csv(tmp_path / "actors.csv", index=False)
    files = {"events_file": tmp_path / "events.csv", "actors_file": tmp_path / "actors.csv"}
    text = chapter(**files, terms="psABBA,same_team", method="mle", holdout=0.1)
    assert "sampled by default" in capsys.readouterr().out and "selects 2 of the 2 terms" in text


@pytest.mark.parametrize(
    ("parameters", "phrases"),
    [
        (
            {"undirected": True, "half_life": "2d", "terms": "spline(inertia, df=2), psABAB * same_team"},
            ["so 276 pairs", "of the 5 terms", "shows each spline"],
        ),
        (
            {
                "model": "sender",
                "risk_set": "two-mode",
                "window": "1,9",
                "start": "2024-01-20",
                "terms": "psABA",
            },
            ["from 24 senders to 24 receivers, so 576 pairs", "only feed the statistics"],
        ),
    ],
)
def test_the_chapter_on_other_kinds_of_model(chapter, parameters, phrases):
    text = chapter(**parameters, method="mle")
    assert [phrase for phrase in phrases if phrase not in text] == []
    assert "we know the answer" not in text
