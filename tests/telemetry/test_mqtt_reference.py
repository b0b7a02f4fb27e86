"""The MQTT reference, the schemas and Home Assistant's entities against the real daemon."""

import json
import re
import shlex
import shutil
import subprocess
from pathlib import Path

import jinja2
import jsonschema
import pytest

from edgetrack.settings.mqtt import MqttSettings
from edgetrack.sim.live.broker import Broker
from edgetrack.sim.live.camera import SimCamera
from edgetrack.sim.scenes import Actor, RoomScene, standing
from edgetrack.telemetry.commands import VERBS
from edgetrack.telemetry.mqtt.home_assistant import discovery
from edgetrack.telemetry.schemas import PUBLISHED, schema_files
from tests.support.daemon import Daemon
from tests.support.surface import released
from tests.support.waiting import wait_for

REFERENCE = (Path(__file__).parents[2] / "docs/mqtt.md").read_text()
EXAMPLES = [shlex.split(line) for line in re.findall(r"^mosquitto_pub .*", REFERENCE, re.M)]
SCHEMAS = {name.removesuffix(".json"): json.loads(text) for name, text in schema_files().items()}


@pytest.fixture(scope="module")
def daemon(tmp_path_factory):
    folder = tmp_path_factory.mktemp("reference")
    scene = RoomScene([Actor(standing(0, 11))], 0)
    tables = {
        "tracker": {"method": "condensation"},
        "id": "hall-a",
        "people": {"enabled": True},
        "framing": {"zoom": "off"},
    }
    with Broker(folder) as broker, SimCamera(scene, fps=10) as camera:
        camera.ptz.place(0, -6)
        with Daemon(folder, broker, **tables, **camera.tables()) as running:
            yield running


def reply_to(operator, send):
    before = len(operator.all("reply"))
    send()
    return wait_for(lambda: operator.all("reply")[before:], "the reply")[0]


@pytest.mark.skipif(not shutil.which("mosquitto_pub"), reason="mosquitto-clients is not installed")
def test_every_example_succeeds_and_every_message_fits_its_schema(daemon):
    operator = daemon.operator
    broker = ["-h", "127.0.0.1", "-p", str(daemon.tables["mqtt"]["port"])]
    for example in EXAMPLES:
        verb = example[2].rpartition("/")[2]
        if example[-1].startswith("{"):
            jsonschema.validate(json.loads(example[-1]), SCHEMAS[f"cmd/{verb}"])
        if "candidate" in example[-1]:  # a reader, too, would take the id from `candidates`
            people = wait_for(
                lambda: (operator.last("candidates") or {}).get("people"), "someone", 120
            )
            example = [*example[:-1], example[-1].replace("1", str(people[0]["id"]))]
        if verb == "save_target":  # the finder needs a look at a new target first
            wait_for(lambda: operator.ask("save_target", name="First")["ok"], "a clear view", 120)
        command = [*example, *broker]
        reply = reply_to(operator, lambda command=command: subprocess.run(command, check=True))
        assert reply["ok"] and reply["verb"] == verb, (example, reply)
        if "target_id" in reply["data"]:
            operator.wait("target", target_id=reply["data"]["target_id"], state="tracking")
    for topic in ("info", "state", "config", "target", "candidates", "health", "event", "reply"):
        validator = jsonschema.Draft202012Validator(SCHEMAS[topic])
        for message in wait_for(lambda topic=topic: operator.all(topic), topic):
            validator.validate(message)
    # Hand-off's topics are the neighbour's.
    assert {each for each in released("topic") if "/" not in each} <= set(operator.seen)
    jsonschema.validate(daemon.overview(), SCHEMAS["api-state"])
    assert all(f"`{event['type']}`" in REFERENCE for event in operator.all("event"))


def test_the_reference_has_an_example_of_every_verb_and_names_every_field():
    assert {example[2].rpartition("/")[2] for example in EXAMPLES} == set(VERBS)
    for name in {*PUBLISHED, *(f"cmd/{verb}" for verb in VERBS)} - {"api-state", "fleet"}:
        missing = [field for field in SCHEMAS[name]["properties"] if f"`{field}`" not in REFERENCE]
        assert not missing, name


def test_home_assistant_finds_the_device_and_each_entity_works(daemon):
    operator, configs = daemon.operator, []
    topic = "homeassistant/device/hall-a/config"
    operator.client.message_callback_add(topic, lambda *given: configs.append(given[2]))
    operator.client.subscribe(topic)
    assert wait_for(lambda: configs, "the config")[0].retain
    operator.client.publish("homeassistant/status", "online")
    wait_for(lambda: len(configs) == 2, "the config again")
    config = json.loads(configs[1].payload)
    entities = config["components"]
    assert config["device"]["identifiers"] and config["origin"]["name"] == "edgetrack"
    assert len({each["unique_id"] for each in entities.values()}) == len(entities)

    def shown(key):
        message = operator.last(entities[key]["state_topic"].removeprefix(operator.base))
        return jinja2.Template(entities[key]["value_template"]).render(value_json=message)

    def use(key, field, **values):
        payload = jinja2.Template(entities[key][field]).render(values)
        topic = entities[key]["command_topic"]
        assert reply_to(operator, lambda: operator.client.publish(topic, payload))["ok"]

    for field, state in [("payload_off", "OFF"), ("payload_on", "ON")]:
        use("tracking", field)
        wait_for(lambda state=state: shown("tracking") == state)
    for shot in entities["shot"]["options"]:
        use("shot", "command_template", value=shot)
        wait_for(lambda shot=shot: shown("shot") == shot)
    for key in ("home", "release", "take_snapshot"):
        use(key, "payload_press")
    image = operator.last(entities["snapshot"]["image_topic"].removeprefix(operator.base))
    assert image.startswith(b"\xff\xd8")
    wait_for(lambda: (shown("state"), shown("health")) == ("idle", "OFF"))


def test_ids_that_home_assistant_would_ignore_are_made_plain_and_kept_apart():
    topics = {discovery(each, MqttSettings(), "1")[0] for each in ("a.b", "a b", "a_b", "aéb")}
    assert len(topics) == 4
    assert all(re.fullmatch(r"homeassistant/device/[\w-]+/config", t, re.ASCII) for t in topics)
