"""Starts a worker's process. It imports little, so that it can run before the supervisor loads."""

import os
import socket
import subprocess
import sys
from typing import NamedTuple


class Launched(NamedTuple):
    """A process that loads its code, then waits for its descriptors and its `Start`."""

    process: subprocess.Popen[bytes]
    stream: socket.socket


def launch(name: str) -> Launched:
    ours, theirs = socket.socketpair()
    with theirs:
        process = subprocess.Popen(
            [sys.executable, "-P", "-m", "edgetrack.pipeline.workers", name, str(theirs.fileno())],
            stdin=subprocess.DEVNULL,
            pass_fds=[theirs.fileno()],
            env={**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)},
            process_group=0,  # Ctrl-C is for the supervisor, which ends the workers in order
        )
    return Launched(process, ours)
