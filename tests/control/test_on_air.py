"""Camera work under tally, in closed loop."""

import math
from itertools import pairwise

import pytest

from edgetrack.sim.closed_loop.rig import Rig
from tests.support.closed_loop import event_names, is_still, loop_of, span, walk


def on_air(scenario, rig=None, live=True, **framing):
    loop = loop_of(scenario, rig or Rig(fps=12), **framing)
    loop.controller.set_on_air(live, 0)
    return loop


def fastest(samples, measure):
    return max(
        abs(measure(b.view) - measure(a.view)) / (b.time_s - a.time_s) for a, b in pairwise(samples)
    )


@pytest.mark.parametrize("style", ["locked", "stepped"])
def test_someone_at_the_edge_is_brought_in_slowly(style):
    scenario = walk((0, 0, 8), (6, 0, 8), aim_deg=(-20, -7))
    off, on = (on_air(scenario, live=live, style=style).run() for live in (False, True))
    widths_per_s = [fastest(each, lambda view: view.pan_deg) / 48 for each in (off, on)]
    assert widths_per_s[1] < 0.25 < widths_per_s[0]
    assert abs(on[-1].truth.centre[0] - 0.5) < 0.12


@pytest.mark.parametrize("style", ["smooth", "locked", "stepped"])
@pytest.mark.parametrize("zoom", [0, 0.25])
def test_a_brisk_walker_who_turns_round_is_kept(style, zoom):
    path = (0, -2, 7), (2, -2, 7), (5, 2.8, 7), (5.5, 2.8, 7), (8.5, -2, 7), (10, -2, 7)
    samples = on_air(walk(*path, zoom=zoom), style=style).run()
    assert max(abs(each.truth.centre[0] - 0.5) for each in samples) < 0.45


@pytest.mark.parametrize("replies", [True, False])
def test_a_loss_eases_to_a_wide_shot_and_goes_home_only_off_air(replies):
    gone = walk((0, 2, 9), (1, 2, 9), (1, None), (30, None), zoom=0.3)
    loop = on_air(gone, Rig(fps=5, replies=replies), zoom="auto", home_after_s=2)
    samples = span(loop.run(until_s=16), 2, 16)
    assert len({(each.view.pan_deg, each.view.tilt_deg) for each in samples}) == 1
    assert samples[-1].view.hfov_deg == pytest.approx(48, abs=1)
    assert fastest(samples, lambda view: math.log(view.hfov_deg)) < 0.35
    assert not event_names(loop) and "on air" in loop.controller.reason
    loop.controller.set_on_air(False, loop.now_s)
    assert loop.run(until_s=19)[-1].view.pan_deg == 0


def test_leaving_the_air_centres_someone_who_stood_aside():
    loop = on_air(walk((0, 0, 8), (8, 0, 8), aim_deg=(-5, -7)), quiet_zone=0.5)
    samples = loop.run(until_s=4)
    assert is_still(span(samples, 3, 4)) and samples[-1].truth.centre[0] > 0.59
    loop.controller.set_on_air(False, loop.now_s)
    assert loop.run()[-1].truth.centre[0] == pytest.approx(0.5, abs=0.04)
