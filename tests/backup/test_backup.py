import io
import json
import os
import random
import stat
import tempfile
import zipfile
from pathlib import Path

import pytest
import tomli_w

from edgetrack.backup import MAX_BYTES, archive, contents, restore
from edgetrack.core.errors import EdgetrackError, InputError
from edgetrack.pipeline.checks.preflight import load_checked
from edgetrack.settings.load import load_settings, read_layers
from edgetrack.settings.saved import SETUP
from edgetrack.settings.secret import read_secret
from tests.support.cli import run_cli

FIXTURES = Path(__file__).parents[1] / "fixtures/formats"


def box(folder, **tables):
    (folder / "state").mkdir(parents=True, exist_ok=True)
    config = folder / "edgetrack.toml"
    config.write_text("# ours\n" + tomli_w.dumps({"state_dir": str(folder / "state"), **tables}))
    return config


def tree(folder):
    return {str(p.relative_to(folder)): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


def put_back(data, config):
    notes = restore.stage(archive.unpack(data, "a.backup"), "a.backup", config, load_checked)
    restore.finish(config)
    return notes


def rewritten(data, change):
    with zipfile.ZipFile(io.BytesIO(data)) as old:
        files = {name: old.read(name) for name in old.namelist()}
    manifest = json.loads(files["backup.json"])
    change(manifest, files)
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as new:
        for name, content in (files | {"backup.json": json.dumps(manifest)}).items():
            new.writestr(name, content)
    return packed.getvalue()


@pytest.fixture
def old(tmp_path):
    """A box with settings from its file and from set-up, and a password in a file of its own."""
    folder = tmp_path / "old"
    mqtt = {"Host": "broker.invalid", "username": "a", "password-file": str(folder / "password")}
    zone = {"name": "Stage", "kind": "start", "pan_deg": [-5, 5], "tilt_deg": [-5, 5]}
    config = box(folder, MQTT=mqtt, framing={"shot": "close"}, zones=[zone], schedule={})
    (folder / "password").write_text("hunter2\n")
    read_layers(config).changing(SETUP, {"camera": {"source": "/dev/video7"}}).write(SETUP)
    state = folder / "state"
    for name in ("a-kind-to-come/é.bin", "targets.json", ".lock", "instances/b/x", "camera.json"):
        (state / name).parent.mkdir(parents=True, exist_ok=True)
        (state / name).write_bytes(b"\xff" + name.encode())
    (state / "targets.json").chmod(0o600)
    return config


def comparable(settings):
    text = settings.model_dump_json(exclude={"mqtt": {"password_file"}})
    return json.loads(text.replace(str(settings.state_dir), "STATE"))


def test_a_fresh_box_becomes_the_old_one_and_keeps_what_it_had(tmp_path, old):
    new = box(tmp_path / "new", id="spare", framing={"style": "locked"}, tally={})
    (new.parent / "state/state.json").write_text("mine")
    written, wanted, out = new.read_bytes(), load_settings(old), tmp_path / "a.backup"
    out.touch(0o644)
    assert run_cli("backup", "--out", out, "--config", old).returncode == 0
    assert stat.S_IMODE(out.stat().st_mode) == 0o600
    (old.parent / "password").unlink()
    result = run_cli("restore", out, "--config", new)
    assert result.returncode == 0 and "mqtt.password_file is now the copy" in result.stdout
    settings, state = load_settings(new), tree(new.parent / "state")
    assert comparable(settings) == comparable(wanted) and settings.state_dir == new.parent / "state"
    assert read_secret(None, settings.mqtt.password_file) == "hunter2"
    assert state["a-kind-to-come/é.bin"] == b"\xffa-kind-to-come/\xc3\xa9.bin"
    assert stat.S_IMODE((settings.state_dir / "targets.json").stat().st_mode) == 0o600
    assert not {".lock", "instances/b/x", "camera.json", "state.json"} & set(state)
    assert [v for k, v in state.items() if k.startswith("replaced/")] == [b"mine"]
    assert new.read_bytes() == written
    assert "restored backup" in read_layers(new).origins()["framing.shot"]


def test_a_restored_box_can_be_edited_set_up_and_backed_up_again(tmp_path, old):
    new, data = box(tmp_path / "new"), contents.make(old)
    (old.parent / "password").unlink()
    put_back(data, new)
    box(new.parent, framing={"style": "locked"})
    read_layers(new).changing(SETUP, {"camera": {"source": "/dev/video9"}}).write(SETUP)
    edited = load_settings(new)
    assert (edited.framing.shot, edited.framing.style) == ("close", "locked")
    assert edited.camera.source == "/dev/video9"
    put_back(contents.make(new), third := box(tmp_path / "third"))
    assert comparable(load_settings(third)) == comparable(edited)
    box(new.parent, mqtt={"host": "other.invalid"})
    assert load_settings(new).mqtt.password_file is None  # it was for another broker


def test_with_no_settings_file_the_backups_own_is_written(tmp_path, old):
    (out := tmp_path / "a.backup").write_bytes(contents.make(old))
    written, wanted = old.read_bytes(), load_settings(old)
    old.parent.rename(tmp_path / "dead")
    assert run_cli("restore", out, "--config", old).returncode == 0
    assert old.read_bytes() == written and comparable(load_settings(old)) == comparable(wanted)


def test_files_and_addresses_are_fitted_to_the_box(tmp_path):
    web = {"listen": "192.0.2.7:9000", "token": "0123456789abcdef", "tls": True}
    old = box(tmp_path / "old", schedule={"calendar": "a.ics"}, web=web)
    (old.parent / "a.ics").write_text("old")
    data, bare = contents.make(old), box(tmp_path / "bare")
    assert len(put_back(data, bare)) == 2
    settings = load_settings(bare)
    assert Path(settings.schedule.calendar.get_secret_value()).read_text() == "old"
    assert settings.web.listen == "0.0.0.0:9000"
    ready = box(tmp_path / "ready", web={"listen": "127.0.0.1:9001"})
    (ready.parent / "a.ics").write_text("kept up to date")
    put_back(data, ready)
    settings = load_settings(ready)
    assert settings.schedule.calendar.get_secret_value() == "a.ics"
    assert (settings.web.listen, settings.web.read_token()) == ("127.0.0.1:9001", web["token"])


def _escaping(manifest, files):
    manifest["sha256"]["state/../x"] = manifest["sha256"]["state/targets.json"]
    files["state/../x"] = files["state/targets.json"]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda m, _: m.update(version=2), "format version 2, from a newer edgetrack"),
        (lambda m, _: m.update(release="99.0.0"), "edgetrack 99.0.0, which is newer"),
        (lambda m, _: m.update(format="other"), "not an edgetrack backup"),
        (lambda _, f: f.update({"state/targets.json": b"x"}), "targets.json' is not as it was"),
        (lambda _, f: f.pop("state/targets.json"), "damaged"),
        (lambda _, f: f.update(big=bytes(MAX_BYTES)), "limit of 64 MB"),
        (lambda m, _: m["settings"].update(camera={"source": "/no/such.mp4"}), "do not work"),
        (lambda m, _: m["settings"].pop("mqtt"), "do not work"),
        (_escaping, "damaged"),
    ],
)
def test_a_bad_backup_is_refused_by_name_and_changes_nothing(tmp_path, old, change, cause):
    data, before = rewritten(contents.make(old), change), tree(tmp_path)
    with pytest.raises(InputError, match=rf"a\.backup .*{cause}"):
        put_back(data, old)
    assert tree(tmp_path) == before


