"""Following with the stand-ins alone: DETR from the Hugging Face hub, and clothes."""

import os

import pytest

from edgetrack.core.errors import EdgetrackError
from edgetrack.models.catalog import STAND_IN
from edgetrack.models.store import ModelStore
from edgetrack.people.in_step import in_step_factory
from edgetrack.settings.people import PeopleSettings
from edgetrack.sim.scenes import Actor, RoomScene, waypoints
from tests.support.rooms import BLUE, RED, followed


def test_a_stranger_is_left_and_the_person_is_found_again():
    store = ModelStore(ModelStore().folder.with_name("stand-in"))
    try:
        store.fetch(STAND_IN)
    except EdgetrackError as error:
        (pytest.fail if os.environ.get("EDGETRACK_TEST_ALL") else pytest.skip)(str(error))
    assert "detr-resnet-50 to find people" in store.summary() and "clothes" in store.summary()
    first = waypoints((0, 0, 9), (1.9, 0.2, 9), (2, None), (5.5, -1.2, 8), (10, -0.8, 8))
    second = waypoints((0, None), (3, 0.2, 9), (10, 0.4, 9))
    scene = RoomScene([Actor(first, RED), Actor(second, BLUE)], 1)
    seen = followed(in_step_factory(PeopleSettings(), store), scene, 9)
    assert set(seen[:19]) == {0} and set(seen[30:55]) == {None} and set(seen[82:]) == {0}
