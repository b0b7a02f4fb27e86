"""Every search here runs in a network namespace of its own."""

import json
import random
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from edgetrack.core.errors import InputError
from edgetrack.discovery import host, sony, ws_discovery
from edgetrack.discovery.host import Host
from edgetrack.discovery.search import NothingThere, search_everywhere, search_host
from edgetrack.sim.cameras import SimPtz, serve
from tests.support.cli import run_cli
from tests.support.network import OnvifAnnouncer, SonyAnnouncer, isolated, neighbour, probe_match


@pytest.fixture
def alone(monkeypatch):
    monkeypatch.setattr(host, "WAIT_S", 0.5)
    with isolated():
        yield


def test_cameras_are_found_on_every_network_even_from_a_wrong_subnet(alone):
    with (
        neighbour("a", "192.0.2.1/24", "192.0.2.10/24") as first,
        neighbour("b", "198.51.100.1/24", "203.0.113.7/24") as second,
        first(OnvifAnnouncer, "192.0.2.10", "http://192.0.2.10:8080"),
        second(SonyAnnouncer, "203.0.113.7") as camera,
    ):
        found = [each for each in search_everywhere(1.0) if each.kind == "network"]
    assert [(each.address, each.name, each.protocol, each.port) for each in found] == [
        ("192.0.2.10", "Hall A PTZ-20X", "onvif", "http://192.0.2.10:8080"),
        ("203.0.113.7", "SRG-X400 CAM1", "visca-ip", "udp://203.0.113.7:52381"),
    ]
    # Anything else with an address in it would change the camera's.
    assert {data for data in camera.heard if b"SRG" not in data} == {sony.QUESTION}


def test_the_command_asks_only_the_host_that_is_named(alone):
    with (
        neighbour("a", "192.0.2.1/24", "192.0.2.10/24") as first,
        neighbour("b", "198.51.100.1/24", "198.51.100.7/24") as second,
        first(OnvifAnnouncer, "192.0.2.10", "http://192.0.2.10", "%1B[2JHall"),
        second(OnvifAnnouncer, "198.51.100.7", "http://198.51.100.7") as other,
    ):
        result = run_cli("discover", "--address", "192.0.2.10", "--json")
    (found,) = json.loads(result.stdout)
    assert (found["name"], found["port"]) == ("[2JHall PTZ-20X", "http://192.0.2.10:80")
    assert not other.heard


@pytest.mark.parametrize(
    ("protocol", "options"), [("onvif", {}), ("visca-ip", {}), ("visca-ip", {"over": "tcp"})]
)
def test_a_typed_port_is_recognised_and_nothing_moves(alone, protocol, options):
    ptz = SimPtz()
    with serve(protocol, ptz, **options) as line:
        (found,) = search_host(Host.parse(line.settings.port))
    assert (found.protocol, found.port) == (protocol, line.settings.port)
    assert tuple(ptz.position) == (0, 0, 0)


@pytest.mark.parametrize(
    ("path", "body", "expected"),
    [
        ("/cgi-bin/aw_cam?cmd=QID", b"OID:AW-UE100", ("panasonic", "AW-UE100")),
        ("/-wvhttp-01-/info.cgi", b"timestamp=1\r\nc.1.type:=CR-N500\r\n", ("canon", "CR-N500")),
    ],
)
def test_makers_own_protocols_are_found_on_port_80(alone, path, body, expected):
    class Camera(BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(200 if self.path.startswith(path) else 404)
            self.end_headers()
            self.wfile.write(body if self.path.startswith(path) else b"")

    with HTTPServer(("127.0.0.1", 80), Camera) as server:
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        (found,) = search_host(Host("127.0.0.1"))
        server.shutdown()
    assert (found.protocol, found.name) == expected


@pytest.mark.parametrize(
    ("typed", "cause"),
    [("192.0.2.9", "network is unreachable"), ("127.0.0.1:81", "no camera answers on port 81")],
)
def test_a_wrong_address_gets_its_cause(alone, typed, cause):
    with pytest.raises(NothingThere, match=cause):
        search_host(Host.parse(typed))


@pytest.mark.parametrize(
    ("typed", "expected"),
    [
        (" Cam.local ", Host("cam.local")),
        ("::1", Host("::1")),
        ("[::1]:80", Host("::1", 80)),
        ("https://u:p @x@192.0.2.1:8443/onvif", Host("192.0.2.1", 8443, "https")),
    ],
)
def test_addresses_are_taken_as_people_type_them(typed, expected):
    assert Host.parse(typed) == expected


@pytest.mark.parametrize("typed", ["", "a b", "a:0", "a:99999", "/etc/passwd", "[x"])
def test_what_is_no_address_is_refused_with_an_example(typed):
    with pytest.raises(InputError, match=r"192\.0\.2\.10"):
        Host.parse(typed)


def test_printers_strangers_and_damaged_answers_are_passed_over():
    good = probe_match("mine", "http://10.0.0.9:88/onvif/device_service")
    assert (
        ws_discovery.parse(good, "192.0.2.5", {"mine"})["urn:uuid:1"].port == "http://192.0.2.5:88"
    )
    assert not ws_discovery.parse(good, "192.0.2.5", {"another"})
    printer = probe_match("mine", "http://192.0.2.5:5357/x", name="", types="wsdp:Device")
    assert not ws_discovery.parse(printer, "192.0.2.5", {"mine"})
    chance = random.Random(0)
    for sample in (good, b"\x02MODEL:A\xffIPADR:192.0.2.5\xff\x03"):
        for _ in range(500):
            data = bytearray(sample)
            data[chance.randrange(len(data))] = chance.randrange(256)
            found = [*ws_discovery.parse(bytes(data), "192.0.2.5", {"mine"}).values()]
            for each in filter(None, [*found, sony.parse(bytes(data))]):
                assert each.name.isprintable() and each.address in each.port
