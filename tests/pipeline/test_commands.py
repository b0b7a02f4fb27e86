"""Each verb over MQTT, against one running daemon."""

import json
import time

import cv2
import numpy as np
import pytest

from edgetrack.sim.live.broker import Broker
from edgetrack.sim.scenes import RoomScene
from edgetrack.telemetry.dispatch import MAX_BURST
from tests.support.cli import run_cli
from tests.support.daemon import Operator
from tests.support.stage import staged
from tests.support.waiting import wait_for


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    folder = tmp_path_factory.mktemp("commands")
    with Broker(folder) as broker:
        earlier = Operator(broker.port)
        earlier.send("move", json.dumps({"pan": 1, "duration_s": 10}), retain=True)
        earlier.send("select", json.dumps({"point": {"x": 0.1, "y": 0.1}}), retain=True)
        wait_for(lambda: earlier.last("cmd/select"))
        earlier.close()
        tables = {"people": {"enabled": True}, "handoff": {"neighbours": ["foyer"]}}
        with staged(folder, broker, **tables) as stage:
            wait_for(lambda: len(stage.operator.all("reply")) == 2)
            stage.at_boot = stage.operator.all("reply"), moves(stage)
            yield stage


@pytest.fixture
def stage(running):
    running.operator.do("release")
    running.operator.do("stop")
    wait_for(lambda: not running.is_driven() and not running.ptz.moving)
    running.ptz.place(0, -8)
    running.operator.do("resume")
    placed_s = time.monotonic()
    wait_for(lambda: running.camera.video.picture_s > placed_s + 0.1)
    return running


def ctl(stage, *words):
    return run_cli("ctl", *words, "--config", stage.daemon.config)


def moves(stage, since_s=0):
    return [c for c in stage.ptz.commands.copy() if c.kind != "stop" and c.time_s > since_s]


def replace(stage, part):
    """Kills it, and returns once the supervisor has noticed."""
    count = len(stage.operator.events("restarted"))
    stage.daemon.processes()[part].kill()
    wait_for(lambda: len(stage.operator.events("restarted")) > count)


def test_commands_retained_at_boot_are_refused_and_logged(running):
    replies, moved = running.at_boot
    assert all("retained" in reply["error"] for reply in replies)
    assert "refused move: a command left retained" in running.daemon.log
    assert not moved


def test_a_target_that_leaves_is_offered_to_the_neighbours(stage):
    stage.operator.do("pause")
    stage.select()
    stage.operator.seen["candidates"].clear()
    wait_for(lambda: len(stage.operator.all("candidates")) > 3, "the finder's looks", 60)
    assert not stage.operator.events("handoff_sent")
    room, stage.camera.scene = stage.camera.scene, RoomScene([], 1)
    try:
        assert wait_for(lambda: stage.operator.events("handoff_sent"))[0]["to"] == ["foyer"]
    finally:
        stage.camera.scene = room


def test_a_second_daemon_on_the_same_port_is_refused(stage):
    second = run_cli("run", "--config", stage.daemon.config)
    assert second.returncode == 1
    assert stage.daemon.tables["ptz"]["port"] in second.stderr
    assert "Traceback" not in second.stderr
    stage.select()
    stage.wait_following()


