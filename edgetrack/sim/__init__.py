"""A simulated PTZ camera and closed-loop scenarios."""
