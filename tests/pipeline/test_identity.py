"""What the real daemon knows of a person, where that may go, and how long it lasts."""

import json
import time

import pytest

from edgetrack.sim.live.broker import Broker
from edgetrack.sim.scenes import Actor, RoomScene, standing
from tests.support.daemon import Operator
from tests.support.rooms import BLUE, RED
from tests.support.stage import staged
from tests.support.waiting import wait_for

FINDER_S = 120


@pytest.fixture(scope="module")
def running(tmp_path_factory, default_networks):
    """The two are near enough for their faces to be described."""
    folder = tmp_path_factory.mktemp("identity")
    scene = RoomScene([Actor(standing(-0.6, 4), RED), Actor(standing(0.7, 4), BLUE)], 1)
    tables = {
        "people": {"enabled": True, "wait_for_name_s": 2},
        "handoff": {"neighbours": ["foyer"]},
        "camera_options": {"width": 960, "height": 540, "fps": 10},
    }
    with Broker(folder) as broker, staged(folder, broker, scene, **tables) as stage:
        stage.operator.do("pause")
        stage.ptz.place(0, -10)
        placed_s = time.monotonic()
        wait_for(lambda: stage.camera.video.picture_s > placed_s + 0.3)
        wait_for(lambda: len(candidates(stage)) == 2, "both people", FINDER_S)
        yield stage


def candidates(stage):
    return (stage.operator.last("candidates") or {}).get("people", [])


def state(stage):
    return stage.operator.last("state")


def test_a_face_leaves_memory_only_when_that_is_asked_and_is_erased_with_its_target(running):
    operator = running.operator
    running.select()
    wait_for(lambda: operator.ask("save_target", name="Ann", face=True)["ok"], "a face", FINDER_S)
    (path,) = running.daemon.config.parent.rglob("targets.json")
    operator.do("save_target", name="Anon")
    saved = json.loads(path.read_text())["targets"]
    assert saved["Ann"]["face"].startswith("face-") and "face" not in saved["Anon"]
    foyer = Operator(running.broker.port, "foyer")
    operator.do("handoff")
    offer = wait_for(lambda: foyer.last("handoff/offer"))
    foyer.close()
    assert "descriptor" in offer["appearance"] and "face" not in offer["appearance"]
    operator.do("forget_target", name="Ann")
    assert "face-" not in path.read_text() and state(running)["subject"] == "person"


@pytest.mark.parametrize("part", ["people", "tracker"])
def test_the_identity_outlasts_a_restart(running, part):
    operator = running.operator
    running.select()
    wait_for(lambda: operator.ask("save_target", name="Before")["ok"], "a clear view", FINDER_S)
    (path,) = running.daemon.config.parent.rglob("targets.json")
    count = len(operator.events("restarted"))
    running.daemon.processes()[part].kill()
    wait_for(lambda: len(operator.events("restarted")) > count)
    for _ in range(12):  # passes, and so new descriptions
        frame = operator.last("candidates")["frame"]
        wait_for(lambda f=frame: operator.last("candidates")["frame"] > f, "a pass", FINDER_S)
    wait_for(running.on_person, "the person", FINDER_S)
    operator.do("save_target", name="After")
    saved = json.loads(path.read_text())["targets"]
    # The first view is kept for good, and a finder that began afresh would have another.
    assert saved["After"]["descriptor"][:300] == saved["Before"]["descriptor"][:300]


def test_two_quick_taps_make_a_group_of_two(running):
    operator = running.operator
    operator.do("release")
    operator.do("set", framing={"subjects": "group"})
    for person in running.camera.truth().values():
        operator.send("select", json.dumps({"box": person.body._asdict()}))
    wait_for(lambda: len(state(running).get("group") or ()) == 2)
    operator.do("set", framing={"subjects": "one"})
    wait_for(lambda: not state(running).get("group"))


def test_a_wait_for_someone_who_never_comes_is_named_and_ends(running):
    operator = running.operator
    running.select()
    wait_for(lambda: operator.ask("save_target", name="Away")["ok"], "a clear view", FINDER_S)
    operator.do("release")
    running.ptz.place(120, 0)
    wait_for(lambda: not candidates(running), "an empty picture", FINDER_S)
    operator.do("resume")
    operator.do("select", name="Away")
    wait_for(lambda: "waiting for Away" in state(running)["reason"])
    operator.do("set", people={"auto_start": "presenter"})
    assert wait_for(lambda: operator.events("gave_up"))[0]["name"] == "Away"
    wait_for(lambda: not state(running).get("waiting_for"))
