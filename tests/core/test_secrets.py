"""A secret in any part of any address, well formed or not, is never shown."""

import contextlib
import json
import logging
import random
import re
import urllib.request

import pytest
import tomli_w

from edgetrack.core.errors import EdgetrackError
from edgetrack.core.secrets import redact, shown
from edgetrack.drivers.ptz.probe import probe
from edgetrack.drivers.video.address import Address
from edgetrack.drivers.video.source import open_source
from edgetrack.pipeline.setup.summary import summary
from edgetrack.recorder import documents
from edgetrack.settings.load import load_settings
from edgetrack.sim.live.broker import free_port
from edgetrack.telemetry.mqtt.probe import probe_broker
from tests.support.cli import run_cli
from tests.support.daemon import Daemon
from tests.support.reports import members
from tests.support.waiting import wait_for

LOOPBACK = "127.0.0.1"
PLACES = [
    *("{s}:{k}@{h}/live", "{k}:x@{h}/live", "{k}@{h}", "admin:{k}@{h}", "admin:{k}/live"),
    *("{h}/{k}", "{h}/{k}/", "{h}/live/{k}/", "{h}/{k}/live", "{h}/{k}.sdp", "{h}/live;{k}"),
    *("{h}?{k}", "{h}/live?jwt={k}", "{h}/live?channel=1&x={k}&subtype=0", "{h}/live#{k}"),
    *("{h}/user=admin_pas={k}_channel=1", "{h}:{k}", "{h};{k}", "{h} {k}", "{h}/live {k}"),
    *("{h}/live?x=a@{k}", "[{k}]/live", "admin:{k}@", "admin:{k}@{h}:port/live"),
]
SCHEMES = {
    ("camera", "source"): ["rtsp", "rtsps", "http", "https"],
    ("output", "url"): ["rtmp", "rtmps", "rtsp", "srt"],
    ("ptz", "port"): ["http", "https", "udp", "socket"],
    ("mqtt", "host"): ["mqtt", "mqtts", "wss"],
    ("schedule", "calendar"): ["https", "webcal"],
}
STARTS = ["{}://", "{}://", "{}://", "", "{}:/", "{}//", "{}:", "//", " {}:///", "x{}://"]


def planted(chance, place, scheme, port):
    """An address, and the two halves of the secret in it, which may hold anything in between."""
    halves = ["".join(chance.choices("gjkqwxyzGJKQ7", k=9)) for _ in range(2)]
    # With no host after it, what follows an @ is a host by any reading.
    at = "@" if "@{h}" in place else "+"
    secret = chance.choice(["", "", "", *"/#?:& %=", at, "%40", "é"]).join(halves)
    rest = place.format(s="admin", k=secret, h=f"{LOOPBACK}:{port}")
    return chance.choice(STARTS).format(scheme) + rest, [half.lower() for half in halves]


def all_that_is_said(path, table):
    """Only what names this box's loopback address is connected to."""
    try:
        settings = load_settings(path)
    except EdgetrackError as error:
        return [str(error)]
    said = [documents.describe_box(settings)["settings.json"]]
    page = summary(settings, None)
    for part in (page["camera"], page["broker"] or {}):  # the administrator's own form has these
        part.pop("username", None)
    said.append(json.dumps(page, default=str))
    try:
        camera = settings.camera
        if table == "camera" and (
            camera.kind == "file" or Address.parse(camera.source).host == LOOPBACK
        ):
            open_source(camera)
        elif table == "ptz" and settings.ptz.endpoint.host == LOOPBACK:
            said.append(probe(settings.ptz).message)
        elif table == "mqtt" and settings.mqtt.host == LOOPBACK:
            probe_broker(settings.mqtt, "cam")
    except EdgetrackError as error:
        said.append(str(error))
    return said


