"""Makes this process the named worker."""

import ctypes
import importlib
import logging
import signal
import socket
import sys
from dataclasses import replace

from edgetrack.core.errors import EdgetrackError
from edgetrack.pipeline.ipc.channel import Channel
from edgetrack.pipeline.ipc.messages import Failed
from edgetrack.pipeline.workers.link import ForwardLogs, SupervisorLink

_PR_SET_PDEATHSIG = 1
_PR_SET_NAME = 15
_MAX_DESCRIPTORS = 16


def work(name: str, stream: socket.socket) -> int:
    """Gives the exit status."""
    libc = ctypes.CDLL(None)
    libc.prctl(_PR_SET_NAME, f"edgetrack-{name}".encode())
    if name != "control":  # which must outlive the supervisor for long enough to stop the camera
        libc.prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    # numba would load SciPy wherever it is installed. No kernel needs it; the package has none.
    sys.modules.setdefault("scipy", None)  # type: ignore[arg-type]
    worker = importlib.import_module(f"edgetrack.pipeline.workers.{name}")
    _, received, _, _ = socket.recv_fds(stream, 1, _MAX_DESCRIPTORS)
    link = SupervisorLink(Channel(stream))
    try:
        start = link.first()
        start = replace(start, descriptors=dict(zip(start.descriptors, received, strict=True)))
        logging.basicConfig(handlers=[ForwardLogs(link)], format="%(message)s")
        logging.getLogger("edgetrack").setLevel(start.settings.log_level.upper())
        worker.run(link, start)
    except EOFError:
        return 0
    except EdgetrackError as error:
        link.send(Failed(error))
        return error.exit_status
    except Exception:
        logging.exception("unexpected failure")
        return 1
    return 0
