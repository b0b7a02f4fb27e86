"""Fetching from a hub on loopback."""

import hashlib
import socket
import threading
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from edgetrack.cli.service.models import ready_store
from edgetrack.core.errors import EdgetrackError
from edgetrack.core.view import View
from edgetrack.models.catalog import DETECTOR, HUGGING_FACE, OPEN_MODEL_ZOO
from edgetrack.models.store import ModelStore
from edgetrack.sim.scenes import Actor, RoomScene, standing
from tests.support.cli import run_cli
from tests.support.clips import encode

WEIGHTS = bytes(range(256)) * 5000
DIGEST = f"sha384:{hashlib.sha384(WEIGHTS).hexdigest()}"
MODEL = replace(
    DETECTOR,
    files=tuple(f._replace(size_bytes=len(WEIGHTS), digest=DIGEST) for f in DETECTOR.files),
)
XML, BIN = (f"/{each.location}" for each in MODEL.files)


@pytest.fixture
def hub(monkeypatch):
    files = {XML: WEIGHTS}

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(200 if self.path in files else 404)
            self.end_headers()
            self.wfile.write(files.get(self.path, b""))

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        for each in (HUGGING_FACE, OPEN_MODEL_ZOO):
            monkeypatch.setenv(each.variable, f"http://127.0.0.1:{server.server_port}/")
        monkeypatch.delenv("HF_HUB_OFFLINE", raising=False)
        yield files
        server.shutdown()


def test_a_pinned_file_is_fetched_once_and_later_damage_is_noticed_and_mended(hub, tmp_path):
    hub[BIN], sizes = WEIGHTS, []
    ModelStore(tmp_path).fetch(MODEL, sizes.append)
    path = ModelStore(tmp_path).path(MODEL)
    assert path.read_bytes() == WEIGHTS and sum(sizes) == MODEL.size_bytes
    ModelStore(tmp_path).fetch(MODEL, lambda *_: pytest.fail("downloaded again"))
    path.write_bytes(WEIGHTS[:-1])
    store = ModelStore(tmp_path)
    assert (store.state(MODEL), store.path(MODEL)) == ("damaged", None)
    store.fetch(MODEL)
    assert store.state(MODEL) == "ready"


@pytest.mark.parametrize(
    ("served", "cause"),
    [(WEIGHTS[:999], "cut short, at 999 of"), (WEIGHTS[::-1], "wrong file"), (None, "404")],
    ids=["cut", "wrong", "absent"],
)
def test_a_bad_download_is_named_and_nothing_is_kept(hub, tmp_path, served, cause):
    hub.update({BIN: served} if served else {})
    with pytest.raises(EdgetrackError, match=f"{BIN}.* {cause}"):
        ModelStore(tmp_path).fetch(MODEL)
    assert not list(tmp_path.iterdir())


def test_a_published_file_in_the_folder_needs_no_hub(tmp_path, monkeypatch):
    monkeypatch.setenv("HF_HUB_OFFLINE", "1")
    store = ModelStore(tmp_path)
    with pytest.raises(EdgetrackError, match="HF_HUB_OFFLINE"):
        store.fetch(MODEL)
    for path in (tmp_path / each.path for each in MODEL.files):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(WEIGHTS)
    assert store.state(MODEL) == "ready"
    path.write_bytes(WEIGHTS[::-1])
    with pytest.raises(EdgetrackError, match=f"{path} is the wrong file"):
        ModelStore(tmp_path).fetch(MODEL)


def test_an_unreachable_hub_is_tried_once_and_then_left_alone(hub, tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("EDGETRACK_MODELS_DIR", str(tmp_path))
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        monkeypatch.setenv(OPEN_MODEL_ZOO.variable, f"http://127.0.0.1:{closed.getsockname()[1]}")
        ready_store()
        said = capsys.readouterr().err
        assert said.count("cannot reach") == 1 and "fetching detr-resnet-50" in said
        ready_store()
        assert "fetching" not in capsys.readouterr().err


def test_with_no_models_commands_run_and_say_what_they_lack(hub, tmp_path, monkeypatch):
    monkeypatch.setenv("EDGETRACK_MODELS_DIR", str(tmp_path / "models"))
    assert run_cli("models").stdout.count("missing") == 5
    fetched = run_cli("models", "fetch")
    assert fetched.returncode == 1 and "404" in fetched.stderr
    scene, view = RoomScene([Actor(standing(0, 7))]), View(0, -8, 40)
    video = encode(tmp_path / "v.mp4", [scene.render(n / 25, view, 320, 180) for n in range(8)])
    done = run_cli("track", video, "--point", "160,80")
    assert done.returncode == 0 and done.stdout.count("tracking") == 8
    assert "finds people is missing" in done.stderr and "edgetrack models fetch" in done.stderr
