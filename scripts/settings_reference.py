"""Prints docs/settings.md from the settings models: `make docs`."""

import json
from collections.abc import Iterator
from typing import Any

from edgetrack.settings.root import Settings

INTRODUCTION = """\
# Settings

The file is TOML, by default `/etc/edgetrack/edgetrack.toml`. No key is required.
`edgetrack check` validates it. This page is generated from the code by `make docs`.

- An environment variable overrides the file: `EDGETRACK_MQTT__HOST` sets `mqtt.host`.
- What the [set-up page](install.md#what-set-up-saves) saved holds until that key is edited in the
  file. `edgetrack check` says where each value comes from.
- An unknown key is an error that names the nearest known one.
- Keys and choices may be in any letter case, with `-` or `_`. Numbers may be in quotes.
- The file may be UTF-8, UTF-16 or UTF-32, with any line ends. A legacy code page is accepted in
  comments only, because its letters cannot be told for sure.
- A relative name in a `*_file` key is looked up among the service's systemd credentials.
- SIGHUP (`systemctl reload edgetrack`) applies changes and restarts only the processes whose
  table changed. If the new file is invalid, the old settings stay. `state_dir` needs a restart.
- A framing value changed with `set` holds until that key is edited in the file.
"""
_BOUNDS = {"minimum": "≥", "exclusiveMinimum": ">", "maximum": "≤", "exclusiveMaximum": "<"}
_KINDS = {"string": "text", "boolean": "true, false", "array": "list"}


def _table_of(field: dict[str, Any]) -> str | None:
    for option in field.get("anyOf", [field]):
        if reference := option.get("$ref") or option.get("items", {}).get("$ref"):
            return str(reference).rpartition("/")[2]
    return None


def _values(field: dict[str, Any]) -> str:
    option = field.get("anyOf", [field])[0]
    if "enum" in option:
        return ", ".join(f"`{each}`" for each in option["enum"])
    bounds = [f"{sign} {option[key]:.10g}" for key, sign in _BOUNDS.items() if key in option]
    return ", ".join([_KINDS.get(option["type"], option["type"]), *bounds])


def _section(path: str, model: dict[str, Any], models: Any) -> Iterator[str]:
    yield "| Key | Values | Default | Meaning |\n|---|---|---|---|"
    tables = {}
    for key, field in model["properties"].items():
        if _table_of(field):
            tables[key] = field
            continue
        default = "required" if key in model.get("required", ()) else ""
        if field.get("default") is not None:
            default = f"`{json.dumps(field['default'])}`"
        yield f"| `{key}` | {_values(field)} | {default} | {_meaning(field)} |"
    for key, field in tables.items():
        name = f"[{path}{key}]" if field.get("type") != "array" else f"[[{path}{key}]]"
        yield f"\n## `{name}`\n"
        if _meaning(field):
            yield f"{_meaning(field)}\n"
        yield from _section(f"{path}{key}.", models[_table_of(field)], models)


def _meaning(field: dict[str, Any]) -> str:
    return " ".join(field.get("description", "").split()).replace("|", "\\|")


def reference() -> str:
    schema = Settings.model_json_schema()
    return "\n".join([INTRODUCTION, *_section("", schema, schema["$defs"])]) + "\n"


if __name__ == "__main__":
    print(reference(), end="")
