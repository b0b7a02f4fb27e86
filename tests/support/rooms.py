"""Following someone in a drawn room, in step with the people finder."""

from edgetrack.core.frame import Frame
from edgetrack.core.target import State
from edgetrack.core.view import View
from edgetrack.evaluation.follow import ClipTracker
from edgetrack.evaluation.trackers import tracker_factory
from edgetrack.sim.scenes import Outfit

VIEW, SIZE, FPS = View(0, -8, 40), (448, 252), 10
RED, BLUE = Outfit.random(0, 0.0), Outfit.random(2, 2 / 3)


def followed(finders, scene, duration_s, part="body", views=()):
    """For each frame: the actor whom the box is on, "nobody", or None if not `tracking`."""
    box = getattr(scene.truth(0, VIEW)[0], part).scaled(*SIZE)
    follower, result = ClipTracker(tracker_factory("fusion")(0), box, views, finders()), []
    for number in range(round(duration_s * FPS)):
        time_s = number / FPS
        estimate = follower.step(Frame(scene.render(time_s, VIEW, *SIZE), time_s, number)).estimate
        bodies = {k: each.body.scaled(*SIZE) for k, each in scene.truth(time_s, VIEW).items()}
        on = next(
            (k for k, body in bodies.items() if body.contains(*estimate.box.centre)), "nobody"
        )
        result.append(on if estimate.state is State.TRACKING else None)
    return result
