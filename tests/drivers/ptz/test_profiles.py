"""The built-in profiles and the [ptz] table."""

from pathlib import Path

import pytest
from pydantic import ValidationError

from edgetrack.core.errors import InputError
from edgetrack.drivers.ptz.profiles import built_in, profile_for
from edgetrack.drivers.ptz.registry import create_driver
from edgetrack.settings.ptz import PtzSettings
from edgetrack.settings.ptz_protocols import protocols_on
from edgetrack.sim.cameras import SimPtz, connect
from edgetrack.sim.cameras.lockstep import simulated_settings


@pytest.mark.parametrize(
    ("protocol", "most_steps"),
    [
        ("visca", 24),
        ("pelco-d", 63),
        ("onvif", 100),
        ("panasonic", 49),
        ("canon", 100),
        ("uvc", 100),
    ],
)
def test_every_profile_keeps_the_camera_models_promises(protocol, most_steps):
    for profile in built_in(protocol).values():
        model = profile.model
        for speeds in (model.pan_speeds_dps, model.tilt_speeds_dps, model.zoom_speeds_per_s):
            assert list(speeds) == sorted(speeds) and speeds[0] > 0 and len(speeds) <= most_steps
        zooms, views = zip(*model.hfov_by_zoom, strict=True)
        assert (zooms[0], zooms[-1]) == (0, 1) and list(zooms) == sorted(set(zooms))
        assert list(views) == sorted(set(views), reverse=True)


def visca(**settings):
    return profile_for(PtzSettings(protocol="visca", port="/dev/simulated", **settings))


def test_a_model_is_found_in_any_spelling_or_the_nearest_is_named():
    assert visca(model="Sony EVI_D70").model.tilt_range_deg == (-30, 90)
    with pytest.raises(InputError, match="did you mean 'sony-evi-d70'"):
        visca(model="sony-d70")


def test_a_ceiling_mount_mirrors_the_travel():
    assert visca(model="sony-evi-d70", mount="ceiling").model.tilt_range_deg == (-90, 30)


@pytest.mark.parametrize(
    ("protocol", "port", "endpoint", "sony"),
    [
        ("VISCA", "/dev/ttyUSB0", ("serial", "/dev/ttyUSB0", 0), False),
        ("Pelco_D", "socket://bridge:4001", ("tcp", "bridge", 4001), False),
        ("visca-ip", "camera", ("udp", "camera", 52381), True),
        ("visca", "udp://camera:52381", ("udp", "camera", 52381), True),
        ("visca-ip", "udp://[::1]:1259", ("udp", "::1", 1259), False),
        ("visca-ip", "TCP://camera:5678", ("tcp", "camera", 5678), False),
        ("pelco-d", "bridge:4001", ("tcp", "bridge", 4001), False),
        ("visca", "192.0.2.5:52381", ("udp", "192.0.2.5", 52381), True),
        ("visca-ip", "192.0.2.5:5678", ("tcp", "192.0.2.5", 5678), False),
        ("visca-ip", "tcp://camera", ("tcp", "camera", 5678), False),
        ("visca-ip", "visca://camera", ("udp", "camera", 52381), True),
        ("visca-ip", "::1", ("udp", "::1", 52381), True),
        ("canon", "[::1]", ("http", "::1", 80), False),
        ("canon", " camera:443 ", ("https", "camera", 443), False),
        ("panasonic", "HTTP://192.0.2.10/", ("http", "192.0.2.10", 80), False),
        ("uvc", "/dev/video2", ("device", "/dev/video2", 0), False),
        ("visca", "~/ptz", ("serial", str(Path.home() / "ptz"), 0), False),
        ("onvif", "camera:8000", ("http", "camera", 8000), False),
        ("onvif", "http://camera/onvif/device_service", ("http", "camera", 80), False),
    ],
)
def test_ports_are_read_as_people_write_them(protocol, port, endpoint, sony):
    settings = PtzSettings(protocol=protocol, port=port)
    assert (settings.endpoint, settings.sony_header) == (endpoint, sony)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"protocol": "visca"}, "port is needed"),
        ({"protocol": "visca", "port": "socket://bridge"}, "needs a number"),
        ({"protocol": "visca", "port": "socket://bridge:99999"}, "up to 65535"),
        ({"protocol": "visca", "port": "rtsp://camera"}, "must be a device"),
        ({"protocol": "visca", "port": "192.0.2.5"}, "needs a number"),
        ({"protocol": "visca", "port": "/dev/x", "address": 8}, "1 to 7"),
        ({"protocol": "visca-ip", "port": "/dev/x"}, 'for protocol "visca"'),
        ({"protocol": "onvif", "port": "udp://camera"}, "http://"),
        ({"protocol": "onvif", "port": "http://me:secret@camera"}, "username and password"),
        ({"protocol": "canon", "port": "me:80/x y@camera"}, "username and password"),
        ({"protocol": "uvc", "port": "http://camera"}, "needs a video device"),
    ],
)
def test_a_wrong_table_is_told_why(settings, cause):
    with pytest.raises(ValidationError, match=cause):
        PtzSettings(**settings)


def test_an_unknown_protocol_is_an_error_even_past_validation():
    settings = PtzSettings(protocol="visca", port="/dev/null")
    with pytest.raises(InputError, match="unknown PTZ protocol 'vosca'; did you mean 'visca'"):
        create_driver(settings.model_copy(update={"protocol": "vosca"}))


@pytest.mark.parametrize("protocol", protocols_on())
def test_every_protocol_has_a_driver_a_profile_and_a_simulated_camera(protocol):
    driver = create_driver(simulated_settings(protocol))
    assert type(driver).__module__.split(".")[3] == driver.settings.kind.package
    assert type(connect(protocol, SimPtz(), soap=False)) is type(driver)
