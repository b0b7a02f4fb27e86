"""The state machine through the real controller: each transition, and what must always hold."""

import random
import re
from pathlib import Path

import pytest

from edgetrack.control.states import TRANSITIONS, ControlEvent, StateMachine
from edgetrack.core.ptz import Drive, Home, MoveBy, Pose, RecallPreset, Stop
from edgetrack.core.target import Activity, Mode
from edgetrack.core.zones import Zone
from tests.support.desk import FRAME_S, Desk, motions, trips

A, E = Activity, ControlEvent
EVERYWHERE = Zone(name="lectern", kind="preset", pan_deg=(-170, 170), preset=2)
MANUAL = (Path(__file__).parents[2] / "docs/control.md").read_text()


def desk_in(state, **framing):
    desk = Desk(**{"home_after_s": 4, "coast_s": 1, "manual_hold_s": 6, **framing})
    if state is not A.IDLE:
        desk.show(0.8 if state is A.HALTED else 0.5)  # a box that stays aside is a runaway
    desk.run(0.3)
    if state in (A.COASTING, A.SEARCHING, A.GOING_HOME):
        desk.show(None)
    elif state is A.HOLDING_PRESET:
        desk.set_zones(EVERYWHERE)
    elif state is A.MANUAL:
        desk.controller.move(0.2, 0, 0, 0.1, desk.now_s)
    elif state is A.PAUSED:
        desk.controller.pause()
    elif state is A.STANDBY:
        desk.controller.sleep()
    desk.until(state)
    return desk


def another_controller_moves(desk):
    """The replies span a longer time than any trip of ours could explain."""
    for number in range(3):
        desk.controller.feed(Pose(desk.now_s + 6 * number, zoom=0.3 * (number == 2)))


def keeps_reversing(desk):
    for _ in range(3):
        desk.controller._steering.reversals[0] += 1


def strand(desk):
    desk.show(0.5)
    desk.run(0.3)
    desk.show(None)
    desk.restart()


CAUSES = {
    E.SIGHTED: lambda desk: desk.show(0.5),
    E.HIDDEN: lambda desk: desk.show(None),
    E.MISSING: lambda desk: desk.show(None),
    E.RELEASED: lambda desk: desk.show(None, None),
    E.STRANDED: strand,
    E.SEARCH_OVER: lambda desk: desk.show(None),
    E.ARRIVED: lambda desk: None,
    E.ON_AIR: lambda desk: desk.controller.set_on_air(True, desk.now_s),
    E.ZONE_ENTERED: lambda desk: desk.set_zones(EVERYWHERE),
    E.ZONE_LEFT: lambda desk: desk.set_zones(),
    E.MOVED_BY_HAND: lambda desk: desk.controller.move(0.1, 0, 0, 0.1, desk.now_s),
    E.MOVED_BY_OTHER: another_controller_moves,
    E.HOLD_OVER: lambda desk: None,
    E.SELECTED: lambda desk: desk.show(None, 2),
    E.PAUSE: lambda desk: desk.controller.pause(),
    E.RESUME: lambda desk: desk.controller.resume(),
    E.SLEEP: lambda desk: desk.controller.sleep(),
    E.WAKE: lambda desk: desk.controller.wake(),
    E.RUNAWAY: keeps_reversing,
    E.FREED: lambda desk: desk.show(0.5),
}


@pytest.fixture
def fired(monkeypatch):
    """Each transition that any machine makes, as (from, event, to)."""
    made, fire = [], StateMachine.fire

    def noting(machine, event):
        before = machine.state
        if taken := fire(machine, event):
            made.append((before, event, machine.state))
        return taken

    monkeypatch.setattr(StateMachine, "fire", noting)
    return made


@pytest.mark.parametrize(
    ("state", "event"), [(state, event) for state in A for event in TRANSITIONS[state]], ids=str
)
def test_each_transition_follows_from_its_cause(state, event, fired):
    desk = desk_in(state, **({"coast_s": 0} if (state, event) == (A.FOLLOWING, E.MISSING) else {}))
    fired.clear()
    CAUSES[event](desk)
    while (state, event, TRANSITIONS[state][event]) not in fired:
        assert desk.now_s < 30, fired
        desk.run()
    assert desk.controller.activity is fired[-1][2]
    assert desk.controller.reason == fired[-1][1].value


