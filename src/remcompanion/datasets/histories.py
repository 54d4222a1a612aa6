"""The three histories: where each comes from, and how it is read."""

import gzip
from collections.abc import Mapping
from dataclasses import replace
from types import MappingProxyType

import numpy as np
import pandas as pd

from remcompanion import locations
from remcompanion.data.history import EventData
from remcompanion.data.read import read_events
from remcompanion.data.rfile import read_r
from remcompanion.datasets.files import RemoteFiles
from remcompanion.model.r_random import RRandom

OFFICE_FILES = tuple(locations.examples() / f"office_{name}.csv" for name in ("events", "actors"))
OFFICE_EFFECTS: Mapping[str, float] = MappingProxyType(
    {  # rates are per day
        "baseline": -5.0,
        "inertia": 0.15,
        "psABBA": 2.0,
        "rrankReceive": 0.8,
        "same_team": 1.0,
        "send_tenure": 0.3,
        "difference_age": -0.3,
    }
)
SPOTIFY_FILES = RemoteFiles(
    "Spotify",
    "https://raw.githubusercontent.com/jonathankoop/BayesianRegularization-REMs/"
    "3583a901586d56f4dc100cb1ac716678b52feeb7/Data/02_application/",
    {
        "Data_Popular_100.RData": "22f80777ba3da02aa2fe87d36461a4da15b91fa1bd538fb33dbdf830031d1b30",
        "covar_spotify.RData": "0c8ea27f5f40b982e1fa2b0b965c20467b4907c4839ab043ae9161f7d14daf5f",
    },
)
APOLLO_FILES = RemoteFiles(
    "Apollo 13",
    "https://github.com/mshafieek/ADS-Missing-data-social-network/archive/"
    "655fbf35edad69f6a3236e23435885243dc0605e.zip",
    {"UUsummerschool.Rdata": "0a8112338fef4e78812bdefcde8165a93446062d8cfdd6afc20769fe232685e9"},
)
SPOTIFY_ORIGIN = pd.Timestamp("2009-12-31")  # the day before the first release
JITTER_DAYS = 0.01
_JITTER_SEED = 123


def office() -> EventData:
    """600 simulated messages among 24 people in an imaginary office. Time is in days.

    Each person has an `age`, a `tenure`, a `team` and a `floor`. The true effects are `datasets.OFFICE_EFFECTS`,
    and every other term has none.

    - **Source:** simulated by this package, and shipped with it.
    - **Licence:** MIT.
    - **Citation:** the remcompanion package.
    """
    data = read_events(*OFFICE_FILES)
    return _credited(
        data,
        "Office",
        source="simulated by remcompanion, with the effects in datasets.OFFICE_EFFECTS",
        licence="MIT",
        citation="the remcompanion package",
    )


def spotify(*, jitter: bool = False) -> EventData:
    """243 songs on which two of 61 popular artists worked together, from 2010 to 2023.

    The sender is the song's first artist in the file, and the receiver its second. Time is in days since
    31 December 2009. Each artist has an `age` and a `popularity`, and a `gender` and a `country` as number codes.

    - **Source:** collected from Spotify and Last.fm by the authors of
      [BayesianRegularization-REMs](https://github.com/jonathankoop/BayesianRegularization-REMs): the files
      `Data_Popular_100.RData` and `covar_spotify.RData` at commit 3583a90.
    - **Licence:** GPL-3, that of the repository.
    - **Citation:** Koop, J., van Erp, S. and Shafiee Kamalabad, M. *Refining Relational Event Models: Bayesian
      Penalization and Variable Selection in REMs*. Preprint.

    Args:
        jitter: Spread the songs of one day up to 0.01 days around it, in the very order that the authors drew.
            By default they share their time, and count as simultaneous.
    """
    songs = _frame(SPOTIFY_FILES, "Data_Popular_100.RData", "data_popular")
    artists = _frame(SPOTIFY_FILES, "covar_spotify.RData", "covar").set_index("name")
    days = (pd.to_datetime(songs["release_date"]) - SPOTIFY_ORIGIN).dt.days.to_numpy(float)
    events = pd.DataFrame(
        {
            "time": jittered(days) if jitter else days,
            "sender": songs["Artist_1"],
            "receiver": songs["Artist_2"],
        }
    )
    data = read_events(events, artists[["gender", "age", "country", "popularity"]], origin=0)
    remarks = ["Songs of one day are spread around it, in the authors' random order."] if jitter else []
    return _credited(
        replace(data, origin=f"{SPOTIFY_ORIGIN:%Y-%m-%d}", time_unit="days", notes=(*data.notes, *remarks)),
        "Spotify",
        source="Spotify and Last.fm, through github.com/jonathankoop/BayesianRegularization-REMs",
        licence="GPL-3",
        citation="Koop, van Erp and Shafiee Kamalabad, Refining Relational Event Models: Bayesian "
        "Penalization and Variable Selection in REMs (preprint)",
    )


def apollo() -> EventData:
    """3,882 messages among 16 actors, from a part of the Apollo 13 mission's voice loops.

    The actors are numbered, and have no attributes. No two messages share a time, and none goes to its sender. The
    file names no unit of time, and its clock starts long before this part does. So the origin is one mean wait
    before the first message. Most actors are first heard about halfway through, and `fit` warns of that.

    - **Source:** `PartOfApollo_13` in the teaching file `UUsummerschool.Rdata` of
      [ADS-Missing-data-social-network](https://github.com/mshafieek/ADS-Missing-data-social-network) at commit
      655fbf3. The download is that commit's whole archive, of which only this file is kept.
    - **Licence:** MIT, that of the repository.
    - **Citation:** Shafiee Kamalabad, M., Leenders, R. and Mulder, J. (2023). What is the point of change? Change
      point detection in relational event models. *Social Networks*, 74, 166-181.
      [doi:10.1016/j.socnet.2023.03.004](https://doi.org/10.1016/j.socnet.2023.03.004)
    """
    return _credited(
        read_events(_frame(APOLLO_FILES, "UUsummerschool.Rdata", "PartOfApollo_13")),
        "Apollo 13",
        source="PartOfApollo_13 in github.com/mshafieek/ADS-Missing-data-social-network",
        licence="MIT",
        citation="Shafiee Kamalabad, Leenders and Mulder (2023), What is the point of change? Change point "
        "detection in relational event models, Social Networks 74, 166-181",
    )


def jittered(days: np.ndarray) -> np.ndarray:
    """Distinct times, with the very offsets that R drew for the authors."""
    time, stream = days.copy(), RRandom(_JITTER_SEED)
    for day in np.unique(days):
        tied = np.flatnonzero(days == day)
        if len(tied) > 1:
            time[tied] += np.linspace(-JITTER_DAYS, JITTER_DAYS, len(tied))[stream.permutation(len(tied))]
    return time


def _frame(files: RemoteFiles, file: str, name: str) -> pd.DataFrame:
    return read_r(gzip.decompress(files.fetch(file).read_bytes())).frames[name]


def _credited(data: EventData, title: str, **credits: str) -> EventData:
    lines = [f"{kind.capitalize()}: {text}." for kind, text in credits.items()]
    return replace(data, source=title, notes=(*data.notes, *lines))