def test_the_topics_hold_what_the_reference_promises(stage):
    info = stage.operator.wait("info", width=480)
    assert (info["schema"], info["tracker"], info["protocol"]) == (1, "fusion", "visca")
    target_id = stage.select()
    stage.operator.wait("state", state="tracking", mode="auto", target_id=target_id)
    target = stage.operator.wait("target", target_id=target_id)
    assert {"ts", "frame", "state", "box", "confidence", "velocity", "pan", "tilt"} <= set(target)
    health = stage.operator.wait("health", ok=1)
    assert all(type(value) in (int, float) for value in health.values())
    stage.operator.do("add_view")
    stage.operator.do("release")
    stage.operator.wait("state", state="idle", target_id=None)
    wait_for(lambda: not stage.is_driven())


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"box": {"x": 0.5, "y": 0.5, "w": 0.001, "h": 0.2}}, "at least 4×4"),
        ({"box": {"x": 120, "y": 40, "w": 50, "h": 90}}, "pixels"),
        ({"point": {"x": 0.5, "y": 0.5}, "frame": 10**9}, "no frame"),
        ({"candidate": 10**6}, "no candidate"),
        ({"name": "nobody"}, "nobody"),
    ],
)
def test_a_bad_selection_keeps_the_target(stage, fields, cause):
    target_id = stage.select()
    assert cause in stage.operator.ask("select", **fields)["error"]
    assert stage.daemon.overview()["state"]["target_id"] == target_id
    wait_for(stage.on_person)


def test_a_candidate_can_be_selected_saved_and_selected_by_name(stage):
    def pacer():
        people = stage.operator.last("candidates") or {"people": []}
        x = stage.body().centre[0]
        near = [p for p in people["people"] if 0 < x - p["box"]["x"] < p["box"]["w"]]
        return len(people["people"]) == 2 and len(near) == 1 and x < 0.45 and near[0]

    stage.operator.do("pause")
    stage.operator.seen["candidates"].clear()
    stage.operator.do("select", candidate=wait_for(pacer)["id"])
    wait_for(stage.on_person)
    stage.operator.do("save_target", name="=1+1")
    stage.operator.wait("config", saved_targets=["=1+1"])
    stage.operator.do("release")
    stage.operator.do("select", name="=1+1")
    stage.operator.wait("state", state="tracking", name="=1+1", timeout_s=60)
    wait_for(stage.on_person)
    stage.operator.do("forget_target", name="=1+1")
    stage.operator.wait("config", saved_targets=[])


def test_a_manual_move_ends_by_itself_and_presets_come_back(stage):
    stage.operator.do("preset", number=3, action="save")
    wait_for(lambda: 3 in stage.ptz.presets)
    stage.operator.do("move", pan=0.6, tilt=0.6, duration_s=0.4)
    stage.operator.wait("state", mode="manual")
    wait_for(stage.is_driven)
    wait_for(lambda: not stage.is_driven())
    assert stage.camera.view.pan_deg > 1
    assert stage.camera.view.tilt_deg > -7
    stage.operator.do("preset", number=3)
    wait_for(lambda: abs(stage.camera.view.tilt_deg + 8) < 0.1)
    stage.operator.do("home")
    wait_for(lambda: abs(stage.camera.view.tilt_deg) < 0.1)


def test_a_new_control_process_keeps_manual_control_and_runs_no_refused_move(stage):
    stage.select()
    stage.operator.wait("target", state="tracking")
    stage.operator.do("set", framing={"manual_hold_s": 0})
    stage.operator.do("move")
    killed_s = time.monotonic()
    replace(stage, "control")
    control = wait_for(lambda: stage.daemon.processes().get("control"))
    control.suspend()  # while it is still loading
    assert "starting" in stage.operator.ask("move", pan=1, duration_s=10)["error"]
    since_s = killed_s + stage.time_to_stop_s(killed_s)
    control.resume()
    wait_for(lambda: stage.daemon.problem("ptz") is None)
    stage.let_pass(1)
    assert stage.daemon.overview()["state"]["mode"] == "manual"
    assert not moves(stage, since_s)
    stage.operator.do("set", reset=True)


def test_frame_numbers_and_the_target_outlast_a_new_capture_process_and_a_new_shape(stage):
    target_id, before = stage.select(), stage.operator.do("snapshot")["frame"]
    replace(stage, "capture")
    stage.camera.video.resize(360, 270)
    try:
        stage.operator.wait("info", width=360, height=270)
        reply = stage.operator.do("snapshot")
        picture = cv2.imdecode(np.frombuffer(stage.operator.last("snapshot"), np.uint8), 1)
        assert (reply["height"], reply["width"]) == picture.shape[:2] == (270, 360)
        assert reply["frame"] > before
        wait_for(lambda: stage.operator.last("target")["frame"] > reply["frame"])
        wait_for(stage.on_person)
        assert stage.daemon.overview()["state"]["target_id"] == target_id
    finally:
        stage.camera.video.resize(480, 270)
        stage.operator.wait("info", width=480)


