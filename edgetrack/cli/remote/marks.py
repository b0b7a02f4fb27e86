"""Draws the candidates on a snapshot, with the numbers that `select` takes."""

from collections.abc import Sequence

import cv2
import numpy as np

from edgetrack.core.errors import EdgetrackError
from edgetrack.telemetry.messages import Candidate

_YELLOW, _BLACK, _FONT = (0, 220, 255), (0, 0, 0), cv2.FONT_HERSHEY_SIMPLEX


def with_marks(jpeg: bytes, people: Sequence[Candidate]) -> bytes:
    image = cv2.imdecode(np.frombuffer(jpeg, np.uint8), cv2.IMREAD_COLOR) if jpeg else None
    if image is None:
        raise EdgetrackError("the snapshot is not a JPEG")
    height, width = image.shape[:2]
    scale, line = max(0.5, height / 720), max(2, height // 360)
    for each in people:
        box = each.box
        corners = np.nan_to_num([box.x, box.y, box.x + box.w, box.y + box.h]).clip(0, 1)
        left, top, right, bottom = map(int, corners * ([width - 1, height - 1] * 2))
        cv2.rectangle(image, (left, top), (right, bottom), _YELLOW, line)
        (w, h), _ = cv2.getTextSize(str(each.id), _FONT, scale, line)
        x, y = min(left, width - w - 2 * line), max(top, h + 2 * line)
        cv2.rectangle(image, (x, y - h - 2 * line), (x + w + 2 * line, y), _YELLOW, cv2.FILLED)
        cv2.putText(image, str(each.id), (x + line, y - line), _FONT, scale, _BLACK, line)
    return cv2.imencode(".jpg", image)[1].tobytes()
