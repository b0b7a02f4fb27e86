"""Writes an ONNX graph layer by layer, from weights under their PyTorch names."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import onnx
from numpy.typing import NDArray
from onnx import helper, numpy_helper

Shape = Sequence[int | str]
_OPSET, _IR_VERSION = 17, 8
_MEAN = np.array([0.485, 0.456, 0.406], np.float32)[:, None, None]
_DEVIATION = np.array([0.229, 0.224, 0.225], np.float32)[:, None, None]


class Graph:
    """Each method adds nodes, and gives the name of their output."""

    def __init__(self, weights: Mapping[str, NDArray[np.float32]]) -> None:
        self.weights = weights
        self._nodes: list[onnx.NodeProto] = []
        self._constants: list[onnx.TensorProto] = []
        self._inputs: list[onnx.ValueInfoProto] = []

    def input(self, name: str, shape: Shape, kind: int = onnx.TensorProto.FLOAT) -> str:
        self._inputs.append(helper.make_tensor_value_info(name, kind, shape))
        return name

    def node(self, kind: str, *inputs: str | NDArray[Any], **attributes: Any) -> str:
        names = [each if isinstance(each, str) else self._constant(each) for each in inputs]
        name = f"{kind}_{len(self._nodes)}"
        self._nodes.append(helper.make_node(kind, names, [name], name, **attributes))
        return name

    def stem(self, name: str, norm: str) -> str:
        """The input `image`, bytes in OpenCV's layout, after a 7×7 convolution with a stride of 2.

        ONNX Runtime is slow on three channels. So each 2×2 block of pixels becomes one of twelve
        channels, and the kernel is folded to match. The image's sides must be even.
        """
        image = self.input("image", [1, "height", "width", 3], onnx.TensorProto.UINT8)
        planes = self.node("Transpose", image, perm=[0, 3, 1, 2])
        planes = self.node("Gather", planes, np.array([2, 1, 0]), axis=1)
        planes = self.node("Cast", planes, to=onnx.TensorProto.FLOAT)
        planes = self.node("Mul", self.node("Sub", planes, 255 * _MEAN), 1 / (255 * _DEVIATION))
        blocks = self.node("SpaceToDepth", planes, blocksize=2)
        weight, bias = self._normalised(name, norm)
        weight = np.pad(weight, [(0, 0), (0, 0), (1, 0), (1, 0)]).reshape(-1, 3, 4, 2, 4, 2)
        weight = weight.transpose(0, 3, 5, 1, 2, 4).reshape(-1, 12, 4, 4)
        return self.node("Conv", blocks, weight, bias, pads=[2, 2, 1, 1])

    def convolution(self, x: str, name: str, norm: str, stride: int = 1) -> str:
        weight, bias = self._normalised(name, norm)
        pads = [weight.shape[2] // 2] * 4
        return self.node("Conv", x, weight, bias, strides=[stride] * 2, pads=pads)

    def linear(self, x: str, name: str) -> str:
        weight, bias = (self.weights[f"{name}.{part}"] for part in ("weight", "bias"))
        return self.node("Add", self.node("MatMul", x, weight.reshape(len(weight), -1).T), bias)

    def layer_norm(self, x: str, name: str) -> str:
        weight, bias = self.weights[f"{name}.weight"], self.weights[f"{name}.bias"]
        return self.node("LayerNormalization", x, weight, bias)

    def finish(self, outputs: Mapping[str, tuple[str, Shape]]) -> onnx.ModelProto:
        described = []
        for name, (x, shape) in outputs.items():
            self._nodes.append(helper.make_node("Identity", [x], [name], name))
            described.append(helper.make_tensor_value_info(name, onnx.TensorProto.FLOAT, shape))
        graph = helper.make_graph(self._nodes, "net", self._inputs, described, self._constants)
        opsets = [helper.make_opsetid("", _OPSET)]
        return helper.make_model(graph, opset_imports=opsets, ir_version=_IR_VERSION)

    def _normalised(self, name: str, norm: str) -> tuple[NDArray[np.float32], NDArray[np.float32]]:
        """A convolution's weight and bias, with the batch normalisation `norm` folded in."""
        stored = self.weights
        gain = stored[f"{norm}.weight"] / np.sqrt(stored[f"{norm}.running_var"] + 1e-5)
        bias = stored[f"{norm}.bias"] - stored[f"{norm}.running_mean"] * gain
        return stored[f"{name}.weight"] * gain[:, None, None, None], bias

    def _constant(self, values: NDArray[Any]) -> str:
        name = f"constant_{len(self._constants)}"
        self._constants.append(numpy_helper.from_array(np.ascontiguousarray(values), name))
        return name
