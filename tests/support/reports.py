"""Takes a support bundle from a running daemon and checks what every bundle must hold to."""

import zipfile
from urllib.parse import quote

from tests.support.cli import run_cli

PASSWORDS = {"camera": "amber @tter#1/x", "mqtt": "grey-seal-42"}


def with_passwords(tables):
    """The simulated camera and the private broker take any log-in."""
    login = f"//viewer:{PASSWORDS['camera']}@"
    return {
        "camera": tables["camera"] | {"source": tables["camera"]["source"].replace("//", login, 1)},
        "mqtt": tables["mqtt"] | {"username": "cam", "password": PASSWORDS["mqtt"]},
    }


def members(path):
    with zipfile.ZipFile(path) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def report_and_replay(daemon, path):
    """What `replay` printed, once it has given the same commands."""
    made = run_cli("report", "--out", path, "--config", daemon.config)
    assert (made.returncode, made.stderr) == (0, ""), made.stderr
    pieces = ["amber", "tter#1", quote("@tter#1", safe=""), PASSWORDS["mqtt"]]
    for name, content in members(path).items():
        assert not [piece for piece in pieces if piece.encode() in content], f"{name} leaks"
    replayed = run_cli("replay", path)
    assert replayed.returncode == 0, replayed.stdout + replayed.stderr
    assert "differ" not in replayed.stdout, replayed.stdout
    return replayed.stdout
