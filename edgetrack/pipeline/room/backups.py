"""Backup and restore for the console, and the restart with which a restore takes effect."""

import asyncio
import logging
from collections.abc import Callable
from pathlib import Path

from edgetrack.backup import archive, contents, restore
from edgetrack.pipeline.checks.preflight import load_checked

log = logging.getLogger(__name__)
WATCH_S = 1.0
"""Also the time that the console has to send its answer before the restart."""
_WHAT = "the file"


class Backups:
    def __init__(self, config: Path, state_dir: Path) -> None:
        self._config, self._state_dir = config, state_dir
        self._one_at_a_time = asyncio.Lock()

    async def make(self) -> bytes:
        async with self._one_at_a_time:
            return await asyncio.to_thread(contents.make, self._config)

    async def restore(self, data: bytes) -> list[str]:
        async with self._one_at_a_time:
            backup = await asyncio.to_thread(archive.unpack, data, _WHAT)
            notes = await asyncio.to_thread(
                restore.stage, backup, _WHAT, self._config, load_checked
            )
        return [f"Restored {backup.manifest.device_id!r}.", *notes]

    async def end_on_restore(self, end: Callable[[], None]) -> None:
        """The console and the command both leave a backup for the next start to put in place."""
        while not restore.is_pending(self._state_dir):
            await asyncio.sleep(WATCH_S)
        log.info("a backup was restored; starting again with it")
        await asyncio.sleep(WATCH_S)
        end()
