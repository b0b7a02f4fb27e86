"""What the real daemon keeps through a restart: a trip home that is owed, and the tally."""

import json

from edgetrack.sim.cameras import SimPtz
from edgetrack.sim.scenes import Actor, Outfit, RoomScene, waypoints
from tests.support.stage import LOCKED, staged
from tests.support.waiting import wait_for


def test_a_trip_home_outlasts_the_air_a_dead_control_process_and_a_restart(tmp_path, broker):
    leaves = Actor(waypoints((0, 2, 8), (0.1, 2, 8), (0.1, None)), Outfit.random(1, 0.0))
    options = {"playing": False, "ptz": SimPtz(None, 5, -7), "fps": 10}
    framing = LOCKED | {"home_after_s": 0.5, "coast_s": 0, "give_up_after_s": 2}
    tables = {"framing": framing, "ptz": {"model": "sony-brc-x400"}}
    with staged(tmp_path, broker, RoomScene([leaves], 1), "visca", options, **tables) as stage:
        daemon, operator, ptz = stage.daemon, stage.operator, stage.ptz

        def owed():
            path = tmp_path / "state/camera.json"
            return path.exists() and json.loads(path.read_text())["left_by_following"]

        target_id = stage.select()
        wait_for(owed, "camera.json")
        operator.do("tally", state="program")
        wait_for(lambda: ptz.lamps["red"], "the lamp")
        stage.camera.play()
        operator.wait("state", activity="searching", tally="program")
        ptz.lamps["red"] = False
        daemon.processes()["control"].kill()
        wait_for(lambda: operator.events("restarted") and ptz.lamps["red"], "the lamp again")
        assert wait_for(lambda: operator.events("gave_up"))[0]["target_id"] == target_id
        operator.wait("state", state="idle", activity="searching")
        stage.let_pass(1)
        assert not operator.events("went_home") and ptz.position[0] != 0

        daemon.processes()["supervisor"].kill()
        ptz.lamps["red"] = False
        daemon.stop()
        daemon.start()
        wait_for(lambda: ptz.lamps["red"], "the lamp after the restart")
        stage.let_pass(1)
        assert daemon.overview()["state"]["tally"] == "program" and ptz.position[0] != 0
        operator.do("tally", state="off")
        wait_for(lambda: ptz.position[0] == 0 and not owed(), "home")
        assert len(operator.events("went_home")) == 1
