"""A worker in an interpreter of its own: `python -m edgetrack.pipeline.workers NAME DESCRIPTOR`."""

import os
import socket
import sys

from edgetrack.pipeline.workers.entry import work

# Skips interpreter shutdown, which can hang on a library's threads.
os._exit(work(sys.argv[1], socket.socket(fileno=int(sys.argv[2]))))
