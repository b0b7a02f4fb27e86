"""Builds the pair of detectors, with the user's ONNX file in the place that suits it."""

from pathlib import Path

import cv2
import numpy as np

from edgetrack.core.errors import InputError
from edgetrack.people.detection import yolo
from edgetrack.people.detection.base import BodyDetector
from edgetrack.people.detection.faces import FaceDetector
from edgetrack.people.detection.windows import WindowedDetector


def load_detectors(
    model: Path | None, *, thorough: bool = False
) -> tuple[BodyDetector, FaceDetector]:
    if model is None:
        return WindowedDetector(thorough=thorough), FaceDetector()
    try:
        weights = np.frombuffer(model.read_bytes(), np.uint8)
    except OSError as error:
        raise InputError(f"cannot read the model {model}: {error.strerror}") from None
    level = cv2.utils.logging.getLogLevel()
    cv2.utils.logging.setLogLevel(0)  # OpenCV prints pages for each size that does not fit
    try:
        if {"cls_8", "obj_8", "bbox_8"} <= set(_net(weights, model).getUnconnectedOutLayersNames()):
            return WindowedDetector(thorough=thorough), FaceDetector(model)
        return _yolo(weights, model), FaceDetector()
    finally:
        cv2.utils.logging.setLogLevel(level)


def _net(weights: np.ndarray, model: Path) -> cv2.dnn.Net:
    try:
        return cv2.dnn.readNetFromONNX(weights)
    except cv2.error:
        raise InputError(f"{model} is not an ONNX model that OpenCV can run") from None


def _yolo(weights: np.ndarray, model: Path) -> yolo.YoloDetector:
    for side in yolo.SIDES:
        net = _net(weights, model)  # a failed pass leaves a network unusable
        net.setInput(np.zeros((1, 3, side, side), np.float32))
        try:
            output = np.asarray(net.forward(), np.float32)
        except cv2.error:
            continue
        if yolo.fits(output, side):
            return yolo.YoloDetector(net, side)
        break
    raise InputError(
        f"{model} is neither YuNet (2023 or later) nor a YOLO export with a square input and "
        "one output of boxes in pixels"
    )
