"""Event histories to try the models on. Each function gives an `EventData`, which `fit` takes as it is.

Printing one shows its source, licence and citation, which are in its `notes`. Other people's data do not ship
with this package. They are read from the folder that `REMCOMPANION_DATA` names, or else downloaded once into the
cache, and checked against a SHA-256 either way. `REMCOMPANION_OFFLINE=1` forbids downloads. Data that cannot be
had raise an `InputError`.

`OFFICE_EFFECTS` is a read-only mapping from term to true effect for `office()`, on the scale that `fit` reports.
`Fit.plot(truth=...)` and `simulate` take it. `OFFICE_FILES` holds the paths of its event file and its actor file, for
trying the options of `read_events`.
"""

import gzip
import hashlib
import io
import os
import zipfile
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from types import MappingProxyType

import numpy as np
import pandas as pd

from remcompanion import atomic, locations
from remcompanion.data.history import EventData
from remcompanion.data.read import read_events
from remcompanion.data.rfile import r_objects
from remcompanion.errors import InputError
from remcompanion.model.r_random import RRandom

__all__ = ["OFFICE_EFFECTS", "OFFICE_FILES", "apollo", "office", "social_evolution", "spotify"]
__all__ += ["enron", "southern_women", "workplace"]


class Unavailable(InputError):
    """The files are not here and cannot be fetched. The message holds no path, so a page may show it."""


@dataclass(frozen=True)
class RemoteFiles:
    """The files of one data set: the SHA-256 of each by name, and the address of a folder or a zip with them."""

    title: str
    address: str
    sha256: dict[str, str]

    def fetch(self, name: str) -> Path:
        """A checked copy of one file: from REMCOMPANION_DATA, else from the cache, else downloaded."""
        folder = os.environ.get("REMCOMPANION_DATA")
        own = Path(folder or "", name).expanduser()
        own = own if own.is_file() else own.with_name(f"{name}.gz")
        if folder and own.is_file():
            content = own.read_bytes()
            if not self._is_intact(name, gzip.decompress(content) if own.suffix == ".gz" else content):
                raise InputError(
                    f"{own} is not the {self.title} file that we expect: its SHA-256 differs. "
                    f"Replace it with the one from {self._address_of(name)}, or unset REMCOMPANION_DATA."
                )
            return own
        cache = locations.cache() / self.title.lower().replace(" ", "-")
        for path in (cache / name, locations.writable(cache) / name):
            if os.path.isfile(path) and self._is_intact(name, path.read_bytes()):
                return path
        content = self._download(name)
        with atomic.together() as changes:
            changes.scratch_for(path).write_bytes(content)
        return path

    def available(self) -> bool:
        """Whether all the files can be had. This downloads them if it must and may."""
        try:
            return all(map(self.fetch, self.sha256))
        except Unavailable:
            return False

    def _address_of(self, name: str) -> str:
        return self.address if self.address.endswith(".zip") else self.address + name

    def _is_intact(self, name: str, content: bytes) -> bool:
        return hashlib.sha256(content).hexdigest() == self.sha256[name]

    def _download(self, name: str) -> bytes:
        """Of a zip, only the file with the right name and checksum is kept, whatever its folder."""
        if os.environ.get("REMCOMPANION_OFFLINE", "") not in ("", "0"):
            raise self._unavailable("REMCOMPANION_OFFLINE forbids downloads")
        import requests

        try:
            response = requests.get(self._address_of(name), timeout=15)
            response.raise_for_status()
            copies = [response.content]
            if self.address.endswith(".zip"):
                archive = zipfile.ZipFile(io.BytesIO(response.content))
                copies = [archive.read(each) for each in archive.namelist() if Path(each).name == name]
        except (OSError, zipfile.BadZipFile) as error:  # every error of the requests library is an OSError
            raise self._unavailable(f"the download of {name} failed ({type(error).__name__})") from error
        for copy in copies:
            if self._is_intact(name, copy):
                return copy
        raise self._unavailable(f"the download of {name} had the wrong SHA-256 and was discarded")

    def _unavailable(self, cause: str) -> Unavailable:
        if os.environ.get("REMCOMPANION_DATA"):
            cause = f"REMCOMPANION_DATA names a folder without them, and {cause}"
        return Unavailable(
            f"The {self.title} data are not available: {cause}. To use them, allow the download, or "
            f"set REMCOMPANION_DATA to a folder that holds {' and '.join(self.sha256)}."
        )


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
SOCIAL_FILES = RemoteFiles(
    "Social Evolution",
    "https://raw.githubusercontent.com/stocnet/goldfish/a53fa5390fa0cb879eda640441c53c0b06ba7391/data/",
    {"Social_Evolution.RData": "f442cdceb26b90bfa32616d76a4297c7ea8f8317ccc6caa2efcaec11a1466820"},
)
_EVENTNET = (
    "https://raw.githubusercontent.com/juergenlerner/eventnet/f0e45751880af29d5967422f6f8d87f6f4091911/data/"
)
WOMEN_FILES = RemoteFiles(
    "Southern Women",
    f"{_EVENTNET}dgg/",
    {"DGG.csv": "e82239a377d0f9f8e8920e3d7bb6c642c911f46d51824fa8c75681ef975ce604"},
)
ENRON_FILES = RemoteFiles(
    "Enron",
    f"{_EVENTNET}enron/",
    {"enron_events.csv": "0fda748de2b26ea22c5b13531dafc040835ed17cc33777cf38d1a63b25208fb6"},
)
WORKPLACE_FILES = RemoteFiles(
    "Workplace",
    "https://raw.githubusercontent.com/TilburgNetworkGroup/remdata/c541c3a4112b57b629fdcbdf779eea8e0d536c97/data/",
    {"workplace2013.rda": "ded939ecb93c53305cc69c9ee392e8bd5ecfbab43e02f9239ea21b0f8e5f795c"},
)
SPOTIFY_ORIGIN = pd.Timestamp("2009-12-31")  # the day before the first release
_JITTER_DAYS, _JITTER_SEED = 0.01, 123


