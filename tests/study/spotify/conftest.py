import os

import pytest

from remcompanion import datasets
from remcompanion.datasets import SPOTIFY_FILES
from remcompanion.study import spotify as store


@pytest.fixture(scope="session")
def stored():
    return store.load()


@pytest.fixture(scope="session")
def spotify():
    """The authors' data, from REMCOMPANION_DATA alone."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("REMCOMPANION_OFFLINE", "1")
        if not (os.environ.get("REMCOMPANION_DATA") and SPOTIFY_FILES.available()):
            pytest.skip("REMCOMPANION_DATA does not name a folder with the Spotify files")
        return datasets.spotify(jitter=True)


@pytest.fixture
def no_files(monkeypatch, tmp_path):
    monkeypatch.delenv("REMCOMPANION_DATA", raising=False)
    monkeypatch.setenv("REMCOMPANION_OFFLINE", "1")
    monkeypatch.setenv("REMCOMPANION_CACHE", str(tmp_path / "cache"))