@pytest.mark.parametrize("state", A)
def test_an_event_that_a_state_does_not_list_changes_nothing(state):
    desk = desk_in(state)
    desk.run()
    controller = desk.controller
    controller.events()
    before = (state, controller.reason, controller.displaced)
    for event in set(E) - set(TRANSITIONS[state]):
        assert not controller._fire(event)
        assert (controller.activity, controller.reason, controller.displaced) == before
    assert not controller.events()
    assert not trips(desk.run())


@pytest.mark.parametrize(
    "event", sorted(set(E) - {E.RESUME, E.STRANDED, E.MOVED_BY_HAND, E.SLEEP}, key=str), ids=str
)
def test_only_resume_ends_a_pause(event):
    desk = desk_in(A.PAUSED)
    CAUSES[event](desk)
    assert not motions(desk.run(12))
    assert desk.controller.activity is A.PAUSED


@pytest.mark.parametrize("state", [A.FOLLOWING, A.PAUSED])
def test_standby_follows_nobody_and_a_pause_outlasts_it(state):
    desk = desk_in(state)
    desk.controller.sleep()
    desk.show(0.7)
    assert not motions(desk.run(2))
    desk.controller.wake()
    desk.run(0.3)
    assert desk.controller.activity is state


def test_the_manual_draws_the_table():
    table = {
        (state.value, to.value, event.name.lower())
        for state in A
        for event, to in TRANSITIONS[state].items()
    }
    diagram = MANUAL.split("```mermaid")[1].split("```")[0]
    box = re.search(r"state automatic \{(.*?)\}", diagram, re.S)[1]
    inside = set(re.findall(r"(\w+) -->", box))
    drawn = {
        (state, to, event)
        for start, to, events in re.findall(r"(\w+) --> (\w+): (.*)", diagram)
        for state in (inside if start == "automatic" else [start])
        for event in events.split(", ")
    }
    assert drawn == table
    for name in (*(each.value for each in A), *(each.name.lower() for each in E)):
        assert f"| `{name}` |" in MANUAL


@pytest.mark.parametrize("seed", range(45))
def test_whatever_happens_the_camera_moves_only_for_a_cause(seed):
    chance = random.Random(seed)
    style = ("smooth", "locked", "stepped")[seed % 3]
    desk = Desk(style=style, zoom="auto", home_after_s=1.5, coast_s=0.5, manual_hold_s=1)
    paused = on_air = False
    hand_s = pictured_s = -1.0
    told, trips_allowed, stepping = None, 1, False
    for _ in range(40):
        controller, now_s = desk.controller, desk.now_s
        match chance.choice(
            "see see see see lose lose release select silence restart tally "  # noqa: SIM905
            "pause stop resume resume move home preset".split()
        ):
            case "see":
                desk.show(chance.uniform(0.1, 0.9), desk.target_id or 1)
                desk.video = True
            case "lose":
                desk.x = None
            case "release":
                desk.show(None, None)
            case "select":
                desk.show(chance.uniform(0.1, 0.9), chance.randrange(2, 1000))
            case "silence":
                desk.video = not desk.video
            case "restart":
                trips_allowed += controller.activity is A.GOING_HOME  # it was cut short
                desk.restart()
                desk.controller.set_on_air(on_air, now_s)
                hand_s, stepping = -1.0, False
            case "tally":
                on_air = not on_air
                controller.set_on_air(on_air, now_s)
                trips_allowed += controller.activity is A.GOING_HOME
            case "pause" | "stop" as verb:
                trips_allowed += controller.activity is A.GOING_HOME
                getattr(controller, verb)()
                paused, hand_s = True, hand_s if verb == "pause" else -1.0
            case "resume":
                controller.resume()
                paused, hand_s = False, -1.0
            case "move":
                duration_s = chance.choice([0.3, 3])
                controller.move(chance.uniform(-1, 1), 0.2, 0, duration_s, now_s)
                hand_s, trips_allowed = now_s + duration_s, 0
            case "home":
                controller.home(now_s)
                told, hand_s, trips_allowed = Home(), -1.0, 0
            case "preset":
                controller.recall(3, now_s)
                told, hand_s, trips_allowed = RecallPreset(3), -1.0, 0
        for _ in range(chance.choice([1, 2, 6, 25])):
            actions, now_s = desk.run(), desk.now_s
            pictured_s = now_s if desk.video else pictured_s
            mode = desk.controller.mode
            assert (mode is Mode.PAUSED) == paused
            if mode is Mode.AUTO:
                hand_s = -1.0
            if desk.controller.activity is A.FOLLOWING:
                trips_allowed = 1
            for action in actions:
                stepping = isinstance(action, MoveBy)
            if told:
                actions.remove(told)
                told = None
            trips_allowed -= len(trips(actions))
            assert trips_allowed >= 0 and not (on_air and trips(actions))
            if now_s > hand_s and (desk.driven or motions(actions)):
                assert mode is Mode.AUTO
                assert now_s - pictured_s < 0.35
            assert not (stepping and mode is not Mode.AUTO)
            if mode is Mode.AUTO and desk.video and desk.driven:
                turning = desk.actions[-1].pan or desk.actions[-1].tilt
                assert not turning or desk.controller.activity in (A.FOLLOWING, A.COASTING)
    # Whatever went before, a person who is followed and then lost leads home, once.
    desk.video = True
    desk.controller.set_on_air(False, desk.now_s)
    desk.controller.resume()
    desk.show(0.5, 1000)
    desk.until(A.FOLLOWING, 1)
    desk.show(None, chance.choice([1000, None]))
    desk.run(chance.choice([0.1, 1]))
    if chance.random() < 0.5:
        desk.restart()
    assert trips(desk.run(15)) == [Home()]
    assert desk.controller.activity is A.IDLE and not desk.driven
    desk.restart()
    assert not motions(desk.run(5))


