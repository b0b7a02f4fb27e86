"""The real daemon as a child process, and an operator who talks to it over MQTT."""

import itertools
import json
import os
import signal
import subprocess
import threading
import urllib.error
import urllib.request
from collections import defaultdict, deque
from contextlib import suppress
from pathlib import Path

import psutil
import tomli_w

from edgetrack.settings.mqtt import MqttSettings
from edgetrack.sim.live.broker import free_port
from edgetrack.telemetry.mqtt.connection import make_client
from tests.support.cli import EDGETRACK
from tests.support.waiting import wait_for

PARTS = ("capture", "tracker", "control", "people")
FIRST_START_S = 200
"""The first start compiles the tracker."""


def faults(overview):
    """Its problems, but for a slow box: that depends on what else the machine is running."""
    return [each for each in overview["problems"] if each["part"] != "speed"]


def studio_tables():
    return {name: {"listen": f"127.0.0.1:{free_port()}"} for name in ("visca_server", "tally")}


class Operator:
    """Keeps what a device publishes: `seen[topic]` holds parsed JSON, or else the bytes."""

    _requests = itertools.count()

    def __init__(self, port, device_id="cam", **mqtt):
        self.base = f"edgetrack/{device_id}/"
        self.seen = defaultdict(lambda: deque(maxlen=5000))
        self.subscribed = threading.Event()
        self.client = make_client(MqttSettings(**mqtt))
        self.client.reconnect_delay_set(0.1, 0.2)
        self.client.on_connect = lambda client, *_: client.subscribe(self.base + "#")
        self.client.on_disconnect = lambda *_: self.subscribed.clear()
        self.client.on_subscribe = lambda *_: self.subscribed.set()
        self.client.on_message = self._keep
        self.client.connect("127.0.0.1", port)
        self.client.loop_start()
        assert self.subscribed.wait(20)

    def _keep(self, _client, _data, message):
        try:
            payload = json.loads(message.payload)
        except (ValueError, RecursionError):
            payload = message.payload
        self.seen[message.topic.removeprefix(self.base)].append(payload)

    def all(self, topic):
        return list(self.seen[topic].copy())

    def last(self, topic):
        return self.seen[topic][-1] if self.seen[topic] else None

    def events(self, kind):
        return [event for event in self.all("event") if event["type"] == kind]

    def wait(self, topic, timeout_s=30, **fields):
        """The newest message on the topic, once it has these fields."""

        def matching():
            last = self.last(topic)
            return last and all(last.get(key) == value for key, value in fields.items()) and last

        return wait_for(matching, f"{topic} with {fields}", timeout_s)

    def wait_availability(self, text, timeout_s=FIRST_START_S):
        wait_for(lambda: self.last("availability") == text.encode(), text, timeout_s)

    def send(self, verb, payload=b"", **options):
        return self.client.publish(f"{self.base}cmd/{verb}", payload, **options)

    def ask(self, verb, timeout_s=30, **fields):
        """The reply, good or bad."""
        fields.setdefault("request_id", f"r{os.getpid()}-{next(self._requests)}")
        self.send(verb, json.dumps(fields))
        return wait_for(
            lambda: [r for r in self.all("reply") if r["request_id"] == fields["request_id"]],
            f"the reply to {verb}",
            timeout_s,
        )[-1]

    def do(self, verb, **fields):
        """The data of a reply that must be good."""
        reply = self.ask(verb, **fields)
        assert reply["ok"], reply
        return reply["data"]

    def close(self):
        self.client.disconnect()
        self.client.loop_stop()


class Daemon:
    """`with Daemon(folder, broker, camera={...}, ptz={...}) as daemon` waits until it works."""

    def __init__(self, folder, broker=None, *, environment=None, **tables):
        folder.mkdir(parents=True, exist_ok=True)
        self.config, self.log_path = folder / "edgetrack.toml", folder / "daemon.log"
        self.tables = {
            "id": "cam",
            "state_dir": str(folder / "state"),
            "web": {"listen": f"127.0.0.1:{free_port()}"},
            "people": {"enabled": False},
            "slow_down": False,  # or the other tests' load would change what this one sees
            **({"mqtt": {"host": "127.0.0.1", "port": broker.port}} if broker else {}),
        }
        self.configure(**tables)
        self.environment = os.environ | (environment or {})
        self.operator = Operator(broker.port, self.tables["id"]) if broker else None
        self.process = None

    @property
    def url(self):
        return f"http://{self.tables['web']['listen']}"

    def port(self, table):
        return int(self.tables[table]["listen"].rpartition(":")[2])

    @property
    def log(self):
        return self.log_path.read_text()

    def configure(self, **tables):
        self.tables |= tables
        self.config.write_text(tomli_w.dumps(self.tables))

    def reload(self):
        self.process.send_signal(signal.SIGHUP)

    def launch(self):
        with self.log_path.open("ab") as log:
            self.process = subprocess.Popen(
                [*EDGETRACK, "run", "--config", self.config], stderr=log, env=self.environment
            )

    def start(self):
        self.launch()

        def started():
            assert self.process.poll() is None, self.log
            problems = (self.overview() or {}).get("problems")
            return problems is not None and all(each["part"] != "tracker" for each in problems)

        wait_for(started, "the daemon", FIRST_START_S)
        if self.operator:
            self.operator.wait_availability("online")

    def overview(self):
        try:
            with urllib.request.urlopen(f"{self.url}/api/state", timeout=10) as response:
                return json.load(response)
        except OSError:
            return None

    def post(self, verb, **fields):
        request = urllib.request.Request(f"{self.url}/api/cmd/{verb}", json.dumps(fields).encode())
        try:
            with urllib.request.urlopen(request, timeout=30) as response:
                return json.load(response)
        except urllib.error.HTTPError as refusal:
            return json.load(refusal)

    def problem(self, part):
        problems = (self.overview() or {}).get("problems", [])
        return next((each["text"] for each in problems if each["part"] == part), None)

    def processes(self):
        """The living ones by name, the supervisor among them."""
        found = {"supervisor": psutil.Process(self.process.pid)}
        return found | {name: each[-1] for name in PARTS if (each := self.workers(name))}

    def workers(self, name):
        """By the name that `top` shows, which the kernel cuts short."""
        found = []
        for child in psutil.Process(self.process.pid).children():
            with suppress(OSError, psutil.Error):
                called = Path(f"/proc/{child.pid}/comm").read_text().strip()
                if called == f"edgetrack-{name}"[:15] and child.status() != psutil.STATUS_ZOMBIE:
                    found.append(child)
        return found

    def stop(self):
        """The exit status."""
        if self.process.poll() is None:
            self.process.send_signal(signal.SIGCONT)
            self.process.terminate()
        try:
            return self.process.wait(30)
        finally:
            self.process.kill()

    def __enter__(self):
        try:
            self.start()
        except BaseException:
            self.__exit__(True)
            raise
        return self

    def __exit__(self, failure, *_):
        self.stop()
        if self.operator:
            self.operator.close()
        if failure:
            print(self.log)
