"""The daemon's link and the tools against brokers that are strict, old, or behind port 443."""

import asyncio
import contextlib
import gc
import json
import socket
import ssl
import subprocess
import threading
from pathlib import Path

import cv2
import numpy as np
import psutil
import pytest
import tomli_w

from edgetrack.cli.remote.broker_options import broker_settings
from edgetrack.core.errors import EdgetrackError
from edgetrack.settings.mqtt import MqttSettings
from edgetrack.sim.live.broker import Broker, free_port
from edgetrack.telemetry.fleet.watch import Watch
from edgetrack.telemetry.mqtt.access import BANNED_FOR_S, TopicAccess
from edgetrack.telemetry.mqtt.connection import device_client_id
from edgetrack.telemetry.mqtt.link import MqttLink
from edgetrack.telemetry.mqtt.probe import probe_broker
from edgetrack.telemetry.mqtt.remote import send_command
from tests.support.daemon import Daemon, Operator
from tests.support.fleet import SimulatedDevice
from tests.support.strict_broker import strict_broker
from tests.support.waiting import wait_for


@pytest.fixture(autouse=True)
def quick_retries(monkeypatch):
    monkeypatch.setattr("edgetrack.telemetry.mqtt.link._RETRY_S", (0.02, 0.02))
    monkeypatch.setattr("edgetrack.telemetry.mqtt.link._STORED_ARRIVE_S", 0)


@pytest.fixture
def operator(broker):
    with contextlib.closing(Operator(broker.port)) as listening:
        yield listening


def at(server, **settings):
    return MqttSettings(host="127.0.0.1", port=server.port, **settings)


@contextlib.contextmanager
def linked(settings, client_id="cam-1"):
    """A link on a loop of its own; `.received` holds what it handed on."""
    loop, received = asyncio.new_event_loop(), []

    async def receive(*message):
        received.append(message[:3])

    async def start():
        link = MqttLink(settings, "cam", client_id, "instance", receive)
        link.retain("state", b"{}")
        link.retain("availability", b"online")
        link.start()
        return link

    link = loop.run_until_complete(start())
    link.received = received
    thread = threading.Thread(target=loop.run_forever)
    thread.start()
    try:
        yield link
    finally:
        asyncio.run_coroutine_threadsafe(link.close(), loop).result()
        loop.call_soon_threadsafe(loop.stop)
        thread.join()
        loop.run_until_complete(asyncio.sleep(0))
        loop.close()


def assert_stop_arrives(operator, link):
    operator.wait_availability("online", 20)
    wait_for(lambda: operator.send("stop") or ("cmd/stop", b"", False) in link.received)


def test_clearing_a_retained_command_runs_nothing(broker, operator):
    operator.client.publish("edgetrack/cam/cmd/move", "stale", 1, True).wait_for_publish()
    with linked(at(broker)) as link:
        operator.wait_availability("online", 20)
        operator.send("move", b"", retain=True)
        operator.send("home", b"live", retain=True)
        operator.send("home", b"", retain=True)
        operator.send("pause", b"")
        wait_for(lambda: ("cmd/pause", b"", False) in link.received)
    assert link.received[:-1] == [("cmd/move", b"stale", True), ("cmd/home", b"live", False)]


@pytest.mark.parametrize("answer", [b"\x20\x02\x00\x01", b""], ids=["refuses", "hangs up"])
def test_a_broker_without_mqtt_5_is_used_all_the_same(broker, operator, answer):
    with strict_broker(broker, answer_to_mqtt5=answer) as old, linked(at(old)) as link:
        assert_stop_arrives(operator, link)
        assert (link.problem, old.breaches) == (None, ["MQTT 5"])
        assert "passes messages" in probe_broker(at(old), "cam")


def test_clearing_a_refused_command_runs_nothing_without_mqtt_5_either(broker, operator):
    operator.client.publish("edgetrack/cam/cmd/home", "stale", 1, True).wait_for_publish()
    with strict_broker(broker, answer_to_mqtt5=b"") as old, linked(at(old)) as link:
        wait_for(lambda: link.received)
        operator.send("home", b"", retain=True)
        operator.send("pause", b"")
        wait_for(lambda: ("cmd/pause", b"", False) in link.received)
    assert link.received[:-1] == [("cmd/home", b"stale", True)]


def test_the_client_id_is_steady_and_differs_between_twins():
    one, again, twin = (device_client_id(MqttSettings(), "hall-a", Path(p)) for p in "aab")
    assert one == again != twin and one.startswith("hall-a")
    assert device_client_id(MqttSettings(client_id="thing"), "hall-a", Path()) == "thing"


def test_the_probe_takes_the_daemons_client_id_only_where_no_other_is_allowed(broker):
    with strict_broker(broker) as lenient:
        probe_broker(at(lenient, client_id="thing"), "cam")
    assert lenient.client_ids and "thing" not in lenient.client_ids
    with strict_broker(broker, only_client="thing") as strict:
        assert "for a moment" in probe_broker(at(strict, client_id="thing"), "cam")
        with pytest.raises(EdgetrackError, match="client id 'other'"):
            probe_broker(at(strict, client_id="other"), "cam")


