import csv
import json
from pathlib import Path

import arviz as az
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import remcompanion as rc
from remcompanion.cli import main

REFERENCE = Path(__file__).parents[1] / "reference"
EVENTS, ACTORS = REFERENCE / "medium_events.csv", REFERENCE / "medium_actors.csv"


@pytest.fixture
def fit(tmp_path):
    def run(*flags, events=EVENTS, actors=ACTORS):
        files = [events, "--actors", actors, "--output", tmp_path / "fit"]
        assert main(["fit", *map(str, files), *flags]) == 0
        return pd.read_csv(tmp_path / "fit" / "coefficients.csv", index_col="term")

    return run


@pytest.mark.parametrize("case", ["medium", "medium_tied", "medium_ordinal"])
def test_remstats_conventions_give_rs_mle(case, fit, reference_table, tmp_path):
    theirs = reference_table("medium_mle").query("case == @case").set_index("term")
    name, ordinal = case.removesuffix("_ordinal"), case.endswith("ordinal")
    flags = ["--terms", ",".join(theirs.index), "--method", "mle", "--conventions", "remstats"]
    files = {part: REFERENCE / f"{name}_{part}.csv" for part in ("events", "actors")}
    ours = fit(*flags, *["--ordinal"] * ordinal, **files)
    record = json.loads((tmp_path / "fit" / "settings.json").read_text())
    assert list(ours.index) == list(theirs.index)
    # R's order-only search stops 2e-5 short of the maximum, as tests/inference/test_mle.py shows.
    assert_allclose(
        ours[["estimate", "se"]], theirs[["estimate", "se"]], rtol=0, atol=3e-5 if ordinal else 1e-6
    )
    assert_allclose(theirs["loglik"], record["log_likelihood"], rtol=0, atol=1e-6)
    assert any("too small" in note for note in record["notes"]) == ordinal


@pytest.mark.parametrize("prior", ["ridge", "horseshoe"])
def test_remstats_conventions_give_rs_posterior(prior, fit, reference_table):
    theirs = reference_table("medium_abr").query("prior == @prior").set_index("term")
    ours = fit("--terms", ",".join(theirs.index), "--prior", prior, "--conventions", "remstats")
    errors = ours.rename(columns={"se": "sd"})[["mean", "sd", "lower", "upper"]] - theirs.drop(
        columns="prior"
    )
    in_sds = errors.abs().div(theirs["sd"], axis=0)
    assert (in_sds[["mean", "sd"]] < 0.05).all(axis=None)
    assert (in_sds[["lower", "upper"]] < 0.15).all(axis=None)


def test_every_file_and_the_printed_report(fit, tmp_path, capsys):
    flags = ["--terms", "inertia,otp:raw,same_team", "--criterion", "mean", "--draws", "1000", "--seed", "7"]
    table = fit(*flags, "--holdout", "0.25", "--collinearity")
    folder, printed = tmp_path / "fit", capsys.readouterr().out
    record = json.loads((folder / "settings.json").read_text())
    assert {path.name for path in folder.iterdir()} == {"settings.json", *record["files"]}
    assert len(record["files"]) == 6
    assert (folder / "forest.png").read_bytes().startswith(b"\x89PNG")
    draws = az.from_netcdf(folder / "posterior.nc")["posterior"]["beta"]
    assert_allclose(
        table[["estimate", "se"]].T, [draws.mean(["chain", "draw"]), draws.std(["chain", "draw"], ddof=1)]
    )
    assert pd.read_csv(folder / "hit_rates.csv")["events"].tolist() == [400, 400, 100, 100]
    assert pd.read_csv(folder / "collinearity.csv").columns.tolist() == ["term", "vif", *table.index[1:]]
    for text in (
        "Time origin: 0. Time unit:",
        "the posterior mean is at least 0.1 from 0",
        f"{table.estimate.inertia:.3f}",
        "held out",
    ):
        assert text in printed
    del record["settings"]["holdout"]
    assert_allclose(rc.fit(EVENTS, ACTORS, **record["settings"]).summary()["estimate"], table["estimate"])


def test_without_an_output_folder_the_report_is_only_printed(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["fit", str(REFERENCE / "medium_events.csv"), "--terms", "psABBA", "--method", "mle"]) == 0
    assert "\npsABBA " in capsys.readouterr().out and not any(tmp_path.iterdir())


