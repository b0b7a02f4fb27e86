"""Chromium and Prometheus against the real daemon and the simulated camera."""

import json
import math
import re
import shutil
import subprocess
import time
import tomllib
from pathlib import Path
from types import SimpleNamespace

import httpx
import pytest
from paho.mqtt.client import topic_matches_sub
from playwright.sync_api import expect

from edgetrack.sim.live.broker import Broker, free_port
from edgetrack.sim.live.camera import SimCamera
from edgetrack.sim.scenes import Actor, Outfit, RoomScene, standing, waypoints
from tests.support.daemon import Daemon
from tests.support.fleet import SimulatedDevice, fetch, fleet_server
from tests.support.waiting import wait_for
from tests.support.web import drag_box, hold_pad_right, on_picture, open_console

ETC = Path(__file__).parents[2] / "etc"
needs_prometheus = pytest.mark.skipif(not shutil.which("prometheus"), reason="needs Prometheus")
FINDER_S = 120
"""The people finder gets only the CPU time that nothing else wants."""


@pytest.fixture(scope="module")
def rig(tmp_path_factory):
    """Two people; the first walks to the right once `rig.walk_s` is set."""
    folder, rig = tmp_path_factory.mktemp("rig"), SimpleNamespace(walk_s=math.inf)
    walk = waypoints((0, 1, 11), (3, 3.5, 11))
    actors = [
        Actor(lambda time_s: walk(max(0, time_s - rig.walk_s))),
        Actor(standing(-0.3, 12), Outfit((150, 104, 48))),
    ]
    tables = {"people": {"enabled": True}, "framing": {"zoom": "off"}}
    with Broker(folder) as rig.broker, SimCamera(RoomScene(actors, 0), fps=15) as rig.camera:
        rig.camera.ptz.place(0, -6)
        with Daemon(folder, rig.broker, **tables, **rig.camera.tables()) as rig.daemon:
            yield rig


def is_on(rig, person):
    target = rig.daemon.overview()["target"]
    if not target or target["state"] != "tracking":
        return False
    box = target["box"]
    return rig.camera.truth()[person].body.contains(
        box["x"] + box["w"] / 2, box["y"] + box["h"] / 2
    )


def test_tap_drag_and_close_the_tab_mid_pan(rig, page):
    camera = rig.camera
    open_console(page, rig.daemon.url)
    page.mouse.click(*on_picture(page, *camera.truth()[0].body.centre))
    expect(page.locator("#status")).to_have_text("Following")
    wait_for(lambda: is_on(rig, 0), "the tapped person")
    rig.walk_s = camera.scene_time_s()
    wait_for(lambda: camera.view.pan_deg > 8 and is_on(rig, 0), "the camera to follow")

    page.click("#stop")
    expect(page.locator("#pause")).to_have_text("Resume")
    wait_for(lambda: not camera.ptz.moving and camera.scene_time_s() > rig.walk_s + 3)
    still = rig.daemon.overview()["target"]["frame"] + 5  # past the video's delay
    wait_for(lambda: int(page.get_attribute("#picture", "data-frame")) > still)
    drag_box(page, *camera.truth()[1].body)
    expect(page.locator("#toast")).to_contain_text("following is paused")
    wait_for(lambda: is_on(rig, 1), "the person in the dragged box")

    hold_pad_right(page)
    start_deg = camera.view.pan_deg
    wait_for(lambda: camera.view.pan_deg > start_deg + 5 and camera.ptz.driven, "the pan")
    page.close()
    closed_s = time.monotonic()
    wait_for(lambda: not camera.ptz.moving, "the camera to stop")
    assert camera.view.pan_deg < camera.ptz.spec.pan_range_deg[1] - 1, "it ran to its end stop"
    print(f"still {time.monotonic() - closed_s:.2f} s after the tab had closed")