@pytest.mark.parametrize(("more", "exact"), [({}, True), ({"camera": {"source": "0"}}, False)])
def test_a_tool_never_takes_the_client_id_from_a_devices_file(tmp_path, more, exact):
    (tmp_path / "e.toml").write_text(tomli_w.dumps({"mqtt": {"client_id": "thing"}, **more}))
    client_id = broker_settings(tmp_path / "e.toml")[0].client_id
    assert client_id.startswith("thing") and (client_id == "thing") == exact
    assert broker_settings(tmp_path / "e.toml", client_id="ops")[0].client_id == "ops"


def test_two_users_of_one_client_id_are_told_so(broker):
    with linked(at(broker)) as one, linked(at(broker)):
        wait_for(lambda: "nothing else uses the client id 'cam-1'" in (one.problem or ""))


def test_a_broker_that_keeps_restarting_is_not_taken_for_another_user_of_the_id(broker):
    with linked(at(broker)) as link:
        for _ in range(3):
            wait_for(lambda: link.connected)
            broker.stop()
            wait_for(lambda: "refused" in (link.problem or ""))
            broker.start()
        wait_for(lambda: link.connected)
        assert link.problem is None


@pytest.mark.parametrize(
    ("forbidden", "named"),
    [
        ("homeassistant/", "homeassistant/status"),
        ("homeassistant/device", "homeassistant/device/cam/config"),
        ("edgetrack/cam/handoff", "edgetrack/cam/handoff/+"),
    ],
)
def test_a_topic_outside_the_policy_is_named_and_done_without(broker, operator, forbidden, named):
    with strict_broker(broker, lambda topic: topic.startswith(forbidden)) as strict:
        with pytest.raises(EdgetrackError) as failure:
            probe_broker(at(strict), "cam")
        assert named in str(failure.value)
        with linked(at(strict)) as link:
            wait_for(lambda: named in (link.problem or ""))
            assert_stop_arrives(operator, link)
            assert ("mqtt.home_assistant" in link.problem) == named.startswith("home")
        assert len(strict.breaches) <= 4


@pytest.mark.parametrize("innocent", ["homeassistant/device/cam/config", "edgetrack/cam/cmd/+"])
def test_a_topic_is_not_blamed_for_a_broker_that_goes_down_during_its_trial(broker, innocent):
    outages = 3

    def goes_down(topic):
        if topic != innocent or len(proxy.breaches) >= outages:
            return False
        broker.stop()
        return True

    with strict_broker(broker, goes_down) as proxy, linked(at(proxy)) as link:
        for count in range(1, outages + 1):
            wait_for(lambda n=count: len(proxy.breaches) == n and "log-in" in (link.problem or ""))
            broker.start()
        with contextlib.closing(Operator(broker.port)) as operator:
            assert_stop_arrives(operator, link)
        assert link.problem is None


def test_an_outage_takes_back_only_the_last_strike():
    access = TopicAccess(lambda topic: False)
    for outage, allowed in ((False, True), (True, True), (False, False)):
        access.connected()
        access.on_trial = "state"
        access.dropped()
        if outage:
            access.broker_went_away()
            access.broker_went_away()
        assert access.allows("state") == allowed
    access.connected()
    access.dropped()
    access.broker_went_away()
    assert access.forbidden == ["state"]


def test_a_forbidden_topic_is_tried_again_in_time():
    now_s = 0
    access = TopicAccess(lambda topic: False, lambda: now_s)
    for allowed in (True, False):
        access.connected()
        access.on_trial = "state"
        access.dropped()
        assert access.allows("state") == allowed
    now_s = BANNED_FOR_S
    assert access.allows("state") and access.needs_trial("state")
    access.passed("state")
    assert not access.forbidden


def test_reconnecting_leaves_no_descriptors_behind(broker):
    gc.disable()
    try:
        with strict_broker(broker, only_client="nobody") as strict, linked(at(strict)):
            wait_for(lambda: len(strict.breaches) > 4)
            before = psutil.Process().num_fds()
            wait_for(lambda: len(strict.breaches) > 44)
            assert psutil.Process().num_fds() < before + 15
    finally:
        gc.enable()


def test_a_large_snapshot_shrinks_to_fit_and_the_link_holds(tmp_path, broker):
    noise = np.random.default_rng(0).integers(0, 256, (1080, 1920, 3), np.uint8)
    video = cv2.VideoWriter(
        str(tmp_path / "a.avi"), cv2.VideoWriter.fourcc(*"MJPG"), 2, (1920, 1080)
    )
    video.write(noise), video.write(noise[::-1].copy()), video.release()
    camera = {"source": str(tmp_path / "a.avi"), "loop": True}
    with strict_broker(broker, only_client="thing") as strict:
        mqtt = {"host": f"mqtt://127.0.0.1:{strict.port}", "client_id": "thing"}
        tracker = {"method": "condensation"}
        with Daemon(tmp_path, broker, camera=camera, mqtt=mqtt, tracker=tracker) as daemon:
            data = daemon.operator.do("snapshot")
            jpeg = daemon.operator.last("snapshot")
            daemon.operator.do("stop")
    assert 50_000 < len(jpeg) < 128_000 and not strict.breaches
    picture = cv2.imdecode(np.frombuffer(jpeg, np.uint8), cv2.IMREAD_COLOR)
    assert picture.shape[:2] == (data["height"], data["width"])


