"""`edgetrack fleet`: every device on a broker, as a table, as JSON or as metrics."""

import contextlib
import json
import signal
import sys
import time
from typing import TYPE_CHECKING, Annotated

import typer

from edgetrack.cli.output import text_output
from edgetrack.cli.remote import broker_options as broker
from edgetrack.core.errors import InputError
from edgetrack.settings.web import split_address
from edgetrack.telemetry.history import MAX_DAYS

if TYPE_CHECKING:
    from edgetrack.telemetry.fleet.watch import Watch

SERVE_ADDRESS = "127.0.0.1:8471"
_REDRAW_S = 1.0


def _show_live(watch: "Watch") -> None:
    from rich.console import Console, Group
    from rich.live import Live
    from rich.text import Text

    from edgetrack.telemetry.fleet import table

    console = Console()
    lost = Text(f"Lost the broker at {watch.broker}; trying again.", "bold red")
    # Either signal must put the terminal's screen and cursor back.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with (
        contextlib.suppress(KeyboardInterrupt),
        Live(console=console, screen=True, auto_refresh=False) as live,
    ):
        while True:
            lines = table.lines(watch.report(), max(1, console.height - 3))
            live.update(Group(*lines) if watch.connected else lost, refresh=True)
            time.sleep(_REDRAW_S)


def _print_once(watch: "Watch", as_json: bool) -> None:
    from rich.console import Console

    from edgetrack.telemetry.fleet import table

    report = watch.report()
    with text_output(None) as output:
        if as_json:
            # json escapes all but ASCII, so no control code from a device reaches a terminal.
            print(json.dumps(report.model_dump(mode="json"), indent=2), file=output)
        elif output.isatty():
            Console().print(*table.lines(report), sep="\n", soft_wrap=True)
        else:
            output.writelines(f"{line.plain}\n" for line in table.lines(report))


def command(
    address: Annotated[
        str | None, typer.Argument(help=f"Where --serve listens; by default {SERVE_ADDRESS}.")
    ] = None,
    once: Annotated[
        bool, typer.Option("--once", help="Print the whole table and end, as when piped.")
    ] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON and end.")] = False,
    serve: Annotated[
        bool, typer.Option("--serve", help="Serve /metrics for the whole fleet.")
    ] = False,
    history: Annotated[
        bool, typer.Option("--history", help="Say how each device's bookings went, and end.")
    ] = False,
    days: Annotated[
        int, typer.Option(min=1, max=MAX_DAYS, help="How far --history looks back.")
    ] = 7,
    wait: Annotated[
        float,
        typer.Option(metavar="SECONDS", help="How long to wait for a device's word."),
    ] = 7,
    expect: Annotated[
        list[str] | None,
        typer.Option(metavar="ID,...", help="List these as offline if the broker knows nothing."),
    ] = None,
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
    """List all devices on a broker, worst first."""
    from edgetrack.telemetry.fleet.watch import Watch

    if serve and (once or as_json or history):
        raise InputError("--serve cannot be combined with --once, --json or --history")
    if address is not None and not serve:
        raise InputError(f"{address!r}: an address goes with --serve; name a broker with --host")
    if not 0 < wait <= 3600:
        raise InputError("--wait must be above 0 and at most 3600 seconds")
    try:
        listen = split_address(address or SERVE_ADDRESS)
    except ValueError as error:
        raise InputError(f"--serve: {error}") from None
    settings, _ = broker.broker_settings(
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
    expected = broker.device_ids(expect or [], "--expect")
    if history:
        from edgetrack.telemetry.fleet import histories

        found = histories.gather(settings, expected, days, wait)
        with text_output(None) as output:
            text = json.dumps(found.model_dump(mode="json", exclude_none=True)) if as_json else None
            print(text or "\n".join(histories.fleet_lines(found)), file=output)
        return
    with Watch(settings, expected) as watch:
        if serve:
            from edgetrack.web.fleet_metrics import serve_fleet

            serve_fleet(watch, *listen)
        elif once or as_json or not sys.stdout.isatty():
            watch.settle(wait)
            _print_once(watch, as_json)
        else:
            _show_live(watch)
