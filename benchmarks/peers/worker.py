"""Runs OpenCV's trackers in their own environment: JSON lines and raw frames in, JSON lines out."""

import json
import sys
import time

import cv2
import numpy as np


def main() -> None:
    cv2.setNumThreads(1)
    makers = {
        "csrt": cv2.TrackerCSRT.create,
        "kcf": cv2.TrackerKCF.create,
        "mosse": cv2.legacy.TrackerMOSSE.create,
    }
    trackers = {}
    print(json.dumps({"version": cv2.__version__}), flush=True)
    while line := sys.stdin.buffer.readline():
        request = json.loads(line)
        if "shape" not in request:
            trackers.pop(request["key"], None)
            continue
        image = np.empty(request["shape"], np.uint8)
        sys.stdin.buffer.readinto(image.data.cast("B"))
        began_s = time.thread_time()
        if "box" in request:
            tracker = trackers[request["key"]] = makers[request["name"]]()
            found, box = True, request["box"]
            tracker.init(image, tuple(box))
        else:
            try:
                found, box = trackers[request["key"]].update(image)
            except cv2.error:  # as when the box has left the picture
                found, box = False, None
        ms = (time.thread_time() - began_s) * 1000
        print(json.dumps({"box": box if found else None, "ms": ms}), flush=True)


if __name__ == "__main__":
    main()
