"""Earlier releases also took the home preset under [ptz]."""

import pickle

import pytest

from edgetrack.core.errors import InputError
from edgetrack.pipeline.state.stored import StoredState
from edgetrack.settings.load import load_settings
from edgetrack.settings.root import Settings


def loaded(tmp_path, text):
    (tmp_path / "e.toml").write_text(f'state_dir = "{tmp_path}"\n{text}')
    return pickle.loads(pickle.dumps(load_settings(tmp_path / "e.toml")))


def test_it_is_read_as_the_one_under_framing_which_wins(tmp_path):
    assert loaded(tmp_path, "[PTZ]\nHome-Preset = 2").framing.home_preset == 2
    both = "[ptz]\nhome_preset = 2\n[framing]\nhome_preset = 3"
    assert loaded(tmp_path, both).framing.home_preset == 3
    assert loaded(tmp_path, "").framing.home_preset is None
    with pytest.raises(InputError, match="home_preset"):
        loaded(tmp_path, '[ptz]\nhome_preset = "lectern"')


def test_a_home_that_was_set_over_it_holds_until_the_file_is_edited(tmp_path):
    state = StoredState().with_framing(Settings(), {"home_preset": 4})
    assert state.framing_over(loaded(tmp_path, "[ptz]\nhome_preset = 2")).home_preset == 4
    assert state.framing_over(loaded(tmp_path, "[framing]\nhome_preset = 5")).home_preset == 5
