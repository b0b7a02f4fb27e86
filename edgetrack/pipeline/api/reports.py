"""Keeps what a support bundle needs, and makes one on request."""

import asyncio
import os
import pickle
import subprocess
import sys
import time
from pathlib import Path

from edgetrack.core.errors import EdgetrackError
from edgetrack.core.target import Observation
from edgetrack.pipeline.state.status import DaemonStatus
from edgetrack.pipeline.supervisor.logs import recent_lines
from edgetrack.recorder import documents, handover
from edgetrack.recorder.buffer import CallBuffer, PictureBuffer, RecordedPicture
from edgetrack.recorder.bundle import Contents
from edgetrack.recorder.tape import SEND_EVERY_S

PICTURE_QUALITY = 70
"""Higher replays more truly, and fills the buffer in fewer minutes."""
PACKING_S = 100.0


def _pack_apart(contents: Contents) -> bytes:
    try:
        done = subprocess.run(
            [sys.executable, "-P", "-m", "edgetrack.recorder"],
            input=pickle.dumps(contents),
            capture_output=True,
            env={**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)},
            timeout=PACKING_S,
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        raise EdgetrackError(f"packing the report failed: {error}") from None
    if done.returncode:
        last_words = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        raise EdgetrackError(f"packing the report failed: {last_words or done.returncode}")
    return done.stdout


class Reports:
    def __init__(self, status: DaemonStatus) -> None:
        self._status = status
        self.calls = CallBuffer()
        self._pictures = PictureBuffer()
        self._keeping: asyncio.Task[None] | None = None
        self._one_at_a_time = asyncio.Lock()
        self._server: asyncio.Server | None = None

    async def open(self, config: Path) -> None:
        self._server = await handover.offer(config, self.make)

    def close(self) -> None:
        if self._server is not None:
            self._server.close()

    def see(self, observation: Observation) -> None:
        """For each frame that goes into the history. A busy box skips some."""
        if not self._status.settings.recorder.pictures:
            self._pictures.clear()
        elif self._keeping is None or self._keeping.done():
            self._keeping = asyncio.create_task(self._keep(observation))

    async def _keep(self, observation: Observation) -> None:
        jpeg = await self._status.pictures.jpeg_from_history(observation.frame, PICTURE_QUALITY)
        if jpeg is not None:
            self._pictures.take(RecordedPicture(time.time(), observation, jpeg))

    async def make(self) -> bytes:
        async with self._one_at_a_time:
            await asyncio.sleep(2 * SEND_EVERY_S)  # for the calls that are still on their way
            status, settings = self._status, self._status.settings
            overview, log = status.overview().model_dump(mode="json"), list(recent_lines)
            pictures = list(self._pictures.pictures) if settings.recorder.pictures else []
            segments = self.calls.segments()

            def pack() -> bytes:
                texts = {
                    "health.json": documents.as_json(overview),
                    "log.txt": documents.as_text(log),
                }
                return _pack_apart(
                    Contents(documents.describe_box(settings) | texts, segments, pictures)
                )

            return await asyncio.to_thread(pack)
