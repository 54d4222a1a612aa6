"""The table, the figure and the paragraph for a paper."""

import csv
import json
import re
import shutil
from pathlib import Path

import docx
import numpy as np
import pandas as pd
import pytest
from bs4 import BeautifulSoup
from markdown_it import MarkdownIt
from pylatexenc.latex2text import LatexNodes2Text

import remcompanion as rc
from remcompanion.analysis.labels import label
from remcompanion.cli import main

HERE = Path(__file__).parent
AWKWARD = r"[1](x) R&D 50% <b>_x_</b> *a* $a$ #1 \input{x} | β"


@pytest.fixture(scope="module")
def models(small):
    return {
        "Plain": small("inertia + psABBA", method="mle"),
        "Full": small("inertia + psABBA * same_team + (1|sender)", method="mle"),
        "Shrunk": small("inertia + same_team", method="abr", prior="ridge", draws=500),
    }


def test_the_cells_are_the_fits_numbers(models):
    frame, plain, shrunk = (
        rc.table(models, labels={"psABBA": "Reply"}).frame,
        models["Plain"],
        models["Shrunk"],
    )
    assert frame.loc["Inertia", "Plain"] == "{estimate:.2f}*** ({se:.2f})".format(
        **plain.summary().loc["inertia"]
    )
    expected = "{estimate:.2f}† [{lower:.2f}, {upper:.2f}]".format(**shrunk.summary().loc["inertia"])
    assert frame.loc["Inertia", "Shrunk"] == expected
    assert frame.loc["Reply × Same team"].map(bool).tolist() == [False, True, False]
    assert frame.loc["SD of senders", "Full"].startswith(
        f"{models['Full'].variance_components()['sd'][0]:.2f} ["
    )
    assert frame.loc[["Events", "Actors", "AIC"], "Plain"].tolist() == [
        "150",
        "12",
        f"{plain.maximum_likelihood['aic']:,.1f}",
    ]


def test_the_note_says_which_model_shows_what(models):
    note = rc.table(models).note
    assert "not shown" not in note and rc.table(models, terms="inertia").note.endswith("terms are not shown.")
    assert "Plain: Maximum likelihood, with standard errors in parentheses. * p < 0.05" in note
    assert "Shrunk: Posterior means under the ridge prior, with 95% highest density intervals" in note
    assert (
        "Model 1" not in (alone := rc.table(models["Plain"], intervals=True).note) and "errors" not in alone
    )


def test_ratios_of_chosen_terms(models):
    frame = rc.table(models["Plain"], terms="psABBA,inertia", ratios=True, digits=3).frame
    ratios = np.exp(models["Plain"].summary().loc["inertia", ["estimate", "lower", "upper"]].astype(float))
    assert list(frame.index[:3]) == ["Immediate reply", "Inertia", "Events"]
    assert frame.loc["Inertia", "Model 1"] == "{:.3f}*** [{:.3f}, {:.3f}]".format(*ratios)


def test_a_small_unit_keeps_its_digits_and_no_estimate_shows_none(reference_table):
    events, actors = reference_table("medium_events").head(150), reference_table("medium_actors")
    actors = actors.assign(income=1000 * actors["age"], own=actors["name"])
    with pytest.warns(rc.FitWarning):
        model = rc.fit(events, actors, "send_income:raw + same_own", method="mle", progress=False)
    cells = rc.table(model).frame["Model 1"]
    se = float(re.search(r"\((.*)\)", cells["Sender's income (raw)"])[1])
    assert se == pytest.approx(model.summary().loc["send_income:raw", "se"], rel=0.5)
    assert cells["Same own"] == "not identified"


def cells_of(path):
    """As a reader of that format shows them."""
    if path.suffix == ".docx":
        return [cell.text for row in docx.Document(path).tables[0].rows for cell in row.cells]
    text = path.read_text("utf-8-sig")
    if path.suffix == ".csv":
        return [cell for row in csv.reader(text.splitlines()) for cell in row]
    if path.suffix == ".tex":
        cells = re.split(r"(?<!\\)&|\\\\\n|\\midrule", text.replace(r"\textbar{}", "|"))
        return [LatexNodes2Text().latex_to_text(cell).strip() for cell in cells]
    page = BeautifulSoup(
        MarkdownIt("gfm-like", {"linkify": False}).render(text) if path.suffix == ".md" else text,
        "html.parser",
    )
    assert not page.select("b, em, a, i")
    return [cell.get_text().strip() for cell in page.select("td, th")]


