"""Values on a stretch of sites: from one scan along it, or one at a time where that is quicker."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..contraction.engine import PAIR_OPERATORS, Floats, Pair
from ..model.operators import NAMED, Matrix
from ..tensors.sectors import Indices
from .choice import Task
from .state import Routes

# A scan by determinants tabulates the orbitals on every site. One value costs as much as this many.
_SITES_PER_VALUE = 1000
# Not even the quickest single value takes less.
_LEAST_SECONDS = 1e-4


class QuickestStretches:
    """The `Stretches` of a Bethe state. Single values win for nearest neighbours and on very long rings."""

    def __init__(self, routes: Routes) -> None:
        self._routes = routes

    def _are_single(self, count: int, string: dict[int, Matrix], task: Task, *arguments: Any) -> bool:
        """Whether `count` values like that of `string` are quicker than the task that gives them all."""
        routes = self._routes
        if routes.engine.is_free:
            return count * _SITES_PER_VALUE < routes.engine.n_sites
        single = max(_LEAST_SECONDS, routes.seconds("expectation", string))
        return count * single < routes.seconds(task, *arguments)

    def densities_at(self, sites: Indices) -> Floats:
        """⟨n_j⟩ on these sites."""
        if not self._are_single(len(sites), {int(sites[0]): NAMED["N"]}, "densities"):
            return self._routes.engine.densities_at(sites)
        return np.array([self._routes.serve("expectation", {int(site): NAMED["N"]}).real for site in sites])

    def pairs(self, pair: Pair, site: int, last: int) -> NDArray[Any]:
        """The correlator between `site` and each other site as far as `last`, nearest first."""
        if site == last:
            return np.zeros(0)
        first, second = PAIR_OPERATORS[pair]
        if not self._are_single(abs(last - site), {site: first, last: second}, "pairs", pair, site, last):
            return self._routes.serve("pairs", pair, site, last)
        step = 1 if last > site else -1
        others = range(site + step, last + step, step)
        values = np.array([self._routes.serve("expectation", {site: first, j: second}) for j in others])
        return values.real if pair == "density" else values