def test_any_damage_is_refused_or_harmless(old):
    data, chance = contents.make(old), random.Random(0)
    whole, refused = archive.unpack(data, "a"), 0
    for _ in range(400):
        at = chance.randrange(len(data))
        flipped = data[:at] + bytes([data[at] ^ 1 << chance.randrange(8)]) + data[at + 1 :]
        try:
            assert archive.unpack(chance.choice([flipped, data[:at]]), "a") == whole
        except InputError:
            refused += 1
    assert refused > 300


def test_a_power_cut_at_any_step_leaves_all_or_nothing(tmp_path, old, monkeypatch):
    data, outcomes, rename = contents.make(old), [], Path.rename
    while len(outcomes) < 2 or outcomes[-1] != "uncut":
        new = box(tmp_path / str(len(outcomes)), id="spare")
        for name in ("targets.json", "state.json"):
            (new.parent / "state" / name).write_text("mine")
        steps = iter(range(len(outcomes)))

        def cut(path, target, steps=steps):
            if next(steps, None) is None:
                raise OSError(5, "Input/output error")
            return rename(path, target)

        with monkeypatch.context() as patch:
            patch.setattr(Path, "rename", cut)
            try:
                put_back(data, new)
                outcomes.append("uncut")
                continue
            except EdgetrackError:
                pass
        restore.finish(new)  # as the next start does
        state = tree(new.parent / "state")
        assert list(state.values()).count(b"mine") == 2
        if load_settings(new).id == "spare":
            assert set(state) == {"targets.json", "state.json"}
        else:
            assert "state.json" not in state and state["targets.json"] == b"\xfftargets.json"
        outcomes.append(load_settings(new).id)
    assert outcomes.count("spare") == 1 and len(outcomes) > 6


@pytest.mark.skipif(os.geteuid() != 0, reason="only root can restore for another user")
def test_under_sudo_the_files_become_the_daemons(old):
    with tempfile.TemporaryDirectory() as name:
        (folder := Path(name)).chmod(0o755)
        new, out = box(folder), folder / "a.backup"
        os.chown(folder / "state", 4321, 4321)
        out.write_bytes(contents.make(old))
        result = run_cli("restore", out, "--config", new)
        assert result.returncode == 0, result.stderr
        assert {each.stat().st_uid for each in (folder / "state").rglob("*")} == {4321}


def test_the_first_format_still_opens(tmp_path):
    put_back((FIXTURES / "backup-v1.zip").read_bytes(), new := box(tmp_path))
    settings = load_settings(new)
    assert (settings.id, settings.framing.shot) == ("hall-a", "close")
    assert read_secret(None, settings.mqtt.password_file) == "not a real password"


def test_the_first_format_of_restored_settings_still_opens(tmp_path):
    config = box(tmp_path, framing={"style": "locked"})
    (tmp_path / "state/restored.json").write_bytes((FIXTURES / "restored-v1.json").read_bytes())
    settings = load_settings(config)
    assert (settings.id, settings.framing.shot, settings.framing.style) == (
        "hall-a",
        "close",
        "smooth",
    )
