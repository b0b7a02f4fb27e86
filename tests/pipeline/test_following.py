"""The main job, through real processes, Mosquitto and a pseudo-terminal."""

import time

import pytest

from edgetrack.core.geometry import Box
from edgetrack.evaluation.data.labels import read_crowd
from edgetrack.sim.cameras import PtzSpec, Quirks, SimPtz
from edgetrack.sim.closed_loop.measures import SWING, turns
from edgetrack.sim.scenes import Actor, Outfit, RoomScene, WindowScene, standing, waypoints
from tests.support.clips import ffmpeg
from tests.support.stage import LOCKED, staged
from tests.support.waiting import wait_for

HELD = {"playing": False}
RED, BLUE = Outfit.random(1, 0.0), Outfit.random(2, 0.55)


def select_and_play(stage):
    stage.select()
    stage.operator.wait("target", state="tracking")
    stage.camera.play()


def drives(stage, since_s=0):
    return [c for c in stage.ptz.commands.copy() if c.kind != "stop" and c.time_s > since_s]


@pytest.fixture(scope="module")
def street(footage, tmp_path_factory):
    """A walker's video and boxes, at a third of the size: a busy machine cannot play 1080p live."""
    clip, start = footage / "mot/MOT16-09", 240
    video = tmp_path_factory.mktemp("street") / "video.avi"
    cut = f"trim=start_frame={start},setpts=PTS-STARTPTS,scale=640:360"
    ffmpeg("-i", clip / "video.mp4", "-vf", cut, "-c:v", "mjpeg", "-q:v", 2, video)
    walker = (s for s in read_crowd(clip / "gt.txt").people if s.id == 12 and s.frame >= start)
    return video, {s.frame - start: s.box.scaled(1 / 3, 1 / 3) for s in walker}


@pytest.mark.parametrize("protocol", ["visca", "pelco-d"])
def test_a_real_person_selected_over_mqtt_is_kept_in_view(tmp_path, broker, street, protocol):
    video, boxes = street
    scene = WindowScene(video, 80, {0: boxes})
    ptz = SimPtz(PtzSpec(aspect=1), *scene.direction(*boxes[0].centre))
    opening = ptz.view_at(0)
    options = HELD | {"ptz": ptz, "width": 320, "height": 320}
    with staged(tmp_path, broker, scene, protocol, options) as stage:
        select_and_play(stage)
        for _ in stage.watch(5):
            assert Box(0, 0, 1, 1).contains(*stage.body().centre)
        assert stage.on_person()
        assert stage.body().centre[0] == pytest.approx(0.5, abs=0.15)
        unfollowed = stage.camera.scene.locate(boxes[150], opening)
        assert unfollowed.x > 1  # a camera that stood still would have lost them


def test_late_video_and_a_crossing_cause_neither_a_switch_nor_oscillation(tmp_path, broker):
    walker = Actor(waypoints((0, 0, 8), (0.5, 0, 8), (3.5, 5, 8)), RED)
    other = Actor(waypoints((0, 5, 7), (5, -2, 7)), BLUE)
    options = HELD | {"delay_s": 0.3, "ptz": SimPtz(None, 0, -7)}
    with staged(tmp_path, broker, RoomScene([walker, other], 1), "visca", options) as stage:
        select_and_play(stage)
        pans_deg = [stage.camera.view.pan_deg for _ in stage.watch(6.5)]
        wait_for(lambda: not stage.is_driven())
        assert stage.on_person()
        assert stage.body().centre[0] == pytest.approx(0.5, abs=0.06)
        assert turns(pans_deg, SWING * stage.camera.view.hfov_deg) <= 2


def test_a_narrow_view_with_coarse_steps_does_not_hunt(tmp_path, broker):
    ptz = SimPtz(PtzSpec(wide_hfov_deg=12, curve="evi-d30"), 2, -4)
    scene = RoomScene([Actor(standing(0, 15), RED)], 1)
    with staged(tmp_path, broker, scene, "visca", HELD | {"ptz": ptz}) as stage:
        select_and_play(stage)
        wait_for(lambda: drives(stage) and not drives(stage, time.monotonic() - 2.5), "rest")
        assert stage.body().centre[0] == pytest.approx(0.5, abs=0.1)


