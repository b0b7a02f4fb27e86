import pytest

from tests.support.clips import encode, numbered
from tests.support.rtsp_camera import access_units


@pytest.fixture(autouse=True)
def nothing_is_printed(capfd):
    yield
    assert capfd.readouterr() == ("", "")


@pytest.fixture(scope="session")
def h264(tmp_path_factory):
    """25 numbered frames, of which the first is the only key frame."""
    path = tmp_path_factory.mktemp("video") / "v.h264"
    return access_units(encode(path, numbered(25), "-tune", "zerolatency"))
