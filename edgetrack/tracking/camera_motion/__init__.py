"""The camera's own motion, measured from the picture."""

from edgetrack.tracking.camera_motion.estimator import CameraMotion, Motion

__all__ = ["CameraMotion", "Motion"]
