"""Builds the stand-in detector, DETR (Carion et al., 2020), from its published weights.

It keeps only the answers about people, and its convolutions become 8-bit. Only a fetch loads this.
"""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import cv2
import numpy as np
import openvino
from openvino import opset13 as ops
from safetensors.numpy import load_file

from edgetrack.core.frame import Image
from edgetrack.models.network import Floats, runtime

WIDTH, HEIGHT = 320, 256
DECODER_LAYERS = 4
"""Of six; each was trained to give the answer. With three, fewer small people are found."""
PICTURES = 8
"""On which the 8-bit ranges are measured. More steadies them a little, and takes longer."""
_ENCODER_LAYERS, _HEADS, _CHANNELS, _QUERIES, _STRIDE, _PERSON = 6, 8, 256, 100, 32, 1
_BACKBONE = "model.backbone.conv_encoder.model."
_MEAN = np.array([0.406, 0.456, 0.485], np.float32)[:, None, None]
_DEVIATION = np.array([0.225, 0.224, 0.229], np.float32)[:, None, None]
_FEW_CELLS = (8.0, 5.5)
"""DETR was trained on about 25 rows and 33 columns of cells, each placed by its far edge. With few
cells that edge is too far out, and boxes land low and to the right. So the step to it is measured
as if there were these many more rows and columns, in quadrature."""
Node = Any


def prepare(weights: Path, path: Path) -> None:
    """The network takes BGR in 0..255, and gives scores and boxes as centre and size in 0..1."""
    loaded = load_file(weights)
    plain = _Graph(loaded, [])
    measured = openvino.Model(plain.activations, [plain.image])
    run = runtime().compile_model(measured, "CPU", {"INFERENCE_PRECISION_HINT": "f32"})
    pictures = (_dead_leaves(seed).transpose(2, 0, 1)[None] for seed in range(PICTURES))
    peaks = np.max([[np.abs(x).max() for x in run(each).to_tuple()] for each in pictures], axis=0)
    graph = _Graph(loaded, peaks.tolist())
    openvino.save_model(openvino.Model(graph.answers(), [graph.image]), path, False)


