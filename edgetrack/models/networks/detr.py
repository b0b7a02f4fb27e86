"""DETR (Carion et al., 2020), reduced to its answers about people."""

import numpy as np
import onnx

from edgetrack.models.networks import resnet
from edgetrack.models.networks.graph import Graph

DECODER_LAYERS = 4
"""Of six; each was trained to give the answer. Each takes 4 % of a pass; with three, two small
people in a hundred fewer are found."""
_ENCODER_LAYERS, _HEADS, _WIDTH, _QUERIES = 6, 8, 256, 100
_PERSON = 1
"""Among COCO's classes."""


def build(graph: Graph) -> onnx.ModelProto:
    """Takes `image` and its `positions`; gives `scores`, and `boxes` as centre and size in 0..1."""
    x = resnet.stages(graph, "model.backbone.conv_encoder.model.", 4)[-1]
    positions = graph.input("positions", ["cells", _WIDTH])
    x = graph.node("Transpose", x, perm=[0, 2, 3, 1])
    x = graph.linear(graph.node("Reshape", x, np.array([-1, 2048])), "model.input_projection")
    for layer in range(_ENCODER_LAYERS):
        name = f"model.encoder.layers.{layer}"
        placed = graph.node("Add", x, positions)
        x = _feed_forward(graph, _attend(graph, f"{name}.self_attn", x, placed, placed, x), name)
    keys, queries = graph.node("Add", x, positions), "model.query_position_embeddings.weight"
    y = graph.node("Identity", np.zeros((_QUERIES, _WIDTH), np.float32))
    for layer in range(DECODER_LAYERS):
        name = f"model.decoder.layers.{layer}"
        placed = graph.node("Add", y, graph.weights[queries])
        y = _attend(graph, f"{name}.self_attn", y, placed, placed, y)
        placed = graph.node("Add", y, graph.weights[queries])
        y = _feed_forward(graph, _attend(graph, f"{name}.encoder_attn", y, placed, keys, x), name)
    y = boxes = graph.layer_norm(y, "model.decoder.layernorm")
    for layer, activation in enumerate(("Relu", "Relu", "Sigmoid")):
        boxes = graph.node(activation, graph.linear(boxes, f"bbox_predictor.layers.{layer}"))
    classes = graph.node("Softmax", graph.linear(y, "class_labels_classifier"))
    scores = graph.node("Gather", classes, np.array([_PERSON]), axis=1)
    return graph.finish({"scores": (scores, [_QUERIES, 1]), "boxes": (boxes, [_QUERIES, 4])})


def _attend(graph: Graph, name: str, x: str, query: str, key: str, value: str) -> str:
    def heads(source: str, part: str, order: list[int]) -> str:
        split = np.array([-1, _HEADS, _WIDTH // _HEADS])
        projected = graph.node("Reshape", graph.linear(source, f"{name}.{part}_proj"), split)
        return graph.node("Transpose", projected, perm=order)

    scores = graph.node("MatMul", heads(query, "q", [1, 0, 2]), heads(key, "k", [1, 2, 0]))
    scores = graph.node("Mul", scores, np.array((_WIDTH // _HEADS) ** -0.5, np.float32))
    mixed = graph.node("MatMul", graph.node("Softmax", scores), heads(value, "v", [1, 0, 2]))
    mixed = graph.node("Transpose", mixed, perm=[1, 0, 2])
    mixed = graph.linear(graph.node("Reshape", mixed, np.array([-1, _WIDTH])), f"{name}.out_proj")
    return graph.layer_norm(graph.node("Add", x, mixed), f"{name}_layer_norm")


def _feed_forward(graph: Graph, x: str, name: str) -> str:
    y = graph.linear(graph.node("Relu", graph.linear(x, f"{name}.fc1")), f"{name}.fc2")
    return graph.layer_norm(graph.node("Add", x, y), f"{name}.final_layer_norm")