def office() -> EventData:
    """600 simulated messages among 24 people in an imaginary office. Time is in days.

    Each person has an `age`, a `tenure`, a `team` and a `floor`. The true effects are `datasets.OFFICE_EFFECTS`,
    and every other term has none.

    - **Source:** simulated by this package, and shipped with it.
    - **Licence:** MIT.
    - **Citation:** the remcompanion package.
    """
    source = "simulated by remcompanion, with the effects in datasets.OFFICE_EFFECTS"
    return _credited(read_events(*OFFICE_FILES), "Office", source, "MIT", "the remcompanion package")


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
    time = jittered(days) if jitter else days
    events = pd.DataFrame({"time": time, "sender": songs["Artist_1"], "receiver": songs["Artist_2"]})
    traits = artists[["gender", "age", "country", "popularity"]]
    data = read_events(events, traits, origin=0, row_order=jitter, ordinal=False)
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


def social_evolution() -> EventData:
    """439 phone calls among 84 students of one residence at MIT, in the autumn of 2008. Time is in days.

    Each student has a `floor`. A dyad's `friend` is 1 if the sender named the receiver in a survey, which was taken
    just after the first call. A second survey comes after the last call, and so plays no part.

    - **Source:** `Social_Evolution.RData` in the R package [goldfish](https://github.com/stocnet/goldfish), at
      commit a53fa53. MIT's Reality Commons collected the data.
    - **Licence:** GPL-3 or later, that of the package.
    - **Citation:** Madan, A., Cebrian, M., Moturu, S., Farrahi, K. and Pentland, A. (2012). Sensing the "health
      state" of a community. *IEEE Pervasive Computing*, 11(4), 36-45.
      [doi:10.1109/MPRV.2011.79](https://doi.org/10.1109/MPRV.2011.79)
    """
    names = "calls", "actors", "friendship"
    calls, students, friends = (_frame(SOCIAL_FILES, "Social_Evolution.RData", name) for name in names)
    students, friends = students.set_index("label")[["floor"]], friends.rename(columns={"replace": "friend"})
    return _credited(
        read_events(calls.drop(columns="increment"), students.rename_axis("name"), dyads=friends),
        "Social Evolution",
        source="MIT Reality Commons, through github.com/stocnet/goldfish",
        licence="GPL-3 or later",
        citation='Madan and others (2012), Sensing the "health state" of a community, IEEE Pervasive '
        "Computing 11, 36-45",
    )


