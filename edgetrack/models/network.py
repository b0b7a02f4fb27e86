"""Runs a network that takes one picture, on OpenVINO and on one thread."""

import logging
import os
import platform
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import openvino
from numpy.typing import NDArray
from openvino import passes
from openvino.frontend import FrontEndManager

from edgetrack.core.errors import InputError
from edgetrack.core.storage import user_cache

log = logging.getLogger(__name__)
Floats = NDArray[np.float32]
ACCELERATORS = ("NPU", "GPU")
_ON_CPU = {
    "INFERENCE_NUM_THREADS": 1,
    "INFERENCE_PRECISION_HINT": "f32",  # some processors would choose 16 bits, and shift the odds
    "ENABLE_CPU_PINNING": False,
    "SNIPPETS_MODE": "DISABLE",  # fused kernels take 12 MB, and are no faster on these networks
}
RUNS_8_BIT = platform.machine() != "aarch64"
"""The runtime's plugin for Arm refuses these networks in 8 bits, or crashes on them."""


@cache
def runtime() -> Any:
    return openvino.Core()


def _caching() -> dict[str, str]:
    """Compiled networks are kept beside the kernels, so that a new finder starts three times as
    fast. The runtime compiles again in place of one that was cut short."""
    folder = Path(os.environ.get("NUMBA_CACHE_DIR") or user_cache(), "networks")
    with suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
    return {"CACHE_DIR": str(folder)} if os.access(folder, os.W_OK) else {}


def accelerators() -> list[str]:
    """The runtime also lists other makers' graphics cards, on which it is not made to run."""
    if not (any(Path("/dev/dri").glob("renderD*")) or any(Path("/dev/accel").glob("accel*"))):
        return []  # asking would load the drivers for nothing
    core, found = runtime(), []
    for kind in ACCELERATORS:
        try:
            if "Intel" in core.get_property(kind, "FULL_DEVICE_NAME"):
                found.append(kind)
        except RuntimeError:
            continue
    return found


class Network:
    """Takes pictures of one size. An accelerator that fails gives way to the processor."""

    def __init__(self, path: Path, cost_ms: float, size: tuple[int, int] | None = None) -> None:
        """`cost_ms` is one run on a small box. `size` is for a network that takes any."""
        self.path, self._size, self._cost_s = path, size, cost_ms / 1000
        self.spent_s = 0.0
        """What all runs so far would have taken on that box."""
        self._devices = [*accelerators(), "CPU"]
        self._compile()

    def run(self, image: NDArray[Any]) -> list[Floats]:
        self.spent_s += self._cost_s
        try:
            np.copyto(self._request.get_input_tensor().data[0], image.transpose(2, 0, 1))
            return list(self._request.infer().to_tuple())
        except RuntimeError as error:
            self._give_way(error)
            self._compile()
            return self.run(image)

    def _compile(self) -> None:
        model, device = _read(self.path), self._devices[0]
        try:
            if not RUNS_8_BIT:
                _dequantise(model)
            if self._size:
                model.reshape([1, 3, self._size[1], self._size[0]])
            options = (_ON_CPU if device == "CPU" else {}) | _caching()
            compiled = runtime().compile_model(model, device, options)
            self._request = compiled.create_infer_request()
        except RuntimeError as error:
            self._give_way(error)
            self._compile()
            return
        self.size: tuple[int, int] = tuple(compiled.inputs[0].shape)[:1:-1]
        """Width and height."""

    def _give_way(self, error: RuntimeError) -> None:
        if len(self._devices) == 1:
            raise InputError(f"{self.path} cannot be run: {_cause(error)}") from None
        log.warning("the %s cannot run %s: %s", self._devices.pop(0), self.path.name, _cause(error))


def ports(path: Path) -> tuple[list[int | None], set[str]]:
    """The shape of its one input, with None for any size, and the names of its outputs."""
    model = _read(path)
    shape = model.inputs[0].partial_shape if len(model.inputs) == 1 else None
    sides = [] if shape is None or shape.rank.is_dynamic else list(shape)
    names = {name for each in model.outputs for name in each.names}
    return [each.get_length() if each.is_static else None for each in sides], names


def _read(path: Path) -> Any:
    try:
        path.open("rb").close()
        if path.suffix == ".xml":
            return runtime().read_model(path)
        reader = FrontEndManager().load_by_framework("onnx")  # the others would print their doubts
        return reader.convert(reader.load(str(path)))
    except OSError as error:
        raise InputError(f"cannot read the model {path}: {error.strerror}") from None
    except Exception:  # its errors share no base class
        raise InputError(f"{path} is not an ONNX model that can be read") from None


def _dequantise(model: Any) -> None:
    """Turns the weights into floats, and takes out the steps that only round what passes."""
    folding = passes.Manager()
    folding.register_pass(passes.ConstantFolding())
    folding.run_passes(model)
    for step in model.get_ops():
        if step.get_type_name() == "FakeQuantize":
            values, *bounds = step.input_values()
            low, high, new_low, new_high = (each.get_node().data for each in bounds)
            if np.allclose(low, new_low) and np.allclose(high, new_high):
                step.output(0).replace(values)


def _cause(error: RuntimeError) -> str:
    return str(error).strip().rpartition("\n")[2][:200]
