import cv2
import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from edgetrack.drivers.video.network import jpeg
from edgetrack.drivers.video.network.jpeg import JpegSplitter

NOISE = np.random.default_rng(0).integers(0, 256, (24, 40, 3), np.uint8)
PLAIN, PROGRESSIVE, RESTARTS = (
    cv2.imencode(".jpg", NOISE, flags)[1].tobytes()
    for flags in ([], [cv2.IMWRITE_JPEG_PROGRESSIVE, 1], [cv2.IMWRITE_JPEG_RST_INTERVAL, 1])
)
_SMALL = cv2.imencode(".jpg", NOISE[:8, :8])[1].tobytes()
THUMBNAIL = PLAIN[:2] + b"\xff\xe1" + (len(_SMALL) + 2).to_bytes(2) + _SMALL + PLAIN[2:]
BOUNDARY = b"\r\n--x\r\nContent-Length: 1\r\n\r\n"


@given(
    st.lists(st.sampled_from([PLAIN, PROGRESSIVE, RESTARTS, THUMBNAIL]), max_size=3),
    st.sampled_from([b"", BOUNDARY]),
    st.integers(1, 3000),
)
def test_pictures_come_out_whole_however_the_bytes_arrive(pictures, between, piece):
    stream, splitter = b"".join(between + each for each in pictures), JpegSplitter()
    found = [j for at in range(0, len(stream), piece) for j in splitter.feed(stream[at:][:piece])]
    assert found == [(each, 40, 24) for each in pictures]


def test_a_picture_that_breaks_off_is_dropped():
    assert JpegSplitter().feed(PLAIN[:-200] + BOUNDARY + RESTARTS) == [(RESTARTS, 40, 24)]


@given(st.lists(st.sampled_from([b"\xff", b"\xff\xd8\xff", b"\xc0", b"\xd9", b"\0", b"\x07"])))
def test_the_stream_recovers_from_any_garbage(garbage):
    splitter = JpegSplitter()
    splitter.feed(b"".join(garbage))
    assert splitter.feed(bytes(1 << 16) + PLAIN)[-1].data == PLAIN


def test_a_picture_without_end_is_not_kept_for_ever(monkeypatch):
    monkeypatch.setattr(jpeg, "MAX_JPEG_BYTES", 10_000)
    splitter = JpegSplitter()
    assert splitter.feed(PLAIN[:-2] + bytes(10_000)) == []
    assert [each.data for each in splitter.feed(PLAIN[-2:] + RESTARTS)] == [RESTARTS]
