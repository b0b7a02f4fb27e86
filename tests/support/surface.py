"""Lists the names of the edgetrack in the working folder that its manual shows, as `KIND NAME`.

At a release, add its list: `python tests/support/surface.py > tests/fixtures/surface/NAME.txt`.
"""

import json
import re
from pathlib import Path
from unittest.mock import MagicMock

import typer

from edgetrack.cli.main import build_app
from edgetrack.settings.root import Settings
from edgetrack.settings.web import WebSettings
from edgetrack.telemetry import metrics
from edgetrack.telemetry.commands import VERBS
from edgetrack.telemetry.messages import Health, Info, Status
from edgetrack.telemetry.schemas import schema_files

LISTS = Path(__file__).parents[1] / "fixtures/surface"


def released(kind):
    """Every name of this kind that any release has had."""
    lines = (line for path in LISTS.glob("*.txt") for line in path.read_text().splitlines())
    return {line.partition(" ")[2] for line in lines if line.startswith(f"{kind} ")}


def _commands(command, path="edgetrack"):
    yield f"command {path}"
    arguments = 0
    for parameter in command.params:
        if parameter.param_type_name == "argument":
            arguments += 1
            yield f"flag {path} argument-{arguments}"
        else:
            yield from (f"flag {path} {flag}" for flag in parameter.opts + parameter.secondary_opts)
    for name, below in getattr(command, "commands", {}).items():
        yield from _commands(below, f"{path} {name}")


def _fields(part, definitions, path):
    """Each key under a JSON Schema, and each value of a key that has a fixed choice."""
    if "$ref" in part:
        part = definitions[part["$ref"].rpartition("/")[2]]
    for value in [*part.get("enum", []), *([part["const"]] if "const" in part else [])]:
        yield f"{path}={value}"
    inner = [*part.get("anyOf", []), part.get("items"), part.get("additionalProperties")]
    for each in inner:
        if isinstance(each, dict):
            yield from _fields(each, definitions, path)
    for key, each in part.get("properties", {}).items():
        yield f"{path}.{key}"
        yield from _fields(each, definitions, f"{path}.{key}")


def _schemas():
    schema = Settings.model_json_schema()
    yield from (f"setting {name[1:]}" for name in _fields(schema, schema["$defs"], ""))
    for file, text in schema_files().items():
        schema, name = json.loads(text), file.removesuffix(".json")
        yield from (f"field {each}" for each in _fields(schema, schema.get("$defs", {}), name))


def _table(heading):
    """The names in the first column of the first table under a heading of the MQTT reference."""
    section = Path("docs/mqtt.md").read_text().partition(f"# {heading}\n")[2]
    rows = re.search(r"^\|[-|]+\n((?:\|.*\n)+)", section, re.M)[1].splitlines()
    return [name for row in rows for name in re.findall(r"`(.+?)`", row.split("|")[1])]


def _metrics():
    info = Info.model_construct(version="1", tracker="t", protocol="p")
    status = Status.model_construct(state="idle", mode="auto")
    health = Health.model_construct(**dict.fromkeys(Health.model_fields, 1))
    text = metrics.render([metrics.Reading("cam", True, info, status, health, 1)]).decode()
    for name, labels in re.findall(r"^(\w+)\{(.*)\}", text, re.M):
        yield f"metric {name}"
        yield from (f"metric {name} {label}" for label in re.findall(r'(\w+)="', labels))
    fleet = Path("edgetrack/web/fleet_metrics.py").read_text()
    yield from (f"metric {name}" for name in re.findall(r'"(edgetrack_\w+)"', fleet))


def _routes():
    from edgetrack.web.server import create_app

    for route in create_app(MagicMock(), WebSettings(), Path())[0].router.routes():
        if not route.resource.canonical.startswith("/static/"):
            yield f"route {route.method} {route.resource.canonical}"


def present():
    return {
        *_commands(typer.main.get_command(build_app())),
        *_schemas(),
        *_metrics(),
        *_routes(),
        *(f"verb {verb}" for verb in VERBS),
        *(f"topic {name}" for name in _table("Topics")),
        *(f"event {name}" for name in _table("Events")),
    }


def documented(lines):
    """Those whose last word is in the manual, the settings reference or a published schema."""
    pages = [Path("README.md"), *Path("docs").rglob("*.md"), *Path("docs").rglob("*.json")]
    text = " ".join(page.read_text() for page in pages)
    words = {*re.findall(r"[\w-]+", text), *re.findall(r"\w+", text)}
    for line in lines:
        named = re.sub(r" argument-\d+$|/\{\w+\}$", "", line).removeprefix("metric edgetrack_")
        last = re.findall(r"[\w-]+", named)[-1]
        if last in words or f"edgetrack_{last}" in words or line.endswith(" /"):
            yield line


if __name__ == "__main__":
    print(*sorted(documented(present())), sep="\n")
