"""Other people's files, fitted as their owners would, against counts from the raw tables."""

import numpy as np
import pytest
import rdata
import statsmodels.api as sm
from numpy.testing import assert_allclose

import remcompanion as rc

pytestmark = pytest.mark.filterwarnings("ignore:Missing constructor", "ignore:Unknown encoding")


def mle(data, terms=None, **options):
    model = rc.fit(data, terms=terms, method="mle", progress=False, **options)
    assert model.warnings == data.warnings
    return model.summary()["estimate"]


def test_undirected_contacts_at_a_workplace(archived):
    path = archived("workplace2013.rda")
    raw, data = rdata.read_rda(path)["workplace2013"], rc.read_events(path, path, undirected=True, origin=0)
    events, department = raw["edgelist"], raw["attributes"].set_index("name")["department"]
    within = (events["actor1"].map(department) == events["actor2"].map(department)).sum()
    sizes, everyone = department.value_counts(), len(department)
    colleagues = (sizes * (sizes - 1) / 2).sum()
    exposure = events["time"].max() * np.array([everyone * (everyone - 1) / 2 - colleagues, colleagues])
    assert_allclose(np.exp(mle(data, "same_department").cumsum()), [len(events) - within, within] / exposure)


def test_weights_types_and_changing_attributes(archived):
    files = archived("history.rda"), archived("info.rda")
    data = rc.read_events(*files, weight="weight", type="setting", explain_type=True)
    terms = "inertia(type='own'):raw + type_work * send_extraversion:raw"
    table, estimate = rc.statistics(data, terms=terms), mle(data, terms)
    poisson = sm.GLM(table["observed"], table[estimate.index], sm.families.Poisson(), exposure=table["wait"])
    assert_allclose(estimate, poisson.fit().params, atol=1e-6)
    events, info = rdata.read_rda(files[0])["history"], rdata.read_rda(files[1])["info"]
    last = table[table["step"] == table["step"].max()]
    assert last["inertia(type='own'):raw"].sum() == pytest.approx(events["weight"].iloc[:-1].sum())
    latest = info.sort_values("time").groupby("name")["extraversion"].last()
    assert_allclose(last.groupby("sender")["send_extraversion:raw"].first(), latest)


def test_calls_as_an_actor_oriented_model(archived, fixed_defaults):
    path = archived("Social_Evolution.RData")
    objects = {"object": "calls", "actors_object": "actors", "dyads_object": "friendship"}
    data, calls = rc.read_events(path, path, dyads=path, **objects), rdata.read_rda(path)["calls"]
    assert mle(data, [], model="sender")["baseline"] == pytest.approx(
        np.log(len(calls) / (84 * data.events["time"].max()))
    )
    assert mle(data, model="sender")["outdegreeSender(scaling='log')"] > 0
    assert (mle(data, model="receiver")[["inertia(scaling='log')", "psABBA", "tie_replace:raw"]] > 0).all()
