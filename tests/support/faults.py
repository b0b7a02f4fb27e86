"""The faults that the tests and `make chaos` inject into a running stage."""

import contextlib
import itertools
import json
import signal
import time
from collections.abc import Callable
from dataclasses import dataclass

import psutil

from edgetrack.sim.cameras import COMMAND_KINDS
from tests.support.cli import run_cli
from tests.support.daemon import faults
from tests.support.flood import flooding
from tests.support.waiting import wait_for


@dataclass(frozen=True)
class Fault:
    begin: Callable
    end: Callable | None = None
    stop_within_s: float | None = None
    """From its beginning; None if the camera should go on following."""
    cuts_the_line: bool = False
    """Nothing can stop the camera meanwhile, so stop must be the first thing after it."""
    forgets_target: bool = False
    operator_stops: bool = False
    """`begin` sends `stop` and gives the time of that, from which `stop_within_s` counts."""
    needs_finder: bool = False
    """It waits for the finder to have started, as a start has a time-out of its own."""

    @property
    def lasts(self):
        return self.end is not None


def _signal(name, number):
    return lambda stage: stage.daemon.processes()[name].send_signal(number)


def _freeze_finder(stage):
    """It gives way to all else, so on a busy machine it takes the signal late."""
    finder = stage.daemon.processes()["people"]
    finder.send_signal(signal.SIGSTOP)
    wait_for(lambda: finder.status() == psutil.STATUS_STOPPED, "the finder to stop")


def _kill_service(stage):
    for process in stage.daemon.processes().values():
        with contextlib.suppress(psutil.NoSuchProcess):
            process.kill()
    stage.daemon.process.wait()
    run_cli("ptz", "stop", "--config", stage.daemon.config)  # systemd's stop hook


def _start_again(stage):
    stage.daemon.process.wait()
    stage.daemon.launch()


def _flood(stage):
    payloads = [b"{", b"", json.dumps({"box": {"x": 9, "y": 9, "w": 9, "h": 9}})]
    for count in range(1500):
        stage.operator.send("select" if count % 50 else "snapshot", payloads[count % 3])


def _resize(stage):
    video = stage.camera.video
    video.resize(*((640, 360) if video.size == (480, 270) else (480, 270)))


def _video(switch):
    return Fault(lambda s: getattr(s.camera.video, switch)(), lambda s: s.camera.video.heal(), 0.5)


def _stop(stage):
    """By MQTT or HTTP, in turn."""
    sent_s = time.monotonic()
    next(_FRONTS)(stage)
    return sent_s


def _memory_mb(stage):
    """Without library pages, which come back on first use."""
    memory = stage.daemon.processes()["supervisor"].memory_info()
    return (memory.rss - memory.shared) / 1e6


def _port_flooded(table, transport):
    def begin(stage):
        before_mb = _memory_mb(stage)
        with flooding(table, stage.daemon.port(table), transport):
            stage.let_pass(0.3)
            stage.operator.do("move", pan=next(_WAYS), duration_s=5)
            wait_for(stage.is_driven, "a move in the flood", 5)
            sent_s = _stop(stage)
            stage.let_pass(0.5)
            grown_mb = _memory_mb(stage) - before_mb
            assert grown_mb < FLOOD_MB, f"memory grew by {grown_mb:.0f} MB"
        assert table == "web" or table in (stage.daemon.problem("studio") or ""), "unreported"
        return sent_s

    return Fault(begin, _resume, 0.3, operator_stops=True)


def _hangs_up_on(kind):
    def begin(stage):
        hang_ups, ptz = stage.camera.line.quirks.hangs_up_on, stage.ptz
        abilities = stage.daemon.overview()["info"]["abilities"]
        hang_ups[kind] = 1
        if kind in _VERB_OF and _VERB_OF[kind][0] in abilities:
            _, verb, fields = _VERB_OF[kind]
            ptz.presets.pop(9, None)
            reply = stage.daemon.post(verb, **fields)
            in_camera = kind == "preset" and stage.camera.protocol != "uvc"
            if in_camera and reply["ok"] and reply["data"]["confirmed"]:
                assert 9 in ptz.presets, "a preset that was not saved was confirmed"
        way = next(_WAYS)
        wait_for(lambda: stage.daemon.post("move", pan=way, duration_s=5)["ok"], "the line", 10)
        wait_for(stage.is_driven, "a move", 5)
        stage.let_pass(0.3)
        return _stop(stage)

    def end(stage):
        stage.camera.line.quirks.hangs_up_on.clear()
        _resume(stage)

    return Fault(begin, end, 1, operator_stops=True)


def _resume(stage):
    stage.operator.do("resume")


FLOOD_MB = 10
_FRONTS = itertools.cycle([lambda s: s.operator.ask("stop"), lambda s: s.daemon.post("stop")])
_WAYS = itertools.cycle([0.04, -0.04])
_VERB_OF = {
    "move": ("home", "home", {}),
    "preset": ("presets", "preset", {"number": 9, "action": "save"}),
    "power": ("power", "wake", {}),
}

