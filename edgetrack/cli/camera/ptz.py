"""`edgetrack ptz`: move the camera directly, without the daemon."""

import os
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from edgetrack.core.errors import EdgetrackError, InputError
from edgetrack.core.ptz import (
    Action,
    ClearPreset,
    Drive,
    Home,
    MoveBy,
    MoveTo,
    RecallPreset,
    SavePreset,
    ZoomTo,
)
from edgetrack.settings.ptz_protocols import PROTOCOLS, protocols_on

if TYPE_CHECKING:
    from edgetrack.drivers.ptz.direct import DirectPtz
    from edgetrack.settings.ptz import PtzSettings

app = typer.Typer(
    no_args_is_help=True,
    rich_markup_mode=None,
    help="Move the camera directly. Only `stop` works while the daemon has the port.",
)

Config = Annotated[Path | None, typer.Option(help="The settings file, for its [ptz] table.")]
Port = Annotated[str | None, typer.Option(help="A device or URL, in place of a settings file.")]
Protocol = Annotated[str | None, typer.Option(help=f"One of {', '.join(protocols_on())}.")]
Baud = Annotated[int | None, typer.Option(help="The serial line's speed.")]
Address = Annotated[int | None, typer.Option(help="The camera's number on the line.")]
Model = Annotated[str | None, typer.Option(help="A profile from `edgetrack ptz models`.")]
Speed = Annotated[float, typer.Option(help="From -1 to 1; positive is right, up and in.")]
_FLAGS = ("port", "protocol", "baud", "address", "model")
_NEGATIVE_NUMBERS = {"ignore_unknown_options": True}  # so that `goto -20 5` needs no `--`


def _settings_path(context: typer.Context) -> Path | None:
    from edgetrack.settings import DEFAULT_PATH

    path = Path(context.params["config"]) if context.params["config"] else None
    if path is None and context.params["port"] is None:
        if os.path.exists(DEFAULT_PATH):  # noqa: PTH110 (Path.exists raises when access is denied)
            path = DEFAULT_PATH
        elif not any(name.upper() == "EDGETRACK_PTZ__PORT" for name in os.environ):
            raise InputError(f"there is no {DEFAULT_PATH}; give --config, or --port and --protocol")
    return path


def _settings(context: typer.Context) -> "PtzSettings":
    """The [ptz] table under the command's flags."""
    from pydantic import ValidationError

    from edgetrack.core.model import explain, respell
    from edgetrack.settings.load import read_tables
    from edgetrack.settings.ptz import PtzSettings, take_old_home

    flags = {name: context.params[name] for name in _FLAGS if context.params[name] is not None}
    path = _settings_path(context)
    tables = read_tables(path)
    table, _ = take_old_home(tables.get(respell("ptz", tables), {}))
    if isinstance(table, dict):
        table = {key: value for key, value in table.items() if respell(key, _FLAGS) not in flags}
        table |= flags
    try:
        settings = PtzSettings.model_validate(table)
        if settings.has_port and settings.endpoint.scheme in ("device", "https"):
            settings = _completed(settings, tables)
    except ValidationError as error:
        raise InputError(f"{f'{path}: ' if path else ''}ptz: {explain(error)}") from None
    if settings.protocol == "none" and "port" in flags:
        raise InputError(f"--port needs --protocol: {', '.join(protocols_on())}")
    return settings


def _completed(settings: "PtzSettings", tables: dict[str, Any]) -> "PtzSettings":
    """Takes only what it needs from the other tables, so that a mistake there cannot bar a stop."""
    from edgetrack.core.model import respell
    from edgetrack.settings.root import Settings

    def given(table: Any, key: str) -> Any:
        return table.get(respell(key, table)) if isinstance(table, dict) else None

    source = None if settings.port else given(given(tables, "camera"), "source")
    needed = {
        "ptz": settings,
        "id": "ptz",
        "camera": {"source": source} if source is not None else {},
    }
    if state_dir := given(tables, "state_dir"):
        needed["state_dir"] = state_dir
    return Settings.model_validate(needed).ptz


@contextmanager
def _camera(context: typer.Context) -> Iterator["DirectPtz"]:
    from edgetrack.drivers.ptz.direct import DirectPtz
    from edgetrack.drivers.ptz.probe import describe

    def interrupt(*_: object) -> None:
        for each in endings:  # a second signal must not cut the stop short
            signal.signal(each, signal.SIG_IGN)
        raise KeyboardInterrupt

    endings = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
    for ending in endings:
        signal.signal(ending, interrupt)
    signal.signal(signal.SIGTSTP, signal.SIG_IGN)  # Ctrl-Z would leave the camera turning
    with DirectPtz(_settings(context), video=True) as camera:
        yield camera
        status = camera.driver.status
    if where := describe(camera.pose):
        print(where)
    if camera.pose.pan_deg is not None and not status.angles_exact:
        print("these degrees are a guess: this model's scale is not known", file=sys.stderr)
    if not status.answering and not camera.driver.settings.send_only:
        print("sent, but the camera did not answer", file=sys.stderr)


def _do(context: typer.Context, action: Action) -> None:
    with _camera(context) as camera:
        camera.driver.queue.check(action)
        camera.prepare()
        if isinstance(action, MoveTo | MoveBy | ZoomTo):
            camera.locate()  # the reply shows whether, and in what form, the camera takes positions
        camera.do(action)


