"""Writes the JSON Schema of every message: `python -m edgetrack.telemetry.schemas FOLDER`."""

import json
import sys
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from edgetrack.telemetry import messages
from edgetrack.telemetry.commands import VERBS
from edgetrack.telemetry.device import Overview
from edgetrack.telemetry.fleet.roster import Report

PUBLISHED: dict[str, type[BaseModel]] = {
    "info": messages.Info,
    "state": messages.Status,
    "config": messages.Config,
    "target": messages.Target,
    "candidates": messages.Candidates,
    "health": messages.Health,
    "event": messages.Event,
    "reply": messages.Reply,
    "handoff/offer": messages.HandoffOffer,
    "handoff/ack": messages.HandoffAck,
    "api-state": Overview,
    "fleet": Report,
}


def _opened(part: Any) -> Any:
    """Later releases may add fields to what is published, so no object there is closed."""
    if not isinstance(part, dict):
        return part
    return {
        key: _opened(value)
        for key, value in part.items()
        if (key, value) != ("additionalProperties", False)
    }


def schema_files() -> dict[str, str]:
    """The text of each file, by its path in the folder."""
    schemas = {name: _opened(model.model_json_schema()) for name, model in PUBLISHED.items()}
    for verb, model in VERBS.items():
        schemas[f"cmd/{verb}"] = model.model_json_schema()
    dialect = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
    return {
        f"{name}.json": json.dumps({**dialect, **schema, "title": name}, indent=2) + "\n"
        for name, schema in schemas.items()
    }


def write_schemas(folder: Path) -> None:
    for name, text in schema_files().items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    write_schemas(Path(sys.argv[1]))
