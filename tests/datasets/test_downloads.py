"""Getting the files, from a server on loopback."""

import hashlib
import io
import threading
import zipfile
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from remcompanion.datasets import RemoteFiles, Unavailable
from remcompanion.errors import InputError

EVENTS, ARTISTS = "songs.RData", "artists.RData"
CONTENT = {EVENTS: b"songs " * 2000, ARTISTS: b"artists " * 2000}


def packed():
    """A zip with the songs in two folders, one copy edited, and without the artists."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr(f"top/drafts/{EVENTS}", b"edited")
        archive.writestr(f"top/some data/{EVENTS}", CONTENT[EVENTS])
    return buffer.getvalue()


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        name, fault = self.path.lstrip("/"), self.server.fault
        self.server.requests.append(name)
        if fault == "silent":
            return
        body = packed() if name == "all.zip" else CONTENT[name]
        body = body[::-1] if fault == "corrupt" else body
        self.send_response(404 if fault == "missing" else 200)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body[: len(body) // 2] if fault == "dropped" else body)

    def log_message(self, *_):
        pass


@pytest.fixture
def server(no_files, monkeypatch):
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.fault, server.requests = None, []
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.delenv("REMCOMPANION_OFFLINE")
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture
def files(server):
    digests = {name: hashlib.sha256(content).hexdigest() for name, content in CONTENT.items()}
    return RemoteFiles("Test", f"http://127.0.0.1:{server.server_port}/", digests)


@pytest.fixture
def own_folder(tmp_path, monkeypatch):
    folder = tmp_path / "mine"
    folder.mkdir()
    monkeypatch.setenv("REMCOMPANION_DATA", str(folder))
    return folder


def test_a_file_is_downloaded_once_and_then_works_offline(files, server, monkeypatch):
    assert files.available()
    monkeypatch.setenv("REMCOMPANION_OFFLINE", "1")
    assert files.fetch(EVENTS).read_bytes() == CONTENT[EVENTS]
    assert server.requests == list(CONTENT)


@pytest.mark.parametrize(
    ("fault", "cause"),
    [("corrupt", "wrong SHA-256"), ("dropped", "failed"), ("silent", "failed"), ("missing", "failed")],
)
def test_a_bad_download_is_named_leaves_nothing_and_can_be_tried_again(files, server, tmp_path, fault, cause):
    server.fault = fault
    with pytest.raises(Unavailable, match=f"{cause}.*REMCOMPANION_DATA"):
        files.fetch(EVENTS)
    assert [path for path in tmp_path.rglob("*") if path.is_file()] == []
    server.fault = None
    assert files.fetch(EVENTS).read_bytes() == CONTENT[EVENTS]


def test_a_damaged_copy_in_the_cache_is_replaced(files, server):
    files.fetch(EVENTS).write_bytes(b"damaged")
    assert files.fetch(EVENTS).read_bytes() == CONTENT[EVENTS]


def test_offline_makes_no_request(files, server, monkeypatch):
    monkeypatch.setenv("REMCOMPANION_OFFLINE", "1")
    assert not files.available()
    assert server.requests == []


def test_the_users_folder_comes_first(files, server, own_folder):
    (own_folder / EVENTS).write_bytes(CONTENT[EVENTS])
    assert files.fetch(EVENTS) == own_folder / EVENTS
    assert server.requests == []


def test_another_file_in_the_users_folder_is_an_error_and_is_left_alone(files, server, own_folder):
    (own_folder / EVENTS).write_bytes(b"edited")
    with pytest.raises(InputError, match="SHA-256 differs"):
        files.available()
    assert (own_folder / EVENTS).read_bytes() == b"edited"


def test_a_folder_without_the_files_is_mentioned_but_not_by_its_path(files, own_folder, monkeypatch):
    monkeypatch.setenv("REMCOMPANION_OFFLINE", "1")
    with pytest.raises(Unavailable, match="a folder without them") as raised:
        files.fetch(EVENTS)
    assert str(own_folder) not in str(raised.value)


def test_only_the_right_copy_is_kept_from_a_zip(files, server, tmp_path):
    zipped = replace(files, address=files.address + "all.zip")
    server.fault = "corrupt"
    with pytest.raises(Unavailable, match="failed"):
        zipped.fetch(EVENTS)
    server.fault = None
    assert zipped.fetch(EVENTS).read_bytes() == CONTENT[EVENTS]
    with pytest.raises(Unavailable, match="wrong SHA-256"):
        zipped.fetch(ARTISTS)
    assert [path.name for path in tmp_path.rglob("*") if path.is_file()] == [EVENTS]


def test_a_cache_that_cannot_be_written_does_not_stop_a_download(files, server, tmp_path):
    (tmp_path / "cache").touch()
    assert files.fetch(EVENTS).read_bytes() == files.fetch(EVENTS).read_bytes() == CONTENT[EVENTS]
    assert server.requests == [EVENTS]
