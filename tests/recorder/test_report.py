"""Bundles from the real daemon."""

import io
import json
import os
import re
import subprocess
import urllib.request
import zipfile

import tomli_w

from edgetrack.core.secrets import remember_password, scrub
from tests.support.cli import EDGETRACK, run_cli
from tests.support.reports import PASSWORDS, members, report_and_replay, with_passwords
from tests.support.stage import staged
from tests.support.waiting import wait_for


def test_a_bundle_spans_a_crash_replays_and_has_pictures_only_when_asked(tmp_path, broker):
    with staged(tmp_path, broker, tracker={"method": "condensation"}) as stage:
        daemon, path = stage.daemon, tmp_path / "report.zip"
        daemon.configure(**with_passwords(daemon.tables))
        daemon.reload()
        wait_for(lambda: "reloaded" in daemon.log and not daemon.overview()["problems"])
        stage.operator.ask("set", remove_zone=PASSWORDS["mqtt"])  # the log quotes it
        stage.select()
        stage.wait_following()
        with urllib.request.urlopen(f"{daemon.url}/api/report", timeout=100) as response:
            assert response.headers["Content-Type"] == "application/zip"
            path.write_bytes(response.read())
        files = members(path)
        assert not [name for name in files if "pictures" in name]
        assert json.loads(files["health.json"])["state"]["target_id"]
        assert json.loads(files["settings.json"])["mqtt"]["username"] == "***"
        assert b"selected" in files["log.txt"] and b"numba" in files["versions.json"]

        daemon.configure(recorder={"pictures": True}, web=daemon.tables["web"] | {"enabled": False})
        daemon.processes()["control"].kill()
        wait_for(lambda: stage.operator.events("restarted"))
        stage.wait_following()
        daemon.reload()
        wait_for(lambda: daemon.log.count("reloaded") == 2 and not daemon.overview())
        stage.let_pass(1.5)
        stage.operator.do("stop")
        said = report_and_replay(daemon, path)
    assert int(re.search(r"All (\d+) commands are the same", said)[1]) > 5
    assert re.search(r"[1-9] restarts", said)
    assert int(re.search(r"agrees with the recording in (\d+) of", said)[1]) > 0
    assert b'"call":"stop"' in members(path)["controller.jsonl"]


def test_without_a_daemon_the_bundle_says_so_and_replay_refuses_it(tmp_path):
    config, path = tmp_path / "e.toml", tmp_path / "report.zip"
    tables = with_passwords({"camera": {"source": "rtsp://127.0.0.1/1"}, "mqtt": {}})
    config.write_text(tomli_w.dumps(tables | {"state_dir": str(tmp_path)}))
    made = run_cli("report", "--out", path, "--config", config)
    assert made.returncode == 0 and "no daemon" in made.stderr
    settings = json.loads(members(path)["settings.json"])
    assert settings["camera"]["source"] == "rtsp://***@127.0.0.1/1"
    assert set(settings["mqtt"]["password"]) == {"*"}
    refused = run_cli("replay", path)
    assert refused.returncode == 2 and "no recording" in refused.stderr


def test_a_bundle_is_written_through_a_link_a_pipe_and_a_device(tmp_path):
    config, link = tmp_path / "e.toml", tmp_path / "link.zip"
    config.write_text(tomli_w.dumps({"state_dir": str(tmp_path)}))
    link.symlink_to(tmp_path / "real.zip")
    command = [*EDGETRACK, "report", "--config", config, "--out"]
    subprocess.run([*command, link], check=True, capture_output=True)
    assert link.is_symlink() and "settings.json" in members(tmp_path / "real.zip")
    piped = subprocess.run([*command, "/dev/stdout"], check=True, capture_output=True)
    assert piped.stdout.startswith(b"PK") and b"Wrote" in piped.stderr
    assert zipfile.ZipFile(io.BytesIO(piped.stdout)).testzip() is None
    terminal, far_end = os.openpty()
    with os.fdopen(terminal, "rb", buffering=0) as device, os.fdopen(far_end, "rb"):
        with subprocess.Popen([*command, os.ttyname(far_end)], stderr=subprocess.DEVNULL) as child:
            assert device.read(2) == b"PK"
            os.set_blocking(terminal, False)
            wait_for(lambda: not device.read(1 << 16) and child.poll() is not None)
        assert child.returncode == 0


def test_a_known_password_is_taken_out_of_any_text_that_leaves_the_box(monkeypatch):
    monkeypatch.setattr("edgetrack.core.secrets._passwords", {})
    remember_password("wren")
    assert scrub("saved 'wren' with a wrench") == "saved '***' with a wrench"