def test_a_hand_off_needs_no_answer_from_the_finder_and_never_ends_manual_control(stage):
    operator, neighbour = stage.operator, Operator(stage.broker.port, "hall-b")

    def answer_to_offer(handoff_id, status):
        sent = offer | {"sender": "hall-b", "handoff_id": handoff_id}
        neighbour.client.publish("edgetrack/cam/handoff/offer", json.dumps(sent))
        neighbour.wait("handoff/ack", 60, sender="cam", handoff_id=handoff_id, status=status)

    operator.do("pause")
    stage.select()
    operator.seen["candidates"].clear()
    wait_for(lambda: len(operator.all("candidates")) > 5, "the finder's looks", 60)
    finder = stage.daemon.processes()["people"]
    finder.suspend()
    handoff_id = operator.do("handoff", to="hall-b")["handoff_id"]
    finder.resume()
    offer = neighbour.wait("handoff/offer", sender="cam", handoff_id=handoff_id)
    answer_to_offer("while following", "busy")
    operator.do("release")
    operator.do("resume")
    operator.do("move")
    answer_to_offer("while steered by hand", "busy")
    operator.do("pause")
    answer_to_offer("while free", "picked_up")
    assert operator.events("selected")[-1]["by"] == "handoff"
    wait_for(stage.on_person)
    neighbour.close()


def test_a_drawn_zone_stays_where_it_was_drawn(stage):
    box = {"x": 0.6, "y": 0.2, "w": 0.2, "h": 0.3}
    stage.operator.do("set", add_zone={"name": "screen", "kind": "ignore", "box": box})
    assert stage.daemon.overview()["zone_boxes"]["screen"] == pytest.approx(box, abs=0.03)
    stage.operator.do("set", remove_zone="screen")
    stage.operator.wait("config", zones=[])


def test_ctl_reports_each_device(stage, tmp_path):
    done = ctl(stage, "select", "box=0.4,0.2,0.1,0.5", "--json")
    assert (done.returncode, json.loads(done.stdout)["ok"]) == (0, True)
    done = ctl(
        stage, "snapshot", "--id", "cam,gone", "--timeout", 2, "--out", tmp_path / "{id}.jpg"
    )
    assert done.returncode == 1
    assert done.stdout.startswith("cam: ok")
    assert done.stderr.startswith("gone: failed: no reply")
    assert (tmp_path / "cam.jpg").read_bytes().startswith(b"\xff\xd8")
    done = ctl(stage, "move", "pan=fast")
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)


def test_every_command_of_a_flood_is_answered_and_stop_gets_through(stage):
    stage.select()
    stage.wait_following()
    stage.operator.seen["reply"].clear()
    for number in range(10 * MAX_BURST):
        stage.operator.send("resume", json.dumps({"request_id": number}))
    stage.operator.do("stop")
    wait_for(lambda: len(stage.operator.all("reply")) == 10 * MAX_BURST + 1)
    stage.operator.wait("state", mode="paused")
    wait_for(lambda: not stage.is_driven())


def test_next_steps_through_the_candidates_and_then_round_again(stage):
    def round_of_three():
        people = stage.daemon.overview()["candidates"]
        replies = [stage.operator.ask("select", next=True) for _ in range(3)]
        if people and len(people["people"]) == 2 and all(each["ok"] for each in replies):
            return [each["data"]["candidate"] for each in replies]
        return None

    stage.operator.do("pause")
    first, second, third = wait_for(round_of_three, "two candidates", 90)
    assert first == third != second
