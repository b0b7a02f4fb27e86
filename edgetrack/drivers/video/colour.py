"""What a player makes of a frame's colour tags. The codes are those of ITU-T H.273.

High dynamic range and wide gamuts reach BT.709 through a table for FFmpeg's `lut3d` filter. Its
scaler could do the same, but takes seconds to start, which a live source does not have.
"""

import functools
import io
import tempfile
from typing import NamedTuple

import av
import numpy as np
from av.filter import Graph
from numpy.typing import NDArray

from edgetrack.drivers.video.filters import picture_chain

BT709, UNSPECIFIED = 1, 2
LIMITED_RANGE, FULL_RANGE = 1, 2
_BT601, _BT2020, _DISPLAY_P3 = 6, 9, 12
_PQ, _HLG = 16, 18
_MATRICES = (1, 4, 5, 6, 7, 9)
_TO_BT709 = {
    _BT2020: [[1.6605, -0.5876, -0.0728], [-0.1246, 1.1329, -0.0083], [-0.0182, -0.1006, 1.1187]],
    _DISPLAY_P3: [[1.2249, -0.2249, 0.0], [-0.0421, 1.0421, 0.0], [-0.0196, -0.0786, 1.0983]],
}
WHITE_NITS = 203.0
"""What BT.2408 gives a white card in HDR."""
KNEE = 0.6
"""Light up to this share of white stays as it is, and all above is squeezed into the rest. More
keeps bright faces truer, and leaves less detail in windows and lamps."""
TABLE_SIDE = 49
"""More is truer for the purest colours, and slower to make."""
_GAMMA = 2.4
_EXACT = "bilinear+accurate_rnd+full_chroma_inp"  # the fast way darkens the picture

Floats = NDArray[np.float64]


class Tone(NamedTuple):
    transfer: int
    primaries: int

    @property
    def plain(self) -> bool:
        """Whether a player shows the values as they are."""
        return self.transfer not in (_PQ, _HLG) and self.primaries not in _TO_BT709


def take_tone(frame: av.VideoFrame) -> Tone:
    """Leaves the frame with a known matrix and no tone, since cameras send reserved codes that
    the scaler refuses."""
    transfer, primaries = frame.color_trc, frame.color_primaries
    if frame.colorspace not in _MATRICES and not frame.format.is_rgb:
        high_definition = frame.width >= 1280 or frame.height > 576
        usual = BT709 if high_definition else _BT601
        frame.colorspace = _BT2020 if transfer in (_PQ, _HLG) else usual
    if primaries == UNSPECIFIED and frame.colorspace == _BT2020:
        primaries = _BT2020
    frame.color_primaries = frame.color_trc = UNSPECIFIED
    return Tone(transfer, primaries)


def toned_chain(frame: av.VideoFrame, tone: Tone, before: list[str], after: list[str]) -> Graph:
    """Between these filters the tone becomes that of BT.709."""
    if tone.plain:
        return picture_chain(frame, *before, *after)
    with tempfile.NamedTemporaryFile(suffix=".dat") as file:
        file.write(_table(tone))
        file.flush()
        toning = ["format=gbrp16le", f"lut3d=file='{file.name}'", "format=gbrp"]
        return picture_chain(frame, *before, *toning, *after)


class Bt709:
    """Makes 8-bit 4:2:0 in the colours of BT.709 out of BGR or 4:2:0 frames of even size."""

    def __init__(self) -> None:
        self._graphs: dict[object, Graph] = {}

    def convert(self, frame: av.VideoFrame) -> av.VideoFrame:
        tone, name = take_tone(frame), frame.format.name
        limited = frame.color_range != FULL_RANGE
        if tone.plain and name == "yuv420p" and frame.colorspace == BT709 and limited:
            return frame
        key = (name, frame.colorspace, limited, tone)
        if key not in self._graphs:
            step = f"scale=out_color_matrix=bt709:out_range=tv:flags={_EXACT}"
            if tone.plain and not frame.format.is_rgb:  # many times as fast as the scaler
                step = "colorspace=all=bt709:range=tv:format=yuv420p:fast=1:iall=bt709"
                step += f":ispace={frame.colorspace}:irange={'tv' if limited else 'pc'}"
            self._graphs = {key: toned_chain(frame, tone, [], [step, "format=yuv420p"])}
        self._graphs[key].vpush(frame)
        return self._graphs[key].vpull()


def _light(signal: Floats, transfer: int) -> Floats:
    """By BT.2100 and BT.1886, where 1 is white."""
    if transfer == _PQ:
        root = signal ** (1 / 78.84375)
        share = np.maximum(root - 0.8359375, 0) / (18.8515625 - 18.6875 * root)
        return np.asarray(10_000 * share ** (16384 / 2610) / WHITE_NITS)
    if transfer == _HLG:  # on a screen of 1000 nits; each channel by itself, as FFmpeg's zscale
        bright = (np.exp((signal - 0.55991073) / 0.17883277) + 0.28466892) / 12
        scene = np.where(signal <= 0.5, signal**2 / 3, bright)
        return np.asarray(1000 * scene**1.2 / WHITE_NITS)
    return signal**_GAMMA


@functools.cache
def _table(tone: Tone) -> bytes:
    signal = np.indices([TABLE_SIDE] * 3).reshape(3, -1).T / (TABLE_SIDE - 1)
    light = _light(signal, tone.transfer) @ np.transpose(_TO_BT709.get(tone.primaries, np.eye(3)))
    if tone.transfer in (_PQ, _HLG):  # all three channels alike, which keeps the hue
        peak = np.maximum(light.max(axis=1, keepdims=True), KNEE)
        light *= (1 - (1 - KNEE) ** 2 / (peak + 1 - 2 * KNEE)) / peak
    text = io.BytesIO()
    np.savetxt(
        text,
        np.clip(light, 0, 1) ** (1 / _GAMMA),
        "%.4f",
        header=f"3DLUTSIZE {TABLE_SIDE}",
        comments="",
    )
    return text.getvalue()
