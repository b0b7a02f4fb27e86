"""What the target has looked like, and what those seen beside them look like."""

from collections import deque

import numpy as np

from edgetrack.people.identity.descriptor import Describer, Descriptor, PersonView

VIEWS = 20
"""More remembers more sides of a person; all are described again when the picture turns grey."""
FIRST_VIEWS = 3
"""These stay for good, as they are the surest."""
NEAREST = 0.5
"""How much the most alike views count beside the mean of all. More knows a person from each side,
and lets one bad view pass a stranger."""
DARK = (85, 50)
"""The chest's level between which clothes turn from telling to dark."""
VARIED, MOST_WARINESS = 0.62, 0.13
"""Dark clothes look alike, so a newcomer must match them better: by as much as the known views
agree above the first figure, up to the second. More takes fewer strangers in dark suits, and misses
more people in dark suits who come back turned away."""
ADDED_MARGIN = 0.12
"""What a match with a view that an operator added is marked down by. Less takes strangers."""
ALIKE_STRANGERS = 0.9
"""The share of the strangers about that a newcomer must outscore. More waits longer in a crowd."""
MAX_OTHERS = 40
CHEST = np.s_[32:72, 22:42]


class Gallery:
    def __init__(self, describer: Describer) -> None:
        self._describer = describer
        self._views: list[PersonView] = []
        self._added: deque[PersonView] = deque(maxlen=VIEWS // 2)
        self._means: dict[bool, Descriptor] = {}
        self._wariness: dict[bool, float] = {}
        self._others: dict[tuple[object, bool], Descriptor] = {}
        self._stranger_scores: deque[float] = deque(maxlen=MAX_OTHERS)

    def __len__(self) -> int:
        return len(self._views)

    @property
    def has_colour(self) -> bool:
        return any(not view.grey for view in self._views)

    def learn(self, view: PersonView, grey: bool) -> None:
        """When it is full, the older of the two most alike views goes."""
        self._views.append(view)
        self._means.clear()
        self._wariness.clear()
        if len(self._views) > VIEWS:
            looks = [self._describer.describe(each, grey) for each in self._views]
            twins = [
                max(looks[n].similarity(later) for later in looks[n + 1 :]) - looks[n].shown.mean()
                for n in range(FIRST_VIEWS, VIEWS)
            ]
            del self._views[FIRST_VIEWS + twins.index(max(twins))]

    def add(self, view: PersonView) -> None:
        """An operator's view counts by itself, as it may show other clothes than all the rest."""
        self._added.append(view)

    def mean(self, grey: bool) -> Descriptor | None:
        if grey not in self._means:
            looks = self._looks(grey)
            if not looks:
                return None
            self._means[grey] = Descriptor.mean(looks)
        return self._means[grey]

    def similarity(self, look: Descriptor, grey: bool) -> float:
        mean = self.mean(grey)
        if mean is None:
            return 0.0
        nearest = sorted(look.similarity(each) for each in self._looks(grey))[-2:]
        usual = NEAREST * sum(nearest) / len(nearest) + (1 - NEAREST) * look.similarity(mean)
        added = (self._describer.describe(each, grey) for each in self._added)
        return max([usual, *(look.similarity(each) - ADDED_MARGIN for each in added)])

    def wariness(self, grey: bool) -> float:
        """What a newcomer's similarity must exceed the usual bar by."""
        if grey not in self._wariness:
            looks = self._looks(grey)
            pairs = [a.similarity(b) for a, b in zip(looks, looks[len(looks) // 2 :], strict=False)]
            level = np.median([view.crop[CHEST] for view in self._views]) if looks else 255
            dark = np.interp(level, DARK[::-1], (1, 0))
            agreement = np.mean(pairs) - VARIED if pairs else 0.0
            self._wariness[grey] = float(dark * np.clip(agreement, 0, MOST_WARINESS))
        return self._wariness[grey]

    def strangers_score(self) -> float:
        """The similarity that the more alike of those lately seen beside the target have had."""
        return float(np.quantile(self._stranger_scores or [0.0], ALIKE_STRANGERS))

    def rule_out(self, key: object, look: Descriptor, grey: bool) -> None:
        self._others.pop((key, grey), None)
        self._others[key, grey] = look
        self._stranger_scores.append(self.similarity(look, grey))
        if len(self._others) > MAX_OTHERS:
            del self._others[next(iter(self._others))]

    def forget_other(self, key: object) -> None:
        self._others = {k: each for k, each in self._others.items() if k[0] != key}

    def likest_other(self, look: Descriptor, grey: bool) -> float:
        looks = (each for (_, mode), each in self._others.items() if mode == grey)
        return max((look.similarity(each) for each in looks), default=0.0)

    def _looks(self, grey: bool) -> list[Descriptor]:
        return [self._describer.describe(v, grey) for v in self._views if grey or not v.grey]
