"""How well the controller follows, always starting from the generic profile."""

from dataclasses import replace
from itertools import pairwise

import pytest

from edgetrack.control.calibration import Calibration
from edgetrack.sim.cameras import PtzSpec, SimPtz, true_model
from edgetrack.sim.closed_loop.loop import Loop
from edgetrack.sim.closed_loop.measures import measure
from edgetrack.sim.closed_loop.rig import Rig
from edgetrack.sim.closed_loop.scenarios import SCENARIOS
from edgetrack.sim.scenes import Pillar
from tests.support.closed_loop import is_still, loop_of, span, walk
from tests.support.noisy_eye import NoisyEye

ACROSS = walk((0, 0, 8), (0.7, 0, 8), (4, 4, 8), (8, 4, 8), rests_s=((4, 8),))
RIGS = {
    "visca": Rig(),
    "pelco": Rig("pelco-d"),
    "onvif": Rig("onvif"),
    "fast, late, odd counts": Rig(spec=PtzSpec(3, counts_per_deg=51.2), delay_s=0.3),
    "fast, late, silent": Rig("pelco-d", PtzSpec(3), replies=False, delay_s=0.4),
    "slow, late, silent": Rig(spec=PtzSpec(1 / 3), replies=False, delay_s=0.4),
    "uneven steps": Rig(spec=PtzSpec(curve="srg-300h"), delay_s=0.25),
    "sluggish, jittery": Rig(spec=PtzSpec(curve="evi-d30", accel_dps2=120), jitter_s=0.02),
    "5 fps": Rig(fps=5),
}


@pytest.mark.parametrize("name", RIGS)
def test_locked_centres_a_walker_settles_and_learns_the_delay(name):
    loop = loop_of(ACROSS, RIGS[name], style="locked")
    got = measure(loop.run(), ACROSS.rests_s)
    assert got.centring < 0.07
    assert got.residual < 0.015
    assert got.swings <= 3
    assert loop.controller.delay_s == pytest.approx(loop.rig.delay_s + 0.02, abs=0.05)
    assert loop.controller.problem is None


@pytest.mark.parametrize("style", ["locked", "smooth"])
def test_video_that_arrives_in_bursts_hardly_shakes_the_camera(style):
    even, bursts = (
        measure(loop_of(ACROSS, Rig(stutter_s=stutter_s), style=style).run())
        for stutter_s in (0, 0.25)
    )
    assert bursts.acceleration_dps2 < 1.35 * even.acceleration_dps2
    assert bursts.swings <= even.swings


def test_locked_beats_proportional_control():
    plain = measure(Loop(ACROSS, Rig(), NoisyEye(), None).run())
    assert measure(loop_of(ACROSS, style="locked").run()).centring < 0.6 * plain.centring


@pytest.mark.parametrize("scale", [1 / 3, 1, 3])
def test_it_stays_stable_when_the_background_cannot_be_measured(scale):
    rig = Rig(spec=PtzSpec(scale), replies=False, delay_s=0.3)
    scenario = walk((0, 0, 8), (0.7, 0, 8), (4, 4, 8), (14, 4, 8), rests_s=((4, 14),))
    samples = loop_of(scenario, rig, eye=NoisyEye(shifts=0), style="locked").run()
    got = measure(samples, scenario.rests_s)
    assert got.worst_centring < 0.5
    assert got.residual < 0.02


@pytest.mark.parametrize("fault", ["zero", "wild"])
def test_false_background_motion_does_not_upset_it(fault):
    class Misled(NoisyEye):
        def observe(self, scene, exposure):
            seen, _ = super().observe(scene, exposure)
            if fault == "zero" and exposure.scene_s > 3:
                seen = replace(seen, scene_shift=(0.0, 0.0))
            if fault == "wild" and exposure.number % 17 == 16:
                seen = replace(seen, scene_shift=(self.random.uniform(-0.2, 0.2), 0.05))
            return seen, 0.0

    samples = loop_of(ACROSS, Rig(delay_s=0.3), eye=Misled(), style="locked").run()
    got = measure(samples, ACROSS.rests_s)
    assert got.worst_centring < 0.25
    assert got.residual < 0.02


@pytest.mark.parametrize("scenario", ["sprint", "near"])
@pytest.mark.parametrize("style", ["locked", "smooth"])
def test_it_holds_fast_people(scenario, style):
    assert measure(loop_of(scenario, style=style).run()).out_of_view == 0


