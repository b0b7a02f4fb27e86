"""Asks the output process for each picture once, however many are watching."""

import asyncio

from edgetrack.core.errors import EdgetrackError
from edgetrack.pipeline.state.status import DaemonStatus

RETRY_S = 0.2


class OutputFeed:
    def __init__(self, status: DaemonStatus) -> None:
        self._status = status
        self._coming: asyncio.Task[bytes | None] | None = None

    @property
    def enabled(self) -> bool:
        return self._status.settings.ptz.protocol == "digital"

    async def next(self) -> bytes | None:
        if self._coming is None or self._coming.done():
            self._coming = asyncio.create_task(self._ask())
        return await asyncio.shield(self._coming)

    async def _ask(self) -> bytes | None:
        try:
            jpeg: bytes | None = await self._status.pool.workers["output"].ask(None)
        except EdgetrackError:
            await asyncio.sleep(RETRY_S)
            return None
        return jpeg
