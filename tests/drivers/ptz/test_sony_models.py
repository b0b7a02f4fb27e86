"""Sony's position layouts, image flip and digital zoom."""

import pytest

from edgetrack.core.ptz import MoveTo
from edgetrack.core.view import View
from edgetrack.drivers.ptz.profiles import built_in
from edgetrack.drivers.ptz.visca import codec
from edgetrack.sim.cameras import PtzSpec, Quirks
from tests.support.ptz_bench import Bench


@pytest.mark.parametrize(("model_id", "counts"), [(0x051E, 235.9), (0x051F, 1000), (0x0604, 512)])
def test_thirteen_byte_positions_get_their_scale_from_the_model_id(model_id, counts):
    spec = PtzSpec(wide_positions=True, sony_model=model_id, counts_per_deg=counts)
    bench = Bench("visca-ip", spec=spec, warm_s=0)
    steps = len(bench.driver.model.tilt_speeds_dps)
    bench.ptz.place(-100, 40)
    bench.run(2)
    assert {round(p.pan_deg) for p in bench.poses if p.pan_deg} == {-100}
    bench.do(MoveTo(120, -20))
    assert (bench.view.pan_deg, bench.view.tilt_deg) == pytest.approx((120, -20), abs=0.01)
    assert bench.status.angles_exact and len(bench.driver.model.tilt_speeds_dps) == steps


def test_the_published_ends_of_a_brc_am7_decode():
    nibbles = bytes(int(digit, 16) for digit in "D546833450")
    assert codec.read_position(nibbles) == (-175_000, 210_000, 5)
    assert (
        codec.move(1, (-175_000, 210_000), (1, 0), pan_nibbles=5, tilt_nibbles=5)[6:-1] == nibbles
    )


def test_thirteen_byte_positions_from_an_unknown_model_are_a_flagged_guess():
    bench = Bench("visca", spec=PtzSpec(wide_positions=True, counts_per_deg=235.9))
    bench.do(MoveTo(50, 10))
    assert bench.view.pan_deg == pytest.approx(50, abs=0.01) and not bench.status.angles_exact


@pytest.mark.parametrize("model_id", [0x511, 0x513, 0x51C, 0x51D, 0x617, 0x618, 0x61C, 0x621])
def test_a_model_that_names_itself_has_true_degrees_from_its_first_reply(model_id):
    spec = PtzSpec(curve="srg-300h", sony_model=model_id, counts_per_deg=51.2)
    bench = Bench("visca-ip", spec=spec, warm_s=0)
    steps = len(bench.driver.model.tilt_speeds_dps)
    bench.ptz.place(-50, 10)
    bench.do(MoveTo(30, 5))
    assert next(p.pan_deg for p in bench.poses if p.pan_deg) == pytest.approx(-50, abs=2)
    assert (bench.view.pan_deg, bench.view.tilt_deg) == pytest.approx((30, 5), abs=0.02)
    assert bench.status.angles_exact and len(bench.driver.model.tilt_speeds_dps) == steps


def test_a_camera_that_borrows_a_model_id_can_keep_its_guessed_degrees():
    bench = Bench("visca", spec=PtzSpec(sony_model=0x0513), recognise=False)
    bench.do(MoveTo(30, 5))
    assert bench.view.pan_deg == pytest.approx(30, abs=0.1) and not bench.status.angles_exact


@pytest.mark.parametrize(
    ("flipped", "reach"), [(True, (-80, 20)), (False, (-20, 80)), (None, (-20, 80))]
)
def test_tilt_is_clamped_to_the_range_of_the_image_flip(flipped, reach):
    bench = Bench(
        "visca",
        Quirks(flipped=flipped),
        PtzSpec(curve="srg-300h", counts_per_deg=51.2),
        model="sony-srg-300h",
    )
    for asked, reached in zip((-80, 80), reach, strict=True):
        bench.do(MoveTo(0, asked))
        assert bench.view.tilt_deg == pytest.approx(reached, abs=0.05)


def test_a_camera_that_does_not_tell_its_flip_shows_it_by_where_it_looks():
    bench = Bench(
        "visca", spec=PtzSpec(wide_positions=True, counts_per_deg=235.9), model="sony-fr7"
    )
    assert bench.driver.model.tilt_range_deg == (-30, 195)
    bench.ptz.place(0, -50)
    bench.run(1)
    assert bench.driver.model.tilt_range_deg == (-210, 15)


def test_the_x1000_magnifies_twelve_times():
    views = dict(built_in("visca")["sony-brc-x1000"].model.hfov_by_zoom)
    powers = [
        View(hfov_deg=views[n / 0x4000]).focal / View(hfov_deg=views[0]).focal
        for n in (0x1800, 0x4000)
    ]
    assert powers == pytest.approx([2, 12])


@pytest.mark.parametrize(
    ("position", "factor"), [(0x4000, 1), (0x5556, 1.5), (0x6000, 2), (0x7AC0, 12)]
)
def test_zoom_past_the_lens_is_reported_as_a_factor(position, factor):
    bench = Bench("visca", Quirks(digital_zoom_counts=position - 0x4000), warm_s=0)
    bench.ptz.place(0, 0, 1)
    bench.run(1)
    pose = next(each for each in bench.poses if each.zoom)
    assert pose.zoom == 1 and pose.digital_zoom == pytest.approx(factor, rel=0.02)


def test_an_answer_with_a_socket_number_is_taken():
    bench = Bench("visca", Quirks(socket_in_answers=True))
    bench.do(MoveTo(30, 5))
    assert bench.last("pan_deg") == pytest.approx(30, abs=0.1)
