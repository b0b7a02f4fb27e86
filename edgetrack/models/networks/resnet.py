"""ResNet (He et al., 2016): the detector's backbone, and the network that describes people."""

import onnx

from edgetrack.models.networks.graph import Graph


def stages(graph: Graph, prefix: str, count: int) -> list[str]:
    """The outputs of the first stages. The weights' names tell the depth and the kind of block."""
    x = graph.node("Relu", graph.stem(f"{prefix}conv1", f"{prefix}bn1"))
    x = graph.node("MaxPool", x, kernel_shape=[3, 3], strides=[2, 2], pads=[1] * 4)
    outputs = []
    for stage in range(1, count + 1):
        index = 0
        while f"{prefix}layer{stage}.{index}.conv1.weight" in graph.weights:
            stride = 2 if stage > 1 and index == 0 else 1
            x, index = _block(graph, x, f"{prefix}layer{stage}.{index}", stride), index + 1
        outputs.append(x)
    return outputs


def _block(graph: Graph, x: str, name: str, stride: int) -> str:
    strides = [1, stride, 1] if f"{name}.conv3.weight" in graph.weights else [stride, 1]
    y = x
    for number, each in enumerate(strides, 1):
        y = graph.convolution(y, f"{name}.conv{number}", f"{name}.bn{number}", each)
        if number < len(strides):
            y = graph.node("Relu", y)
    if f"{name}.downsample.0.weight" in graph.weights:
        x = graph.convolution(x, f"{name}.downsample.0", f"{name}.downsample.1", stride)
    return graph.node("Relu", graph.node("Add", x, y))


def build(graph: Graph) -> onnx.ModelProto:
    """Stages 1 to 3 as feature maps; the fourth knows kinds of things, and not their looks."""
    return graph.finish(
        {
            f"stage{n}": (x, [1, f"channels{n}", f"rows{n}", f"columns{n}"])
            for n, x in enumerate(stages(graph, "", 3), 1)
        }
    )
