"""Prometheus metrics: the same names whether a box is scraped or its fleet is."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from prometheus_client import generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from edgetrack.core.target import Mode, State
from edgetrack.telemetry.messages import Health, Info, Status

CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"


@dataclass(frozen=True, slots=True)
class Reading:
    """What is known of one device; what is None gives no series."""

    id: str
    online: bool
    info: Info | None = None
    status: Status | None = None
    health: Health | None = None
    viewers: int | None = None


_FROM_HEALTH: tuple[tuple[str, str, Callable[[Health], float | None]], ...] = (
    ("ok", "1 when nothing is wrong.", lambda h: h.ok),
    ("camera_ok", "1 while live video arrives.", lambda h: h.camera_ok),
    ("ptz_ok", "1 while the PTZ camera can be reached and answers.", lambda h: h.ptz_ok),
    ("fps", "Frames tracked in a second.", lambda h: h.fps),
    ("frames_dropped_total", "Frames that the tracker skipped.", lambda h: h.frames_dropped),
    ("latency_p50_seconds", "Frame to PTZ command, median.", lambda h: h.latency_ms_p50 / 1e3),
    ("latency_p99_seconds", "Frame to PTZ command, 99 %.", lambda h: h.latency_ms_p99 / 1e3),
    ("cpu_ratio", "Cores in use by all processes.", lambda h: h.cpu_percent / 100),
    ("memory_bytes", "Proportional set size of all processes.", lambda h: h.memory_mb * 1e6),
    ("restarts_total", "Parts replaced since the start.", lambda h: h.restarts),
    ("slowdown", "Above 0 while the box is too slow for the video.", lambda h: h.slowdown),
    ("uptime_seconds", "Time since the daemon started.", lambda h: h.uptime_s),
    ("temperature_celsius", "The box's temperature.", lambda h: h.temperature_c),
    ("standby", "1 while the camera sleeps.", lambda h: h.standby),
    ("finder_age_seconds", "Since people were last looked for.", lambda h: h.finder_age_s),
    ("bookings_total", "Bookings that have started.", lambda h: h.bookings),
    ("followed_seconds_total", "Time in which someone was followed.", lambda h: h.followed_s),
    ("lost_seconds_total", "Time in which the target was lost.", lambda h: h.lost_s),
    ("manual_seconds_total", "Time in which someone steered by hand.", lambda h: h.manual_s),
    ("losses_total", "Times that the target was lost.", lambda h: h.losses),
    ("target_changes_total", "Changes from one target to another.", lambda h: h.target_changes),
    ("takeovers_total", "Times that someone began to steer by hand.", lambda h: h.takeovers),
)


def _gauge(name: str, text: str, *labels: str) -> GaugeMetricFamily:
    return GaugeMetricFamily(f"edgetrack_{name}", text, labels=["device", *labels])


def _identity(readings: Sequence[Reading]) -> Iterator[Metric]:
    online = _gauge("online", "1 while the daemon is heard from.")
    info = _gauge("info", "What the device runs.", "version", "tracker", "protocol")
    state = _gauge("state", "1 for the tracker's present state.", "state")
    mode = _gauge("mode", "1 for the present mode.", "mode")
    viewers = _gauge("viewers", "Consoles that are open.")
    for each in readings:
        online.add_metric([each.id], each.online)
        if each.info:
            info.add_metric([each.id, each.info.version, each.info.tracker, each.info.protocol], 1)
        if each.status:
            for a_state in State:
                state.add_metric([each.id, a_state.value], a_state == each.status.state)
            for a_mode in Mode:
                mode.add_metric([each.id, a_mode.value], a_mode == each.status.mode)
        if each.viewers is not None:
            viewers.add_metric([each.id], each.viewers)
    yield from (online, info, state, mode, viewers)


def _health(readings: Sequence[Reading]) -> Iterator[Metric]:
    for name, text, read in _FROM_HEALTH:
        kind = CounterMetricFamily if name.endswith("_total") else GaugeMetricFamily
        family = kind(f"edgetrack_{name}", text, labels=["device"])
        for each in readings:
            if each.health and (value := read(each.health)) is not None:
                family.add_metric([each.id], value)
        yield family


@dataclass
class _Families(Collector):
    families: list[Metric]

    def collect(self) -> list[Metric]:
        return [family for family in self.families if family.samples]


def render(readings: Sequence[Reading], *more: Metric) -> bytes:
    return generate_latest(_Families([*_identity(readings), *_health(readings), *more]))
