"""`edgetrack ctl`."""

import json
import os
from pathlib import Path
from typing import Annotated, Any

import typer

from edgetrack.cli.remote import broker_options as broker
from edgetrack.core.errors import EdgetrackError, InputError
from edgetrack.core.storage import write_whole
from edgetrack.settings.mqtt import MqttSettings
from edgetrack.telemetry.commands import (
    VERBS,
    bare_argument,
    known_verb,
    parse_command,
    read_payload,
)
from edgetrack.telemetry.fleet.table import plain
from edgetrack.telemetry.fleet.watch import roll_call
from edgetrack.telemetry.messages import Candidates, Reply
from edgetrack.telemetry.mqtt.remote import RemoteResult, send_command

PEOPLE = "people"
"""No command: it lists the next `candidates` message."""
WAIT_S = 10.0
"""Longer than a daemon waits for a camera or a face, or its silence would hide the cause."""
_PARTS = {"box": "xywh", "point": "xy"}


def _value(key: str, text: str) -> Any:
    if text.lstrip().startswith(("{", "[")):
        return read_payload(b'{"value":%s}' % os.fsencode(text))["value"]
    if key in _PARTS:
        parts = text.split(",")
        if len(parts) != len(_PARTS[key]):
            raise InputError(f"{key} takes {','.join(_PARTS[key])} as fractions of the frame")
        return dict(zip(_PARTS[key], parts, strict=True))
    return text.split(",") if key == "to" else text


def fields_from(verb: str, words: list[str]) -> dict[str, Any]:
    """The payload that `key=value` words, or one JSON object, stand for."""
    fields: dict[str, Any] = {}
    for word in words:
        path, equals, text = word.partition("=")
        if word.lstrip().startswith("{"):
            fields |= read_payload(os.fsencode(word))
        elif (verb, word) == ("select", "next"):
            fields["next"] = True
        elif equals:
            *tables, key = path.split(".")
            table = fields
            for name in tables:
                if not isinstance(table := table.setdefault(name, {}), dict):
                    raise InputError(f"{name} is given twice")
            table[key] = _value(key, text)
        elif (key := bare_argument(verb) or "") and key not in fields:
            fields[key] = _value(key, word) if key == "to" else word
        else:
            raise InputError(f"{word!r} is not key=value, as in pan=0.5 or box=0.4,0.2,0.1,0.5")
    return parse_command(verb, fields).model_dump(mode="json", exclude_defaults=True)


def _device_ids(given: list[str] | None, own: str | None) -> list[str]:
    if not (given or own):
        raise InputError("name the device with --id; `edgetrack fleet` lists them")
    return broker.device_ids(given or [str(own)], "--id")


def _online(settings: MqttSettings) -> list[str]:
    devices = roll_call(settings)
    if offline := [each for each, online in devices.items() if not online]:
        typer.echo(f"offline, and left out: {plain(', '.join(offline), 2000)}", err=True)
    if len(offline) == len(devices):
        raise EdgetrackError("no device is online; is the prefix right?")
    return sorted(devices.keys() - offline)


def _people(outcome: RemoteResult, device_id: str, timeout_s: float) -> Reply:
    if candidates := outcome.candidates.get(device_id):
        return Reply(
            request_id=None, verb=PEOPLE, ok=True, data=candidates.model_dump(exclude={"ts"})
        )
    cause = outcome.silence(device_id, timeout_s, "candidates")
    if outcome.availability.get(device_id) == "online":
        cause += ", but has no video or looks for nobody; between bookings, send wake"
    return Reply(request_id=None, verb=PEOPLE, ok=False, error=cause)


def _listed(candidates: Candidates) -> str:
    """From left to right."""
    lines = [f"{len(candidates.people) or 'nobody'} in view"]
    for each in sorted(candidates.people, key=lambda each: each.box.x + each.box.w / 2):
        box = ",".join(f"{part:.2f}" for _, part in each.box)
        lines.append(f"  candidate={each.id}  box={box}  confidence={each.confidence:.2f}")
    return "\n".join(lines)


