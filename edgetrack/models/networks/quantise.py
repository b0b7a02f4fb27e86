"""Brings a network to int8, with ranges measured on generated pictures."""

import logging
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

import cv2
import numpy as np
import onnx
from onnxruntime import quantization

from edgetrack.core.frame import Image
from edgetrack.models.session import Feed

PICTURES = 12
"""More steadies the ranges a little, and takes longer to prepare."""
_WIDE = 2048


def dead_leaves(width: int, height: int, seed: int) -> Image:
    """Overlapping shapes of all sizes, which have the edges and contrast of photographs."""
    random = np.random.default_rng(seed)
    image = np.full((2 * height, 2 * width, 3), 110, np.uint8)
    vividness = random.uniform(8, 45)
    for radius in sorted(3 * random.pareto(1.1, width * height // 60) + 2, reverse=True):
        colour = np.clip(random.uniform(0, 255) + random.normal(0, vividness, 3), 0, 255).tolist()
        x, y = (int(random.uniform(0, 2 * side)) for side in (width, height))
        w, h = (int(min(radius, height) * random.uniform(0.3, 1.5)) for _ in range(2))
        if random.random() < 0.5:
            cv2.ellipse(image, (x, y), (w, h), random.uniform(0, 180), 0, 360, colour, -1)
        else:
            cv2.rectangle(image, (x - w, y - h), (x + w, y + h), colour, -1)
    return np.asarray(cv2.resize(image, (width, height), interpolation=cv2.INTER_AREA), np.uint8)


class _Pictures(quantization.CalibrationDataReader):  # type: ignore[misc]
    def __init__(self, feeds: Iterator[Feed]) -> None:
        self._feeds = feeds

    def get_next(self) -> Feed | None:
        return next(self._feeds, None)


def quantised(
    network: onnx.ModelProto, size: tuple[int, int], feed: Callable[[Image], Feed]
) -> bytes:
    """Convolutions get fixed ranges, and a transformer's widest layers find their own.

    Its other layers stay in floating point: in int8 they make every box a tenth too tall.
    """
    wide = {each.name for each in network.graph.initializer if _WIDE in each.dims}
    dense = [node.name for node in network.graph.node if wide.intersection(node.input)]
    last = max(n for n, node in enumerate(network.graph.node) if node.op_type == "Conv")
    first = next(n for n, node in enumerate(network.graph.node) if node.op_type == "Conv")
    backbone = [node.name for node in network.graph.node[first : last + 3]]
    # Weights keep to 7 bits, as AVX2 without VNNI saturates on 8.
    common = {
        "per_channel": True,
        "reduce_range": True,
        "weight_type": quantization.QuantType.QInt8,
    }
    logging.disable(logging.WARNING)  # the library advises steps that these graphs do not need
    try:
        with tempfile.TemporaryDirectory() as folder:
            static, both = Path(folder, "static.onnx"), Path(folder, "both.onnx")
            quantization.quantize_static(
                network,
                static,
                _Pictures(feed(dead_leaves(*size, seed)) for seed in range(PICTURES)),
                quant_format=quantization.QuantFormat.QOperator,
                activation_type=quantization.QuantType.QUInt8,
                op_types_to_quantize=["Conv", "Relu", "Add", "MaxPool"],
                nodes_to_quantize=backbone,
                **common,
            )
            quantization.quantize_dynamic(
                static,
                both,
                op_types_to_quantize=["MatMul"],
                nodes_to_quantize=dense,
                extra_options={"DefaultTensorType": onnx.TensorProto.FLOAT},
                **common,
            )
            return both.read_bytes()
    finally:
        logging.disable(logging.NOTSET)
