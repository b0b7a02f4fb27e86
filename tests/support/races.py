"""Motion from every source in a seeded order, then `stop`, with stalls of the daemon's parts."""

import contextlib
import http.client
import json
import signal
import socket
import time

from edgetrack.drivers.ptz.visca import codec
from tests.support.waiting import wait_for

SOURCES = ("udp", "tcp", "mqtt", "http")
_TRACKING_ON = bytes.fromhex("81017e043a01ff")


class Race:
    """A context that holds one round's connections."""

    def __init__(self, stage, chance):
        self._stage, self._daemon, self._chance = stage, stage.daemon, chance
        self._lines = {}
        self._open = contextlib.ExitStack()
        self.story = []

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._open.close()

    def run(self):
        """Asserts that the camera is left still and paused."""
        chance, stage = self._chance, self._stage
        stalled = chance.choice(["supervisor", "supervisor", "control", None])
        process = self._daemon.processes().get(stalled)
        bursts = [chance.choice(SOURCES) for _ in range(chance.randint(1, 5))]
        stall_at, by = chance.randrange(len(bursts)), chance.choice(["mqtt", "http"])
        try:
            for number, source in enumerate(bursts):
                if process and number == stall_at:
                    self.story.append(f"{stalled} stalls")
                    process.send_signal(signal.SIGSTOP)
                for _ in range(chance.choice([1, 10, 15 if source == "http" else 40])):
                    self._send_motion(source)
                time.sleep(chance.choice([0, 0, 0.05]))
            answered = self._send(by, "stop", request_id=f"stop-{chance.random()}")
            time.sleep(chance.choice([0, 0.1, 0.4]) if process else 0)
        finally:
            if process:
                process.send_signal(signal.SIGCONT)
        reply, answered_s = answered(), time.monotonic()
        assert reply["ok"], (reply, self.story)
        stage.let_pass(0.4)
        late = [c for c in stage.ptz.commands.copy() if c.time_s > answered_s and c.kind != "stop"]
        assert not (late or stage.is_driven() or stage.ptz.moving), (late, self.story)
        assert self._daemon.overview()["state"]["mode"] == "paused", self.story

    def _send_motion(self, source):
        chance = self._chance
        step = chance.choice([-2, -1, 1, 2])
        if source in ("mqtt", "http"):
            move = ("move", {"pan": step / 24, "duration_s": 10})
            others = [("resume", {}), ("set", {"tracking": True}), ("preset", {"number": 1})]
            verb, fields = chance.choice([move, move, move, *others])
            self._send(source, verb, **fields)
            return
        if source not in self._lines:
            kind = socket.SOCK_DGRAM if source == "udp" else socket.SOCK_STREAM
            self._lines[source] = self._open.enter_context(socket.socket(type=kind))
            self._lines[source].connect(("127.0.0.1", self._daemon.port("visca_server")))
        drive = codec.drive(1, step, 0)
        packet = chance.choice([drive, drive, drive, codec.preset(1, "recall", 1), _TRACKING_ON])
        self.story.append(f"{source} {packet.hex()}")
        self._lines[source].sendall(packet)

    def _send(self, source, verb, **fields):
        """Gives a function that waits for the reply."""
        self.story.append(f"{source} {verb}")
        if source == "mqtt":
            operator, wanted = self._stage.operator, fields.get("request_id")
            operator.send(verb, json.dumps(fields)).wait_for_publish(5)
            return lambda: wait_for(
                lambda: [each for each in operator.all("reply") if each["request_id"] == wanted]
            )[0]
        line = http.client.HTTPConnection("127.0.0.1", self._daemon.port("web"), timeout=20)
        self._open.callback(line.close)
        line.request("POST", f"/api/cmd/{verb}", json.dumps(fields))
        return lambda: json.load(line.getresponse())
