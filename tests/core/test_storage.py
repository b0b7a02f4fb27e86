import os
import stat

import pytest

from edgetrack.core import storage
from edgetrack.core.errors import EdgetrackError, InputError


@pytest.mark.parametrize("step", ["fsync", "replace"])
def test_a_write_that_fails_leaves_the_old_file_whole(tmp_path, monkeypatch, step):
    path = tmp_path / "state.json"
    storage.save(path, "state", 1, {"a": 1})

    def fail(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, step, fail)
    with pytest.raises(EdgetrackError, match="No space left"):
        storage.save(path, "state", 1, {"a": 2})
    assert storage.load(path, "state", 1) == {"a": 1}
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ('{"format": "edgetrack-state", "version": 2}', "version 2"),
        ('{"format": "edgetrack-calibration", "version": 1}', "not an edgetrack state file"),
        ('{"format": "edgetr', "damaged"),
    ],
)
def test_a_file_that_cannot_be_read_says_why(tmp_path, content, cause):
    (tmp_path / "file").write_text(content)
    with pytest.raises(InputError, match=cause):
        storage.load(tmp_path / "file", "state", 1)


@pytest.mark.parametrize(
    ("old", "most", "new"), [(0o600, None, 0o600), (0o664, None, 0o664), (0o644, 0o640, 0o640)]
)
def test_a_replaced_file_keeps_its_mode_and_a_link_stays_a_link(tmp_path, old, most, new):
    real, link = tmp_path / "real", tmp_path / "link"
    real.touch()
    real.chmod(old)
    link.symlink_to(real)
    storage.write_whole(link, b"new", mode=most)
    assert link.is_symlink() and real.read_bytes() == b"new"
    assert stat.S_IMODE(real.stat().st_mode) == new


@pytest.mark.skipif(os.geteuid() != 0, reason="only root can give a file away")
def test_root_keeps_the_owner_and_follows_no_link_of_another_user(tmp_path):
    real, link = tmp_path / "real", tmp_path / "link"
    real.touch()
    os.chown(real, 4321, 4322)
    storage.write_whole(real, b"new")
    assert (real.stat().st_uid, real.stat().st_gid) == (4321, 4322)
    link.symlink_to(real)
    os.lchown(link, 4321, 4322)
    with pytest.raises(EdgetrackError, match="another user"):
        storage.write_whole(link, b"newer")
    assert real.read_bytes() == b"new"


def test_a_pipe_and_a_terminal_are_written_through(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    pipe, (terminal, its_end) = os.open(tmp_path / "pipe", os.O_NONBLOCK), os.openpty()
    (tmp_path / "device").symlink_to(os.ttyname(its_end))
    for name, reader in (("pipe", pipe), ("device", terminal)):
        storage.write_whole(tmp_path / name, b"through")
        assert os.read(reader, 99) == b"through" and not (tmp_path / name).is_file()
    for each in (pipe, terminal, its_end):
        os.close(each)


def test_several_files_are_replaced_together_or_not_at_all(tmp_path, monkeypatch):
    paths = [tmp_path / "shot.mp4", tmp_path / "shot.csv"]
    paths[0].write_text("old")
    outcomes = iter([None, OSError(28, "No space left on device")])

    def sync(_):
        if error := next(outcomes):
            raise error

    monkeypatch.setattr(os, "fsync", sync)
    with pytest.raises(EdgetrackError, match=r"shot\.csv"), storage.replacing(*paths) as drafts:
        drafts[0].write_text("new")
    assert paths[0].read_text() == "old" and list(tmp_path.iterdir()) == paths[:1]