FAULTS = {
    "capture killed": Fault(_signal("capture", signal.SIGKILL), stop_within_s=0.5),
    "capture frozen": Fault(_signal("capture", signal.SIGSTOP), stop_within_s=0.5),
    "tracker killed": Fault(_signal("tracker", signal.SIGKILL), stop_within_s=0.5),
    "tracker frozen": Fault(_signal("tracker", signal.SIGSTOP), stop_within_s=0.5),
    "control killed": Fault(_signal("control", signal.SIGKILL), stop_within_s=2),
    "control frozen": Fault(_signal("control", signal.SIGSTOP), stop_within_s=2),
    "people killed": Fault(_signal("people", signal.SIGKILL)),
    "people frozen": Fault(_freeze_finder, needs_finder=True),
    "supervisor frozen": Fault(
        _signal("supervisor", signal.SIGSTOP), _signal("supervisor", signal.SIGCONT), 0.5
    ),
    "supervisor killed": Fault(
        _signal("supervisor", signal.SIGKILL), _start_again, 0.5, forgets_target=True
    ),
    "service killed": Fault(_kill_service, _start_again, 2, forgets_target=True),
    "video stalled": _video("stall"),
    "video frozen": _video("freeze"),
    "video gone": _video("go_away"),
    "video cut": Fault(lambda s: s.camera.video.cut(), lambda s: s.camera.video.heal()),
    "video resized": Fault(_resize),
    "line dropped": Fault(lambda s: s.camera.line.drop(True), lambda s: s.camera.line.drop(False)),
    "line garbled": Fault(lambda s: s.camera.line.garble(0.02), lambda s: s.camera.line.garble(0)),
    "line unplugged": Fault(
        lambda s: s.camera.line.unplug(), lambda s: s.camera.line.replug(), cuts_the_line=True
    ),
    "broker restarted": Fault(lambda s: s.broker.stop(), lambda s: s.broker.start()),
    "commands flooded": Fault(_flood, lambda s: s.operator.ask("snapshot")),  # it queues last
    "console flooded": _port_flooded("web", "tcp"),
    **{
        f"{table} flooded by {transport}": _port_flooded(table, transport)
        for table in ("visca_server", "tally")
        for transport in ("tcp", "udp")
    },
    **{f"hangs up on {kind}": _hangs_up_on(kind) for kind in COMMAND_KINDS},
}


@dataclass(frozen=True)
class Outcome:
    stop_s: float | None
    recovery_s: float


def inject(stage, fault, hold_s=0.7):
    """During a pan. Asserts on all but the times, which it returns."""
    target_id = stage.daemon.overview()["state"]["target_id"]
    if fault.needs_finder:
        wait_for(
            lambda: stage.daemon.overview()["health"]["finder_age_s"] is not None, "people", 120
        )
    if fault.stop_within_s is None or fault.operator_stops:
        wait_for(stage.is_driven, "a pan")
    else:
        stage.wait_mid_pan()
    began_s, stop_s = time.monotonic(), None
    try:
        stopped_s = fault.begin(stage)
        began_s = stopped_s if fault.operator_stops else began_s
        if fault.stop_within_s is not None:
            stop_s = stage.time_to_stop_s(began_s)
        stage.let_pass(began_s + hold_s - time.monotonic())
        if fault.lasts and fault.stop_within_s is not None:
            moves = [c for c in stage.ptz.commands.copy() if c.kind != "stop"]
            assert moves[-1].time_s < began_s + fault.stop_within_s, "the camera set off again"
            assert not (fault.operator_stops and stage.is_driven()), "the camera turns on"
    finally:
        # A part's death is over the moment it happens.
        ended_s = time.monotonic() if fault.lasts else began_s
        if fault.lasts:
            fault.end(stage)
    if fault.cuts_the_line:
        since = wait_for(lambda: [c for c in stage.ptz.commands.copy() if c.time_s > ended_s])
        assert since[0].kind == "stop"
    wait_for(lambda: _is_sound(stage), "good health", 30)
    if fault.forgets_target:
        target_id = stage.select()
    wait_for(stage.on_person, "the person to be found", 30)
    recovery_s = time.monotonic() - ended_s
    stage.wait_following()
    assert stage.daemon.overview()["state"]["target_id"] == target_id
    return Outcome(stop_s, recovery_s)


def _is_sound(stage):
    """The processes are looked at first, as a frozen one is listed only once it is replaced."""
    try:
        if any(p.status() == psutil.STATUS_STOPPED for p in stage.daemon.processes().values()):
            return False
    except psutil.Error:
        return False
    overview = stage.daemon.overview()
    if not overview or not stage.operator.subscribed.is_set():
        return False
    return all(each["part"] == "studio" for each in faults(overview))  # a flood stays listed
