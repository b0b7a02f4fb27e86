"""Times the daemon's heavy work on made-up video, in processor time."""

import pickle
import statistics
import time
from collections.abc import Iterator
from fractions import Fraction

import av
import cv2
import numpy as np

from edgetrack.core.frame import Frame, Image
from edgetrack.core.geometry import Box
from edgetrack.core.target import Observation
from edgetrack.drivers.video.convert import Converter
from edgetrack.models.store import ModelStore
from edgetrack.people.methods import lister_for, load_sight
from edgetrack.people.observer import RoomObserver
from edgetrack.people.picture import Picture
from edgetrack.people.sighting import Sighting
from edgetrack.settings.root import Settings
from edgetrack.settings.tracker import TrackerSettings
from edgetrack.tracking.registry import create_tracker
from edgetrack.tracking.session import TargetSession

FPS = 30
FRAMES, PASSES = 30, 4
"""One key frame and those that hang on it; and passes of the finder. More would steady the
figures, and a slow box takes long to encode them."""
DESCRIBED = 3
_MESSAGES = 2000
_TARGET = Box(0.45, 0.3, 0.1, 0.5)


def _pictures(width: int, height: int) -> Iterator[Image]:
    """A slow pan over detail of all sizes, with a sensor's noise so that the bit rate is used."""
    random = np.random.default_rng(0)
    layers = (random.integers(0, 80, (9 * n, 16 * n, 3), np.uint8) for n in (1, 4, 16))
    scene = sum(cv2.resize(each, (width + 2 * FRAMES, height)) for each in layers)
    noise = random.integers(0, 8, (height + 7 * FRAMES, width, 1), np.uint8)
    for n in range(FRAMES):
        yield np.asarray(scene)[:, 2 * n : 2 * n + width] + noise[7 * n : 7 * n + height]


def _encoded(width: int, height: int, bits_per_s: int) -> "list[av.Packet[av.VideoStream]]":
    """`superfast` is the quickest preset with the entropy coder and deblocking that cameras use."""
    encoder = av.CodecContext.create("libx264", "w")
    encoder.width, encoder.height, encoder.pix_fmt = width, height, "yuv420p"
    encoder.time_base, encoder.framerate = Fraction(1, FPS), Fraction(FPS)
    rates = dict.fromkeys(("b", "maxrate", "bufsize"), str(bits_per_s))
    encoder.options = {"preset": "superfast", "tune": "zerolatency", "threads": "1", **rates}
    frames = (av.VideoFrame.from_ndarray(each, "bgr24") for each in _pictures(width, height))
    return [packet for frame in frames for packet in encoder.encode(frame)]


def frame_times_s(
    tracker: TrackerSettings, width: int, height: int, bits_per_s: int
) -> tuple[float, float]:
    """What one frame takes to decode in software and convert, and then to track."""
    decoder, converter = av.CodecContext.create("h264", "r"), Converter("the test video")
    decoder.thread_count = 1
    session, slot = TargetSession(create_tracker(tracker)), np.ones((height, width, 3), np.uint8)
    decoding_s, tracking_s = [], []
    for number, packet in enumerate(_encoded(width, height, bits_per_s)):
        began_s = time.thread_time()
        for decoded in decoder.decode(packet):
            np.copyto(slot, converter.convert(decoded))
        decoding_s.append(time.thread_time() - began_s)
        frame = Frame(slot, number / FPS, number)
        if session.target_id is None:
            session.select(frame, _TARGET, 1)
        began_s = time.thread_time()
        session.update(frame)
        tracking_s.append(time.thread_time() - began_s)
    return statistics.fmean(decoding_s), statistics.median(tracking_s)


def message_time_s() -> float:
    """What one report takes to pack and unpack. It stands for all the plain Python of steering."""
    observation, began_s = (
        Observation(0, 0.0, 16 / 9, box=_TARGET, head=_TARGET),
        time.thread_time(),
    )
    for _ in range(_MESSAGES):
        pickle.loads(pickle.dumps(observation))
    return (time.thread_time() - began_s) / _MESSAGES


def pass_time_s(settings: Settings) -> float:
    """What the people finder takes to look once, at a few people."""
    sight = load_sight(settings.people, ModelStore(settings.models_dir))
    observer, times_s = RoomObserver(settings.people, sight, lister_for(settings.people, sight)), []
    for number, image in zip(range(PASSES), _pictures(1280, 720), strict=False):
        frame = Frame(image, number / 4, number)
        began_s = time.thread_time()
        observer.survey(frame, None, Observation(number, frame.time_s, 16 / 9), may_start=False)
        picture = Picture(image)
        for _ in range(DESCRIBED):
            sight.body.describe(picture, Sighting(frame.to_pixels(_TARGET), 1.0, picture.bounds))
        times_s.append(time.thread_time() - began_s)
    return statistics.median(times_s)
