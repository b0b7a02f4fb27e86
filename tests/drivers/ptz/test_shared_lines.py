"""Several cameras on one serial line or behind one UDP port, and the names of serial ports."""

import contextlib
import os
import select
import socket
import time
import tty

import pytest
import serial

from edgetrack.core.ptz import Drive, Pose, Stop
from edgetrack.drivers.ptz.links import PortBusyError
from edgetrack.drivers.ptz.links.serial_ports import list_serial_ports, pinned_port
from edgetrack.drivers.ptz.pelco import codec as pelco
from edgetrack.drivers.ptz.probe import probe
from edgetrack.drivers.ptz.registry import check_port, create_driver
from edgetrack.settings.ptz import PtzSettings
from edgetrack.sim.cameras import Quirks, SimPtz
from edgetrack.sim.cameras.line.wire import SimWire
from tests.support.ptz_bench import Bench
from tests.support.waiting import wait_for


class Pair:
    """Two simulated cameras, at -20 and 35 degrees, each with a real driver."""

    def __init__(self, stack, settings):
        self.heads = [SimPtz(pan_deg=-20), SimPtz(pan_deg=35)]
        self.wires = [
            SimWire(s, ptz, Quirks()) for s, ptz in zip(settings, self.heads, strict=True)
        ]
        self.drivers = [stack.enter_context(contextlib.closing(create_driver(s))) for s in settings]
        self.pans = [set(), set()]

    def until(self, exchange, condition, drives=(None, None), polled=(0, 1)):
        def step():
            now_s = time.monotonic()
            exchange(now_s)
            for n in polled:
                if drives[n]:
                    self.drivers[n].submit(drives[n], now_s)
                events = self.drivers[n].poll(now_s)
                self.pans[n] |= {
                    round(e.pan_deg) for e in events if isinstance(e, Pose) and e.pan_deg
                }
            return condition()

        wait_for(step)

    def assert_both_are_heard_and_steered(self, exchange):
        self.until(exchange, lambda: all(self.pans))
        assert self.pans == [{-20}, {35}]
        self.until(exchange, lambda: all(h.driven for h in self.heads), (Drive(2), Drive(-2)))
        assert self.heads[0].motors[0].wanted > 0 > self.heads[1].motors[0].wanted
        # The first daemon freezes, and the second still stops its camera and hears it.
        self.drivers[1].submit(Stop(), time.monotonic())
        self.pans[1].clear()
        self.until(exchange, lambda: self.pans[1] and not self.heads[1].driven, polled=[1])
        assert self.heads[0].driven and self.drivers[1].status.ok


@pytest.fixture
def terminal():
    near, far = os.openpty()
    tty.setraw(far)
    yield near, os.ttyname(far)
    os.close(near)
    os.close(far)


@pytest.mark.parametrize("protocol", ["visca", "pelco-d"])
def test_two_cameras_on_one_serial_port_are_both_steered(protocol, terminal):
    near, name = terminal
    settings = [PtzSettings(protocol=protocol, port=name, address=n) for n in (1, 2)]
    with contextlib.ExitStack() as stack:
        pair = Pair(stack, settings)

        def exchange(now_s):
            data = os.read(near, 4096) if select.select([near], [], [], 0)[0] else b""
            for wire in pair.wires:
                if data:
                    wire.write(data, now_s)
                os.write(near, b"".join(wire.read(now_s)))

        pair.assert_both_are_heard_and_steered(exchange)
        with pytest.raises(PortBusyError, match=r"another ptz\.address"):
            check_port(settings[1])
        with pytest.raises(PortBusyError, match="another rate"):
            check_port(settings[1].model_copy(update={"address": 3, "baud": 2400}))
        with pytest.raises(serial.SerialException, match="lock"):
            serial.Serial(name, exclusive=True)


def test_a_port_that_another_program_has_locked_is_refused(terminal):
    with serial.Serial(terminal[1], exclusive=True), pytest.raises(PortBusyError):
        check_port(PtzSettings(protocol="visca", port=terminal[1]))


@pytest.mark.parametrize("address", [1, 2])
def test_behind_a_network_adapter_a_neighbours_position_is_not_taken(address):
    bench = Bench("visca", port="socket://simulated:4001", address=address)
    read = bench.link.read
    bench.link.read = lambda now_s: [
        bytes.fromhex("b0 50 01 02 03 04 00 00 00 00 ff"),
        *read(now_s),
    ]
    bench.run(2)
    assert {pose.pan_deg for pose in bench.poses} == {0, None}


def test_a_neighbours_pelco_acknowledgement_is_no_noise():
    splitter = pelco.PelcoSplitter(1)
    splitter.sent(pelco.query(1, "pan"))
    line = bytes.fromhex("ff 02 00 02" + "ff 01 00 59 00 10 6a")
    assert splitter.feed(line) == [pelco.PelcoReply("pan", 16)]