def southern_women() -> EventData:
    """14 gatherings of 18 women in Natchez, Mississippi, as [hyperevents](hyperevents.md) with participants.

    - **Source:** `DGG.csv` in the repository of [eventnet](https://github.com/juergenlerner/eventnet), at commit
      f0e4575.
    - **Licence:** GPL-3, that of the repository.
    - **Citation:** Davis, A., Gardner, B. B. and Gardner, M. R. (1941). *Deep South*. University of Chicago Press.
    """
    rows = pd.read_csv(WOMEN_FILES.fetch("DGG.csv")).query("event_type == 'event'")
    return _credited(
        read_events(rows[["time", "participant"]], participants="participant"),
        "Southern Women",
        source="DGG.csv in github.com/juergenlerner/eventnet",
        licence="GPL-3",
        citation="Davis, Gardner and Gardner (1941), Deep South",
    )


def enron() -> EventData:
    """21,635 e-mails among 156 employees of Enron, as [hyperevents](hyperevents.md) with up to 57 receivers.

    Each employee has a `department`, which is legal, trading or other, and is `female` and `senior` or not. Time is
    in days.

    - **Source:** `enron_events.csv` in the repository of [eventnet](https://github.com/juergenlerner/eventnet), at
      commit f0e4575. Zhou, Goldberg, Magdon-Ismail and Wallace compiled the messages.
    - **Licence:** GPL-3, that of the repository.
    - **Citation:** Perry, P. O. and Wolfe, P. J. (2013). Point process modelling for directed interaction networks.
      *Journal of the Royal Statistical Society B*, 75(5), 821-849.
    """
    rows = pd.read_csv(ENRON_FILES.fetch("enron_events.csv")).rename(
        columns=lambda name: name.removesuffix(".id")
    )
    traits = rows[rows["type"] != "email"].pivot_table("weight", "sender", "type", fill_value=0)
    staff = traits[["is.female", "is.senior"]].set_axis(["female", "senior"], axis=1).rename_axis("name")
    staff["department"] = traits["department"].map({0: "other", 1: "legal", 2: "trading"})
    messages = rows.loc[rows["type"] == "email", ["message", "time", "sender", "receiver"]]
    return _credited(
        read_events(messages, staff, event="message"),
        "Enron",
        source="enron_events.csv in github.com/juergenlerner/eventnet",
        licence="GPL-3",
        citation="Perry and Wolfe (2013), Point process modelling for directed interaction networks, JRSS B 75, "
        "821-849",
    )


def workplace() -> EventData:
    """4,592 face-to-face contacts among 92 people in one office, each with its [duration](durations.md).

    The contacts are undirected, and each person has a `department`. Time is in seconds, in steps of 20.

    - **Source:** `workplace2013.rda` in the R package [remdata](https://github.com/TilburgNetworkGroup/remdata), at
      commit c541c3a. SocioPatterns collected the data.
    - **Licence:** CC0.
    - **Citation:** Génois, M. and others (2015). Data on face-to-face contacts in an office building suggest a low-cost
      vaccination strategy based on community linkers. *Network Science*, 3(3), 326-347.
      [doi:10.1017/nws.2015.10](https://doi.org/10.1017/nws.2015.10)
    """
    path, tables = (
        WORKPLACE_FILES.fetch("workplace2013.rda"),
        ("workplace2013$edgelist", "workplace2013$attributes"),
    )
    how: dict = {"undirected": True, "duration": "duration", "time_unit": "seconds"}
    return _credited(
        read_events(path, path, object=tables[0], actors_object=tables[1], **how),
        "Workplace",
        source="SocioPatterns, through github.com/TilburgNetworkGroup/remdata",
        licence="CC0",
        citation="Génois and others (2015), Network Science 3, 326-347",
    )


def jittered(days: np.ndarray) -> np.ndarray:
    """Distinct times, with the very offsets that R drew for the authors."""
    time, stream = days.copy(), RRandom(_JITTER_SEED)
    for day in np.unique(days):
        tied = np.flatnonzero(days == day)
        if len(tied) > 1:
            time[tied] += np.linspace(-_JITTER_DAYS, _JITTER_DAYS, len(tied))[stream.permutation(len(tied))]
    return time


def _frame(files: RemoteFiles, file: str, name: str) -> pd.DataFrame:
    return r_objects(gzip.decompress(files.fetch(file).read_bytes()))[name]


def _credited(data: EventData, title: str, source: str, licence: str, citation: str) -> EventData:
    credits = (f"Source: {source}.", f"Licence: {licence}.", f"Citation: {citation}.")
    return replace(data, source=title, notes=(*data.notes, *credits))
