import gc
import os
from types import SimpleNamespace
from unittest.mock import Mock

import cv2
import numpy as np
import pytest
from av.filter import Graph

from edgetrack.drivers.video import convert
from edgetrack.pipeline.ipc.messages import Play
from edgetrack.pipeline.ipc.ring import create_ring
from edgetrack.pipeline.workers import capture
from edgetrack.settings.camera import CameraSettings


def test_the_filter_graphs_of_closed_sources_do_not_pile_up(tmp_path, monkeypatch, request):
    writer = cv2.VideoWriter(str(tmp_path / "v.avi"), cv2.VideoWriter.fourcc(*"MJPG"), 25, (64, 48))
    for level in (0, 200):
        writer.write(np.full((48, 64, 3), level, np.uint8))
    writer.release()
    make = Mock(side_effect=convert._graph)

    def graphs():
        return sum(type(each) is Graph for each in gc.get_objects())

    def wait(_):
        if make.call_count > 5:
            raise EOFError  # as when the supervisor has gone
        return [Play()]

    monkeypatch.setattr(convert, "_graph", make)
    monkeypatch.setattr(capture, "shed_start_up_memory", lambda: None)
    monkeypatch.setattr(capture, "COLLECT_EVERY_S", 0.0)
    camera = CameraSettings(source=str(tmp_path / "v.avi"), loop=True, fps=1000)
    descriptors = {"ring": create_ring(3, 64 * 48 * 3), "bell": os.eventfd(0)}
    start = SimpleNamespace(settings=SimpleNamespace(camera=camera), descriptors=descriptors)
    request.addfinalizer(gc.enable)
    gc.disable()
    before = graphs()
    with pytest.raises(EOFError):
        capture.run(Mock(wait=wait), start)
    assert graphs() <= before + 1