def _step(name: str, share: float, speeds: tuple[float, ...]) -> int:
    from edgetrack.drivers.ptz.profiles import nearest_step

    if not -1 <= share <= 1:
        raise InputError(f"--{name} is a speed from -1 to 1")
    return 0 if share == 0 else nearest_step(speeds, abs(share)) * (1 if share > 0 else -1)


@app.command()
def stop(
    context: typer.Context,
    config: Config = None,
    port: Port = None,
    protocol: Protocol = None,
    baud: Baud = None,
    address: Address = None,
    model: Model = None,
) -> None:
    """Halt the camera, even if another process holds its port."""
    from edgetrack.drivers.ptz.direct import emergency_stop

    settings = _settings(context)
    if not settings.has_port:
        print("there is no PTZ camera to stop")
    else:
        print("stopped" if emergency_stop(settings) else "stop was sent, but not confirmed")


@app.command()
def move(
    context: typer.Context,
    pan: Speed = 0.0,
    tilt: Speed = 0.0,
    zoom: Speed = 0.0,
    seconds: Annotated[float, typer.Option(help="How long to move, up to 60.")] = 0.5,
    config: Config = None,
    port: Port = None,
    protocol: Protocol = None,
    baud: Baud = None,
    address: Address = None,
    model: Model = None,
) -> None:
    """Turn or zoom at a share of the top speed, then stop."""
    if not (pan or tilt or zoom):
        raise InputError("give --pan, --tilt or --zoom, such as --pan -0.3")
    if not 0 < seconds <= 60:
        raise InputError("--seconds is above 0 and up to 60")
    with _camera(context) as camera:
        known = camera.driver.model
        drive = Drive(
            _step("pan", pan, known.pan_speeds_dps),
            _step("tilt", tilt, known.tilt_speeds_dps),
            _step("zoom", zoom, known.zoom_speeds_per_s),
        )
        camera.drive(drive, seconds)
        camera.rest()


@app.command(context_settings=_NEGATIVE_NUMBERS)
def goto(
    context: typer.Context,
    pan_deg: Annotated[float, typer.Argument(metavar="PAN", help="Degrees to the right.")],
    tilt_deg: Annotated[float, typer.Argument(metavar="TILT", help="Degrees up.")],
    relative: Annotated[bool, typer.Option("--relative", help="From where it is now.")] = False,
    speed: Annotated[float, typer.Option(help="Share of the top speed; not on Pelco-D.")] = 0.5,
    config: Config = None,
    port: Port = None,
    protocol: Protocol = None,
    baud: Baud = None,
    address: Address = None,
    model: Model = None,
) -> None:
    """Turn to a direction."""
    _do(context, (MoveBy if relative else MoveTo)(pan_deg, tilt_deg, speed))


@app.command()
def zoom(
    context: typer.Context,
    position: Annotated[float, typer.Argument(help="From 0 (wide) to 1 (longest optical zoom).")],
    config: Config = None,
    port: Port = None,
    protocol: Protocol = None,
    baud: Baud = None,
    address: Address = None,
    model: Model = None,
) -> None:
    """Zoom to a position."""
    _do(context, ZoomTo(position))


@app.command()
def home(
    context: typer.Context,
    config: Config = None,
    port: Port = None,
    protocol: Protocol = None,
    baud: Baud = None,
    address: Address = None,
    model: Model = None,
) -> None:
    """Go to framing.home_preset, else to the camera's home position (preset 1 on Pelco-D)."""
    from edgetrack.cli.camera.home import home_preset

    number = home_preset(_settings_path(context))
    _do(context, Home() if number is None else RecallPreset(number))


@app.command()
def preset(
    context: typer.Context,
    number: int,
    save: Annotated[bool, typer.Option("--save", help="Store the present view.")] = False,
    clear: Annotated[bool, typer.Option("--clear", help="Delete the preset.")] = False,
    config: Config = None,
    port: Port = None,
    protocol: Protocol = None,
    baud: Baud = None,
    address: Address = None,
    model: Model = None,
) -> None:
    """Recall, save or clear a preset in the camera."""
    if save and clear:
        raise InputError("give --save or --clear, not both")
    _do(context, (SavePreset if save else ClearPreset if clear else RecallPreset)(number))


@app.command()
def position(
    context: typer.Context,
    config: Config = None,
    port: Port = None,
    protocol: Protocol = None,
    baud: Baud = None,
    address: Address = None,
    model: Model = None,
) -> None:
    """Show where the camera points."""
    with _camera(context) as camera:
        pose = camera.locate()
        if pose.pan_deg is None and pose.zoom is None:
            if camera.driver.status.answering or not camera.driver.inquiries.questions:
                raise EdgetrackError("the camera reports no position")
            raise EdgetrackError("the camera does not answer; try `edgetrack check --probe`")


@app.command()
def models() -> None:
    """List the built-in profiles."""
    from edgetrack.drivers.ptz.profiles import built_in

    # Protocols that share a package share its profiles.
    first: dict[str | None, str] = {}
    for protocol in protocols_on():
        first.setdefault(PROTOCOLS[protocol].package, protocol)
    for protocol in first.values():
        for name, profile in built_in(protocol).items():
            print(f"{protocol:9} {name:16} {profile.summary}")


@app.command()
def ports() -> None:
    """List the serial ports, by names that survive replugging."""
    from edgetrack.drivers.ptz.probe import list_serial_ports

    found = list_serial_ports()
    for each in found:
        print(f"{each.name}  {each.description}".rstrip())
    if not found:
        print("there is no serial port", file=sys.stderr)
