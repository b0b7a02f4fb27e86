"""CSRT, KCF and MOSSE behind our Tracker protocol.

Their wheel clashes with the one we depend on, so they live in another virtual environment and
another process, which times them itself: the transfer of frames is not charged to them.
"""

import itertools
import json
import subprocess
import sys
import weakref
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any, Self

from edgetrack.core.errors import EdgetrackError
from edgetrack.core.frame import Frame
from edgetrack.core.geometry import Box
from edgetrack.core.target import State
from edgetrack.evaluation.data.tasks import Task
from edgetrack.evaluation.runner import Run, evaluate
from edgetrack.tracking.base import NO_HINTS, Estimate, Hints

PEERS = ("csrt", "kcf", "mosse")
ENVIRONMENT = Path(__file__).resolve().parents[2] / ".venv-peers"
WHEEL = "opencv-contrib-python-headless<5"


def peer_python() -> Path:
    """Sets the environment up on first use."""
    python = ENVIRONMENT / "bin/python"
    check = [str(python), "-I", "-c", "import cv2; cv2.legacy.TrackerMOSSE"]
    if not python.exists() or subprocess.run(check, capture_output=True).returncode:
        print(f"Installing {WHEEL} in {ENVIRONMENT}", file=sys.stderr)
        try:
            subprocess.run([sys.executable, "-m", "venv", ENVIRONMENT], check=True)
            subprocess.run([python, "-m", "pip", "install", "--quiet", WHEEL], check=True)
        except subprocess.CalledProcessError:
            raise EdgetrackError(f"could not install {WHEEL} in {ENVIRONMENT}") from None
    return python


class Peers:
    """`with Peers() as peers: runs = peers.evaluate(["csrt"], tasks)`."""

    def __enter__(self) -> Self:
        command = [peer_python(), "-I", Path(__file__).with_name("worker.py")]
        self._worker = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        self.version: str = self._answer()["version"]
        self._keys = itertools.count()
        self._finished: list[int] = []
        self._last_ms = 0.0
        return self

    def __exit__(self, *_: object) -> None:
        self._worker.kill()
        self._worker.communicate()

    def evaluate(self, names: Sequence[str], tasks: Sequence[Task], **options: Any) -> list[Run]:
        """As `edgetrack.evaluation.runner.evaluate`, with the worker's own times."""

        def retime(run: Run) -> None:
            run.ms[-1] = self._last_ms

        factories = {name: partial(self._create, name) for name in names}
        return evaluate(factories, tasks, on_step=retime, **options)

    def _create(self, name: str, seed: int) -> "_Peer":
        key = next(self._keys)
        peer = _Peer(self, name, key)
        weakref.finalize(peer, self._finished.append, key)
        return peer

    def _answer(self) -> dict[str, Any]:
        line = self._worker.stdout.readline()
        if not line:
            raise EdgetrackError("the process that runs OpenCV's trackers has ended")
        return json.loads(line)

    def ask(self, request: dict[str, Any], frame: Frame) -> Box | None:
        pipe = self._worker.stdin
        while self._finished:
            pipe.write(json.dumps({"key": self._finished.pop()}).encode() + b"\n")
        pipe.write(json.dumps({**request, "shape": frame.image.shape}).encode() + b"\n")
        pipe.write(frame.image.data)
        pipe.flush()
        answer = self._answer()
        self._last_ms = answer["ms"]
        return answer["box"] and Box(*answer["box"])


class _Peer:
    """Where the tracker reports failure, the state is `lost` and its last box stands."""

    def __init__(self, peers: Peers, name: str, key: int) -> None:
        self._peers, self._name, self._key = peers, name, key

    def select(self, frame: Frame, box: Box) -> None:
        self._box = box
        self._peers.ask({"key": self._key, "name": self._name, "box": [*map(round, box)]}, frame)

    def add_view(self, frame: Frame, box: Box) -> None:
        raise EdgetrackError(f"{self._name} cannot learn another view")

    def update(self, frame: Frame, hints: Hints = NO_HINTS) -> Estimate:
        found = self._peers.ask({"key": self._key}, frame)
        self._box = found or self._box
        return Estimate(self._box, float(bool(found)), State.TRACKING if found else State.LOST)