def test_the_baseline_alone_with_every_option(fit):
    assert fit("--terms", "baseline", "--holdout", "0.2", "--collinearity", "--draws", "500").shape[0] == 1


def test_names_that_look_like_code_stay_text(fit, tmp_path, fixed_defaults):
    names = ["=1+1", "<b>", "$x$", r"$\nonsense$", 'a;=2,"b"', "年齢"]
    actors = pd.read_csv(ACTORS)[["name"]].assign(
        **{name: [f"g{i * (n + 1) % 7 % 3}" for i in range(12)] for n, name in enumerate(names)}
    )
    renamed = {"a01": "=1+1", "a02": "<b>", "a03": "$x$"}
    actors.replace(renamed).to_csv(tmp_path / "actors.csv", index=False)
    pd.read_csv(EVENTS).replace(renamed).to_csv(tmp_path / "events.csv", index=False)
    files = {"events": tmp_path / "events.csv", "actors": tmp_path / "actors.csv"}
    terms = fit("--method", "abr", "--draws", "500", "--collinearity", **files).index
    assert list(terms[-6:]) == [f"same_{name}" for name in names]
    assert list(az.from_netcdf(tmp_path / "fit" / "posterior.nc")["posterior"]["term"]) == list(terms)
    for name in ("coefficients.csv", "collinearity.csv"):
        with (tmp_path / "fit" / name).open(encoding="utf-8") as file:
            assert not any(cell.startswith("=") for row in csv.reader(file) for cell in row)
    label = rc.fit(**files, terms=["same_$x$"], method="mle").plot().get_yticklabels()[0]
    assert label.get_text() == r"same_\$x\$"


def test_warnings_follow_the_table_and_are_stored(fit, tmp_path, capsys):
    fit(
        "--terms",
        "indegreeSender,outdegreeSender,totaldegreeSender:raw,send_age,average_age,receive_age",
        "--method",
        "mle",
    )
    assert "Warning: Not identified: receive_age" in capsys.readouterr().err
    assert "receive_age" in json.loads((tmp_path / "fit" / "settings.json").read_text())["warnings"][0]


@pytest.mark.parametrize(
    ("text", "flags", "message"),
    [
        ("", [], "calls.csv is empty"),
        ("time,from,to\n1,a,b\n2,b,b\n", [], "calls.csv, row 3: 'b' in column 'from' is both sender and"),
        ("date,from,to\n01/02/2020,a,b\n", [], "--date-order"),
        ("time,from,to\n1,a,b\n", ["--terms", "same_team"], "a file for --actors"),
        ("time,from,to\n1,a,b\n", ["--holdout", "20"], "between 0 and 1"),
    ],
)
def test_bad_input_gets_a_message_and_writes_nothing(text, flags, message, tmp_path, capsys):
    (tmp_path / "calls.csv").write_text(text)
    assert main(["fit", str(tmp_path / "calls.csv"), *flags, "--output", str(tmp_path / "fit")]) == 2
    assert message in capsys.readouterr().err
    assert not (tmp_path / "fit").exists()


@pytest.mark.parametrize(
    "options",
    [
        {"undirected": True, "weight": "weight", "half_life": 25, "start": 20, "end": 300},
        {"type": "type", "explain_type": True, "window": (15, 120), "risk_set": "active"},
        {
            "history": "type",
            "where": "weight > 1",
            "model": "receiver",
            "dyads": REFERENCE / "kinds/dyads.csv",
        },
    ],
)
def test_a_flag_does_what_its_keyword_does(fit, options):
    files = {name: REFERENCE / "kinds" / f"{name}.csv" for name in ("events", "actors")}
    flags = [f"--{name.replace('_', '-')}={value}".removesuffix("=True") for name, value in options.items()]
    terms = "inertia * same_team, psABAB" + ", tie_distance" * ("dyads" in options)
    ours = fit("--method=mle", "--terms", terms, *flags, **files)
    expected = rc.fit(**files, terms=terms, method="mle", **options).summary()
    assert list(ours.index) == list(expected.index)
    assert_allclose(ours["estimate"], expected["estimate"])
