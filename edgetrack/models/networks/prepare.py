"""From a published file to the one that is run."""

import tempfile
from pathlib import Path

import numpy as np
import onnx
from safetensors.numpy import load_file

from edgetrack.models.catalog import DETECTOR, IDENTITY, Model
from edgetrack.models.features import CROP, features, greyed
from edgetrack.models.networks import detr, resnet
from edgetrack.models.networks.graph import Graph
from edgetrack.models.networks.mannequins import Mannequin
from edgetrack.models.networks.quantise import dead_leaves, quantised
from edgetrack.models.session import Session, detr_feed, image_feed
from edgetrack.models.whitening import Whitening

MANNEQUINS, VIEWS, BACKDROPS = 400, 3, 200
"""More steady the whitening, and take longer to prepare."""
WEIGHTS = {"colour": (1, 1, 1, 1.4), "grey": (1, 1, 1, 1)}
"""Of each part of the features. More for the last, the colours, knows a person better from another
side, and worse in another light."""


def prepared(model: Model, source: Path) -> bytes:
    if model == DETECTOR:
        return quantised(detr.build(Graph(load_file(source))), (256, 256), detr_feed)
    if model == IDENTITY:
        network = quantised(resnet.build(Graph(load_file(source))), (128, 256), image_feed)
        return _with_whitening(network)
    return source.read_bytes()


def _with_whitening(network: bytes) -> bytes:
    """Adds one for colour and one for grey, as the model's notes."""
    with tempfile.NamedTemporaryFile() as file:
        Path(file.name).write_bytes(network)
        session = Session(Path(file.name))
    random = np.random.default_rng(0)
    backdrops = [dead_leaves(*CROP, seed) for seed in range(BACKDROPS)]
    people = (Mannequin.drawn(random) for _ in range(MANNEQUINS))
    crops = [
        each.seen(random, backdrops[random.integers(BACKDROPS)])
        for each in people
        for _ in range(VIEWS)
    ]
    notes = {}
    for name, shown in (("colour", crops), ("grey", map(greyed, crops))):
        seen = np.array([features(session, each) for each in shown])
        by_person = seen.reshape(MANNEQUINS, VIEWS, *seen.shape[1:])
        notes[name] = Whitening.learned(by_person, WEIGHTS[name]).packed()
    model = onnx.load_from_string(network)
    onnx.helper.set_model_props(model, notes)
    return bytes(model.SerializeToString())
