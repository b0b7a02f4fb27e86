"""The drivers on real pseudo-terminals and loopback sockets."""

import contextlib
import os
import socket
import threading
import time
from pathlib import Path

import pytest

from edgetrack.core.ptz import Drive, Stop
from edgetrack.drivers.ptz.direct import emergency_stop
from edgetrack.drivers.ptz.links import LinkError, PortBusyError, SerialLink
from edgetrack.drivers.ptz.probe import probe
from edgetrack.drivers.ptz.registry import check_port, create_driver
from edgetrack.settings.ptz import PtzSettings
from edgetrack.sim.cameras import Quirks, SimPtz, serve
from tests.support.ptz_bench import poll_until
from tests.support.waiting import wait_for

LINES = [
    ("visca", {}),
    ("pelco-d", {"baud": 2400}),
    ("pelco-d", {"over": "tcp"}),
    ("visca-ip", {}),
    ("visca-ip", {"over": "tcp"}),
    ("visca-ip", {"ip_header": "raw"}),
    ("onvif", {}),
    ("panasonic", {}),
    ("canon", {}),
    ("uvc", {}),
]


@contextlib.contextmanager
def running(protocol, quirks=None, **options):
    with serve(protocol, SimPtz(), quirks, **options) as served:
        driver = create_driver(served.settings)
        with contextlib.closing(driver):
            poll_until(driver, lambda: "position" in driver.status.abilities, "a position")
            yield served, driver


@pytest.mark.parametrize(("protocol", "options"), LINES)
def test_a_camera_left_turning_by_an_unplugged_line_is_stopped_on_its_return(protocol, options):
    with running(protocol, Quirks(onvif_timeout="ignored"), **options) as (served, driver):
        poll_until(driver, lambda: served.ptz.driven, "motion", Drive(1, ttl_s=50))
        device = Path(served.settings.port).resolve()
        served.unplug()
        driver.submit(Stop(), time.monotonic())
        poll_until(driver, lambda: not driver.status.ok, "the fault to be seen")
        assert served.ptz.driven and served.settings.port in driver.status.problem
        served.replug()
        poll_until(driver, lambda: not served.ptz.driven and driver.status.ok, "the stop")
        if served.settings.endpoint.scheme == "serial":
            assert Path(served.settings.port).resolve() != device


@pytest.mark.parametrize("protocol", ["visca", "visca-ip", "onvif", "canon", "uvc"])
def test_a_second_driver_is_refused_by_name_but_a_stop_gets_through(protocol):
    with running(protocol, Quirks(onvif_timeout="ignored")) as (served, first):
        with pytest.raises(PortBusyError, match=served.settings.port):
            check_port(served.settings)
        second = create_driver(served.settings)
        poll_until(second, lambda: second.status.busy, "the refusal")
        second.close()
        assert probe(served.settings).busy
        poll_until(first, lambda: served.ptz.driven, "motion", Drive(1))
        emergency_stop(served.settings)  # nobody polls the first driver: it is as good as frozen
        wait_for(lambda: not served.ptz.driven, "the stop")
        first.close()
        check_port(served.settings)


def test_a_missing_device_and_a_plain_file_are_told_from_a_busy_port(tmp_path):
    (tmp_path / "file").touch()
    for name, cause in (("none", "no such device"), ("file", "not a serial port")):
        with pytest.raises(LinkError, match=cause) as caught:
            check_port(PtzSettings(protocol="visca", port=str(tmp_path / name)))
        assert not isinstance(caught.value, PortBusyError)
    assert (tmp_path / "file").read_bytes() == b""


def test_a_full_terminal_is_an_error_and_never_a_wait():
    near, far = os.openpty()
    link = SerialLink(PtzSettings(protocol="visca", port=os.ttyname(far)), lock=True)
    wait_for(lambda: link.open(0))
    with pytest.raises(LinkError, match="takes no more data"):
        for _ in range(100_000):
            link.write(b"123456789", 0)
    link.close()
    os.close(near)
    os.close(far)


def test_polls_go_on_while_a_name_is_being_looked_up(monkeypatch):
    asked, answer = threading.Event(), threading.Event()

    def look_up(*_, **__):
        asked.set()
        answer.wait(60)
        raise socket.gaierror(socket.EAI_NONAME, "Name or service not known")

    monkeypatch.setattr(socket, "getaddrinfo", look_up)
    driver = create_driver(PtzSettings(protocol="visca-ip", port="udp://camera.invalid"))
    poll_until(driver, asked.is_set)
    assert driver.poll(time.monotonic()) == [] and "opening" in driver.status.problem
    answer.set()
    poll_until(driver, lambda: "not known" in driver.status.problem)
    driver.close()


def test_replies_to_a_fixed_port_are_heard():
    with socket.socket(type=socket.SOCK_DGRAM) as spare:
        spare.bind(("127.0.0.1", 0))
        port = spare.getsockname()[1]
    with running("visca-ip", Quirks(reply_port=port), local_port=port) as (_, driver):
        assert driver.status.answering


def test_a_tcp_connection_that_dies_silently_is_replaced():
    with running("visca-ip", over="tcp") as (served, driver):
        poll_until(driver, lambda: served.ptz.driven, "motion", Drive(1))
        served.quirks.dead_connection = True
        poll_until(driver, lambda: not served.ptz.driven, "the stop")
        assert not served.quirks.dead_connection


@pytest.mark.parametrize("protocol", ["visca", "onvif", "panasonic", "uvc"])
def test_reopening_leaks_no_descriptors_or_threads(protocol):
    def held():
        return len(list(Path("/proc/self/fd").iterdir())), threading.active_count()

    with serve(protocol, SimPtz()) as served:
        served.unplug()
        before = held()
        for _ in range(5):
            driver = create_driver(served.settings)
            poll_until(driver, lambda d=driver: "cannot" in d.status.problem)
            driver.close()
        wait_for(lambda: all(now <= then for now, then in zip(held(), before, strict=True)))


def test_probing_finds_the_baud_rate_and_moves_nothing():
    with serve("pelco-d", SimPtz(pan_deg=12), baud=2400) as served:
        wrong = probe(served.settings.model_copy(update={"baud": 9600}))
        assert not wrong.ok and wrong.baud == 2400 and "set baud = 2400" in wrong.message
        right = probe(served.settings)
        assert right.ok and "pan 12.00" in right.message
        assert {command.kind for command in served.ptz.commands} == {"stop"}


def test_probing_a_silent_camera_says_what_to_try():
    with serve("visca", SimPtz(), Quirks(silent=True)) as served:
        found = probe(served.settings, search=False)
    assert not found.ok and "send_only" in found.message
