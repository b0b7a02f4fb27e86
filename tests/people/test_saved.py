import shutil
from pathlib import Path

import pytest
from pydantic import ValidationError

from edgetrack.core.errors import InputError
from edgetrack.people.identity.appearance import Appearance
from edgetrack.people.identity.packing import packed, unpacked
from edgetrack.people.selection import saved
from edgetrack.people.selection.saved import SavedTargets

SAMPLE = Path(__file__).parents[1] / "fixtures/formats/targets-v1.json"
BAND = {"shades": [[4, 0, 0]] * 4, "texture": [-2, -2]}
GOOD = {"bands": [BAND, None, None, None], "light": [5, 0, 0]}
GREY = Appearance.model_validate(GOOD)


def test_the_first_format_still_opens(tmp_path):
    shutil.copy(SAMPLE, tmp_path / "targets.json")
    appearance = SavedTargets(tmp_path).get("Pastor Müller")
    assert packed(unpacked(appearance)) == appearance


def test_the_last_releases_learned_features_outlast_a_rewrite_of_the_private_file(tmp_path):
    shutil.copy(SAMPLE.with_name("targets-v1-learned.json"), tmp_path / "targets.json")
    before = SavedTargets(tmp_path).get("Ann")
    SavedTargets(tmp_path).save("Bob", GREY)
    assert SavedTargets(tmp_path).get("Ann") == before and before.descriptor.startswith("resnet18")
    assert (tmp_path / "targets.json").stat().st_mode & 0o077 == 0


def test_any_text_is_a_name_and_none_becomes_a_path(tmp_path):
    names = ["../x", "format", "講師 🎤", "a/b", "Ann", "ann", '"<b>']
    for name in names:
        SavedTargets(tmp_path / "state").save(name, GREY)
    assert SavedTargets(tmp_path / "state").names() == sorted(names)
    assert [path.name for path in tmp_path.rglob("*")] == ["state", "targets.json"]


def test_forgetting_erases_and_accents_match_however_composed(tmp_path):
    targets = SavedTargets(tmp_path)
    targets.save("Zoe\u0308", GREY)
    assert targets.get("Zo\u00eb") == GREY
    targets.forget("Zo\u00eb")
    assert "Zo" not in targets.path.read_text()
    with pytest.raises(InputError, match="no saved target"):
        targets.forget("Zo\u00eb")


def test_at_the_limit_a_name_can_be_replaced_but_none_added(tmp_path, monkeypatch):
    monkeypatch.setattr(saved, "MAX_TARGETS", 2)
    targets = SavedTargets(tmp_path)
    for name in "aba":
        targets.save(name, GREY)
    with pytest.raises(InputError, match="limit"):
        targets.save("c", GREY)
    assert targets.names() == ["a", "b"]


@pytest.mark.parametrize(
    "text",
    [
        "{",
        '{"format": "edgetrack-targets", "version": 2}',
        '{"format": "edgetrack-targets", "version": 1, "targets": {"a": 1}}',
    ],
)
def test_a_damaged_or_newer_file_is_named_and_never_written_over(tmp_path, text):
    (tmp_path / "targets.json").write_text(text)
    with pytest.raises(InputError, match=r"targets\.json"):
        SavedTargets(tmp_path).save("a", GREY)
    assert (tmp_path / "targets.json").read_text() == text


@pytest.mark.parametrize(
    "wrong",
    [
        {"version": 2},
        {"bands": [None] * 4},
        {"bands": [BAND] * 5},
        {"light": [float("nan"), 0, 0]},
        {"light": [1e9, 0, 0]},
    ],
)
def test_a_wrong_appearance_is_refused(wrong):
    with pytest.raises(ValidationError):
        Appearance.model_validate(GOOD | wrong)
