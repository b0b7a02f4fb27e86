"""One table of the daemon's settings, for commands that work on recordings."""

from pathlib import Path
from typing import TypeVar

from pydantic import ValidationError

from edgetrack.core.errors import InputError
from edgetrack.core.model import Typed, explain, respell, suggestion

Table = TypeVar("Table", bound=Typed)


def read_table(kind: type[Table], name: str, config: Path | None, **flags: object) -> Table:
    """The defaults, under the file's table if there is a file, under the flags that were given."""
    table = {}
    if config:
        from edgetrack.settings.load import read_tables
        from edgetrack.settings.root import Settings

        tables = {respell(k, Settings.model_fields): v for k, v in read_tables(config).items()}
        for key in tables.keys() - Settings.model_fields.keys():
            advice = suggestion(key, Settings.model_fields)
            raise InputError(f"{config}: unknown key {key!r}; {advice}")
        table = tables.get(name, {})
    try:
        stored = kind.model_validate(table).model_dump(exclude_unset=True)
    except ValidationError as error:
        raise InputError(f"{config}, [{name}]: {explain(error)}") from None
    try:
        return kind.model_validate(stored | {k: v for k, v in flags.items() if v is not None})
    except ValidationError as error:
        raise InputError(explain(error)) from None
