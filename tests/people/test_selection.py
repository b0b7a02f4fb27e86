"""Starting and recognising, on drawn rooms. The finder is replaced by the room's own list."""

from dataclasses import replace

import numpy as np
import pytest

from edgetrack.core.frame import Frame
from edgetrack.core.geometry import Box
from edgetrack.core.target import Observation, Person, State
from edgetrack.core.view import View
from edgetrack.core.zones import Zone
from edgetrack.people.anatomy import fit, head_of
from edgetrack.people.embedders.clothes import ClothesEmbedder
from edgetrack.people.identity.appearance import Appearance
from edgetrack.people.observer import RoomObserver
from edgetrack.people.selection.person import FITS
from edgetrack.people.sight import Sight
from edgetrack.settings.people import PeopleSettings
from edgetrack.sim.scenes import Actor, Lighting, Outfit, RoomScene, standing, waypoints
from edgetrack.sim.scenes.outfit import SKINS

VIEW, SIZE = View(0, -6, 50), (480, 270)
RED, GREEN, BLUE = (Outfit.random(seed, seed / 3) for seed in range(3))
LEFT, MIDDLE, RIGHT = standing(-2, 7), standing(0, 11), standing(2.5, 9)
LEFT_SIDE = {"name": "left", "pan_deg": (-40, -8)}
WARM = Lighting(0.65, (0.8, 1, 1.15))


class Room:
    def __init__(self, *actors, seed=1, light=None, zones=(), blind=False, **settings):
        self.scene, self.blind, self.time_s = RoomScene(actors, seed, light=light), blind, 0.0
        self.observer = RoomObserver(
            PeopleSettings(**settings), Sight(None, ClothesEmbedder()), self
        )
        self.observer.zones = zones

    def find(self, frame, view):
        bodies = {k: each.body.scaled(*SIZE) for k, each in self.truth().items() if not self.blind}
        return [Person(key, body, head_of(body), 0.9) for key, body in bodies.items()]

    def truth(self):
        return self.scene.truth(self.time_s, VIEW)

    def play(self, duration_s, box=None, state=State.TRACKING, target_id=1, may_start=True):
        """The actor who is picked and when, if any is within this time."""
        for _ in range(round(duration_s * 2)):
            self.time_s += 0.5
            frame = Frame(self.scene.render(self.time_s, VIEW, *SIZE), self.time_s)
            followed = (state, target_id, box, 0.9) if box else ()
            target = Observation(0, self.time_s, 16 / 9, *followed)
            if pick := self.observer.survey(frame, VIEW, target, may_start).pick:
                self.pick = pick
                return next(
                    k for k, each in self.truth().items() if each.body.overlap(pick.box) > 0.9
                )
        return None


def three(**options):
    return Room(Actor(LEFT, RED), Actor(MIDDLE, GREEN), Actor(RIGHT, BLUE), **options)


def appearance_of(outfit, part="body", **options):
    room = Room(Actor(standing(0, 7), outfit), seed=2, **options)
    room.play(3, getattr(room.truth()[0], part))
    return Appearance.model_validate_json(room.observer.appearances()[1].model_dump_json())


@pytest.mark.parametrize(
    ("rule", "kinds", "expected"),
    [
        ("off", ["start"], None),
        ("largest", [], 0),
        ("central", [], 1),
        ("zone", [], None),
        ("zone", ["start"], 0),
        ("largest", ["ignore"], 2),
        ("zone", ["start", "ignore"], None),
    ],
)
def test_the_rule_and_the_zones_choose(rule, kinds, expected):
    zones = [Zone(kind=kind, **LEFT_SIDE) for kind in kinds]
    assert three(auto_start=rule, zones=zones).play(4) == expected


def test_someone_who_wobbles_on_the_border_of_an_ignored_zone_is_not_taken():
    zones = [Zone(name="left", kind="ignore", pan_deg=(-40, 0))]
    wobble = waypoints(
        (0, -0.04, 7), (0.5, 0.05, 7), (2.5, 0.05, 7), (3, -0.04, 7), loop=True, ease_s=0.1
    )
    assert Room(Actor(wobble), auto_start="largest", zones=zones).play(12) is None
    assert Room(Actor(standing(0.05, 7)), auto_start="largest", zones=zones).play(4) == 0


