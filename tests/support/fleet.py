"""Simulated devices: one broker connection and will each, publishing the real messages."""

import contextlib
import json
import os
import pty
import re
import select
import selectors
import socket
import subprocess
import termios
import threading
import urllib.request

from edgetrack import __version__
from edgetrack.settings.mqtt import MqttSettings
from edgetrack.telemetry.history import History, Record
from edgetrack.telemetry.messages import Health, Info, Reply, Status, encode
from edgetrack.telemetry.mqtt.connection import make_client
from tests.support.cli import EDGETRACK
from tests.support.waiting import wait_for


def health(**changes):
    figures = {
        **{"ok": 1, "camera_ok": 1, "ptz_ok": 1, "fps": 29.9, "frames_dropped": 12},
        **{"latency_ms_p50": 11.2, "latency_ms_p99": 24.8, "cpu_percent": 61.5},
        **{"memory_mb": 412.3, "restarts": 0, "uptime_s": 86_400.0, "temperature_c": 54.5},
    }
    return Health(**figures | changes)


def info(device_id, **changes):
    facts = {"version": __version__, "instance": "0123456789ab", "tracker": "fusion"}
    facts |= {"width": 1280, "height": 720, "protocol": "visca", "abilities": []}
    return Info(id=device_id, **facts | changes)


class SimulatedDevice:
    """It runs no thread: paho then writes at once, and nothing needs reading."""

    def __init__(self, port, device_id):
        self.id = device_id
        self.client = make_client(MqttSettings())
        self.client.will_set(f"edgetrack/{device_id}/availability", "offline", retain=True)
        self.client.connect("127.0.0.1", port, keepalive=600)
        self.publish("info", encode(info(device_id)), retain=True)
        status = Status(state="tracking", mode="auto", target_id=1)
        self.publish("state", encode(status), retain=True)
        self.publish("availability", b"online", retain=True)

    def publish(self, topic, payload, retain=False):
        self.client.publish(f"edgetrack/{self.id}/{topic}", payload, retain=retain)

    def beat(self, **changes):
        self.publish("health", encode(health(**changes)))

    def die(self):
        """Ends the connection with no goodbye, as the kernel does for a killed process."""
        self.client.socket().shutdown(socket.SHUT_WR)


def week_of(lost_s, bookings=40):
    """The data of a reply to `history`."""
    figures = {"duration_s": 3600, "followed_s": 3600 - lost_s, "lost_s": lost_s, "losses": 2}
    starts = (1_806_000_000 + 14_400 * number for number in range(bookings))
    records = [Record(title="Algebra", started=s, ended=s + 3600, **figures) for s in starts]
    return History.of(7, records).model_dump(exclude_none=True)


@contextlib.contextmanager
def answering(devices, data_of):
    """The devices reply to commands, on one thread, with `data_of` their id; to None, never."""

    def reply(client, _, message):
        _, device_id, _, verb = message.topic.split("/")
        if (data := data_of(device_id)) is not None:
            request_id = json.loads(message.payload)["request_id"]
            answer = Reply(request_id=request_id, verb=verb, ok=True, data=data)
            client.publish(f"edgetrack/{device_id}/reply", encode(answer))

    def serve():
        while not ended.is_set():
            for key, _ in waiting.select(0.05):
                key.data.loop_read()  # a reply that is made while reading is only queued
                while key.data.want_write():
                    key.data.loop_write()

    ended, waiting, subscribed = threading.Event(), selectors.DefaultSelector(), []
    for each in devices:
        each.client.on_message = reply
        each.client.on_subscribe = lambda *_: subscribed.append(1)
        each.client.subscribe(f"edgetrack/{each.id}/cmd/+")
        waiting.register(each.client.socket(), selectors.EVENT_READ, each.client)
    (thread := threading.Thread(target=serve)).start()
    try:
        wait_for(lambda: len(subscribed) == len(devices), "the subscriptions")
        yield
    finally:
        ended.set()
        thread.join()


class LiveTable:
    """`edgetrack fleet` on a pseudo-terminal."""

    def __init__(self, port, rows=50):
        self._terminal, theirs = pty.openpty()
        termios.tcsetwinsize(theirs, (rows, 140))
        self.process = subprocess.Popen(
            [*EDGETRACK, "fleet", "--host", "127.0.0.1", "--port", str(port)],
            stdin=theirs,
            stdout=theirs,
            env={"TERM": "xterm", "LANG": "C.UTF-8"},
        )
        os.close(theirs)
        self.output = b""

    def read(self, timeout_s=0.01):
        waiting = select.poll()  # select() cannot take the descriptor numbers of a large fleet
        waiting.register(self._terminal, select.POLLIN)
        if waiting.poll(1000 * timeout_s):
            self.output += os.read(self._terminal, 1 << 16)

    def shows(self, pattern):
        """Whether it has been drawn since the last match."""
        self.read()
        text = re.sub(r"\x1b\[[0-9;?]*[a-zA-Z]", "", self.output.decode(errors="replace"))
        if found := re.search(pattern, text):
            self.output = b""
        return found

    def close(self):
        self.process.terminate()
        with contextlib.suppress(OSError):
            while self.process.poll() is None:
                self.read()
        os.close(self._terminal)
        return self.process.wait()


@contextlib.contextmanager
def fleet_server(port):
    """Yields `edgetrack fleet --serve` and the address of its metrics."""
    command = [*EDGETRACK, "fleet", "--serve", "127.0.0.1:0", "--host", "127.0.0.1"]
    with subprocess.Popen([*command, "--port", str(port)], stdout=subprocess.PIPE) as process:
        try:
            yield process, process.stdout.readline().decode().split()[-1]
        finally:
            process.terminate()


def fetch(url):
    with urllib.request.urlopen(url, timeout=30) as response:
        return response.read().decode()
