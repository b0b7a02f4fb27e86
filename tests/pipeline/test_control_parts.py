import pytest

from edgetrack.core.ptz import Pose, RecallPreset, Receipt
from edgetrack.drivers.ptz.base import PtzStatus
from edgetrack.pipeline.ipc.messages import GoHome, Request, SetMode, UsePreset
from edgetrack.pipeline.workers.steering.orders import Orders
from edgetrack.pipeline.workers.steering.preset_watch import PresetWatch
from edgetrack.pipeline.workers.steering.standby import Standby


def camera(power, ok=True):
    return PtzStatus(True, ok, abilities=frozenset({"power"}), answering=ok, power=power)


def test_a_stop_cancels_the_moves_before_it_and_does_not_wait_for_the_supervisor():
    answers, done = [], []
    orders = Orders(answers.append, lambda order: done.append(order) or Receipt())
    given = [GoHome(), UsePreset(1, "save"), SetMode("resume"), SetMode("stop"), GoHome()]
    for ticket, order in enumerate(given):
        orders.add(Request(ticket, order))
    orders.carry_out(supervised=False)
    assert done == [given[1], given[3]] and [each.ticket for each in answers] == [0, 2]
    orders.carry_out(supervised=True)
    assert done[2:] == [GoHome()]


@pytest.mark.parametrize("outage", [False, True])
def test_a_person_may_wake_the_camera_but_a_power_cut_may_not(outage):
    standby = Standby(True)
    assert standby.watch(camera("on"), 0) and not standby.watch(camera("on"), 1)
    assert not standby.watch(camera("standby"), 2)
    assert not standby.watch(camera("standby", ok=not outage), 1000)
    assert standby.watch(camera("on"), 1030) == standby.holds(camera("on")) == outage


@pytest.mark.parametrize(("ends_deg", "outcome"), [(12.5, "stayed"), (25, "moved")])
def test_a_camera_that_only_coasts_to_a_halt_has_not_found_the_preset(ends_deg, outcome):
    watch = PresetWatch()
    watch.see(Pose(0.0, 8, 0))
    watch.see(Pose(0.2, 10, 0))
    watch.note_action(RecallPreset(3), Receipt("confirmed"), 0.3)
    assert watch.verdict() is None
    watch.see(Pose(2.5, ends_deg, 0))
    assert watch.verdict().outcome == outcome and watch.verdict() is None
