"""The neural networks: what each is, fetching and preparing it, and running it."""

import os

# ONNX Runtime otherwise stores a device id and sends usage reports to its maker.
os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")