@pytest.mark.parametrize(("table", "key"), SCHEMES)
def test_a_secret_in_any_part_of_a_setting_is_in_no_error_page_or_report(
    tmp_path, caplog, monkeypatch, table, key
):
    monkeypatch.setattr(documents, "versions", str)  # slow, and it knows no settings
    caplog.set_level(logging.DEBUG, "edgetrack")
    chance, port, path = random.Random(key), free_port(), tmp_path / "e.toml"
    for place in PLACES * 4:
        address, halves = planted(chance, place, chance.choice(SCHEMES[table, key]), port)
        protocol = "canon" if "http" in address[:6] else "visca-ip"
        more = {"protocol": protocol, "send_only": True} if table == "ptz" else {}
        path.write_text(tomli_w.dumps({"state_dir": str(tmp_path), table: {key: address, **more}}))
        said = [shown(address), *all_that_is_said(path, table), *map(redact, caplog.messages)]
        if key != "calendar":
            said.append(redact(f"cannot open {address.strip()}: it refuses"))
        caplog.clear()
        for text in said:
            assert not any(half in text.lower() for half in halves), (address, text)
        assert shown(shown(address)) == shown(address)


def test_a_running_box_keeps_them_out_of_its_log_topics_pages_and_report(tmp_path, broker):
    place = f"{LOOPBACK}:{free_port()}"
    rounds = [
        {
            "camera": {"source": f"rtsps://{place}/hushA1"},
            "ptz": {"protocol": "canon", "port": f"http://{place}/hushB1?x=hushB2"},
        },
        {
            "camera": {"source": f"http://hushC1:hushC2@{place}/live?jwt=hushC3#hushC4"},
            "ptz": {"protocol": "digital"},
            "output": {"url": f"rtmp://{place}/live/hushD1/"},
        },
        {"camera": {"source": f"admin:hushE1@{place}/stream"}},
    ]
    daemon, said = Daemon(tmp_path, broker, log_level="debug", **rounds[0]), []
    with contextlib.closing(daemon.operator):
        daemon.launch()
        try:
            for tables, sign in zip(rounds, ("rtsps://", "live?***", "***@"), strict=True):
                if tables is not rounds[0]:
                    daemon.configure(**tables)
                    daemon.reload()
                wait_for(lambda sign=sign: sign in f"{daemon.overview()}{daemon.log}", sign, 60)
                for page in ("api/state", "api/setup", "metrics"):
                    with urllib.request.urlopen(f"{daemon.url}/{page}", timeout=30) as reply:
                        said.append(reply.read().decode().replace('"username": "hushC1"', ""))
            made = run_cli("report", "--out", tmp_path / "r.zip", "--config", daemon.config)
        finally:
            daemon.stop()
    checked = run_cli("check", "--config", daemon.config)
    said += [daemon.log, str(daemon.operator.seen), made.stderr, checked.stdout, checked.stderr]
    said += map(str, members(tmp_path / "r.zip").values())
    assert place in daemon.log and place in str(daemon.operator.seen)
    assert not re.findall(r"(?i).{0,60}hush.{0,20}", "\n".join(said))


@pytest.mark.parametrize(
    "address",
    [
        "rtsp://192.0.2.10:554/Streaming/Channels/101",
        "rtsp://camera.lan/cam/realmonitor?channel=1&subtype=0",
        "http://[2001:db8::1]:8080/mjpg/video.mjpg",
        "udp://camera-3:52381",
        "2001:db8::1",
        "/dev/serial/by-path/pci-0000:00:14.0-usb-0:1:1.0-port0",
        "lectures/Q&A 3.mp4",
    ],
)
def test_what_is_known_to_be_harmless_is_shown_whole(address):
    assert shown(address) == address


@pytest.mark.parametrize(
    "text",
    [
        "write rtsp://HOST:PORT/PATH, or socket://host:port; use rtsp://, http:// or a path",
        "see edgetrack@hall at 12:30: https://192.0.2.7:8080/.",
    ],
)
def test_examples_in_messages_stay_readable(text):
    assert redact(text) == text