def _save_snapshot(
    outcome: RemoteResult, device_id: str, path: Path, marked: bool
) -> dict[str, Any]:
    jpeg, data = outcome.snapshots[device_id], {"file": str(path)}
    if marked and device_id in outcome.candidates:
        from edgetrack.cli.remote.marks import with_marks

        jpeg = with_marks(jpeg, outcome.candidates[device_id].people)
    elif marked:
        data["warning"] = "it is not marked, as the device sent no candidates"
    write_whole(path, jpeg)
    return data


def _in_words(reply: Reply) -> str:
    if reply.ok and reply.verb == PEOPLE:
        return _listed(Candidates.model_validate(reply.data))
    text = f"failed: {reply.error}"
    if reply.ok:
        text = f"ok {json.dumps(reply.data, ensure_ascii=False)}" if reply.data else "ok"
    return "".join(letter if letter.isprintable() else "?" for letter in text)


def command(
    verb: Annotated[str, typer.Argument(help=", ".join([*VERBS, PEOPLE]))],
    words: Annotated[
        list[str] | None,
        typer.Argument(metavar="[KEY=VALUE]...", help="The command's fields, or one JSON object."),
    ] = None,
    ids: Annotated[
        list[str] | None,
        typer.Option("--id", help="A device; repeat it for more. By default the settings file's."),
    ] = None,
    everyone: Annotated[bool, typer.Option("--all", help="Every device that is online.")] = False,
    marked: Annotated[
        bool, typer.Option("--marked", help="Draw the candidates and their numbers on a snapshot.")
    ] = False,
    out: Annotated[
        str, typer.Option(metavar="FILE", help="Where a snapshot goes; {id} is the device.")
    ] = "{id}.jpg",
    as_json: Annotated[bool, typer.Option("--json", help="One JSON line per reply.")] = False,
    timeout: Annotated[float, typer.Option(min=0.1, max=600, help="Seconds to wait.")] = WAIT_S,
    config: broker.Config = None,
    host: broker.Host = None,
    port: broker.Port = None,
    prefix: broker.Prefix = None,
    username: broker.Username = None,
    password_file: broker.PasswordFile = None,
    tls: broker.Tls = False,
    ca_file: broker.CaFile = None,
    cert_file: broker.CertFile = None,
    key_file: broker.KeyFile = None,
    client_id: broker.ClientId = None,
    alpn: broker.Alpn = None,
) -> None:
    """Send a command to devices over MQTT, as in: ctl select box=0.4,0.2,0.1,0.5 --id hall-a."""
    lists = verb.lower() == PEOPLE
    verb = PEOPLE if lists else known_verb(verb)
    if lists and words:
        raise InputError("people takes no fields; to change settings: ctl set people.KEY=VALUE")
    if marked and verb != "snapshot":
        raise InputError("--marked goes with snapshot")
    if everyone and ids:
        raise InputError("give --all or --id, not both")
    fields = {} if lists else fields_from(verb, words or [])
    settings, own_id = broker.broker_settings(
        config,
        host=host,
        port=port,
        prefix=prefix,
        username=username,
        password_file=password_file,
        tls=tls,
        ca_file=ca_file,
        cert_file=cert_file,
        key_file=key_file,
        client_id=client_id,
        alpn=alpn,
    )
    device_ids = _online(settings) if everyone else _device_ids(ids, own_id)
    if verb == "snapshot" and len(device_ids) > 1 and "{id}" not in out:
        raise InputError("with several devices, --out needs {id} in it")
    outcome = send_command(
        settings, device_ids, None if lists else verb, fields, timeout, candidates=lists or marked
    )
    failed = False
    for device_id in device_ids:
        silence = Reply(
            request_id=None, verb=verb, ok=False, error=outcome.silence(device_id, timeout)
        )
        reply = _people(outcome, device_id, timeout) if lists else outcome.replies.get(device_id)
        reply = reply or silence
        if reply.ok and device_id in outcome.snapshots:
            path = Path(out.replace("{id}", device_id))
            reply.data = (reply.data or {}) | _save_snapshot(outcome, device_id, path, marked)
        failed |= not reply.ok
        if as_json:
            print(json.dumps({"id": device_id, **reply.model_dump(exclude_none=True)}))
        else:
            typer.echo(f"{plain(device_id, 64)}: {_in_words(reply)}", err=not reply.ok)
    raise typer.Exit(int(failed))
