"""Runs a network on ONNX Runtime, on one thread, and builds its inputs."""

import contextlib
import ctypes
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import onnxruntime
from numpy.typing import NDArray

from edgetrack.core.errors import InputError
from edgetrack.core.frame import Image

Feed = dict[str, NDArray[Any]]
_STRIDE = 32
"""Pixels along one cell of DETR's feature map."""
_FEW_CELLS = (8.0, 5.5)
"""DETR was trained on about 25 rows and 33 columns of cells, each placed by its far edge. With few
cells that edge is too far out, and boxes land low and to the right. So the step to it is measured
as if there were these many more rows and columns, in quadrature."""
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3


def keep_large_blocks() -> None:
    """Each pass of a network then reuses the last one's memory, instead of mapping it anew."""
    with contextlib.suppress(AttributeError):  # only glibc has it
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(_M_MMAP_THRESHOLD, 32 << 20)
        mallopt(_M_TRIM_THRESHOLD, 64 << 20)


class Session:
    def __init__(self, path: Path) -> None:
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = options.inter_op_num_threads = 1
        options.enable_cpu_mem_arena = False  # the arena never gives memory back
        options.enable_mem_pattern = False  # its one large block is no faster
        options.log_severity_level = 4
        try:
            path.open("rb").close()
        except OSError as error:
            raise InputError(f"cannot read the model {path}: {error.strerror}") from None
        try:
            self._session = onnxruntime.InferenceSession(path, options, ["CPUExecutionProvider"])
        except Exception as error:  # its errors share no base class
            cause = str(error).rpartition("failed:")[2].strip()[:200]
            raise InputError(f"{path} is not an ONNX model that can be run: {cause}") from None
        self.inputs: dict[str, list[int | str | None]] = {
            each.name: each.shape for each in self._session.get_inputs()
        }
        self.outputs: list[str] = [each.name for each in self._session.get_outputs()]

    def note(self, name: str) -> str:
        return str(self._session.get_modelmeta().custom_metadata_map[name])

    def run(self, feed: Feed) -> list[NDArray[np.float32]]:
        outputs: list[NDArray[np.float32]] = self._session.run(None, feed)
        return outputs


def image_feed(image: Image) -> Feed:
    return {"image": image[None]}


def detr_feed(image: Image) -> Feed:
    rows, columns = (-(-side // _STRIDE) for side in image.shape[:2])
    return {"image": image[None], "positions": _positions(rows, columns)}


@cache
def _positions(rows: int, columns: int) -> NDArray[np.float32]:
    """DETR's code for each cell's place: sines and cosines of its row, then of its column."""
    periods = 10000 ** (np.arange(64) / 64)
    cells = np.indices((rows, columns)).reshape(2, -1).T
    places = cells / (rows, columns) + 1 / np.hypot((rows, columns), _FEW_CELLS)
    angles = 2 * np.pi * places[..., None] / periods
    return np.stack([np.sin(angles), np.cos(angles)], -1).reshape(-1, 256).astype(np.float32)