def test_a_target_that_vanishes_widens_the_zoom_and_then_sends_the_camera_home_once(
    tmp_path, broker
):
    scene = RoomScene([Actor(waypoints((0, 0, 14), (0.1, 0, 14), (0.1, None)), RED)], 1)
    framing = LOCKED | {"zoom": "auto", "home_after_s": 3}
    options = HELD | {"ptz": SimPtz(None, 0, -4)}
    with staged(tmp_path, broker, scene, "visca", options, framing=framing) as stage:
        stage.select()
        wait_for(lambda: stage.ptz.zoom_at(time.monotonic()) > 0.1, "zooming in")
        stage.camera.play()
        vanished_s = time.monotonic()
        stage.operator.wait("state", state="lost")
        wait_for(lambda: stage.operator.events("went_home"))
        zooms = [c.values[2] for c in drives(stage, vanished_s) if c.kind == "drive"]
        assert min(zooms) < 0
        assert stage.ptz.zoom_at(time.monotonic()) < 0.1
        stage.let_pass(3)
        assert len(stage.operator.events("went_home")) == 1


def test_a_target_lost_while_paused_or_under_manual_control_moves_nothing(tmp_path, broker):
    visits = (0, 1, 8), (0.3, 1, 8), (0.3, None)
    scene = RoomScene([Actor(waypoints(*visits), RED)], 1)
    framing = {"style": "locked", "home_after_s": 0.5, "manual_hold_s": 0}
    options = HELD | {"ptz": SimPtz(None, 0, -7)}
    with staged(tmp_path, broker, scene, "visca", options, framing=framing) as stage:
        stage.operator.do("pause")
        select_and_play(stage)
        stage.operator.wait("state", state="lost", mode="paused")
        stage.let_pass(1)
        assert not drives(stage)
        stage.operator.send("resume")
        stage.operator.do("move", pan=0)
        stage.operator.do("move", pan=0.1, duration_s=0.1)
        stage.operator.wait("state", state="lost", mode="manual")
        stage.let_pass(0.5)
        since_s = time.monotonic()
        stage.let_pass(1.5)
        assert not drives(stage, since_s)


def test_a_camera_that_never_answers_is_steered_and_reported(tmp_path, broker):
    with staged(tmp_path, broker, camera_options={"quirks": Quirks(silent=True)}) as stage:
        stage.select()
        stage.wait_following()
        stage.operator.wait("health", ptz_ok=0, camera_ok=1, ok=0)
        assert "answer" in stage.daemon.problem("ptz")
        stage.operator.do("stop")
        wait_for(lambda: not stage.is_driven())


def test_a_camera_that_is_told_to_move_and_does_not_is_reported(tmp_path, broker):
    scene = RoomScene([Actor(standing(2, 8), RED)], 1)
    options = {"quirks": Quirks(menu_open=True), "ptz": SimPtz(None, 0, -7)}
    with staged(tmp_path, broker, scene, "pelco-d", options) as stage:
        stage.select()
        assert "menu" in wait_for(lambda: stage.daemon.problem("ptz"), "the report")


def test_a_selection_on_an_old_snapshot_finds_the_person_where_they_are_now(tmp_path, broker):
    walker = Actor(waypoints((0, -2, 8), (0.3, -2, 8), (3, 2, 8)), RED)
    stranger = Actor(waypoints((0, -4.5, 9), (3, -2.2, 9)), BLUE)
    options = HELD | {"ptz": SimPtz(None, 0, -7)}
    with staged(tmp_path, broker, RoomScene([walker, stranger], 1), "visca", options) as stage:
        stage.operator.do("pause")
        box, frame = stage.body(), stage.operator.do("snapshot")["frame"]
        assert stage.operator.last("snapshot").startswith(b"\xff\xd8")
        stage.camera.play()
        stage.let_pass(3.2)
        assert stage.operator.do("select", box=box._asdict(), frame=frame)["frame"] == frame
        wait_for(stage.on_person)