@pytest.mark.parametrize("count", [5, 40])
def test_a_command_reaches_many_devices_within_the_limits_on_filters(broker, operator, count):
    def answer(client, _data, message):
        reply = {**json.loads(message.payload), "verb": "stop", "ok": True}
        client.publish(message.topic.replace("cmd/stop", "reply"), json.dumps(reply))

    operator.client.message_callback_add("edgetrack/+/cmd/stop", answer)
    operator.subscribed.clear()
    operator.client.subscribe("edgetrack/+/cmd/stop")
    assert operator.subscribed.wait(20)
    ids = [f"hall-{number}" for number in range(count)]
    with strict_broker(broker) as strict:
        assert sorted(send_command(at(strict), ids, "stop", {}, 20).replies) == sorted(ids)


def test_the_fleet_is_listed_without_retained_messages_for_wildcards(broker, monkeypatch):
    monkeypatch.setattr("edgetrack.telemetry.fleet.watch._ROUND_S", 0.5)
    monkeypatch.setattr("edgetrack.telemetry.fleet.watch._RETAINED_QUIET_S", 0.2)
    well = [SimulatedDevice(broker.port, f"well-{number:02}") for number in range(20)]
    SimulatedDevice(broker.port, "dead").die()
    with strict_broker(broker, hides_retained=True) as strict:
        with Watch(at(strict), ["dead", "never"]) as watch:
            threading.Timer(0.1, lambda: [device.beat() for device in well]).start()
            watch.settle(20)
            wait_for(lambda: sum(bool(row.info) for row in watch.report().devices) == 21)
            rows = watch.report().devices
        assert not strict.breaches
    assert [(row.id, row.condition) for row in rows[:2]] == [
        ("dead", "offline"),
        ("never", "offline"),
    ]
    assert [(row.condition, row.state.state) for row in rows[2:]] == [("ok", "tracking")] * 20


@pytest.fixture
def authority(tmp_path):
    """As in Mosquitto's manual: the authority's certificate has no keyUsage."""
    (tmp_path / "names").write_text("subjectAltName=IP:127.0.0.1\n")
    new_key = "-newkey ed25519 -nodes"
    for line in (
        f"req -x509 {new_key} -subj /CN=ca -keyout ca.key -out ca.crt",
        f"req {new_key} -subj /CN=broker -keyout server.key -out server.csr",
        "x509 -req -in server.csr -CA ca.crt -CAkey ca.key -extfile names -out server.crt",
    ):
        subprocess.run(["openssl", *line.split()], cwd=tmp_path, check=True, capture_output=True)
    return tmp_path


def tls_options(folder):
    return f"certfile {folder}/server.crt\nkeyfile {folder}/server.key\nallow_anonymous true"


def test_an_authority_without_key_usage_is_accepted_where_python_is_strict(authority, monkeypatch):
    usual = ssl.create_default_context

    def as_in_python_3_13(**options):
        context = usual(**options)
        context.verify_flags |= ssl.VERIFY_X509_STRICT
        return context

    monkeypatch.setattr(ssl, "create_default_context", as_in_python_3_13)
    with Broker(authority, tls_options(authority)) as broker:
        assert "passes messages" in probe_broker(at(broker, ca_file=authority / "ca.crt"), "cam")
        with pytest.raises(EdgetrackError, match=r"local issuer.*mqtt\.ca_file"):
            probe_broker(at(broker, tls=True), "cam")
        by_name = MqttSettings(host=f"localhost:{broker.port}", ca_file=authority / "ca.crt")
        with pytest.raises(EdgetrackError, match=r"mismatch.*mqtt\.host"):
            probe_broker(by_name, "cam")


def test_secure_websockets_carry_commands(authority):
    port = free_port()
    listener = f"listener {port} 127.0.0.1\nsocket_domain ipv4\nprotocol websockets\n"
    settings = MqttSettings(host=f"wss://127.0.0.1:{port}/mqtt", ca_file=authority / "ca.crt")
    with (
        Broker(authority, listener + tls_options(authority)) as broker,
        contextlib.closing(Operator(broker.port)) as operator,
        linked(settings) as link,
    ):
        assert_stop_arrives(operator, link)
        assert "passes messages" in probe_broker(settings, "cam")
        assert send_command(settings, ["cam"], "home", {}, 0.5).availability == {"cam": "online"}


def test_the_protocol_name_is_offered_in_tls(authority):
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(authority / "server.crt", authority / "server.key")
    context.set_alpn_protocols(["x-amzn-mqtt-ca"])
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(20)
        host = f"127.0.0.1:{server.getsockname()[1]}"
        settings = MqttSettings(host=host, ca_file=authority / "ca.crt", alpn="x-amzn-mqtt-ca")
        with linked(settings), context.wrap_socket(server.accept()[0], server_side=True) as client:
            assert client.selected_alpn_protocol() == "x-amzn-mqtt-ca"
