"""The flags with which `ctl` and `fleet` find the broker."""

import os
import socket
from pathlib import Path
from typing import Annotated, Any

import typer
from pydantic import ValidationError

from edgetrack.core.errors import InputError
from edgetrack.core.model import explain, respell
from edgetrack.settings import DEFAULT_PATH
from edgetrack.settings.load import read_tables
from edgetrack.settings.mqtt import MqttSettings

Config = Annotated[
    Path | None,
    typer.Option(
        metavar="FILE",
        help=f"Take the broker from this settings file. Without --host: {DEFAULT_PATH}, if there.",
    ),
]
Host = Annotated[str | None, typer.Option(help="The broker; by default localhost.")]
Port = Annotated[int | None, typer.Option(help="The broker's port; by default 1883.")]
Prefix = Annotated[str | None, typer.Option(help="The topic prefix; by default edgetrack.")]
Username = Annotated[str | None, typer.Option(help="The broker account.")]
PasswordFile = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Or set EDGETRACK_MQTT__PASSWORD.")
]
Tls = Annotated[bool, typer.Option("--tls", help="Use TLS with the system's authorities.")]
CaFile = Annotated[Path | None, typer.Option(metavar="FILE", help="Use TLS with this authority.")]
CertFile = Annotated[Path | None, typer.Option(metavar="FILE", help="A client certificate.")]
KeyFile = Annotated[Path | None, typer.Option(metavar="FILE", help="That certificate's key.")]


def broker_settings(config: Path | None, **flags: Any) -> tuple[MqttSettings, str | None]:
    """The [mqtt] table under the flags that were given, and the id of the file's device."""
    # This box's own log-in is not offered to another broker.
    if config is None and not flags.get("host") and os.access(DEFAULT_PATH, os.R_OK):
        config = DEFAULT_PATH
    tables = {respell(key, ("id", "mqtt")): value for key, value in read_tables(config).items()}
    table = tables.get("mqtt", {})
    if not isinstance(table, dict):
        raise InputError(f"{config}: mqtt must be a table, as in [mqtt]")
    given = {respell(key, MqttSettings.model_fields): value for key, value in table.items()}
    given |= {key: value for key, value in flags.items() if value not in (None, False)}
    try:
        settings = MqttSettings.model_validate(given)
    except ValidationError as error:
        raise InputError(f"mqtt: {explain(error)}") from None
    device_id = tables.get("id", socket.gethostname() if config else None)
    return settings, None if device_id is None else str(device_id)
