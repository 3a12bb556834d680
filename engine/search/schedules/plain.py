"""The schedule for one ordering, without tolerances or a front."""

import random

from equiroute.conf import settings
from equiroute.engine.search.ordering import Ordering
from equiroute.engine.search.protocols import Family
from equiroute.engine.search.schedules.epochs import Epochs
from equiroute.engine.search.schedules.levels import Levels
from equiroute.engine.search.schedules.round import Schedule


class Plain:
    def __init__(self, family: Family, search: settings.Search, rng: random.Random) -> None:
        self._family, self._search, self._rng = family, search, rng

    def __call__(self, ordering: Ordering) -> Schedule:
        if self._search.schedule.kind == "epochs":
            return Epochs(ordering, self._search, self._rng)
        return Levels(self._family, ordering, self._search, self._rng)