@pytest.mark.parametrize("gap", ["restart", "restart with no target", "pause"])
def test_a_camera_that_following_left_on_a_wall_widens_and_goes_home_once(gap):
    desk = desk_in(A.FOLLOWING, zoom="auto", home_after_s=2)
    desk.show(None, None if gap == "restart with no target" else 1)
    if gap == "pause":
        desk.controller.pause()
        assert not motions(desk.run(20))
        desk.controller.resume()
    else:
        desk.restart()
    *widening, last = motions(desk.run(20))
    assert last == Home()
    assert len(widening) > 10 and all(each.zoom < 0 == each.pan for each in widening)


@pytest.mark.parametrize("paused", [False, True])
def test_a_shot_set_by_hand_is_left_alone(paused):
    desk = desk_in(A.PAUSED if paused else A.FOLLOWING, zoom="auto")
    desk.controller.recall(4, desk.now_s)
    desk.show(None)
    desk.run(1)
    desk.restart()
    desk.controller.resume()
    assert not motions(desk.run(20))


@pytest.mark.parametrize("state", [A.MANUAL, A.HALTED])
@pytest.mark.parametrize("part", ["tracker", "control"])
def test_manual_control_and_a_halt_outlast_a_restart(state, part):
    desk = desk_in(state, manual_hold_s=0, home_after_s=10)
    desk.run(0.5)
    x = desk.x
    if part == "control":
        desk.restart()
    desk.video = False
    actions = desk.run(12)
    desk.video = True
    desk.show(None, None)  # a new tracker has not yet been shown the target
    actions += desk.run(0.5)
    desk.show(x)
    assert not motions(actions + desk.run(3))
    assert desk.controller.activity is state


def test_time_without_video_does_not_count_towards_going_home():
    desk = desk_in(A.SEARCHING)
    desk.video = False
    desk.run(30)
    assert "no pictures" in desk.controller.reason
    desk.video = True
    assert not trips(desk.actions + desk.run(1))
    assert trips(desk.run(4)) == [Home()]


def test_a_move_that_a_new_selection_ended_does_not_come_back_with_a_pause():
    desk = desk_in(A.FOLLOWING)
    desk.controller.move(1, 0, 0, 10, desk.now_s)
    assert isinstance(desk.run()[0], Drive)
    desk.show(0.5, 2)
    desk.run(3 * FRAME_S)
    desk.controller.pause()
    assert not motions(desk.run(2))


def test_going_on_air_ends_a_trip_home_and_leaving_the_air_takes_it_up():
    desk = desk_in(A.GOING_HOME)
    desk.controller.set_on_air(True, desk.now_s)
    assert desk.run(30) == [Stop()]
    desk.controller.set_on_air(False, desk.now_s)
    assert motions(desk.run(30)) == [Home()]


def test_a_preset_zone_waits_until_the_camera_is_off_air():
    desk = desk_in(A.FOLLOWING)
    desk.controller.set_on_air(True, desk.now_s)
    desk.set_zones(EVERYWHERE)
    assert not trips(desk.run(5))
    desk.controller.set_on_air(False, desk.now_s)
    assert trips(desk.run(1)) == [RecallPreset(2)]
