"""Commands run by hand see the settings as the service does."""

import socket
from pathlib import Path

from edgetrack.settings import load, secret

CAMERA = '[camera]\nsource = "/dev/video0"\n'


def test_each_file_beside_the_default_has_its_own_id_and_state(tmp_path, monkeypatch):
    monkeypatch.setattr(load, "DEFAULT_PATH", tmp_path / "edgetrack.toml")
    monkeypatch.delenv("STATE_DIRECTORY", raising=False)
    monkeypatch.chdir(tmp_path)

    def identity(name, text=""):
        Path(name).write_text(text + CAMERA)
        settings = load.load_settings(Path(name))
        return settings.id, str(settings.state_dir)

    host = socket.gethostname()
    assert identity("edgetrack.toml") == (host, "/var/lib/edgetrack")
    assert identity("side.toml") == (f"{host}-side", "/var/lib/edgetrack/instances/side")
    assert identity("side.toml", 'id = "b"\nstate-dir = "/srv/b"\n') == ("b", "/srv/b")


def test_a_credential_is_found_outside_the_service(tmp_path, monkeypatch):
    monkeypatch.setattr(secret, "CREDENTIAL_STORE", tmp_path / "store")
    monkeypatch.delenv("CREDENTIALS_DIRECTORY", raising=False)
    monkeypatch.chdir(tmp_path)
    (tmp_path / "store").mkdir()
    (tmp_path / "store/word").write_text("stored\n")
    assert secret.read_secret(None, Path("word")) == "stored"
    (tmp_path / "word").write_text("here\n")
    assert secret.read_secret(None, Path("word")) == "here"


def test_the_units_hooks_find_the_credentials_that_systemd_hides(tmp_path, monkeypatch):
    given, runtime = tmp_path / "given", tmp_path / "run"
    given.mkdir(), runtime.mkdir()
    (given / "word").write_text("secret\n")
    monkeypatch.setenv("CREDENTIALS_DIRECTORY", str(given))
    monkeypatch.setenv("RUNTIME_DIRECTORY", str(runtime))
    secret.share_credentials()
    monkeypatch.setenv("CREDENTIALS_DIRECTORY", str(tmp_path / "hidden"))  # Debian 12
    assert secret.read_secret(None, Path("word")) == "secret"
    monkeypatch.delenv("CREDENTIALS_DIRECTORY")  # Debian 13
    assert secret.read_secret(None, Path("word")) == "secret"