def _dead_leaves(seed: int) -> Image:
    """Overlapping shapes of all sizes, which have the edges and contrast of photographs."""
    random = np.random.default_rng(seed)
    image = np.full((2 * HEIGHT, 2 * WIDTH, 3), 110, np.uint8)
    vividness = random.uniform(8, 45)
    for radius in sorted(3 * random.pareto(1.1, WIDTH * HEIGHT // 60) + 2, reverse=True):
        colour = np.clip(random.uniform(0, 255) + random.normal(0, vividness, 3), 0, 255).tolist()
        x, y = (int(random.uniform(0, 2 * side)) for side in (WIDTH, HEIGHT))
        w, h = (int(min(radius, HEIGHT) * random.uniform(0.3, 1.5)) for _ in range(2))
        if random.random() < 0.5:
            cv2.ellipse(image, (x, y), (w, h), random.uniform(0, 180), 0, 360, colour, -1)
        else:
            cv2.rectangle(image, (x - w, y - h), (x + w, y + h), colour, -1)
    return np.asarray(cv2.resize(image, (WIDTH, HEIGHT), interpolation=cv2.INTER_AREA), np.uint8)


def _positions() -> Floats:
    """The code for each cell's place: sines and cosines of its row, then of its column."""
    shape = HEIGHT // _STRIDE, WIDTH // _STRIDE
    places = np.indices(shape).reshape(2, -1).T / shape + 1 / np.hypot(shape, _FEW_CELLS)
    angles = 2 * np.pi * places[..., None] / 10000 ** (np.arange(64) / 64)
    return np.stack([np.sin(angles), np.cos(angles)], -1).reshape(-1, _CHANNELS).astype(np.float32)


class _Graph:
    """With the `peaks` of its `activations`, the ResNet-50 at its start is quantised."""

    def __init__(self, weights: Mapping[str, Floats], peaks: list[float]) -> None:
        self._weights, self._peaks = weights, peaks
        self.activations: list[Node] = []
        self.image = ops.parameter([1, 3, HEIGHT, WIDTH], np.float32)
        x = ops.multiply(ops.subtract(self.image, 255 * _MEAN), 1 / (255 * _DEVIATION))
        x = ops.gather(x, np.array([2, 1, 0]), np.array(1))
        x = self._relu(self._convolution(x, "conv1", "bn1", 2))
        x = ops.max_pool(x, [2, 2], [1, 1], [1, 1], [1, 1], [3, 3]).output(0)
        for stage, blocks in enumerate((3, 4, 6, 3), 1):
            for index in range(blocks):
                x = self._block(x, f"layer{stage}.{index}", 2 if stage > 1 and not index else 1)
        self._features = x

    def answers(self) -> list[Node]:
        x = ops.transpose(ops.reshape(self._features, [2048, -1], False), [1, 0])
        x, positions = self._linear(x, "model.input_projection"), _positions()
        for layer in range(_ENCODER_LAYERS):
            name, placed = f"model.encoder.layers.{layer}", ops.add(x, positions)
            x = self._feed_forward(self._attend(f"{name}.self_attn", x, placed, placed, x), name)
        keys = ops.add(x, positions)
        queries = self._weights["model.query_position_embeddings.weight"]
        y = ops.constant(np.zeros((_QUERIES, _CHANNELS), np.float32))
        for layer in range(DECODER_LAYERS):
            name, placed = f"model.decoder.layers.{layer}", ops.add(y, queries)
            y = self._attend(f"{name}.self_attn", y, placed, placed, y)
            y = self._attend(f"{name}.encoder_attn", y, ops.add(y, queries), keys, x)
            y = self._feed_forward(y, name)
        y = boxes = self._layer_norm(y, "model.decoder.layernorm")
        for layer, activation in enumerate((ops.relu, ops.relu, ops.sigmoid)):
            boxes = activation(self._linear(boxes, f"bbox_predictor.layers.{layer}"))
        classes = ops.softmax(self._linear(y, "class_labels_classifier"), 1)
        return [ops.gather(classes, np.array(_PERSON), np.array(1)), boxes]

    def _block(self, x: Node, name: str, stride: int) -> Node:
        y = self._relu(self._convolution(x, f"{name}.conv1", f"{name}.bn1"))
        y = self._relu(self._convolution(y, f"{name}.conv2", f"{name}.bn2", stride))
        y = self._convolution(y, f"{name}.conv3", f"{name}.bn3")
        if f"{_BACKBONE}{name}.downsample.0.weight" in self._weights:
            x = self._convolution(x, f"{name}.downsample.0", f"{name}.downsample.1", stride)
        return self._relu(ops.add(x, y))

    def _relu(self, x: Node) -> Node:
        self.activations.append(x := ops.relu(x))
        if not self._peaks:
            return x
        limits = np.float32(0), np.float32(self._peaks[len(self.activations) - 1])
        return ops.fake_quantize(x, *limits, *limits, 256)

    def _convolution(self, x: Node, name: str, norm: str, stride: int = 1) -> Node:
        """With the batch normalisation `norm` folded in."""
        parts = ("weight", "bias", "running_mean", "running_var")
        gain, bias, mean, variance = (self._weights[f"{_BACKBONE}{norm}.{part}"] for part in parts)
        gain = gain / np.sqrt(variance + 1e-5)
        weight = self._weights[f"{_BACKBONE}{name}.weight"] * gain[:, None, None, None]
        pads = [weight.shape[2] // 2] * 2
        if self._peaks:
            # Seven bits, as AVX2 without VNNI saturates on eight.
            step = np.abs(weight).max(axis=(1, 2, 3), keepdims=True) / 63 + 1e-12
            levels = ops.constant(np.rint(weight / step).astype(np.int8))
            weight = ops.multiply(ops.convert(levels, np.float32), step)
        x = ops.convolution(x, weight, [stride] * 2, pads, pads, [1, 1])
        return ops.add(x, (bias - mean * gain)[None, :, None, None])

    def _linear(self, x: Node, name: str) -> Node:
        weight, bias = self._weights[f"{name}.weight"], self._weights[f"{name}.bias"]
        return ops.add(ops.matmul(x, weight.reshape(len(weight), -1), False, True), bias)

    def _layer_norm(self, x: Node, name: str) -> Node:
        x = ops.mvn(x, np.array([1]), True, 1e-5, "inside_sqrt")
        weight, bias = self._weights[f"{name}.weight"], self._weights[f"{name}.bias"]
        return ops.add(ops.multiply(x, weight), bias)

    def _attend(self, name: str, x: Node, query: Node, key: Node, value: Node) -> Node:
        def heads(source: Node, part: str) -> Node:
            split = [-1, _HEADS, _CHANNELS // _HEADS]
            projected = ops.reshape(self._linear(source, f"{name}.{part}_proj"), split, False)
            return ops.transpose(projected, [1, 0, 2])

        scores = ops.matmul(heads(query, "q"), heads(key, "k"), False, True)
        shares = ops.softmax(ops.multiply(scores, np.float32((_CHANNELS // _HEADS) ** -0.5)), 2)
        mixed = ops.transpose(ops.matmul(shares, heads(value, "v"), False, False), [1, 0, 2])
        mixed = self._linear(ops.reshape(mixed, [-1, _CHANNELS], False), f"{name}.out_proj")
        return self._layer_norm(ops.add(x, mixed), f"{name}_layer_norm")

    def _feed_forward(self, x: Node, name: str) -> Node:
        y = self._linear(ops.relu(self._linear(x, f"{name}.fc1")), f"{name}.fc2")
        return self._layer_norm(ops.add(x, y), f"{name}.final_layer_norm")
