"""The size and place of a track's head, from made-up sightings."""

import numpy as np
import pytest

from edgetrack.core.geometry import Box
from edgetrack.core.target import HEAD_BOX, HEADS_TALL
from edgetrack.people.anatomy import head_of
from edgetrack.people.detection.faces import HEAD_TALL, Face
from edgetrack.people.sighting import Sighting
from edgetrack.people.tracks.head import Head

FRAME, STEP_S = Box(0, 0, 1280, 720), 0.16
LANDMARKS = np.float32([(0, 0), (2, 0), (1, 1), (0, 2), (2, 2)])


def sighting(tall=50.0, *, heads=HEADS_TALL, wide=2.45, face=None, top=100.0, yaw=0.0):
    """`face` is the height of the head that a face gives."""
    body = Box(640 - wide * tall / 2, top, wide * tall, heads * tall).intersection(FRAME)
    if face is None:
        return Sighting(body, 0.9, FRAME, head=head_of(body))
    landmarks = LANDMARKS + np.float32([(0, 0), (0, 0), (2 * yaw, 0), (0, 0), (0, 0)])
    box = Box.around(640, top + 0.6 * face, 0.6 * face, face / HEAD_TALL)
    found = Face(box, landmarks, 0.9)
    return Sighting(body, 0.9, FRAME, face=found, head=found.head)


def heads_of(sightings):
    head, boxes = Head(), []
    for each in sightings:
        head = head.noted(each, each.body, STEP_S)
        boxes.append(head.on(each.body))
    return boxes


def sizes(sightings):
    return np.array([each.h / HEAD_BOX for each in heads_of(sightings)])


def test_a_broad_speaker_keeps_the_size_of_their_face_when_they_turn_their_back():
    facing = [sighting(heads=4, wide=3.3, face=50)] * 20
    turning = [sighting(heads=4, wide=2, face=50, yaw=0.7)] * 10
    back = [sighting(heads=4, wide=3.3)] * 200
    assert sizes(facing + turning + back) == pytest.approx(50, rel=0.03)


def test_walking_behind_a_lectern_with_no_face_in_sight_changes_little():
    hidden = [sighting(heads=each) for each in np.linspace(HEADS_TALL, 4.8, 4)]
    assert sizes([sighting()] * 10 + hidden + hidden[-1:] * 60) == pytest.approx(50, rel=0.1)


def test_an_arm_that_points_for_two_seconds_changes_little():
    upper = [sighting(heads=3.5)] * 30
    assert sizes(upper + [sighting(heads=3.5, wide=4)] * 12) == pytest.approx(50, rel=0.16)


def test_one_face_of_a_neighbour_is_ignored():
    own = [sighting(face=50)] * 10
    boxes = heads_of([*own, sighting(face=85, top=60), *own])
    assert [each.h / HEAD_BOX for each in boxes] == pytest.approx([50] * 21, rel=0.05)


def test_someone_who_comes_nearer_fast_is_kept_up_with():
    true = 40 * np.exp(0.3 * STEP_S * np.arange(25))
    assert sizes([sighting(each, face=each) for each in true]) == pytest.approx(true, rel=0.16)


def test_a_head_that_the_picture_cuts_reaches_above_it():
    assert heads_of([sighting(heads=4, top=0)] * 5)[-1].y < -5
