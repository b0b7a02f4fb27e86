"""Prints, as lines of JSON, what a package's networks make of one picture."""

import json
import sys

import cv2
import numpy as np

from edgetrack.models.store import ModelStore
from edgetrack.people.methods import load_sight
from edgetrack.people.picture import Picture
from edgetrack.settings.people import PeopleSettings

image = cv2.imread(sys.argv[1])
sight, picture = load_sight(PeopleSettings(), ModelStore()), Picture(image)
print(json.dumps([each.body for each in sight.detect(picture, [picture.bounds])]))
for network in sight.networks[1:]:
    outputs = network.run(cv2.resize(image, network.size))
    print(json.dumps(np.concatenate([each.ravel() for each in outputs]).tolist()))
