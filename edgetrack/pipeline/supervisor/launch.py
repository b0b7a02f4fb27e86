"""Starts a worker's process. It imports little, so that it can run before the supervisor loads.

The first workers are forks, which share the memory of the libraries that they have in common.
Forking is safe only before there are threads, so that is done at once, and each waits until it is
wanted. A replacement is a new interpreter.
"""

import contextlib
import gc
import importlib
import os
import signal
import socket
import subprocess
import sys
import time
import traceback
from typing import NamedTuple, NoReturn

_FORKS = (
    (("edgetrack.pipeline.workers.entry",), ("control",)),
    (("edgetrack.pipeline.api.pictures", "urllib.request"), ("tracker", "capture", "people")),
)
"""What is loaded, and who is forked after it. Control gets no OpenCV."""
_EAGER = ("control", "tracker")
"""These load while the supervisor does: one must send stop, and the other takes the longest."""


class Forked:
    """As much of `subprocess.Popen` as the supervisor needs."""

    def __init__(self, pid: int) -> None:
        self.pid = pid
        self._status: int | None = None

    def poll(self) -> int | None:
        if self._status is None and (ended := os.waitpid(self.pid, os.WNOHANG))[0]:
            self._status = os.waitstatus_to_exitcode(ended[1])
        return self._status

    def wait(self, timeout: float) -> int:
        end_s = time.monotonic() + timeout
        while (status := self.poll()) is None:
            if time.monotonic() > end_s:
                raise subprocess.TimeoutExpired("a worker", timeout)
            time.sleep(0.001)
        return status

    def kill(self) -> None:
        if self.poll() is None:
            os.kill(self.pid, signal.SIGKILL)


Process = Forked | subprocess.Popen[bytes]


class Launched(NamedTuple):
    """A process that loads its code, then waits for its descriptors and its `Start`."""

    process: Process
    stream: socket.socket


_forked: dict[str, Launched] = {}


def fork_workers() -> None:
    """Those that are never launched end with this process."""
    gc.disable()  # collecting leaves gaps in shared pages, and whoever fills one copies the page
    for modules, names in _FORKS:
        for module in modules:
            importlib.import_module(module)
        gc.freeze()
        for name in names:
            with contextlib.suppress(OSError):  # `launch` then tries, and says why it cannot
                _fork(name)
    gc.enable()


def _fork(name: str) -> None:
    ours, theirs = socket.socketpair()
    with theirs:
        if (pid := os.fork()) == 0:
            _become(name, theirs, [ours, *(each.stream for each in _forked.values())])
    _forked[name] = Launched(Forked(pid), ours)


def _become(name: str, stream: socket.socket, inherited: list[socket.socket]) -> NoReturn:
    from edgetrack.pipeline.workers.entry import work

    status = 1
    try:
        gc.enable()
        os.setpgid(0, 0)
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        for each in inherited:  # or a worker would never see the supervisor go
            each.close()
        wanted = name in _EAGER or stream.recv(1, socket.MSG_PEEK)
        status = work(name, stream) if wanted else 0
    except Exception:
        traceback.print_exc()
    finally:
        os._exit(status)


def launch(name: str) -> Launched:
    if (forked := _forked.pop(name, None)) and forked.process.poll() is None:
        return forked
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
