import os

import numpy as np
import pytest

import remcompanion as rc
from remcompanion.datasets import APOLLO_FILES, SPOTIFY_FILES, jittered


@pytest.fixture
def archive(monkeypatch):
    monkeypatch.setenv("REMCOMPANION_OFFLINE", "1")
    if not (os.environ.get("REMCOMPANION_DATA") and SPOTIFY_FILES.available() and APOLLO_FILES.available()):
        pytest.skip("REMCOMPANION_DATA does not name a folder with the Spotify and Apollo files")


def is_credited(data):
    return all(f"\n{kind}: " in str(data) for kind in ("Source", "Licence", "Citation"))


def test_the_office_needs_no_download(no_files):
    data = rc.datasets.office()
    assert (len(data.events), len(data.actors), is_credited(data)) == (600, 24, True)


@pytest.mark.parametrize(("name", "file"), [("spotify", "covar_spotify"), ("apollo", "UUsummerschool")])
def test_data_that_cannot_be_had_say_what_to_do(no_files, name, file):
    with pytest.raises(rc.InputError, match=f"REMCOMPANION_OFFLINE.*REMCOMPANION_DATA.*{file}"):
        getattr(rc.datasets, name)()


def test_spotify_has_true_ties_unless_the_jitter_is_asked_for(archive):
    data, spread = rc.datasets.spotify(), rc.datasets.spotify(jitter=True)
    assert (len(data.events), data.actors.shape, is_credited(data)) == (243, (61, 4), True)
    assert data.events["time"].duplicated(keep=False).sum() == 106
    assert spread.events["time"].is_unique
    assert spread.events["time"].round().equals(data.events["time"])


def test_apollo_starts_one_usual_wait_before_its_first_message(archive):
    data = rc.datasets.apollo()
    assert (len(data.events), data.actors.shape, is_credited(data)) == (3882, (16, 0), True)
    time = data.events["time"]
    assert time.iloc[0] == pytest.approx(time.diff().mean())


def test_social_evolution_has_friendships_from_its_first_survey(archived):
    archived("Social_Evolution.RData")
    data = rc.datasets.social_evolution()
    assert (len(data.events), data.actors.shape, is_credited(data)) == (439, (84, 1), True)
    friends = rc.statistics(data, terms="tie_friend:raw").groupby("step")["tie_friend:raw"].sum()
    assert friends.iloc[[0, -1]].tolist() == [0, 376]  # the rows of the first survey


def test_the_jitter_follows_rs_permutation():
    """With seed 123, R permutes 1..5 to 3, 2, 5, 4, 1. A day with one song takes no random number."""
    assert jittered(np.array([7.0, 7, 2, 7, 7, 7])) == pytest.approx([7, 6.995, 2, 7.01, 7.005, 6.99])


def test_enron_has_whole_messages_and_the_employees_traits(archived):
    archived("enron_events.csv.gz")
    data = rc.datasets.enron()
    sizes = data.events["receiver"].str.count(";") + 1
    assert (len(sizes), sizes.sum(), sizes.max(), len(data.actors)) == (21_635, 38_388, 57, 156)
    assert set(data.actors["department"]) == {"legal", "trading", "other"}


def test_the_workplace_has_durations_in_steps_of_20_seconds(archived):
    archived("workplace2013.rda")
    data = rc.datasets.workplace()
    assert (len(data.events), len(data.actors)) == (4592, 92)
    assert (data.events["duration"] % 20 == 0).all()