@pytest.mark.parametrize("style", ["locked", "smooth"])
@pytest.mark.parametrize("rig", [Rig(), Rig("pelco-d"), Rig(replies=False)], ids=["v", "p", "mute"])
def test_no_hunting_when_the_slowest_step_is_too_fast(rig, style):
    samples = loop_of("telephoto", rig, style=style).run()
    assert measure(samples).out_of_view == 0
    assert measure(span(samples, 9, 12)).moving < 0.05


def test_smooth_rests_through_a_minute_of_swaying():
    assert is_still(loop_of("lectern", Rig(fps=12)).run())


@pytest.mark.parametrize("name", ["visca", "pelco", "slow, late, silent"])
def test_smooth_eases_in_and_stops_without_coming_back(name):
    samples = loop_of(ACROSS, RIGS[name]).run()
    got = measure(samples, ACROSS.rests_s)
    assert got.overshoot < 0.03
    assert abs(samples[-1].truth.centre[0] - 0.5) < 0.17
    locked = measure(loop_of(ACROSS, RIGS[name], style="locked").run())
    assert got.acceleration_dps2 < 0.9 * locked.acceleration_dps2


def test_smooth_does_not_run_past_and_come_back_at_full_zoom():
    samples = loop_of("telephoto", Rig("pelco-d")).run()
    assert measure(samples, SCENARIOS["telephoto"].rests_s).overshoot < 0.03


def test_smooth_keeps_about_a_hidden_walkers_pace():
    samples = loop_of("pillar", Rig("pelco-d")).run()
    turns = [(a, b.view.pan_deg - a.view.pan_deg) for a, b in pairwise(samples)]
    hidden = [turn for sample, turn in turns if sample.observation.state == "occluded"]
    assert len(hidden) > 10
    walked = [
        s.view.direction(*s.truth.centre)[0] for s in samples if s.observation.state == "occluded"
    ]
    pace = (walked[-1] - walked[0]) / (len(walked) - 1)
    assert 0.8 * pace < min(hidden) and max(hidden) < 1.5 * pace


class VideoWall(NoisyEye):
    """All of the background slides sideways by itself."""

    def observe(self, scene, exposure):
        seen, _ = super().observe(scene, exposure)
        shift = seen.scene_shift and (seen.scene_shift[0] - 0.012, seen.scene_shift[1])
        return replace(seen, scene_shift=shift), 0.0


@pytest.mark.parametrize("rig", ["visca", "pelco"])
def test_a_background_that_moves_by_itself_does_not_lead_it_astray(rig):
    loop = loop_of(ACROSS, RIGS[rig], eye=VideoWall(), style="locked")
    samples = loop.run()
    assert measure(samples).centring < 0.1
    assert abs(samples[-1].truth.centre[0] - 0.5) < 0.04
    assert loop.controller.problem is None


def test_smooth_leaves_head_room_and_on_a_long_walk_lead_room():
    scenario = walk((0, -9, 12), (18, 9, 12), aim_deg=(-37, 5))
    last = loop_of(scenario, Rig("pelco-d", fps=12), lead_room=0.1).run(until_s=17)[-1].truth
    assert 0.1 < last.y < 0.35
    assert 0.33 < last.centre[0] < 0.46


def test_pan_only_never_tilts():
    samples = loop_of("approach", Rig(fps=12), style="locked", pan_only=True).run()
    assert len({each.view.tilt_deg for each in samples}) == 1
    assert abs(samples[-1].truth.centre[0] - 0.5) < 0.03


def test_it_coasts_while_the_person_is_behind_a_pillar():
    scenario = walk((0, -4, 9), (6, 3, 9), props=[Pillar(0, 7, 0.6)])
    samples = loop_of(scenario, style="locked").run()
    hidden = [each for each in samples if each.observation.state == "occluded"]
    assert hidden[-1].view.pan_deg - hidden[0].view.pan_deg > 3
    assert max(abs(each.truth.centre[0] - 0.5) for each in hidden) < 0.06


@pytest.mark.parametrize("style", ["locked", "stepped"])
def test_reversed_axes_are_noticed_reported_and_put_right(style):
    loop = loop_of(ACROSS, Rig(spec=PtzSpec(ceiling=True)), style=style)
    samples = loop.run()
    assert measure(samples).out_of_view == 0
    assert abs(samples[-1].truth.centre[0] - 0.5) < 0.06
    assert "backwards" in loop.controller.problem


