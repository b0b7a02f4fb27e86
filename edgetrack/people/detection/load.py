"""Builds the pair of detectors, with the user's ONNX file in the place that suits it."""

from pathlib import Path

from edgetrack.models.catalog import DETECTOR, FACES
from edgetrack.models.session import Session
from edgetrack.models.store import ModelStore
from edgetrack.people.detection.base import BodyDetector
from edgetrack.people.detection.detr import DetrDetector
from edgetrack.people.detection.faces import FaceDetector
from edgetrack.people.detection.yolo import YoloDetector


def load_detectors(
    store: ModelStore, model: Path | None
) -> tuple[BodyDetector | None, FaceDetector | None]:
    """None stands for one whose model is not to be had."""
    bodies: BodyDetector | None = None
    faces = store.path(FACES)
    if model is not None:
        network = Session(model)
        if {"cls_8", "obj_8", "bbox_8"} <= set(network.outputs):
            faces = model
        else:
            bodies = YoloDetector(network, model)
    if bodies is None and (path := store.path(DETECTOR)):
        bodies = DetrDetector(path)
    return bodies, FaceDetector(faces) if faces else None
