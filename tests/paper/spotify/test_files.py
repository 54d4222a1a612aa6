"""Getting the files, from a server on loopback."""

import hashlib
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from remcompanion.errors import InputError
from remcompanion.paper.spotify import files

CONTENT = {files.EVENTS: b"songs " * 2000, files.ARTISTS: b"artists " * 2000}


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        name, fault = self.path.lstrip("/"), self.server.fault
        self.server.requests.append(name)
        if fault == "silent":
            return
        body = CONTENT[name][::-1] if fault == "corrupt" else CONTENT[name]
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
        monkeypatch.setattr(files, "ADDRESS", f"http://127.0.0.1:{server.server_port}/")
        monkeypatch.setattr(files, "SHA256", {n: hashlib.sha256(c).hexdigest() for n, c in CONTENT.items()})
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.delenv("REMCOMPANION_OFFLINE")
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture
def own_folder(tmp_path, monkeypatch):
    folder = tmp_path / "mine"
    folder.mkdir()
    monkeypatch.setenv("REMCOMPANION_DATA", str(folder))
    return folder


def test_a_file_is_downloaded_once_and_then_works_offline(server, monkeypatch):
    assert files.available()
    monkeypatch.setenv("REMCOMPANION_OFFLINE", "1")
    assert files.fetch(files.EVENTS).read_bytes() == CONTENT[files.EVENTS]
    assert server.requests == list(CONTENT)


@pytest.mark.parametrize(
    ("fault", "cause"),
    [("corrupt", "wrong SHA-256"), ("dropped", "failed"), ("silent", "failed"), ("missing", "failed")],
)
def test_a_bad_download_is_named_leaves_nothing_and_can_be_tried_again(server, tmp_path, fault, cause):
    server.fault = fault
    with pytest.raises(files.Unavailable, match=f"{cause}.*REMCOMPANION_DATA"):
        files.fetch(files.EVENTS)
    assert [path for path in tmp_path.rglob("*") if path.is_file()] == []
    server.fault = None
    assert files.fetch(files.EVENTS).read_bytes() == CONTENT[files.EVENTS]


def test_a_damaged_copy_in_the_cache_is_replaced(server):
    files.fetch(files.EVENTS).write_bytes(b"damaged")
    assert files.fetch(files.EVENTS).read_bytes() == CONTENT[files.EVENTS]


def test_offline_makes_no_request(server, monkeypatch):
    monkeypatch.setenv("REMCOMPANION_OFFLINE", "1")
    assert not files.available()
    assert server.requests == []


def test_the_users_folder_comes_first(server, own_folder):
    (own_folder / files.EVENTS).write_bytes(CONTENT[files.EVENTS])
    assert files.fetch(files.EVENTS) == own_folder / files.EVENTS
    assert server.requests == []


def test_another_file_in_the_users_folder_is_an_error_and_is_left_alone(server, own_folder):
    (own_folder / files.EVENTS).write_bytes(b"edited")
    with pytest.raises(InputError, match="SHA-256 differs"):
        files.available()
    assert (own_folder / files.EVENTS).read_bytes() == b"edited"


def test_a_folder_without_the_files_is_mentioned_but_not_by_its_path(no_files, own_folder):
    with pytest.raises(files.Unavailable, match="a folder without them") as raised:
        files.fetch(files.EVENTS)
    assert str(own_folder) not in str(raised.value)