def test_a_calibration_gives_the_signs_and_true_angles_from_the_start():
    spec = PtzSpec(2, ceiling=True, counts_per_deg=51.2)
    model = true_model("visca", SimPtz(spec))
    calibration = Calibration(
        pan_speeds_dps=model.pan_speeds_dps,
        tilt_speeds_dps=model.tilt_speeds_dps,
        hfov_by_zoom=model.hfov_by_zoom,
        delay_s=0.31,
        pan_sign=-1,
        tilt_sign=-1,
        pan_deg_per_reported=-14.4 / 51.2,
        tilt_deg_per_reported=-14.4 / 51.2,
    )
    loop = loop_of(ACROSS, Rig(spec=spec, delay_s=0.3), calibration=calibration, style="locked")
    gaps = []

    def compare(sample):
        gaps.append(
            loop.controller.view_at(sample.observation.time_s, 16 / 9).pan_deg - sample.view.pan_deg
        )

    assert measure(loop.run(compare)).centring < 0.05
    assert max(map(abs, gaps)) < 0.7
    assert loop.controller.problem is None


@pytest.mark.parametrize("counts_per_deg", [14.4, 51.2])
def test_stepped_makes_relative_moves_one_at_a_time(counts_per_deg):
    loop = loop_of(
        ACROSS, Rig(spec=PtzSpec(counts_per_deg=counts_per_deg), fps=12), style="stepped"
    )
    samples = loop.run()
    kinds = [command.kind for command in loop.ptz.commands]
    assert "drive" not in kinds
    moves = [command.time_s for command in loop.ptz.commands if command.kind == "goto"]
    assert 3 <= len(moves) <= 14
    assert min(b - a for a, b in pairwise(moves)) > loop.rig.delay_s
    assert measure(samples).worst_centring < 0.45
    assert abs(samples[-1].truth.centre[0] - 0.5) < 0.06


@pytest.mark.parametrize(
    ("part", "shot", "low", "high"),
    [
        ("body", "full", 0.48, 0.75),
        ("body", "wide", 0.27, 0.45),
        ("body", "close", 0.65, 0.95),
        ("upper_body", "medium", 0.16, 0.75),
        ("head", "close", 0.1, 0.45),
    ],
)
@pytest.mark.parametrize(
    "rig", [Rig(fps=12), Rig("pelco-d", replies=False, fps=12)], ids=["v", "p"]
)
def test_automatic_zoom_reaches_the_shot_and_rests(rig, part, shot, low, high):
    scenario = replace(SCENARIOS["standing"], part=part, duration_s=28)
    samples = loop_of(scenario, rig, zoom="auto", shot=shot).run()
    assert low < samples[-1].truth.h < high
    assert min(each.truth.y for each in samples) > 0
    assert is_still(span(samples, 25, 28))


def test_naming_the_selection_gets_the_exact_shot():
    scenario = replace(SCENARIOS["standing"], part="upper_body")
    loop = loop_of(scenario, Rig(fps=12), zoom="auto", shot="medium", selection="upper_body")
    assert loop.run()[-1].truth.h > 0.48


def test_automatic_zoom_keeps_to_its_limit():
    loop = loop_of("standing", Rig(fps=12), zoom="auto", shot="close", max_zoom=0.2)
    loop.run(until_s=10)
    assert loop.ptz.zoom_at(loop.now_s) == pytest.approx(0.2, abs=0.02)


def test_zoom_widens_when_the_person_sets_off():
    scenario = walk((0, 0, 12), (1, 0, 12), (5, 7, 12), zoom=0.35)
    samples = loop_of(scenario, zoom="auto", shot="close").run()
    assert measure(samples).out_of_view == 0
    assert samples[-1].view.hfov_deg > 1.25 * samples[0].view.hfov_deg


def test_a_box_that_ignores_the_zoom_does_not_draw_the_lens_to_its_end():
    class FixedSize(NoisyEye):
        def observe(self, scene, exposure):
            seen, spent_s = super().observe(scene, exposure)
            return replace(seen, box=seen.box.around(*seen.box.centre, 0.04, 0.24)), spent_s

    assert (
        loop_of("standing", Rig(fps=12), eye=FixedSize(), zoom="auto").run()[-1].view.hfov_deg > 24
    )
