"""What the picture says of an axis's direction."""

import random
from itertools import pairwise

import pytest

from edgetrack.control.estimation.history import StepLog
from edgetrack.control.estimation.response import Response
from edgetrack.drivers.ptz.command_queue import REFRESH_S
from tests.support.desk import MODEL


def _reversals(seconds, mirrored, line_down=lambda now_s: False):
    """The times at which the pan axis is reversed, if the picture mirrors it when `mirrored`."""
    response, times_s = Response(MODEL), []
    for number in range(10 * seconds):
        now_s = number / 10
        response.logs[0].record(now_s, 6 if number % 30 < 8 or number % 10 < 2 else 1)
        if line_down(now_s):
            response.distrust_commands(now_s)
        deg = response.travel(0, now_s - 0.3, now_s - 0.2) * (-1 if mirrored(now_s) else 1)
        response.saw_shift(now_s - 0.1, now_s, [deg, 0.0], 48.0)
        if response.take_reversal(0):
            times_s.append(now_s)
    return times_s


@pytest.mark.parametrize(("rightly_s", "is_reversed"), [(0, True), (4, False)])
def test_an_axis_that_was_seen_to_run_rightly_is_never_reversed(rightly_s, is_reversed):
    assert bool(_reversals(rightly_s + 2, lambda now_s: now_s >= rightly_s)) is is_reversed


def test_what_the_camera_does_while_its_line_is_down_reverses_nothing():
    assert not _reversals(5, lambda now_s: now_s < 2, line_down=lambda now_s: now_s < 2)


def test_a_backward_axis_is_reversed_once_its_line_is_back():
    assert 2 < _reversals(5, lambda now_s: True, line_down=lambda now_s: now_s < 2)[0] < 4


def test_one_lost_command_reverses_nothing_even_in_the_first_moments():
    """The camera goes on as it was, until the driver repeats the command."""
    for seed in range(200):
        chance, response, obeyed = random.Random(seed), Response(MODEL), StepLog()
        delay_s, lost_s = chance.uniform(0.1, 0.3), 2 + chance.uniform(0.04, 0.4)
        before, after = -chance.randint(1, 6), chance.randint(1, 8)
        for log, late_s in ((response.logs[0], 0), (obeyed, REFRESH_S + 0.05)):
            log.record(2.0, before)
            log.record(lost_s + late_s, after)
        for start_s, now_s in pairwise(number / 25 for number in range(100)):
            deg = obeyed.travel(start_s - delay_s, now_s - delay_s, MODEL.pan_speeds_dps)
            response.saw_shift(start_s, now_s, [deg, 0.0], 48.0)
            assert not response.take_reversal(0), seed
