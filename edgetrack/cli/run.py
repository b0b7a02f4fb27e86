"""`edgetrack run`."""

from pathlib import Path
from typing import Annotated

import typer

from edgetrack.settings.load import DEFAULT_PATH


def command(
    config: Annotated[Path, typer.Option(metavar="FILE", help="The settings file.")] = DEFAULT_PATH,
) -> None:
    """Run the daemon in the foreground. SIGHUP reloads the settings."""
    import asyncio

    from edgetrack.pipeline.daemon import Daemon
    from edgetrack.pipeline.logs import set_up_logging
    from edgetrack.pipeline.preflight import load_checked

    settings = load_checked(config)
    set_up_logging(settings.id, settings.log_level)

    async def serve() -> None:
        await Daemon(config, settings).run()

    asyncio.run(serve())
