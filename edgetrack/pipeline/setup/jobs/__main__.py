"""Entry point of a job: `python -m edgetrack.pipeline.setup.jobs DESCRIPTOR`."""

import contextlib
import importlib
import os
import signal
import sys
import threading
import traceback
from multiprocessing.connection import Connection

from edgetrack.core.errors import EdgetrackError
from edgetrack.pipeline.setup.jobs.link import JobLink, JobResult


def main(connection: Connection) -> None:
    link = JobLink(connection)

    def halt(*_: object) -> None:
        link.halted.set()
        if not link.moves_camera:
            os._exit(0)

    def listen() -> None:
        with contextlib.suppress(EOFError, OSError):  # the supervisor is gone
            while connection.recv() == "cancel" and link.moves_camera:
                link.cancelled.set()
        halt()

    signal.signal(signal.SIGTERM, halt)
    name, arguments = connection.recv()
    threading.Thread(target=listen, daemon=True).start()
    try:
        job = importlib.import_module(f"edgetrack.pipeline.setup.jobs.{name}")
        outcome = JobResult(job.run(link, *arguments))
    except EdgetrackError as error:
        link.note_certificate(error)
        outcome = JobResult(error=str(error), doubted=link.doubted)
    except Exception as error:
        # Without its text, which a library may have filled with an address and its password.
        traceback.print_tb(error.__traceback__)
        outcome = JobResult(error=f"internal error ({type(error).__name__}); the log has more")
    connection.send(outcome)


with contextlib.suppress(EOFError, OSError):
    main(Connection(int(sys.argv[1])))
os._exit(0)  # skips interpreter shutdown, which can hang on a library's threads
