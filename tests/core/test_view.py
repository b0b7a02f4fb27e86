import pytest
from hypothesis import given
from hypothesis import strategies as st

from edgetrack.core.view import View
from edgetrack.core.zones import Zone

share = st.floats(0, 1)


@given(st.floats(-170, 170), st.floats(-40, 40), st.floats(2, 80), share, share)
def test_a_point_survives_the_way_to_a_direction_and_back(pan, tilt, hfov, x, y):
    view = View(pan, tilt, hfov)
    assert view.point(*view.direction(x, y)) == pytest.approx((x, y), abs=1e-6)


def test_right_and_up_are_positive():
    assert View(10, 0, 60).direction(1, 0.5) == pytest.approx((40, 0))
    assert View(0, 0, 90, aspect=1).direction(0.5, 0) == pytest.approx((0, 45))


def test_a_zone_stays_put_as_the_head_turns():
    zone = Zone(name="screen", kind="ignore", pan_deg=(170, 200))
    assert zone.contains(-170, 0)
    assert not zone.contains(0, 0)
    assert zone.box_in(View(170, 0, 60)) == pytest.approx((0.5, 0, 0.5, 1))
    assert zone.box_in(View(0, 0, 60)).area == 0
