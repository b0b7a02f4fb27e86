"""The files that the Debian package ships, as far as they can be tested without building it."""

import re
import runpy
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import av
import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from edgetrack import __version__
from edgetrack.pipeline.checks.preflight import load_checked
from edgetrack.settings.mqtt import MqttSettings
from edgetrack.settings.root import Settings
from edgetrack.sim.live.broker import Broker
from edgetrack.telemetry.mqtt.home_assistant import discovery
from tests.support.daemon import Operator
from tests.support.machine import PROJECT
from tests.support.waiting import wait_for

CONFFILE = PROJECT / "etc/edgetrack.toml"


def test_the_untouched_settings_are_valid_and_steer_nothing():
    settings = load_checked(CONFFILE)
    assert (settings.ptz.protocol, settings.mqtt) == ("none", None)


def test_every_commented_setting_can_be_turned_on():
    text = re.sub(r"^# (?=\w+ = |\[\w+\]$)", "", CONFFILE.read_text(), flags=re.M)
    assert Settings.model_validate(tomllib.loads(text)).mqtt.username == "hall-a"


def test_the_pinned_wheels_satisfy_the_dependencies():
    pins = dict(re.findall(r"^(\S+)==(\S+)", (PROJECT / "debian/wheels.txt").read_text(), re.M))
    project = tomllib.loads((PROJECT / "pyproject.toml").read_text())["project"]
    shipped = runpy.run_path(str(PROJECT / "debian/targets.py"))["shipped"]
    for needed in map(Requirement, shipped(project["dependencies"])):
        pin = pins.get(canonicalize_name(needed.name))
        assert pin and pin in needed.specifier, f"{needed}: run `make lock-wheels`"


def test_a_library_still_runs_once_its_debugging_data_is_cut_out(tmp_path):
    elf = runpy.run_path(str(PROJECT / "debian/elf.py"))
    for folder in ("av", "av.libs"):  # relinked after they were built, with data in between
        shutil.copytree(Path(av.__file__).parents[1] / folder, tmp_path / folder)
    libraries = list(filter(elf["is_library"], tmp_path.rglob("*")))
    before = sum(each.stat().st_size for each in libraries)
    for each in libraries:
        needed = elf["needed"](each)
        elf["compact"](each)
        assert elf["needed"](each) == needed
    assert sum(each.stat().st_size for each in libraries) < 0.9 * before
    script = "import av; print(av.__file__, av.VideoFrame(64, 48).reformat(32, 24, 'bgr24').width)"
    said = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True)
    assert said.split() == [str(tmp_path / "av/__init__.py"), "32"]
    shutil.rmtree(tmp_path)


def test_the_package_has_the_programs_version():
    assert (PROJECT / "debian/changelog").read_text().startswith(f"edgetrack ({__version__})")


def test_the_template_differs_from_the_service_only_in_its_names():
    template = (PROJECT / "systemd/edgetrack@.service").read_text()
    plain = template.replace("%i.toml", "edgetrack.toml").replace("/instances/%i", "")
    assert plain.replace(" %i", "") == (PROJECT / "systemd/edgetrack.service").read_text()


@pytest.fixture(scope="module")
def guarded(tmp_path_factory):
    options = f"allow_anonymous true\nacl_file {PROJECT / 'etc/mosquitto/edgetrack.acl'}"
    with Broker(tmp_path_factory.mktemp("broker"), options) as broker:
        yield broker


@pytest.mark.parametrize(
    ("sender", "topic", "receiver", "passes"),
    [
        ("operator", "edgetrack/hall-a/cmd/select", "hall-a", True),
        ("homeassistant", "edgetrack/hall-a/cmd/set", "hall-a", True),
        ("homeassistant", "homeassistant/status", "hall-a", True),
        ("hall-a", discovery("hall-a", MqttSettings(), "1")[0], "homeassistant", True),
        ("hall-a", "edgetrack/hall-a/info", "hall-a", True),
        ("hall-a", "edgetrack/hall-a/reply", "operator", True),
        ("hall-a", "edgetrack/hall-a/health", "monitor", True),
        ("hall-a", "edgetrack/hall-b/handoff/offer", "hall-b", True),
        ("hall-b", "edgetrack/hall-a/handoff/ack", "hall-a", True),
        ("hall-a", "edgetrack/hall-a/snapshot", "monitor", False),
        ("hall-a", "edgetrack/hall-b/cmd/move", "hall-b", False),
        ("monitor", "edgetrack/hall-a/cmd/move", "hall-a", False),
        ("monitor", "edgetrack/hall-a/handoff/offer", "hall-a", False),
    ],
)
def test_the_example_acl(guarded, sender, topic, receiver, passes):
    listener, talker = (Operator(guarded.port, who, username=who) for who in (receiver, sender))
    try:
        listener.subscribed.clear()
        listener.client.subscribe(topic)
        assert listener.subscribed.wait(20)
        talker.client.publish(topic, b"x", qos=1).wait_for_publish(20)
        listener.client.publish(f"{listener.base}end", b"x")  # arrives after it
        wait_for(lambda: listener.last("end"))
        assert bool(listener.last(topic.removeprefix(listener.base))) == passes
    finally:
        listener.close()
        talker.close()


def test_every_telegraf_input_logs_in_as_an_account_of_the_acl_and_retries():
    config = tomllib.loads((PROJECT / "etc/telegraf/edgetrack.conf").read_text())
    acl = (PROJECT / "etc/mosquitto/edgetrack.acl").read_text()
    inputs = config["inputs"]["mqtt_consumer"]
    assert len(inputs) == 2
    for each in inputs:
        rules = acl.partition(f"user {each['username']}\n")[2].partition("\n\n")[0]
        assert f"topic read {each['topics'][0]}" in rules
        assert each["password"] and each["startup_error_behavior"] == "retry"
