"""The statistics, dense and streamed, against remstats and against cases worked by hand."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from remcompanion.model.fast import state
from remcompanion.model.model import Model
from remcompanion.model.risk import CORRECTED, REMSTATS
from remcompanion.model.terms import ENDOGENOUS, SHIFTS, Term
from tests.dense import dense_design, endogenous_statistics


def dense_statistics(history, terms, conventions):
    return dense_design(history, terms, conventions, ordinal=True).statistics


def streamed_statistics(history, terms, conventions):
    """The whole [step, dyad, term] array, read out of the kernels' state."""
    likelihood = Model.parse(history, terms, conventions, ordinal=True).likelihood
    layout, timeline, (past, _) = likelihood.layout, likelihood.timeline, likelihood.segments[0]
    statistics, by_row = (
        np.empty((len(timeline.clock), likelihood.n_dyads, len(terms))),
        np.zeros(state.N_ROWS),
    )
    for step, clock in enumerate(timeline.clock):
        state.read_statistics(past, clock)
        for dyad, (sender, receiver) in enumerate(np.argwhere(layout.at_risk)):
            state.read_dyad(past, sender, receiver, by_row)
            statistics[step, dyad] = np.append(by_row, layout.static[:, sender, receiver])[layout.order]
        state.advance(past, timeline, step)
    return statistics


@pytest.mark.parametrize("compute", [dense_statistics, streamed_statistics])
@pytest.mark.parametrize("standardised", [False, True])
@pytest.mark.parametrize("name", ["small", "small_tied"])
def test_statistics_equal_remstats(reference_history, reference_table, name, standardised, compute):
    table = reference_table(f"{name}_statistics").set_index(["time", "sender", "receiver"]).sort_index()
    columns = [column for column in table if column.endswith(":std") == standardised]
    terms = [column.removesuffix(":std") if standardised else f"{column}:raw" for column in columns]
    ours = compute(reference_history(name), terms, REMSTATS)
    assert len(terms) >= 18
    assert_allclose(ours.reshape(len(table), -1), table[columns], rtol=0, atol=1e-8)


@pytest.mark.parametrize("conventions", [CORRECTED, REMSTATS])
@pytest.mark.parametrize("tied", [False, True])
@pytest.mark.parametrize("n_actors", [2, 3, 8, 9])
def test_streamed_statistics_equal_the_dense_ones(random_history, n_actors, tied, conventions):
    history = random_history(n_actors, n_actors, 50, tied)
    ours = streamed_statistics(history, ENDOGENOUS, conventions)
    assert_allclose(ours, dense_statistics(history, ENDOGENOUS, conventions), rtol=0, atol=1e-11)


def test_one_dyad_worked_by_hand(written_history):
    statistics = endogenous_statistics(written_history("AB AB BC AC CA AD DC"), clock=9.0)
    a_to_c = {name: np.broadcast_to(values, (4, 4))[0, 2] for name, values in statistics.items()}
    expected = {"inertia": 1, "reciprocity": 1, "otp": 2, "itp": 0, "osp": 0, "isp": 0}
    expected |= {"indegreeSender": 1, "outdegreeSender": 4, "totaldegreeSender": 5}
    expected |= {"indegreeReceiver": 3, "outdegreeReceiver": 1, "totaldegreeReceiver": 4}
    expected |= {"rrankSend": 1 / 2, "rrankReceive": 1, "recencyContinue": 1 / 6}
    expected |= {"recencySendSender": 1 / 4, "recencySendReceiver": 1 / 5}
    expected |= {"recencyReceiveSender": 1 / 5, "recencyReceiveReceiver": 1 / 3}
    expected |= {shift: shift == "psABXB" for shift in SHIFTS}
    assert a_to_c == pytest.approx({name: float(value) for name, value in expected.items()})


def test_corrected_recency_is_read_at_the_start_of_the_wait(written_history):
    history = written_history("AB CD AB", times=[1, 3, 10])
    assert streamed_statistics(history, ["recencyContinue"], CORRECTED)[2, 0, 0] == pytest.approx(1 / 3)
    assert streamed_statistics(history, ["recencyContinue"], REMSTATS)[2, 0, 0] == pytest.approx(1 / 10)


def test_exactly_one_shift_holds_from_the_second_event_on(random_history):
    totals = streamed_statistics(random_history(1), SHIFTS, CORRECTED).sum(axis=2)
    assert (totals[0] == 0).all() and (totals[1:] == 1).all()


def test_a_count_that_all_dyads_share_is_standardised_to_zero(written_history):
    history = written_history("AB BC CA BA CB AC AB", n_actors=3)
    statistics = streamed_statistics(history, [name for name in ENDOGENOUS if Term(name).is_count], CORRECTED)
    assert statistics[5].any()
    assert not statistics[6].any()
