"""`edgetrack run`."""

import os
import signal
import sys
from pathlib import Path
from typing import Annotated

import typer

from edgetrack.pipeline.supervisor.launch import fork_workers
from edgetrack.settings import DEFAULT_PATH


def command(
    config: Annotated[Path, typer.Option(metavar="FILE", help="The settings file.")] = DEFAULT_PATH,
) -> None:
    """Run the daemon in the foreground. SIGHUP reloads the settings."""
    # Until the daemon takes them over there is nothing to reload and nothing to clean up.
    signal.signal(signal.SIGHUP, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    fork_workers()
    import asyncio

    from edgetrack.backup import restore
    from edgetrack.pipeline.checks.preflight import load_checked
    from edgetrack.pipeline.supervisor.daemon import Daemon
    from edgetrack.pipeline.supervisor.logs import set_up_logging
    from edgetrack.settings.secret import share_credentials

    share_credentials()
    restore.finish(config)
    settings = load_checked(config)
    set_up_logging(settings.id, settings.log_level)

    async def serve() -> None:
        await Daemon(config, settings).run()

    asyncio.run(serve())
    if restore.is_pending(settings.state_dir) and "NOTIFY_SOCKET" not in os.environ:
        os.execv(sys.executable, [sys.executable, *sys.orig_argv[1:]])  # as systemd would
