"""Turns windows of a picture into sightings, with the networks that this box has."""

import operator
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from edgetrack.core.geometry import Box
from edgetrack.core.target import HEAD_BOX
from edgetrack.people.anatomy import body_under, head_height, head_in, misfit
from edgetrack.people.detection.base import STRONG, Detector
from edgetrack.people.detection.faces import Face, FaceDetector
from edgetrack.people.embedders.base import Embedder
from edgetrack.people.picture import Picture
from edgetrack.people.sighting import Sighting

if TYPE_CHECKING:
    from edgetrack.models.network import Network

LEAST_HEAD_PX = 14
"""No face is looked for on a smaller head. Less costs time, and finds few."""
SURE_FACE = 0.85
"""The score from which a face alone is a person. Lower also takes patterns for people."""
CLOSE_UP = 0.17
"""The height of a head, as a share of the frame's, from which the body is placed by the face."""
HEAD_ALONE = 1.35
"""A box that is narrower than this many heads is of the head alone."""


@dataclass(frozen=True, slots=True)
class Sight:
    detector: Detector | None
    body: Embedder
    """The network, or else the clothes."""
    faces: FaceDetector | None = None
    face: Embedder | None = None
    networks: "tuple[Network, ...]" = ()

    @property
    def spent_s(self) -> float:
        """What the networks would have taken so far on a small box."""
        return sum(each.spent_s for each in self.networks)

    def detect(self, picture: Picture, windows: Sequence[Box]) -> list[Sighting]:
        """Of someone whom several windows show, the first whole sighting counts."""
        found: list[Sighting] = []
        for window in dict.fromkeys(windows):
            fresh = self._detect(picture, window)
            whole = [each.body for each in found if each.hidden < 1]
            fresh = [s for s in fresh if all(s.body.overlap(each) < 0.4 for each in whole)]
            found += fresh
        whole = [each.body for each in found if each.hidden < 1]
        found = [
            s for s in found if s.hidden < 1 or all(s.body.share_inside(e) < 0.8 for e in whole)
        ]
        if self.faces and any(each.h > CLOSE_UP * 3 * picture.height for each in windows):
            for face in self.faces.detect(picture, picture.bounds):
                found = _with_face(found, face, picture.bounds)
        for sighting in found:
            sighting.hidden = max(sighting.hidden, hidden_share(sighting.body, found))
        return found

    def find_head(self, picture: Picture, sighting: Sighting) -> Box:
        """By the face if one shows, which also confirms a weak box."""
        if sighting.head:
            return sighting.head
        body = sighting.body
        tall = head_height(body, cut=sighting.cuts[3])
        if self.faces and (rough := sighting.face):
            # It was found in the whole frame, where it is too small for exact landmarks.
            region = Box.around(*rough.box.centre, 3 * rough.box.h, 3 * rough.box.h)
            again = (
                f for f in self.faces.detect(picture, region) if f.box.overlap(rough.box) > 0.3
            )
            sighting.face = next(again, rough)
        elif self.faces and tall > LEAST_HEAD_PX:
            side = max(body.w, 3 * tall)
            region = Box(body.centre[0] - side / 2, body.y - 0.2 * side, side, side)
            faces = self.faces.detect(picture, region)
            face = min(faces, key=lambda each: misfit(each.head, body), default=None)
            if face and misfit(face.head, body) < 1:
                _give_face(sighting, face)
        sighting.head = sighting.face.head if sighting.face else head_in(picture, body, tall)
        return sighting.head

    def _detect(self, picture: Picture, window: Box) -> list[Sighting]:
        (x, y, w, h), found = window, []
        inner = (x > 0.5, y > 0.5, x + w < picture.width - 0.5, y + h < picture.height - 0.5)
        for box, score in self.detector.detect(picture, window) if self.detector else ():
            if min((body := box.intersection(window))[2:]) >= 2:
                sighting = Sighting(body, score, window)
                sighting.hidden = float(any(map(operator.and_, sighting.cuts, inner)))
                found.append(sighting)
        return [s for s in found if s.score >= STRONG or not _is_part(s, found)]


def hidden_share(body: Box, everyone: Sequence[Sighting]) -> float:
    """Of two people who overlap, the nearer reaches lower."""
    nearer = (
        each.body
        for each in everyone
        if each.body != body and each.score >= STRONG
        if each.body.y + each.body.h > body.y + 0.97 * body.h
    )
    return min(sum(body.share_inside(each) for each in nearer), 0.9)


def _is_part(sighting: Sighting, everyone: Sequence[Sighting]) -> bool:
    """Of a surer box, as a hand or an upper body is."""
    body = sighting.body
    return any(body.share_inside(s.body) > 0.8 and s.score > sighting.score for s in everyone)


def _give_face(sighting: Sighting, face: Face) -> None:
    sighting.face = face
    if face.score > SURE_FACE:
        sighting.score = max(sighting.score, STRONG)
        if sighting.body.w < HEAD_ALONE * face.head.w:
            sighting.body = body_under(face.head).intersection(sighting.window)


def _with_face(found: list[Sighting], face: Face, bounds: Box) -> list[Sighting]:
    """The detector boxes someone in close-up badly or not at all, and their face is plain."""
    owners = (s for s in found if s.score >= STRONG and not s.face and s.hidden < 1)
    owner = min(owners, key=lambda each: misfit(face.head, each.body), default=None)
    owner = owner if owner and misfit(face.head, owner.body) < 1 else None
    is_close = face.head.h > CLOSE_UP * HEAD_BOX * bounds.h
    if face.score > SURE_FACE and (is_close or not owner):
        body = body_under(face.head).intersection(bounds)
        others = [s for s in found if s.face or (s is not owner and not _is_of(s.body, body))]
        return [*others, Sighting(body, face.score, bounds, face=face)]
    if owner:
        _give_face(owner, face)
    return found


def _is_of(box: Box, body: Box) -> bool:
    return box.share_inside(body) > 0.6 or box.overlap(body) > 0.4
