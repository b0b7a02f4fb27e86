"""Doing less: on a box that is too slow, and in a room where little happens."""

import signal

import pytest

from edgetrack.core.geometry import Box
from edgetrack.core.scene import SceneState
from edgetrack.core.target import Observation, State
from edgetrack.pipeline.state.slowdown import SPARE_FOR_S, STEPS, Load, Slowdown
from edgetrack.pipeline.state.standing import Standing
from edgetrack.sim.scenes import Actor, RoomScene, waypoints
from tests.support.stage import staged
from tests.support.waiting import wait_for

EASY = Load(1, tracked=30, dropped=0, capture_busy=0.3, finder_starved=0.0)
DROPPING = Load(1, tracked=12, dropped=18, capture_busy=0.3, finder_starved=0.0)


def seconds_to_change(slowdown, load):
    before = slowdown.step
    for second in range(1, 1000):
        slowdown.observe(load)
        if slowdown.step != before:
            return second
    return None


@pytest.mark.parametrize("load", [DROPPING, Load(1, 12, 0, 0.99, 0), Load(1, 30, 0, 0.3, 0.9)])
def test_a_late_tracker_capture_or_finder_lowers_the_pace_step_by_step(load):
    slowdown = Slowdown()
    assert [seconds_to_change(slowdown, load) for _ in STEPS] == [3, 3, 3, None]
    assert "too slow" in slowdown.problem
    assert [seconds_to_change(slowdown, EASY) for _ in STEPS] == [20, 20, 20, None]
    assert slowdown.problem is None


def test_a_passing_load_and_a_camera_with_frames_to_spare_change_nothing():
    slowdown = Slowdown()
    for load in [DROPPING, DROPPING, EASY, EASY] * 10:
        slowdown.observe(load)
    assert seconds_to_change(slowdown, Load(1, 35, 25, 0.95, 0)) is None
    assert slowdown.step == 0


def test_a_pace_that_proves_too_fast_is_tried_ever_less_often():
    slowdown, waits_s = Slowdown(), []
    for _ in range(3):
        seconds_to_change(slowdown, DROPPING)
        waits_s.append(seconds_to_change(slowdown, EASY))
    assert waits_s == [SPARE_FOR_S, 2 * SPARE_FOR_S, 4 * SPARE_FOR_S]


def test_a_slow_box_says_so_and_is_still_healthy(tmp_path, broker):
    with staged(tmp_path, broker, slow_down=True) as stage:
        daemon, tracker = stage.daemon, stage.daemon.processes()["tracker"]

        def starve_it():
            tracker.send_signal(signal.SIGSTOP)
            stage.let_pass(0.3)
            tracker.send_signal(signal.SIGCONT)
            stage.let_pass(0.05)
            return stage.operator.events("slowdown")

        assert wait_for(starve_it)[0]["step"] == 1
        health = daemon.overview()["health"]
        assert health["slowdown"] and health["ok"]
        assert "too slow" in daemon.problem("speed") and "too slow" in daemon.log


def test_an_empty_room_lets_it_rest_until_someone_walks_in(tmp_path, broker, models):
    scene = RoomScene([Actor(waypoints((0, 6, 7), (0.3, 1, 7), (3, -1, 7)))], 1, screen=False)
    tables = {"people": {"enabled": True}, "log_level": "debug"}
    with staged(tmp_path, broker, scene, "visca", {"playing": False}, **tables) as stage:
        wait_for(lambda: "resting" in stage.daemon.log, "rest", 60)
        stage.camera.play()
        wait_for(lambda: stage.operator.last("candidates")["people"], "the newcomer")
        wait_for(lambda: "awake" in stage.daemon.log)
        assert not stage.operator.events("restarted") + stage.operator.events("camera_down")


def test_a_lone_speaker_is_followed_on_fewer_frames_until_they_set_off(tmp_path, broker, models):
    scene = RoomScene([Actor(waypoints((0, 0, 7), (0.5, 0, 7), (4, 2.5, 7)))], 1, screen=False)
    tables = {"people": {"enabled": True}, "log_level": "debug"}
    with staged(tmp_path, broker, scene, "visca", {"playing": False}, **tables) as stage:
        stage.select()
        wait_for(lambda: "resting" in stage.daemon.log, "the lower rate", 60)
        assert stage.on_person()
        stage.camera.play()
        wait_for(lambda: "awake" in stage.daemon.log.rpartition("resting")[2], "the full rate")
        stage.wait_following()


@pytest.mark.parametrize(
    "change",
    [
        {"box": Box(0.5, 0.2, 0.1, 0.5)},
        {"scene": SceneState(x=0.02)},
        {"scene": SceneState().moved(0, 0, 1.02)},
        {"state": State.OCCLUDED},
        {"confidence": 0.4},
        {"target_id": 2},
    ],
)
def test_a_swaying_target_stands_until_they_step_or_the_camera_turns_or_doubt_comes(change):
    standing, stood = Standing(), []
    for number in range(31):
        box = Box(0.4 + 0.02 * (number % 2), 0.2, 0.1, 0.5)
        fields = {"state": State.TRACKING, "target_id": 1, "box": box, "confidence": 0.9}
        standing.watch(
            Observation(number, number / 10, 16 / 9, **fields | (change if number == 30 else {}))
        )
        stood.append(bool(standing))
    assert stood == [False] * 21 + [True] * 9 + [False]
