"""The neural networks: what each is, fetching it, and running it."""

import sys

# Importing OpenVINO loads its model converter, which sends a usage report. This keeps it out.
sys.modules["openvino.tools.ovc"] = None  # type: ignore[assignment]
