"""What the picture says of an axis's direction."""

import pytest

from edgetrack.control.estimation.response import Response
from tests.support.desk import MODEL


@pytest.mark.parametrize(("rightly_s", "is_reversed"), [(0, True), (4, False)])
def test_an_axis_that_was_seen_to_run_rightly_is_never_reversed(rightly_s, is_reversed):
    """A broken line loses commands, and the picture can then mirror them for a moment."""
    response, verdicts = Response(MODEL), []
    for number in range(10 * rightly_s + 20):
        now_s = number / 10
        response.logs[0].record(now_s, 6 if number % 30 < 8 or number % 10 < 2 else 1)
        deg = response.travel(0, now_s - 0.3, now_s - 0.2) * (1 if now_s < rightly_s else -1)
        response.saw_shift(now_s - 0.1, now_s, [deg, 0.0], 48.0)
        verdicts.append(response.take_reversal(0))
    assert any(verdicts) is is_reversed