def test_a_name_that_looks_like_code_stays_text(rig, page):
    operator = rig.daemon.operator
    operator.do("home")
    wait_for(lambda: rig.camera.truth()[1].visible == 1 and not rig.camera.ptz.moving, "home")
    open_console(page, rig.daemon.url)
    expect(page.locator("#people button").first).to_be_attached(timeout=FINDER_S * 1000)
    operator.do("select", box=rig.camera.truth()[1].body._asdict())
    wait_for(lambda: operator.ask("save_target", name="=1+1")["ok"], "a clear view", FINDER_S)
    expect(page.locator("#target span")).to_have_text("=1+1")
    page.get_by_role("button", name="Targets").click()
    page.get_by_label("Name for the present target").press_sequentially("<script>\n")
    expect(page.locator("#saved strong")).to_have_text(["<script>", "=1+1"])
    expect(page.locator("#target span")).to_have_text("<script>")
    operator.wait("state", name="<script>")
    operator.wait("config", saved_targets=["<script>", "=1+1"])


@needs_prometheus
def test_the_alert_rules_pass_their_tests():
    subprocess.run(["promtool", "test", "rules", ETC / "prometheus/alerts_test.yml"], check=True)


def dashboard_queries(device):
    panels = json.loads((ETC / "grafana/edgetrack-fleet.json").read_text())["panels"]
    queries = [target["expr"] for panel in panels for target in panel["targets"]]
    return [re.sub(r"\$__\w+", "1m", each.replace("$device", device)) for each in queries]


@needs_prometheus
def test_prometheus_scrapes_and_every_dashboard_query_has_data(rig, tmp_path):
    daemon, other, listen = rig.daemon, SimulatedDevice(rig.broker.port, "other"), free_port()
    with fleet_server(rig.broker.port) as (_, fleet_url):
        config = (ETC / "prometheus/prometheus.yml").read_text().replace("15s", "200ms")
        config = config.replace("127.0.0.1:8470", daemon.tables["web"]["listen"])
        config = config.replace("127.0.0.1:8471", fleet_url.split("/")[2])
        (tmp_path / "prometheus.yml").write_text(config)
        shutil.copy(ETC / "prometheus/alerts.yml", tmp_path)
        prometheus = subprocess.Popen(
            [
                *("prometheus", f"--config.file={tmp_path}/prometheus.yml"),
                *(
                    f"--storage.tsdb.path={tmp_path}/data",
                    f"--web.listen-address=127.0.0.1:{listen}",
                ),
            ]
        )

        def has_data(query):
            other.beat()
            try:
                answer = http.get("/api/v1/query", params={"query": query})
            except httpx.TransportError:
                return False
            return answer.is_success and answer.json()["data"]["result"]

        try:
            url = f"http://127.0.0.1:{listen}"
            with httpx.Client(base_url=url, verify=False, trust_env=False) as http:
                for job in ("edgetrack", "edgetrack-fleet"):
                    query = f'edgetrack_online{{job="{job}", device="cam"}} == 1'
                    wait_for(lambda query=query: has_data(query), query, 60)
                # A virtual machine has no thermometer, so the daemon may report no temperature.
                own = [each for each in dashboard_queries("cam") if "temperature" not in each]
                for query in own + dashboard_queries("other"):
                    wait_for(lambda query=query: has_data(query), query)
        finally:
            prometheus.kill()
            prometheus.wait()
        for url in (f"{daemon.url}/metrics", fleet_url):
            subprocess.run(["promtool", "check", "metrics"], input=fetch(url).encode(), check=True)


def test_the_telegraf_input_matches_a_flat_numeric_health_message(rig):
    health = tomllib.loads((ETC / "telegraf/edgetrack.conf").read_text())["inputs"][
        "mqtt_consumer"
    ][0]
    topic = f"{rig.daemon.operator.base}health"
    assert topic_matches_sub(health["topics"][0], topic)
    tags = zip(health["topic_parsing"][0]["tags"].split("/"), topic.split("/"), strict=True)
    assert dict(tags)["device"] == "cam"
    assert {type(value) for value in rig.daemon.operator.wait("health").values()} == {int, float}