def test_two_sony_cameras_that_answer_to_one_port_are_both_heard():
    with contextlib.ExitStack() as stack:
        cameras = [stack.enter_context(socket.socket(type=socket.SOCK_DGRAM)) for _ in range(4)]
        for n, each in enumerate(cameras):  # the last two send the replies, from other ports
            each.bind((f"127.0.52.{n % 2 + 1}", 52381 if n < 2 else 0))
        pair = Pair(stack, [PtzSettings(protocol="visca-ip", port=f"127.0.52.{n}") for n in (1, 2)])

        def exchange(now_s):
            for n, wire in enumerate(pair.wires):
                if select.select([cameras[n]], [], [], 0)[0]:
                    wire.write(cameras[n].recv(99), now_s)
                for reply in wire.read(now_s):
                    cameras[3 if n else 0].sendto(reply, ("127.0.0.1", 52381))

        pair.assert_both_are_heard_and_steered(exchange)


def test_a_reply_port_that_another_program_has_is_named():
    with (
        socket.socket(type=socket.SOCK_DGRAM) as other,
        socket.socket(type=socket.SOCK_DGRAM) as mute,
    ):
        other.bind(("127.0.0.1", 0))
        mute.bind(("127.0.0.1", 0))
        taken, port = other.getsockname()[1], f"127.0.0.1:{mute.getsockname()[1]}"
        found = probe(PtzSettings(protocol="visca-ip", port=port, local_port=taken))
    assert not found.ok and f"UDP port {taken}" in found.message


class Box:
    """The parts of /sys and /dev that describe serial ports."""

    def __init__(self, root):
        self.root = root
        self.folders = (root / "dev/serial/by-id", root / "dev/serial/by-path")
        for folder in self.folders:
            folder.mkdir(parents=True)

    def write(self, path, text=""):
        (self.root / path).parent.mkdir(parents=True, exist_ok=True)
        (self.root / path).write_text(text)

    def uart(self, name, kind):
        self.write(f"dev/{name}")
        self.write(f"sys/class/tty/{name}/type", kind)
        self.write(f"sys/class/tty/{name}/device/uevent")

    def adapter(self, number, product, serial_number=""):
        name, usb = f"ttyUSB{number}", f"sys/devices/usb1/1-{number}"
        for key, text in (("idVendor", product), ("product", product), ("serial", serial_number)):
            self.write(f"{usb}/{key}", text)
        for path in (f"dev/{name}", f"{usb}/if0/{name}/uevent", f"sys/class/tty/{name}/dev"):
            self.write(path)
        (self.root / f"sys/class/tty/{name}/device").symlink_to(self.root / usb / "if0" / name)
        for folder, link in zip(
            self.folders, (product + serial_number, f"socket{number}"), strict=True
        ):
            (folder / link).unlink(missing_ok=True)
            (folder / link).symlink_to(self.root / "dev" / name)

    def listed(self):
        ports = list_serial_ports(self.folders, self.root)
        return {each.name.removeprefix(f"{self.root}/dev/"): each.description for each in ports}

    def pinned(self, name):
        settings = PtzSettings(protocol="visca", port=f"{self.root}/dev/{name}")
        return pinned_port(settings, self.folders, self.root).port.removeprefix(f"{self.root}/dev/")


def test_adapters_that_look_alike_are_named_by_their_socket(tmp_path):
    box = Box(tmp_path)
    box.adapter(0, "FTDI", "A1")
    box.adapter(1, "CH340")
    assert box.pinned("ttyUSB0") == "serial/by-id/FTDIA1" and box.pinned("ttyS9") == "ttyS9"
    assert box.pinned("ttyUSB1") == "serial/by-path/socket1"
    assert box.pinned("serial/by-id/CH340") == "serial/by-id/CH340"
    box.adapter(2, "CH340")
    assert box.pinned("serial/by-id/CH340") == "serial/by-path/socket2"
    box.adapter(3, "CP2102", "0001")
    box.adapter(4, "CP2102", "0001")
    names = ["serial/by-id/FTDIA1", *(f"serial/by-path/socket{n}" for n in range(1, 5))]
    assert list(box.listed()) == names and box.listed()[names[1]] == "CH340"


def test_only_real_ports_are_listed_and_consoles_are_named(tmp_path):
    box = Box(tmp_path)
    for name, kind in (("ttyAMA0", "32"), ("ttyS0", "4"), ("ttyS1", "4"), ("ttyS2", "0")):
        box.uart(name, kind)
    box.write("sys/class/tty/console/active", "tty1 ttyAMA0\n")
    box.write("run/systemd/units/invocation:serial-getty@ttyS1.service")
    listed = box.listed()
    assert list(listed) == ["ttyAMA0", "ttyS0", "ttyS1"] and listed["ttyS0"] == ""
    assert "console=" in listed["ttyAMA0"] and "mask --now serial-getty@ttyS1" in listed["ttyS1"]
