"""The parts of the control process."""
