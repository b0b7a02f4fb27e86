"""From a published file to the one that is run."""

import base64
import tempfile
from pathlib import Path

import numpy as np
import onnx
from safetensors.numpy import load_file

from edgetrack.models.catalog import DETECTOR, IDENTITY, Model
from edgetrack.models.features import CROP, PARTS, features, greyed
from edgetrack.models.networks import detr, resnet
from edgetrack.models.networks.graph import Graph
from edgetrack.models.networks.mannequins import Mannequin
from edgetrack.models.networks.quantise import dead_leaves, quantised
from edgetrack.models.session import Session, detr_feed, image_feed

MANNEQUINS = 300
"""More steadies the average person, and takes longer to prepare."""
WEIGHTS = {"colour": (1, 0.7, 1, 1.4), "grey": (1, 0.7, 1, 1)}
"""Of each part of the features. More for the last, the colours, knows a person better from another
side, and worse in another light."""


def prepared(model: Model, source: Path) -> bytes:
    if model == DETECTOR:
        return quantised(detr.build(Graph(load_file(source))), (256, 256), detr_feed)
    if model == IDENTITY:
        network = quantised(resnet.build(Graph(load_file(source))), (128, 256), image_feed)
        return _with_average_person(network)
    return source.read_bytes()


def _with_average_person(network: bytes) -> bytes:
    """Adds the mean and spread of features over drawn people, in colour and in grey.

    All people share most of their features. What tells them apart is how each differs from that.
    """
    with tempfile.NamedTemporaryFile() as file:
        Path(file.name).write_bytes(network)
        session = Session(Path(file.name))
    random = np.random.default_rng(0)
    backdrops = [dead_leaves(*CROP, seed) for seed in range(MANNEQUINS)]
    crops = [Mannequin.drawn(random).seen(random, each) for each in backdrops]
    notes = {}
    for name, shown in (("colour", crops), ("grey", map(greyed, crops))):
        seen = np.array([features(session, each) for each in shown])
        parts = np.split(seen.var(axis=0), np.cumsum(PARTS)[:-1], axis=1)
        spreads = [np.sqrt(each.sum(axis=1).mean()) for each in parts]
        spread = np.repeat(np.divide(spreads, WEIGHTS[name]), PARTS)
        table = np.vstack([seen.mean(axis=0), spread]).astype("<f4")
        notes[name] = base64.b64encode(table.tobytes()).decode()
    model = onnx.load_from_string(network)
    onnx.helper.set_model_props(model, notes)
    return bytes(model.SerializeToString())
