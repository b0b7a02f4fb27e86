"""Packs a bundle for the supervisor, which must not spend seconds on it: pickle in, zip out."""

import os
import pickle
import sys

from edgetrack.recorder.bundle import pack

if __name__ == "__main__":
    os.nice(10)
    sys.stdout.buffer.write(pack(pickle.load(sys.stdin.buffer)))
