"""The flags with which `ctl` and `fleet` find the broker."""

import os
import socket
from pathlib import Path
from typing import Annotated, Any

import typer
from pydantic import TypeAdapter, ValidationError

from edgetrack.core.errors import InputError
from edgetrack.core.model import explain, respell
from edgetrack.settings import DEFAULT_PATH
from edgetrack.settings.load import read_tables
from edgetrack.settings.mqtt import DeviceId, MqttSettings, spread_host
from edgetrack.telemetry.mqtt.connection import passing_client_id

Config = Annotated[
    Path | None,
    typer.Option(
        metavar="FILE",
        help=f"Take the broker from this settings file. Without --host: {DEFAULT_PATH}, if there.",
    ),
]
Host = Annotated[
    str | None,
    typer.Option(help="The broker, as a name or as in wss://name/mqtt; by default localhost."),
]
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
ClientId = Annotated[
    str | None, typer.Option(help="The MQTT client id, for a broker whose rules name it.")
]
Alpn = Annotated[str | None, typer.Option(help="Use TLS, and offer this protocol name.")]


def device_ids(words: list[str], flag: str) -> list[str]:
    """The ids in a flag that may be repeated, or hold a list with commas."""
    ids = [each.strip() for word in words for each in word.split(",")]
    try:
        return list(dict.fromkeys(TypeAdapter(DeviceId).validate_python(each) for each in ids))
    except ValidationError as error:
        raise InputError(f"{flag}: {explain(error)}") from None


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
    flags = {key: value for key, value in flags.items() if value not in (None, False)}
    is_devices = bool(set(tables) - {"id", "mqtt", "version"}) or config == DEFAULT_PATH
    if is_devices and given.get("client_id"):  # the same id would throw its daemon out
        given["client_id"] = passing_client_id(str(given["client_id"])[:100])
    try:
        settings = MqttSettings.model_validate(spread_host(given) | spread_host(flags))
    except ValidationError as error:
        raise InputError(f"mqtt: {explain(error)}") from None
    except ValueError as error:
        raise InputError(f"mqtt: {error}") from None
    device_id = tables.get("id", socket.gethostname() if config else None)
    return settings, None if device_id is None else str(device_id)
