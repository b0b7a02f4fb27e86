"""One daemon lives through all of these in turn, as it would in the field."""

import random

import pytest

from edgetrack.sim.live.broker import Broker
from tests.support.daemon import studio_tables
from tests.support.faults import FAULTS, inject
from tests.support.races import Race
from tests.support.stage import staged

ONLY_IN_CHAOS = [f"hangs up on {kind}" for kind in ("drive", "move", "power", "inquiry")]


@pytest.fixture(scope="module")
def stage(tmp_path_factory):
    folder = tmp_path_factory.mktemp("faults")
    tables = studio_tables() | {"people": {"enabled": True}}
    with Broker(folder) as broker, staged(folder, broker, **tables) as running:
        running.operator.do("set", pan_only=True)
        running.select()
        yield running


@pytest.mark.parametrize("name", [name for name in FAULTS if name not in ONLY_IN_CHAOS])
def test_the_camera_stops_in_time_and_the_same_person_is_followed_again(stage, name):
    fault = FAULTS[name]
    outcome = inject(stage, fault)
    if fault.stop_within_s is not None:
        assert 0 < outcome.stop_s <= fault.stop_within_s
    assert stage.daemon.overview()["config"]["framing"]["pan_only"]
    assert "Traceback" not in stage.daemon.log


@pytest.mark.parametrize("seed", range(12))
def test_nothing_that_was_sent_before_a_stop_moves_the_camera_after_it(stage, seed):
    stage.operator.do("preset", number=1, action="save")
    stage.operator.do("resume")
    with Race(stage, random.Random(seed)) as race:
        race.run()
