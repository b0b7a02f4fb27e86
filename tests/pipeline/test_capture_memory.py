import gc
import os
from types import SimpleNamespace
from unittest.mock import Mock

import pytest
from av.filter import Graph

from edgetrack.drivers.video import convert
from edgetrack.pipeline.ipc.messages import Play
from edgetrack.pipeline.ipc.ring import create_ring
from edgetrack.pipeline.workers import capture
from edgetrack.settings.camera import CameraSettings
from edgetrack.settings.root import Settings
from tests.support.clips import encode, numbered


def test_the_filter_graphs_of_closed_sources_do_not_pile_up(tmp_path, monkeypatch, request):
    video = encode(tmp_path / "v.mp4", numbered(2))
    make = Mock(side_effect=convert.toned_chain)

    def graphs():
        return sum(type(each) is Graph for each in gc.get_objects())

    def wait(_):
        if make.call_count > 5:
            raise EOFError  # as when the supervisor has gone
        return [Play()]

    monkeypatch.setattr(convert, "toned_chain", make)
    monkeypatch.setattr(capture, "shed_start_up_memory", lambda: None)
    monkeypatch.setattr(capture, "COLLECT_EVERY_S", 0.0)
    camera = CameraSettings(source=str(video), loop=True, fps=1000)
    descriptors = {
        "ring": create_ring(3, 64 * 48 * 3),
        "bell": os.eventfd(0),
        "decoder": os.memfd_create("decoder"),
    }
    start = SimpleNamespace(settings=Settings(camera=camera), descriptors=descriptors)
    request.addfinalizer(gc.enable)
    gc.disable()
    before = graphs()
    with pytest.raises(EOFError):
        capture.run(Mock(wait=wait), start)
    assert graphs() <= before + 1
