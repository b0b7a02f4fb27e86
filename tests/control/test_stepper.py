"""The stepped servo against a camera that obeys late, and in the paper's experiment."""

import pytest

from benchmarks.claims import servo
from edgetrack.control.framing.stepped import Stepper
from edgetrack.evaluation.trackers import tracker_factory
from edgetrack.settings.framing import FramingSettings
from edgetrack.sim.closed_loop.loop import Loop, TrackerEye
from tests.support.noisy_eye import NoisyEye

WIDTH_DEG, FRAME_S, DELAY_S = 48.0, 0.09, 0.05


def moves(person, lag_s, seen_share=lambda number: 1.0, seconds=12):
    """For each move, how far ahead of the person it was aimed and how far from them it ended.

    `seen_share` is how much of a move the picture's motion shows.
    """
    stepper, pan, view, pending, results = Stepper(), 0.0, 0.0, None, []
    for number in range(round(seconds / FRAME_S)):
        time_s = number * FRAME_S
        if pending and time_s >= pending[0]:
            pan, view = pan + pending[1], view + pending[1] * seen_share(len(results))
            results.append((pending[2], pan - person(time_s)))
            pending = None
        offset = person(time_s) - pan
        stepper.watch(time_s, (view, 0.0), DELAY_S, WIDTH_DEG)
        if move := stepper.plan(time_s, (offset, 0.0), (view, 0.0), 0.9, DELAY_S, WIDTH_DEG):
            assert pending is None, "a move was sent while another was waiting"
            pending = time_s + lag_s, move[0] * stepper.scale, move[0] - offset
    return results


@pytest.mark.parametrize("lag_s", [0.1, 0.7, 1.5])
def test_a_walker_is_led_by_the_time_that_a_move_takes(lag_s):
    lead_deg, miss_deg = moves(lambda time_s: 10 * time_s, lag_s, seconds=20)[-1]
    assert lead_deg == pytest.approx(10 * lag_s, abs=1.5)
    assert abs(miss_deg) < 1


def test_someone_who_keeps_turning_is_not_led():
    results = moves(lambda time_s: 5 * time_s + 3 * (round(time_s / FRAME_S) // 2 % 2), 0.7)
    assert len(results) > 5 and {lead_deg for lead_deg, _ in results} == {0}


def test_a_move_that_was_badly_seen_does_not_make_the_next_one_longer():
    results = moves(
        lambda time_s: -10 * (time_s // 2), 0.3, lambda number: 0.3 if number == 2 else 1
    )
    assert len(results) == 5 and max(abs(miss_deg) for _, miss_deg in results) < 0.1


@pytest.mark.parametrize(("score", "moved"), [(0.8, True), (0.7, False)])
def test_it_moves_only_at_85_percent_of_the_usual_score(score, moved):
    stepper = Stepper()
    assert stepper.plan(0.0, (0.0, 0.0), (0.0, 0.0), 0.9, DELAY_S, WIDTH_DEG) is None
    assert bool(stepper.plan(0.2, (9.0, 0.0), (0.0, 0.0), score, DELAY_S, WIDTH_DEG)) == moved


def test_a_fast_camera_that_obeys_late_keeps_a_stroller_in_view():
    samples = servo.run(servo.room(3, 20), NoisyEye("upper_body", shifts=1), seed=4)
    assert servo.measure(samples).out_of_view == 0
    assert servo.measure(samples).centring < 0.2


@pytest.mark.parametrize("seed", [3, 4])
def test_a_passer_by_before_a_bare_wall_neither_reverses_nor_halts_it(seed):
    eye = TrackerEye(tracker_factory("fusion")(seed), servo.RIG)
    framing = FramingSettings(style="stepped", zoom="off")
    loop = Loop(servo.room(servo.STARTS_M[seed], 20), servo.RIG, eye, framing, seed=seed)
    servo.lagging(loop.ptz, seed)
    assert servo.measure(loop.run()).out_of_view == 0
    assert loop.controller.events() == []


def test_afpf_steers_its_own_servo():
    eye = TrackerEye(tracker_factory("afpf")(0), servo.RIG)
    samples = servo.run(servo.crossing(5.5, 0.8), eye, seed=0)
    measures = servo.measure(samples)
    assert measures.out_of_view == 0 and measures.precision > 0.9
    assert samples[-1].view.pan_deg - samples[0].view.pan_deg > 40
