"""What can be shown without booting: lintian's verdict, and the arm64 code under qemu."""

import csv
import json
import os
import shutil
import subprocess
from pathlib import Path

import cv2
import numpy as np
import pytest

from edgetrack.core.geometry import Box
from edgetrack.core.view import View
from edgetrack.sim.scenes import Actor, RoomScene, standing
from tests.support import machine
from tests.support.clips import encode, walker

CPUS = {"amd64": "x86_64", "arm64": "aarch64"}
METHODS = os.environ.get("TRACKERS", "fusion condensation color afpf p2dhmm shape").split()
"""The first runs `track`. Compiling under qemu takes minutes for each."""
each_release = pytest.mark.parametrize("release", machine.RELEASES, ids="debian{}".format)


@each_release
@pytest.mark.parametrize("architecture", machine.ARCHITECTURES)
def test_lintian_finds_no_errors(release, architecture):
    packages = sorted(machine.package(release, architecture).parent.glob("*.deb"))
    assert len(packages) == (2 if architecture == "amd64" else 1)  # with edgetrack-intel
    command = ["lintian", "--allow-root", "--fail-on=error", *packages]
    result = subprocess.run(command, capture_output=True, text=True)
    print(f"\n{result.stdout}", end="")
    assert result.returncode == 0, result.stderr


class Unpacked:
    """A package's code on its release's own Python."""

    def __init__(self, release, architecture, folder):
        root, cpu = machine.debian_root("python", release, architecture), CPUS[architecture]
        self.folder = folder / architecture
        deb = machine.package(release, architecture)
        subprocess.run(["dpkg-deb", "--extract", deb, self.folder], check=True)
        folders = [
            *root.glob("**/lib/*-linux-gnu"),
            *(each.parent for each in root.glob("usr/lib/*/*/lib*.so.3")),
        ]
        native = architecture == machine.own_architecture()
        self._command = [
            *([] if native else [f"qemu-{cpu}-static"]),
            min(root.glob("**/lib/*-linux-gnu/ld-linux-*")),
            *("--library-path", ":".join(map(str, folders))),
            root / "usr/bin/python3",
        ]
        self._environment = {
            "PATH": os.environ["PATH"],
            "PYTHONHOME": root / "usr",
            "PYTHONPATH": self.folder / "usr/lib/edgetrack",
            "EDGETRACK_MODELS_DIR": self.folder / "usr/share/edgetrack/models",
            "HF_HUB_OFFLINE": "1",
            "XDG_CACHE_HOME": self.folder / "cache",
            "OPENBLAS_NUM_THREADS": "1",
            "QEMU_CPU": "cortex-a72",  # a Raspberry Pi 4's
        }

    def python(self, *arguments):
        command = [*self._command, *arguments]
        options = {"env": self._environment, "cwd": self.folder, "text": True}
        return subprocess.check_output(command, **options).splitlines()


@pytest.fixture(scope="module", params=machine.RELEASES, ids="debian{}".format)
def packages(request, tmp_path_factory):
    if set(machine.ARCHITECTURES) != set(CPUS):
        pytest.skip("it needs both architectures")
    folder = tmp_path_factory.mktemp("unpacked")
    amd64, arm64 = (Unpacked(request.param, architecture, folder) for architecture in CPUS)
    assert arm64.python("-c", "import platform; print(platform.machine())") == ["aarch64"]
    yield amd64, arm64
    shutil.rmtree(folder)


def test_the_networks_see_on_arm64_what_they_see_on_amd64(packages, tmp_path):
    room, view = RoomScene([Actor(standing(0, 6))], 1), View(0, -8, 24, aspect=1)
    path = tmp_path / "room.png"
    cv2.imwrite(str(path), room.render(0, view, 360, 360))
    script = Path(__file__).with_name("network_calls.py")
    (boxes, *here), (found, *there) = (map(json.loads, p.python(script, path)) for p in packages)
    assert room.truth(0, view)[0].body.scaled(360, 360).overlap(Box(*boxes[0])) > 0.5
    assert len(found) == len(boxes) and Box(*found[0]).overlap(Box(*boxes[0])) > 0.99
    likeness = [np.corrcoef(a, b)[0, 1] for a, b in zip(here, there, strict=True)]
    print(f"\n    the other networks correlate by {np.round(likeness, 4)}")
    assert len(likeness) == 3 and min(likeness) > 0.999


def test_arm64_tracks_and_its_integer_kernels_match_amd64(packages, tmp_path):
    amd64, arm64 = packages
    pictures, boxes = walker(10)
    video, box = encode(tmp_path / "walker.mp4", pictures), ",".join(map(str, boxes[0]))
    track = ["-m", "edgetrack", "track", video, "--box", box, "--tracker", METHODS[0]]
    rows = list(csv.DictReader(arm64.python(*track)))
    assert [row["state"] for row in rows] == ["tracking"] * 10
    assert float(rows[-1]["x"]) + float(rows[-1]["w"]) / 2 == pytest.approx(
        boxes[-1][0] + 10, abs=4
    )

    script, calls = Path(__file__).with_name("kernel_calls.py"), tmp_path / "calls"
    amd64.python(script, "record", calls, *METHODS)
    expected = amd64.python(script, "replay", calls)
    kernels = sorted({line.split()[0].removeprefix("edgetrack.tracking.") for line in expected})
    print(f"\n    {len(expected)} calls of {len(kernels)} kernels: {', '.join(kernels)}")
    assert kernels
    assert arm64.python(script, "replay", calls) == expected
