"""The tie to a broker that is away, does not read or refuses a subscription."""

import asyncio
import contextlib
import socket
import time
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import pytest

from edgetrack.core.errors import EdgetrackError
from edgetrack.settings.mqtt import MqttSettings
from edgetrack.sim.live.broker import free_port
from edgetrack.telemetry.mqtt.inbox import MAX_WAITING_BYTES, Inbox, Incoming
from edgetrack.telemetry.mqtt.link import MqttLink
from edgetrack.telemetry.mqtt.remote import send_command
from tests.support.daemon import Operator

CONNACK = b"\x20\x03\x00\x00\x00"
REFUSED_SUBSCRIPTION = b"\x90\x04\x00\x01\x00\x80"
THE_SAME_IN_3_1_1 = [b"\x20\x02\x00\x00", b"\x90\x03\x00\x01\x80"]


@contextlib.contextmanager
def scripted_broker(*scripts):
    """Answers each connection's packets with those of the next script, then reads no more."""
    with socket.create_server(("127.0.0.1", 0)) as server, contextlib.ExitStack() as stack:
        server.settimeout(20)

        def serve():
            for script in scripts:
                connection = stack.enter_context(server.accept()[0])
                for packet in script:
                    connection.recv(4096)
                    connection.sendall(packet)

        with ThreadPoolExecutor(1) as pool:
            pool.submit(serve)
            yield MqttSettings(host="127.0.0.1", port=server.getsockname()[1])


async def until(condition):
    end_s = time.monotonic() + 20
    while not condition():
        assert time.monotonic() < end_s
        await asyncio.sleep(0.01)


def with_link(settings, use):
    async def run():
        link = MqttLink(settings, "cam", "client", "instance", None)
        link.start()
        try:
            await use(link)
        finally:
            await link.close()

    asyncio.run(run())


def test_a_stop_passes_a_flood_that_is_not_being_answered(broker):
    async def run():
        received, answering = [], asyncio.Event()

        async def receive(topic, payload, _stored, overtaken):
            received.append((topic, payload, overtaken))
            await answering.wait()

        settings = MqttSettings(host="127.0.0.1", port=broker.port)
        link = MqttLink(settings, "cam", "client", "instance", receive)
        link.start()
        with contextlib.closing(Operator(broker.port)) as operator:
            await until(lambda: operator.send("ping") and received)
            for number in range(600):
                operator.send("move", str(number))
            await until(lambda: len(received) >= 256)
            operator.send("stop")
            operator.send("resume")
            await until(lambda: received[-1][0] == "cmd/stop")
            answering.set()
            await until(lambda: received[-1][0] == "cmd/resume")
        await link.close()
        return received

    received = asyncio.run(run())
    assert [int(body) for topic, body, _ in received if topic == "cmd/move"] == list(range(600))
    *passed, resume = received[received.index(("cmd/stop", b"", False)) + 1 :]
    assert passed and all(overtaken for *_, overtaken in passed) and not resume[2]


def test_a_flood_past_the_limit_is_dropped_but_not_its_stop(caplog):
    async def run():
        async def handle(message, _overtaken):
            topics.append(message.topic)

        inbox = Inbox(handle)
        for topic in ["move"] * 1000 + ["stop"] * 1000:
            inbox.put(Incoming(topic, bytes(60_000), False, False), is_stop=topic == "stop")
        running = asyncio.create_task(inbox.run())
        await until(lambda: len(topics) > MAX_WAITING_BYTES // 61_000)
        running.cancel()

    topics = []
    asyncio.run(run())
    assert topics[0] == "stop" and len(topics) < 100 and "dropped" in caplog.text


def test_memory_stays_flat_while_the_broker_is_away():
    async def use(link):
        await until(lambda: "refused" in link.problem)
        tracemalloc.start()
        for count in range(36_000):  # an hour of messages
            assert not link.publish("target", bytes(240))
            link.retain("state", b"%d" % count)
        held, _ = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        assert held < 50_000

    with_link(MqttSettings(host="127.0.0.1", port=free_port()), use)


def test_a_broker_that_does_not_read_costs_bounded_memory_and_pictures_go_before_replies():
    async def use(link):
        await until(lambda: link.connected)
        assert 0 < sum(link.publish("snapshot", bytes(500_000)) for _ in range(200)) < 50
        assert 100 < sum(link.publish("reply", bytes(100)) for _ in range(20_000)) < 10_000

    with scripted_broker([CONNACK]) as settings:
        with_link(settings.model_copy(update={"max_message_kb": 1000}), use)


def test_a_host_name_that_cannot_be_looked_up_is_reported():
    async def use(link):
        await until(lambda: "no broker at broker..lan" in link.problem)

    with_link(MqttSettings(host="broker..lan"), use)


def test_an_exception_on_pahos_thread_leads_to_a_new_connection(monkeypatch):
    faults = [RuntimeError("once")]

    def fail_once(*_):
        if faults:
            raise faults.pop()

    async def use(link):
        await until(lambda: link.connected)
        assert not faults

    monkeypatch.setattr("edgetrack.telemetry.mqtt.session.Session._on_socket_open", fail_once)
    with scripted_broker([], [CONNACK]) as settings:
        with_link(settings, use)


def test_a_refused_subscription_is_reported_by_the_daemon_and_by_ctl():
    async def use(link):
        await until(lambda: "refused the subscription to edgetrack/cam/cmd" in (link.problem or ""))

    with scripted_broker([CONNACK, REFUSED_SUBSCRIPTION], THE_SAME_IN_3_1_1) as settings:
        with_link(settings, use)
        with pytest.raises(EdgetrackError, match="refused the subscription"):
            send_command(settings, ["cam"], "pause", {}, 1)