def test_the_first_into_the_zone_is_taken_not_the_larger():
    later = Actor(waypoints((0, None), (1, -2, 6), (9, -2, 6)))
    zones = [Zone(kind="start", **LEFT_SIDE)]
    room = Room(later, Actor(standing(-2.3, 12)), auto_start="zone", zones=zones)
    assert room.play(3, may_start=False) is None
    assert room.play(1) == 1


def test_it_starts_again_only_once_a_loss_has_lasted():
    room = three(auto_start="largest", restart_after_s=4)
    box = room.truth()[1].body
    assert room.play(3, box) is None
    assert room.play(5, box, State.OCCLUDED) is None
    assert room.play(4, box, State.LOST) is None
    assert room.play(1, box, State.LOST) == 0
    assert room.play(2, box, State.LOST) is None


def test_time_without_video_does_not_count_towards_taking_someone_else():
    room = three(auto_start="largest", restart_after_s=4)
    box = room.truth()[1].body
    assert room.play(3, box) is None
    room.time_s += 60
    assert room.play(3.5, box, State.LOST) is None
    assert room.play(2, box, State.LOST) == 0


def test_an_automatic_target_that_never_moved_gives_way_to_someone_who_does():
    speaker = Actor(waypoints((0, None), (6, 0.5, 11), (16, 3, 11)), GREEN)
    for chosen_by_rule, expected in ((True, 1), (False, None)):
        room = Room(Actor(LEFT, RED), speaker, auto_start="largest")
        banner = room.truth()[0].body
        assert room.play(3, may_start=chosen_by_rule) == (0 if chosen_by_rule else None)
        assert room.play(10, banner) == expected


@pytest.mark.parametrize(("outfit", "actor"), [(RED, 0), (GREEN, 1), (BLUE, 2)])
@pytest.mark.parametrize("part", ["body", "head"])
def test_the_wanted_person_is_picked_once_in_other_light(outfit, actor, part):
    room = three(light=WARM)
    room.observer.want(appearance_of(outfit, part), "Ann")
    assert room.play(4, may_start=False) == actor
    assert (room.pick.reason, room.pick.label) == ("wanted", "Ann")
    assert room.play(2) is None


def test_strangers_are_not_taken_while_someone_is_wanted():
    room = Room(Actor(LEFT, RED), Actor(RIGHT, BLUE), auto_start="largest")
    room.observer.want(appearance_of(GREEN), "Ann")
    assert room.play(6) is None
    room.observer.stop_wanting()
    assert room.play(1) == 0


def test_of_two_dressed_alike_neither_is_taken():
    room = Room(Actor(LEFT, RED), Actor(standing(2, 7), replace(RED, skin=SKINS[-1])))
    room.observer.want(appearance_of(RED), "Ann")
    assert room.play(5) is None


def test_a_wanted_person_is_left_alone_in_an_ignored_zone():
    room = three(zones=[Zone(kind="ignore", **LEFT_SIDE)])
    room.observer.want(appearance_of(RED), "Ann")
    assert room.play(4) is None


def test_a_target_that_no_detector_saw_is_recognised_elsewhere():
    room = three()
    room.observer.want(appearance_of(BLUE, blind=True), "Ann")
    assert room.play(4) == 2


def test_the_appearance_outlasts_a_loss_unspoilt_and_ends_with_the_next_target():
    room = three()
    first, second = (room.truth()[key].body for key in (0, 2))
    assert not room.observer.appearances()
    room.play(2, first)
    learned, room.blind = room.observer.appearances()[1], True
    room.play(2, second, State.LOST)
    room.blind = False
    assert room.observer.appearances()[1] == learned
    assert len(learned.model_dump_json()) < 1000
    room.play(1, second, State.OCCLUDED, target_id=2)
    assert not room.observer.appearances()
    room.play(1, second, target_id=2)
    assert not np.allclose(room.observer.appearances()[2].bands[0].shades, learned.bands[0].shades)


def test_a_face_under_a_head_of_hair_belongs_to_its_body_and_a_badge_does_not():
    body, head = Box(50, 20, 110, 220), Box(80, 20, 50, 55)
    assert fit(Box(90, 55, 28, 34), body, head) > FITS > fit(Box(90, 110, 28, 34), body, head)
