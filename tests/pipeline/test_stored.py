import shutil
from pathlib import Path

import pytest

from edgetrack.core.errors import InputError
from edgetrack.core.zones import Zone
from edgetrack.pipeline.state.camera_memory import CameraMemory, load_camera_memory
from edgetrack.pipeline.state.preset_book import load_presets
from edgetrack.pipeline.state.stored import StoredState, load_state
from edgetrack.settings.root import Settings

FORMATS = Path(__file__).parents[1] / "fixtures/formats"
SCREEN = {"name": "screen", "kind": "ignore", "pan_deg": [10, 20]}


def settings(**tables):
    return Settings(camera={"source": "/dev/video0"}, **tables)


def test_a_change_lasts_until_the_same_key_is_edited_in_the_file(tmp_path):
    before = settings(framing={"shot": "full"})
    StoredState().with_framing(before, {"Shot": "Close", "style": "locked"}).save(tmp_path)
    state = load_state(tmp_path)
    assert state.framing_over(before).shot == "close"
    after = state.framing_over(settings(framing={"shot": "wide"}))
    assert (after.shot, after.style) == ("wide", "locked")


def test_drawn_zones_and_the_files_zones_live_side_by_side():
    door = Zone(name="door", kind="start", pan_deg=(-5, 5))
    state = StoredState().with_zones(settings(zones=[SCREEN]), (door,))
    later = settings(zones=[SCREEN, SCREEN | {"name": "new"}])
    assert [zone.name for zone in state.zones_over(later)] == ["new", "door"]


def test_a_wrong_framing_key_names_the_nearest():
    with pytest.raises(InputError, match="did you mean 'shot'"):
        StoredState().with_framing(settings(), {"shoot": "close"})


def test_set_changes_automatic_start_and_no_other_key_of_people(tmp_path):
    StoredState().with_people(settings(), {"Auto-Start": "zone"}).save(tmp_path)
    assert load_state(tmp_path).people_over(settings()).auto_start == "zone"
    for given, changes, cause in [
        (settings(), {"model": "/etc/passwd"}, "changes only auto_start"),
        (settings(), {"restart_after_s": -1}, "people: restart_after_s"),
        (settings(people={"enabled": False}), {"auto_start": "zone"}, "needs the people finder"),
    ]:
        with pytest.raises(InputError, match=cause):
            StoredState().with_people(given, changes)


def test_the_camera_and_the_preset_names_of_version_1_open_whole(tmp_path):
    for name in ("camera", "presets"):
        shutil.copy(FORMATS / f"{name}-v1.json", tmp_path / f"{name}.json")
    assert load_camera_memory(tmp_path) == CameraMemory(left_by_following=True)
    book = load_presets(tmp_path)
    assert book.names("visca-ip") == {2: "Pult ü", 4: None} and not book.names("digital")


def test_version_1_opens_whole(tmp_path):
    shutil.copy(FORMATS / "state-v1.json", tmp_path / "state.json")
    state, given = load_state(tmp_path), settings(framing={"shot": "full"}, zones=[SCREEN])
    assert state.paused
    assert state.framing_over(given).shot == "close"
    assert state.zones_over(given) == (
        Zone(name="Pult ü", kind="preset", pan_deg=(-12.5, 3), tilt_deg=(-8, 4), preset=2),
    )
