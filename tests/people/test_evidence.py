"""Who the target is, on made-up detections and looks."""

import pytest

from edgetrack.core.geometry import Box
from edgetrack.people.detection.base import Detection
from tests.support.made_up import MadeUpRoom, Walker, look


def until(end_s):
    return lambda time_s: time_s < end_s


def since(start_s):
    return lambda time_s: time_s >= start_s


def like(likeness, axis=9):
    return lambda _: look(axis, likeness)


@pytest.mark.parametrize(("likeness", "taken"), [(0.15, False), (0.35, False), (0.6, True)])
def test_a_newcomer_on_the_same_spot_is_judged_by_their_look(likeness, taken):
    room = MadeUpRoom(Walker(600, there=until(3)), Walker(600, 0, like(likeness), since(5))).play(9)
    assert room.between(0, 3) == {0} and room.between(3.3, 5) == {None}
    assert room.between(7, 9) == {1 if taken else None}


def test_more_is_asked_of_a_newcomer_in_a_crowd():
    def taken(bystanders):
        crowd = [Walker(20 + 90 * number) for number in range(bystanders)]
        newcomer = Walker(1000, 0, like(0.5, 99), since(9))
        return 1 in MadeUpRoom(Walker(1150, there=until(3)), newcomer, *crowd).play(14).between(
            9, 14
        )

    assert taken(0) and not taken(10)


def test_a_double_who_was_seen_beside_the_target_is_never_taken():
    room = MadeUpRoom(Walker(600, there=until(4)), Walker(800, 0, like(0.95))).play(15)
    assert room.between(4.3, 15) == {None}


def test_of_two_newcomers_who_look_alike_neither_is_taken():
    twins = (Walker(x, 0, like(0.7), since(9)) for x in (200, 1000))
    assert MadeUpRoom(Walker(600, there=until(3)), *twins).play(14).between(4, 14) == {None}


def test_a_lone_person_stays_the_target_through_any_change_of_look_and_is_then_known_by_it():
    changed = Walker(600, 0, lambda time_s: look(0 if time_s < 3 else 9), until(8))
    room = MadeUpRoom(changed, Walker(100, 0, like(0.0), since(13))).play(16)
    assert room.between(0, 8) == {0} and room.between(15, 16) == {1}


@pytest.mark.parametrize("at_s", [10, 14])
def test_a_better_match_takes_over_from_a_doubtful_one(at_s):
    doubtful = Walker(200, 0, like(0.45), since(8))
    real = Walker(1000, 0, like(0.9, 8), since(at_s))
    room = MadeUpRoom(Walker(600, there=until(3)), doubtful, real).play(at_s + 3)
    assert room.between(9.5, at_s) == {1} and room.between(at_s + 2, at_s + 3) == {2}


@pytest.mark.parametrize(("x", "counts"), [(600, True), (1060, False)], ids=["whole", "sliver"])
def test_a_poor_match_counts_against_the_target_unless_the_frame_cuts_most_of_them_off(x, counts):
    """Or a look-alike is taken as soon as they have walked out."""
    walker = Walker(x, 40, lambda time_s: look(0) if time_s < 4.7 else look(8, 0.25))
    room = MadeUpRoom(walker)
    room.detect = lambda _, window: [Detection(walker.body(room.time_s).intersection(window), 1.0)]
    room.describe = lambda *_: walker.look(room.time_s)
    identity = room.play(5.15).observer._target.identity
    assert identity.seen and (identity.belief.evidence[identity.track].log_odds < 4) is counts


def test_two_who_cross_keep_their_identities():
    room = MadeUpRoom(Walker(200, 100), Walker(1000, -100, like(0.5))).play(8)
    assert room.between(0, 3.5) == room.between(4.6, 8) == {0}


def test_a_patch_that_stays_on_something_like_them_is_given_up():
    """As on a lectern, which was in every view of the speaker."""
    room = MadeUpRoom(Walker(600)).play(3)
    room.detect = lambda *_: []
    assert room.play(1).between(3, 4) == {0}
    assert room.play(4).between(5.5, 8) == {None}


def test_a_walker_whom_the_detector_cannot_see_is_known_by_their_look():
    room = MadeUpRoom(Walker(100, 100)).play(3)
    room.detect = lambda *_: []
    assert room.play(6).between(3, 9) == {0}


def test_a_box_on_nobody_is_an_object():
    room = MadeUpRoom(Walker(600))
    elsewhere = {"box": Box(0.1, 0.1, 0.1, 0.1), "body": None}
    assert room.play(5, lambda _: elsewhere).between(0, 5) == {None}
    assert not room.observer._target.identity.is_known


def test_the_look_decides_when_a_box_that_held_two_people_splits():
    """The detector gives one box while they overlap, and it then stays on the stranger."""
    target, stranger = Walker(600, 60, lambda _: look(0)), Walker(600, 0, like(0.1))
    room = MadeUpRoom(target, stranger)
    detect, describe = room.detect, room.describe
    room.detect = lambda *given: detect(*given)[room.time_s < 0.7 :]
    room.describe = lambda *given: (
        look(9, 0.97 - room.time_s) if room.time_s < 0.7 else describe(*given)
    )
    on_stranger = {"body": stranger.body(0).scaled(1 / 1280, 1 / 720)}
    assert room.play(5, lambda _: on_stranger).between(2.5, 5) == {0}
