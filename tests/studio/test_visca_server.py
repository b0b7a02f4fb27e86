"""What the server answers and passes on, byte for byte."""

import asyncio
import itertools

import pytest

from edgetrack.core.ptz import RecallPreset
from edgetrack.settings.studio.visca_server import ViscaServerSettings
from edgetrack.studio.visca_server import MAX_PENDING, ViscaServer
from tests.support.studio import NotingCamera

RIGHT, STOP, TELE = "8101060118010203ff", "8101060100000303ff", "8101040727ff"
LEFT, RECALL = "8101060118010103ff", "8101043f0201ff"


def talk(*steps, ports=None, **settings):
    """Each step is a datagram in hex, or a wait in seconds."""

    async def run():
        server = ViscaServer(ViscaServerSettings(**settings), camera)
        for step in steps:
            if step == "forget":
                server.forget_moves()
            elif step == "flood":
                server.flooded(losing=False)
            elif isinstance(step, str):
                sender = ("127.0.0.1", next(ports))
                server.datagram(
                    bytes.fromhex(step), lambda said: replies.append(said.hex()), sender
                )
            await asyncio.sleep(0 if isinstance(step, str) else step)

    camera, replies = NotingCamera(), []
    ports = ports or itertools.repeat(1)
    asyncio.run(run())
    return camera, replies


@pytest.mark.parametrize(
    ("asked", "answers"),
    [
        (RIGHT, ["9041ff", "9051ff"]),
        ("01000009000000ff" + RIGHT, ["01110003000000ff9041ff", "01110003000000ff9051ff"]),
        ("020000010000000701", ["020100010000000701"]),
        ("81090612ff", ["90500f0f070000000408ff"]),
        ("81090447ff", ["905002000000ff"]),
        ("81097e7e00ff", ["905002000000000000000000000100ff"]),
        ("81090400ff", ["905002ff"]),
        ("81090439ff", ["906002ff"]),
        ("810106010518ff", ["9041ff", "906141ff"]),
        ("80" + RIGHT[2:], ["9041ff", "9051ff"]),
        ("010000090000000180" + RIGHT[2:], ["01110003000000019041ff", "01110003000000019051ff"]),
        ("8f090400ff", ["f05002ff"]),
        ("883001ff", ["883002ff"]),
        ("9041ff", []),
        ("01110003000000019041ff", []),
    ],
)
def test_replies(asked, answers):
    assert talk(asked)[1] == answers


def test_a_stick_at_rest_does_not_take_the_camera_over():
    assert talk(STOP, "8101040700ff")[0].moves == []


def test_stick_and_rocker_each_run_out_in_their_own_time():
    camera, _ = talk(RIGHT, 0.5, TELE, 1.2, max_move_s=1)
    assert [each[:3] for each in camera.moves] == [(1, 0, 0), (1, 0, 1), (0, 0, 1)]
    assert camera.moves[2][3] < camera.moves[1][3] <= 1


@pytest.mark.parametrize("ports", [itertools.repeat(1), itertools.count(1)], ids=["one", "many"])
def test_a_jammed_stick_stays_stopped_until_it_changes(ports):
    camera, replies = talk(RIGHT, RIGHT, "forget", RIGHT, RIGHT, STOP, RIGHT, ports=ports)
    assert [each[0] for each in camera.moves] == [1, 1] and replies.count("906141ff") == 2


def test_a_repeat_does_not_renew_a_move():
    camera, replies = talk(*[RIGHT, 0.1] * 7, max_move_s=0.5)
    assert len(camera.moves) == 1 and camera.moves[0][3] <= 0.5 and replies[-1] == "906141ff"


def test_a_stop_ends_a_trip_unless_it_comes_from_a_stick_at_rest():
    assert talk(RECALL, STOP, STOP)[0].places == [RecallPreset(1), "end"]
    assert talk(STOP, RECALL, STOP)[0].places == [RecallPreset(1)]


def test_power_is_passed_on_and_answered_truly():
    camera, replies = talk("8101040003ff", "81090400ff")
    assert camera.standby and replies == ["9041ff", "9051ff", "905003ff"]


def test_a_refused_frame_is_logged_once(caplog):
    talk(*["8101043802ff", "00112233"] * 3)
    assert len(caplog.records) == 2 and "01 04 38 02" in caplog.text


def test_a_flood_of_moves_is_obeyed_no_further_but_one_of_noise_bars_nobody():
    assert talk((RIGHT + LEFT) * 12, "flood", RIGHT, RECALL)[0].moves[-1] == (0, 0, 0, 0)
    assert talk(LEFT, "flood", RIGHT)[0].moves[-1][0] == 1


def test_a_flood_is_refused_but_its_stop_is_not():
    camera, replies = talk((RIGHT + LEFT) * (MAX_PENDING // 2) + RIGHT * 5 + STOP)
    assert replies.count("906003ff") == 5 and camera.moves[-1] == (0, 0, 0, 0)


def test_presets_80_and_81_switch_following_unless_told_not_to():
    camera, replies = talk("8101043f0251ff", "81097e043aff")
    assert (camera.tracking, camera.places, replies[-1]) == (False, [], "905000ff")
    assert talk("8101043f0251ff", tracking_presets=False)[0].places == [RecallPreset(81)]


def test_red_wins_over_green():
    steps = ["81017e041a0002ff", "81017e010a0002ff", "810a020203ff", "81017e041a0003ff"]
    said = [talk(*steps[:count])[0].tally for count in range(1, 5)]
    assert said == ["preview", "program", "preview", "off"]
