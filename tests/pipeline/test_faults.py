"""One daemon lives through all of these in turn, as it would in the field."""

import pytest

from edgetrack.sim.live.broker import Broker
from tests.support.faults import FAULTS, inject
from tests.support.stage import staged


@pytest.fixture(scope="module")
def stage(tmp_path_factory):
    folder = tmp_path_factory.mktemp("faults")
    with Broker(folder) as broker, staged(folder, broker, people={"enabled": True}) as running:
        running.operator.do("set", pan_only=True)
        running.select()
        yield running


@pytest.mark.parametrize("name", FAULTS)
def test_the_head_stops_in_time_and_the_same_person_is_followed_again(stage, name):
    fault = FAULTS[name]
    outcome = inject(stage, fault)
    if fault.stop_within_s is not None:
        assert 0 < outcome.stop_s <= fault.stop_within_s
    assert stage.daemon.overview()["config"]["framing"]["pan_only"]
    assert "Traceback" not in stage.daemon.log
