"""Faces as evidence, on real speakers."""

import pytest

from benchmarks.people.faces import followed, found_after_s, saved
from edgetrack.people.in_step import in_step_factory
from edgetrack.settings.people import PeopleSettings


@pytest.fixture(scope="module")
def finders(default_networks):
    return in_step_factory(PeopleSettings(), default_networks)


def test_a_saved_face_finds_its_man_in_another_shirt_and_nobody_else(footage, finders):
    appearance = saved(footage, finders)
    assert appearance.face.startswith("face-reidentification-retail-0095:")
    assert found_after_s(footage / "stage/signer-slide-b", finders(), appearance, 3)
    for other in ("ted-close", "tedx-dark"):
        assert not found_after_s(footage / "stage" / other, finders(), appearance, 3)


def test_a_performer_is_found_after_a_cut_and_nobody_is_followed_in_between(footage, finders):
    marks = followed(footage / "stage/stage-cutaways", finders())
    assert all(right == anyone for _, right, anyone in marks.values())
    assert [number for number, (_, right, _) in marks.items() if right][-3:] == [126, 156, 186]
