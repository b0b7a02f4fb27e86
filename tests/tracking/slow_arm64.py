"""`make test-arm64`: the same frames and detections give the same estimates here and under qemu."""

import os
import subprocess
import sys
from collections import Counter
from importlib.metadata import version

import cv2
import numpy as np
import pytest

from debian.targets import pip_options
from edgetrack.core.frame import Frame
from edgetrack.core.target import State
from edgetrack.evaluation.data.tasks import find_tasks
from edgetrack.evaluation.runner import evaluate
from edgetrack.people.in_step import in_step_factory
from edgetrack.settings.people import PeopleSettings
from edgetrack.tracking.base import Hints
from tests.support import machine
from tests.support.dolls import GREEN, RED, doll_at, picture
from tests.support.tracker_calls import RecordedTracker, exactly

RELEASE = "12"
LIBRARIES = ("numba", "numpy", "opencv-python-headless", "pydantic")
CLIPS = ("David", "Jogging1", "Skating1", "TLD-pedestrian2", "ETH-Sunnyday#5", "PETS09-S2L1#9")
FRAMES = 250


@pytest.fixture(scope="module")
def arm64():
    """Runs Debian's Python on this source tree, with the libraries in the versions used here."""
    root = machine.debian_root("python", RELEASE, "arm64")
    kept, pins = machine.PROJECT / "build/arm64", [f"{n}=={version(n)}" for n in LIBRARIES]
    libraries = kept / "-".join(map(version, LIBRARIES))
    if not libraries.is_dir():
        pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-compile"]
        options = [f"--target={libraries}", *pip_options(RELEASE, "arm64")]
        subprocess.run([*pip, *options, *pins], check=True)
    command = [
        "qemu-aarch64-static",
        min(root.glob("**/lib/*-linux-gnu/ld-linux-*")),
        *("--library-path", ":".join(map(str, root.glob("**/lib/*-linux-gnu")))),
        root / "usr/bin/python3",
    ]
    environment = {
        "PATH": os.environ["PATH"],
        "PYTHONHOME": root / "usr",
        "PYTHONPATH": f"{machine.PROJECT}:{libraries}",
        "NUMBA_CACHE_DIR": kept / "kernels",
        "OPENBLAS_NUM_THREADS": "1",
        "QEMU_CPU": "cortex-a72",  # a Raspberry Pi 4's
    }
    return lambda *arguments: subprocess.check_output(
        [*command, *arguments], env=environment, text=True
    ).splitlines()


def check(arm64, path, estimates):
    processor, *there = arm64("-m", "tests.support.tracker_calls", path)
    path.unlink()
    states = Counter(each.state.value for each in estimates)
    print(f"\n    {len(there)} estimates on {processor}: {dict(states)}")
    assert processor == "aarch64"
    assert there == [exactly(each) for each in estimates]


def test_a_drawn_scene_with_a_pan_a_zoom_new_light_and_an_absence(arm64, tmp_path):
    random, path = np.random.default_rng(0), tmp_path / "calls"
    with path.open("wb") as file:
        tracker = RecordedTracker(file)
        tracker.select(Frame(picture((doll_at(80), RED)), 0.0), doll_at(80))
        for n in range(1, 240):
            dolls = [(doll_at(80 + n / 2), RED)] * (not 90 < n < 160), [(doll_at(300 - n), GREEN)]
            image = picture(*dolls[0], *dolls[1], pan_px=2 * min(n, 70))
            lens = cv2.getRotationMatrix2D((160, 120), 0, 1.01 ** max(n - 200, 0))
            lamp = 1 - np.array([0, 0.3, 0.4]) * min(n / 50, 1)
            image = cv2.warpAffine(image, lens, (320, 240)) * lamp + random.normal(
                0, 2, image.shape
            )
            hints = Hints(camera_zoom=1.01 if n > 200 else 1.0, jumped=n == 140)
            tracker.update(Frame(image.clip(0, 255).astype(np.uint8), n / 25, n), hints)
    assert {State.TRACKING, State.LOST} <= {each.state for each in tracker.estimates}
    check(arm64, path, tracker.estimates)


def test_footage_with_the_detections_made_here(arm64, footage, models, tmp_path):
    finders, path = in_step_factory(PeopleSettings(), models), tmp_path / "calls"
    with path.open("wb") as file:
        tracker = RecordedTracker(file)
        for task in find_tasks(footage, CLIPS):
            evaluate({"fusion": lambda _: tracker}, [task.first(FRAMES)], people=finders)
    assert any(each.head for each in tracker.estimates)
    check(arm64, path, tracker.estimates)


def test_the_kernels_compiled_there_use_neon(arm64):
    assert arm64("-c", "from tests.support.assembly import *; print(lacking('neon'))") == ["[]"]