@pytest.mark.parametrize("suffix", [".tex", ".docx", ".html", ".md", ".csv"])
def test_labels_stay_text_in_each_format(models, tmp_path, suffix):
    table = rc.table({"A & <i>": models["Full"]}, labels={"inertia": AWKWARD, "same_team": "=1+1"})
    cells = cells_of(table.save(tmp_path / "new" / f"models{suffix}"))
    assert {"A & <i>", AWKWARD, "'=1+1" if suffix == ".csv" else "=1+1", "150"} <= set(cells)
    assert cells[cells.index(AWKWARD) + 1].startswith(table.frame.loc[AWKWARD].iloc[0].split()[0])


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("indegreeReceiver(scaling='log', half_life='2h')", "Receiver's indegree (log, half-life 2h)"),
        ("psABXA:send_age:raw", "Shift AB-XA × Sender's age (raw)"),
        ("factor(receive_floor)[2]", "Receiver's floor: 2"),
        ("recencySendReceiver", "Receiver's recency of sending"),
        ("same_ratio a:b", "Same ratio a:b"),
        ("after('2024-03-01 10:30')", "After (2024-03-01 10:30)"),
        ("degreeMin", "Degree min"),
    ],
)
def test_a_term_in_words(name, words):
    assert label(name, {}) == words


@pytest.mark.parametrize(("suffix", "start"), [(".pdf", b"%PDF"), (".svg", b"<?xml")])
def test_the_figure_draws_the_tables_ratios(models, tmp_path, suffix, start):
    table = rc.table(models, terms=["same_team", "inertia"], labels={"inertia": "$x$"}, ratios=True)
    ax = table.plot(tmp_path / f"forest{suffix}")
    assert (tmp_path / f"forest{suffix}").read_bytes().startswith(start) and ax.get_xscale() == "log"
    assert [each.get_text() for each in ax.get_yticklabels()] == ["Same team", r"\$x\$"]
    for line, model in zip(ax.lines, models.values(), strict=False):
        expected = np.exp(model.summary()["estimate"].reindex(["same_team", "inertia"]))
        np.testing.assert_allclose(line.get_xdata(), expected)


def test_the_command_gives_the_same_table_from_folders(models, tmp_path, capsys):
    for name, model in models.items():
        model.save(tmp_path / name)
    asked = ["--label", "psABBA", "Reply", "--intervals", "--output", str(tmp_path / "theirs.md")]
    assert main(["table", *(str(tmp_path / name) for name in models), *asked]) == 0
    ours = rc.table(models, labels={"psABBA": "Reply"}, intervals=True)
    assert ours.save(tmp_path / "ours.md").read_bytes() == (tmp_path / "theirs.md").read_bytes()
    assert str(ours) in capsys.readouterr().out


def test_folders_of_every_format_open(tmp_path):
    frame = rc.table({path.name: path for path in sorted(HERE.glob("format_*"))}).frame
    assert frame.loc["Immediate reply"].tolist() == ["1.41*** (0.24)", "1.52*** (0.24)"]
    # The first format has ':raw' in its settings alone.
    old = shutil.copytree(HERE / "format_1", tmp_path / "old")
    record = json.loads((old / "settings.json").read_text())
    record["settings"]["terms"][0] = "inertia:raw"
    (old / "settings.json").write_text(json.dumps(record))
    assert rc.table([old, HERE / "format_2"]).frame.loc["Inertia (raw)"].all()
    before, table = str(rc.table(old)), old / "coefficients.csv"
    table.write_bytes(table.read_bytes().replace(b"\n", b"\r\n"))  # as git does on Windows
    assert str(rc.table(old)) == before
    table.write_text("term;estimate\n")
    with pytest.raises(rc.InputError, match="saved in another form"):
        rc.table(old)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda models: rc.table({}), "takes fits or their folders"),
        (lambda models: rc.table({"a": pd.DataFrame()}), "takes fits or their folders"),
        (lambda models: rc.table(HERE), "holds no fit"),
        (lambda models: rc.table(models, terms="inertai"), "Did you mean 'inertia'"),
        (lambda models: rc.table(models, labels={"same_tema": "Team"}), "Did you mean 'same_team'"),
        (lambda models: rc.table(models, labels={"inertia": "A", "psABBA": "A"}), "have the label 'A'"),
        (lambda models: rc.table(models).save("models.doc"), "must end in one of .tex, .docx"),
    ],
)
def test_what_a_table_refuses(models, call, message):
    with pytest.raises(rc.InputError, match=message):
        call(models)


def test_the_paragraph_says_what_was_done_and_lists_what_it_cites(models, small):
    sampled = small("inertia(scaling='log')", method="mle", model="receiver", controls=5, half_life=30)
    phrases = {
        models["Full"]: [
            "150 events among 12 actors",
            "132 pairs",
            "waiting times",
            "each sender",
            "Laplace",
        ],
        models["Shrunk"]: ["standardised inertia among", "approximate Bayesian", "ridge", "4 chains of 500"],
        sampled: ["receiver's half", "only the order", "about 5 non-events", "half-life of 30", "log(1 + x)"],
    }
    for model, expected in phrases.items():
        text, _, *references = model.describe().split("\n\n")
        assert [phrase for phrase in expected if phrase not in text] == []
        assert ("Bayesian" in text) == (model is models["Shrunk"])
        cited = re.findall(r"[(;] ?(\w+)(?: et al\.| & \w+)?, (?:\d{4}|preprint)", text)
        assert sorted(cited) == [reference.split(",")[0] for reference in references]
