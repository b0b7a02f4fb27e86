"""`python -m edgetrack.sim.camera FILE` runs a simulated camera and writes its settings there."""

import signal
import sys
import time
from pathlib import Path
from typing import Annotated, Any

import typer

from edgetrack.core.errors import EdgetrackError, InputError
from edgetrack.sim.cameras import PROTOCOLS
from edgetrack.sim.live.camera import SimCamera
from edgetrack.sim.scenes.lecture import OPENING_TILT_DEG, lecture


def _serve_until_stopped(
    config: Annotated[Path, typer.Argument(help="Written once the camera is ready.")],
    protocol: Annotated[str, typer.Option(help=", ".join(PROTOCOLS))] = "visca",
    tcp: Annotated[bool, typer.Option("--tcp", help="A socket, not a pseudo-terminal.")] = False,
    port: Annotated[int, typer.Option(min=0, max=65535, help="Of the HTTP server.")] = 0,
    width: Annotated[int, typer.Option(min=16, max=4096)] = 640,
    height: Annotated[int, typer.Option(min=16, max=4096)] = 360,
    fps: Annotated[float, typer.Option(min=1, max=240)] = 25.0,
    delay_s: Annotated[float, typer.Option(min=0, max=10, help="Of the video.")] = 0.15,
    device_id: Annotated[str, typer.Option("--id", help="For the settings.")] = "sim",
    mqtt_port: Annotated[
        int | None, typer.Option(min=1, max=65535, help="Name a broker on 127.0.0.1.")
    ] = None,
) -> None:
    """Run a simulated camera in a lecture room until Ctrl-C or SIGTERM."""
    if config.exists():
        raise InputError(f"{config} exists; name a new file, or remove it first")
    stops: list[int] = []
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda received, _: stops.append(received))
    line: dict[str, Any] = {"over": "tcp"} if tcp else {}
    picture: dict[str, Any] = {"width": width, "height": height, "fps": fps, "delay_s": delay_s}
    with SimCamera(lecture(), protocol, port=port, **picture, **line) as camera:
        camera.ptz.place(0, OPENING_TILT_DEG)
        tables: dict[str, Any] = {"id": device_id}
        if (link := Path(camera.line.settings.port)).is_symlink():
            tables["ptz"] = {"port": link.resolve()}  # a service cannot see the link's folder
        if mqtt_port:
            tables["mqtt"] = {"host": "127.0.0.1", "port": mqtt_port}
        camera.write_settings(config, **tables)
        print(f"http://127.0.0.1:{camera.video.port}", flush=True)
        while not stops:
            time.sleep(0.1)


if __name__ == "__main__":
    try:
        typer.run(_serve_until_stopped)
    except EdgetrackError as error:
        print(f"edgetrack: {error}", file=sys.stderr)
        sys.exit(error.exit_status)
