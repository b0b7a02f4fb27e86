"""Scene, tracker, controller and camera in one loop, in simulated time."""
