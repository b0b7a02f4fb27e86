import os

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
