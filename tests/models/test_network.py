"""The runtime: what it may not do, and what happens when an accelerator fails."""

import os
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import cv2
import numpy as np
import pytest

from edgetrack.core.view import View
from edgetrack.models import network
from edgetrack.models.catalog import BODY_EMBEDDER, DETECTOR, FACE_EMBEDDER
from edgetrack.sim.scenes import Actor, RoomScene, standing
from tests.support.onnx_stub import constant_network

WATCHED = """
import pathlib, sys
tried = []
sys.addaudithook(lambda event, _: event.startswith(("socket.", "os.fork", "subprocess")) and tried.append(event))
import numpy as np
from edgetrack.models.network import Network
Network(pathlib.Path(sys.argv[1]), 1).run(np.zeros((64, 64, 3), np.uint8))
print(tried, [name for name, module in sys.modules.items() if module and "telemetry" in name])
print(sum(each.readlink().name.startswith("socket:") for each in pathlib.Path("/proc/self/fd").iterdir() if each.exists()))
"""  # noqa: E501
TABLE = np.arange(12).reshape(2, 6)


def test_running_a_network_tries_no_connection_and_leaves_no_trace(tmp_path):
    (home := tmp_path / "home").mkdir()
    places = dict.fromkeys(("HOME", "TMPDIR", "XDG_CACHE_HOME"), str(home))
    command = [sys.executable, "-c", WATCHED, constant_network(tmp_path / "n.onnx", TABLE, 64)]
    done = subprocess.run(
        command,
        env=places,
        cwd=Path(__file__).parents[2],
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
    )
    assert done.stdout == "[] []\n0\n", done.stderr
    assert [each.name for each in home.iterdir()] == ["edgetrack"]


@pytest.mark.parametrize("fails", ["to compile", "later"])
def test_an_accelerator_that_fails_gives_way_to_the_processor(tmp_path, monkeypatch, caplog, fails):
    real = network.runtime()

    def broken():
        raise RuntimeError("the device is gone")

    def compile_model(model, device, options):
        if device == "CPU":
            return real.compile_model(model, device, options)
        if fails == "to compile":
            broken()
        request = SimpleNamespace(get_input_tensor=broken)
        return SimpleNamespace(inputs=model.inputs, create_infer_request=lambda: request)

    core = SimpleNamespace(read_model=real.read_model, compile_model=compile_model)
    monkeypatch.setattr(network, "runtime", lambda: core)
    monkeypatch.setattr(network, "accelerators", lambda: ["NPU", "GPU"])
    running = network.Network(constant_network(tmp_path / "n.onnx", TABLE, 64), 1)
    assert running.run(np.zeros((64, 64, 3), np.uint8))[0][0] == pytest.approx(TABLE)
    assert "NPU cannot run" in caplog.text and "GPU cannot run" in caplog.text


def test_a_compiled_network_is_kept_and_one_that_was_cut_short_is_made_again(
    default_networks, tmp_path
):
    script = (
        "import sys, pathlib, numpy; from edgetrack.models.network import Network;"
        "image = numpy.arange(128 * 128 * 3).reshape(128, 128, 3) % 251;"
        "print(Network(pathlib.Path(sys.argv[1]), 1).run(image)[0].sum())"
    )

    def answer(cache):
        command = [sys.executable, "-c", script, default_networks.path(FACE_EMBEDDER)]
        return subprocess.check_output(command, env=os.environ | {"NUMBA_CACHE_DIR": str(cache)})

    first = answer(tmp_path)
    (kept,) = (tmp_path / "networks").iterdir()
    whole = kept.read_bytes()
    kept.unlink()
    kept.write_bytes(whole[: len(whole) // 2])
    assert answer(tmp_path) == first and kept.stat().st_size == len(whole)
    assert answer(kept / "no folder can be made here") == first


@pytest.mark.parametrize(("model", "numbers"), [(DETECTOR, 7), (BODY_EMBEDDER, 256)])
def test_a_processor_that_cannot_run_8_bits_gets_the_same_network_in_floats(
    models, monkeypatch, model, numbers
):
    if (path := models.path(model)) is None:
        pytest.skip(f"{model.name} is missing")
    image = RoomScene([Actor(standing(0, 6))], 1).render(0, View(0, -8, 24, aspect=1), 360, 360)
    outputs = []
    for runs_8_bit in (network.RUNS_8_BIT, False):
        monkeypatch.setattr(network, "RUNS_8_BIT", runs_8_bit)
        each = network.Network(path, 1)
        outputs.append(each.run(cv2.resize(image, each.size))[0].ravel()[:numbers])
    steps = each._request.get_compiled_model().get_runtime_model().get_ops()
    assert not {"i8", "u8"} & {step.rt_info["runtimePrecision"].astype(str) for step in steps}
    assert np.corrcoef(*outputs)[0, 1] > 0.9
