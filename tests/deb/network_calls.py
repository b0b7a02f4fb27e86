"""Prints, as lines of JSON, what a package's networks make of one picture."""

import json
import os
import platform
import sys
from pathlib import Path

import cv2
import numpy as np

from edgetrack.models import network
from edgetrack.models.store import ModelStore
from edgetrack.people.methods import load_sight
from edgetrack.people.picture import Picture
from edgetrack.settings.people import PeopleSettings

if platform.machine() == "x86_64":
    network.RUNS_8_BIT = False  # as arm64 must choose by itself
image, store = cv2.imread(sys.argv[1]), ModelStore(Path(os.environ["EDGETRACK_MODELS_DIR"]))
sight, picture = load_sight(PeopleSettings(), store), Picture(image)
print(json.dumps([each.body for each in sight.detect(picture, [picture.bounds])]))
for other in sight.networks[1:]:
    outputs = other.run(cv2.resize(image, other.size))
    print(json.dumps(np.concatenate([each.ravel() for each in outputs]).tolist()))
