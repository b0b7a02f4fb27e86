import json
from pathlib import Path

from jsonschema import Draft202012Validator

from edgetrack.telemetry.schemas import schema_files

FOLDER = Path(__file__).parents[2] / "docs/schemas"


def test_the_schemas_in_the_docs_are_current():
    stored = {str(path.relative_to(FOLDER)): path.read_text() for path in FOLDER.rglob("*.json")}
    assert stored == schema_files(), "run: python -m edgetrack.telemetry.schemas docs/schemas"


def test_commands_are_closed_and_published_messages_are_open():
    for name, text in schema_files().items():
        Draft202012Validator.check_schema(json.loads(text))
        assert ('"additionalProperties": false' in text) == name.startswith("cmd/"), name
