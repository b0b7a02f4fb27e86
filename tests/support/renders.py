"""Whole-picture renders of made-up recordings."""

import json
import math
import subprocess

import numpy as np

from edgetrack.reframe.footage import Footage
from edgetrack.reframe.render import render
from edgetrack.reframe.span import Span


def rendered(source, suffix=".mp4", span=(0, math.inf), size=(64, 36)):
    footage, out = Footage(source, Span(*span)), source.with_name("out" + suffix)
    crops = np.array([(0.0, 0.0, *footage.size_px) for _ in footage.frames()])
    render(footage, out, crops, size, {}, lambda: None, suffix)
    return out


def probed(path):
    shown = ["-show_streams", "-show_chapters", "-show_format"]
    command = ["ffprobe", "-v", "error", "-of", "json", *shown, path]
    return json.loads(subprocess.check_output(command))
