"""The loop of a sum over states: which search to step, when to stop, and the checks of what it found."""

import math
import time
from collections.abc import Callable
from contextlib import ExitStack, closing, suppress
from typing import Any

import numpy as np

from ..checks import Check
from ..errors import InputError, PrecisionError, SolverError, ZeroStateError
from ..model import extended
from ..runtime import arguments, progress
from ..runtime.cluster import ClusterError, ClusterPool
from ..state import BetheState, definition_of
from .channels import contraction_seconds, is_searchable
from .free import free_poles
from .poles import Poles
from .search import Search
from .string_search import StringSearch, solved

# The longest contraction that is spent on each state that determinants have left, and on checking one.
_EACH_SECONDS = 0.1
_CHECK_SECONDS = 2.0
# The importance of a q that has its weight. The search may still need to pass through it.
_SATISFIED = 1e-3
# The first step is short, so that a loose tolerance costs little. Later ones add this part of all before.
_FIRST_STEP = 256
_GROWTH = 0.25
# After a step that gains less than this part of what is missing, so many doubtful states are contracted.
_STALLED = 0.1
_SETTLED_PER_STEP = 4
# If this part of the weight is still missing, the search by contraction tries real roots too.
_MUCH = 1e-2
_TASK = "sum over states"


class _OutOfTime(Exception):
    pass


def bytes_per_state(state: BetheState) -> int:
    """The memory that a search keeps for each state that it tries."""
    return 1000 + 8 * len(state.momenta)


def checked_time_limit(time_limit: object) -> float:
    """A user's limit in seconds, which is infinite for None."""
    if time_limit is None:
        return math.inf
    if (seconds := arguments.real(time_limit, "time_limit")) <= 0:
        raise InputError(f"time_limit = {seconds} is out of range: it is a positive number of seconds")
    return seconds


def _importance(poles: Poles) -> Any:
    """Each q must meet the tolerance, so a weight counts as a share of the sum rule at its q."""
    assert poles.static is not None
    mean = poles.static.mean()
    relative = np.divide(
        mean, poles.static, out=np.ones(len(poles.static)), where=poles.static > 1e-10 * mean
    )
    return relative * np.where(poles.is_wanting, 1.0, _SATISFIED)


class Summation:
    """Fills some `Poles`. The clock starts when this is made.

    Attributes
    ----------
    stopped_by
        Why `run` ended, in the words of `DynamicalStructureFactor.stopped_by`.
    """

    def __init__(self, *, max_states: int, max_contracted: int, time_limit: float, scheduler: Any) -> None:
        self._max_states, self._max_contracted, self._scheduler = max_states, max_contracted, scheduler
        self._start, self._time_limit = time.monotonic(), time_limit
        self.n_tried, self.stopped_by = 0, "no states left"
        self._n_contracted = 0
        self._searches: dict[Poles, Search] = {}
        self._worth: dict[Poles, float] = {}

    def _check_time(self) -> None:
        if time.monotonic() - self._start > self._time_limit:
            raise _OutOfTime

    def run(self, worth: dict[Poles, float], shortfall: Callable[[], float] = lambda: math.inf) -> None:
        """Add poles until `shortfall()` is at most 1, or no q wants any, or a limit is reached.

        `worth` says how much a unit of weight counts in each sum.
        """
        self._worth = worth
        try:
            self._search(shortfall)
            for poles in worth:
                if poles.static is not None and poles.is_wanting.any():
                    self._contract(poles)
        except _OutOfTime:
            self.stopped_by = "time_limit"
        except KeyboardInterrupt:
            self.stopped_by = "interrupt"
        except ClusterError:
            if not self.n_tried:
                raise
            self.stopped_by = "scheduler"
        is_met = shortfall() <= 1 or not any(poles.is_wanting.any() for poles in worth)
        if is_met and self.stopped_by != "interrupt":
            self.stopped_by = "tolerance"
        progress.report(_TASK, 1, 1)

    def _search(self, shortfall: Callable[[], float]) -> None:
        """Step the search that gained most for each state in its last step."""
        gains: dict[Poles, float] = {}
        for poles in self._worth:
            if is_searchable(poles.state) and poles.state.chain.delta == 0 == poles.charge:
                free_poles(poles)
            elif is_searchable(poles.state):
                gains[poles] = math.inf
        with ExitStack() as stack:
            pool = None
            if self._scheduler is not None:
                pool = stack.enter_context(closing(ClusterPool(self._scheduler, self._check_time)))
            while shortfall() > 1 and (wanting := [poles for poles in gains if poles.is_wanting.any()]):
                if (room := self._max_states - self.n_tried) <= 0:
                    self.stopped_by = "max_states"
                    return
                self._check_time()
                self._report(shortfall())
                poles = max(wanting, key=gains.__getitem__)
                if poles not in self._searches:
                    self._searches[poles] = Search(definition_of(poles.state), poles.change, pool=pool)
                most = min(room, max(_FIRST_STEP, int(_GROWTH * self.n_tried)))
                if (gain := self._step(poles, most)) is None:
                    del gains[poles]
                else:
                    # One barren step must not put a search aside for good.
                    gains[poles] = gain if math.isinf(gains[poles]) else (gain + gains[poles]) / 2

    def _step(self, poles: Poles, most: int) -> float | None:
        search = self._searches[poles]
        if poles.static is not None:
            search.importance = _importance(poles)
        if (batch := search.step(most)) is None:
            return None
        poles.add_batch(batch)
        self.n_tried += batch.n_tried
        if batch.weights.sum() < _STALLED * poles.missing * poles.state.n_sites:
            self._settle(poles, _SETTLED_PER_STEP)
        return self._worth[poles] * float(batch.weights.sum()) / max(1, batch.n_tried)

    def _settle(self, poles: Poles, most: int) -> None:
        """Contract some of the states that doubles could not weigh, and their mirror images."""
        doubtful, state = self._searches[poles].doubtful, poles.state
        if poles.static is None or contraction_seconds(state, poles.change) >= _EACH_SECONDS:
            return
        while doubtful and most and self._n_contracted < self._max_contracted and poles.is_wanting.any():
            self._check_time()
            self._n_contracted, most, x = self._n_contracted + 1, most - 1, doubtful.pop(0)
            for roots in (x,) if state.chain.twist % math.pi else (x, x.conj()):
                other = solved(state, extended.balls(roots))
                if other is not None and poles.may_weigh(other):
                    with suppress(PrecisionError, ZeroStateError):
                        poles.contract(other)

    def _report(self, shortfall: float) -> None:
        """The bar shows the limit that is nearest."""
        carried = sum(worth * poles.carried.sum() for poles, worth in self._worth.items())
        share = carried / sum(worth * poles.total for poles, worth in self._worth.items())
        elapsed = (time.monotonic() - self._start) / self._time_limit
        done = max(1 / shortfall, self.n_tried / self._max_states, elapsed)
        progress.report(f"{_TASK}: {share:.3%} of the weight", min(999, int(1000 * done)), 1000)

    def _contract(self, poles: Poles) -> None:
        """Find by the solver, and weigh by contraction, what determinants have left."""
        state, search = poles.state, self._searches.get(poles)
        if math.comb(state.n_sites, state.n_magnons + poles.charge) <= self._max_contracted:
            with suppress(SolverError):
                poles.replace(self._whole_sector(poles))
                return
        # Roots beyond half filling may lie at infinity, where one state has many sets of them.
        if 2 * (len(state.momenta) + poles.change) > state.n_sites:
            return
        if search is None or contraction_seconds(state, poles.change) < _EACH_SECONDS:
            if search is not None:
                self._settle(poles, self._max_contracted)
            lacks_much = poles.missing * state.n_sites > _MUCH * poles.total
            strings = StringSearch(poles, real_too=search is None or lacks_much)
            is_spent = strings.run(self._max_contracted - self._n_contracted, self._check_time)
            if is_spent and self.stopped_by == "no states left":
                self.stopped_by = "max_contracted"

    def _whole_sector(self, like: Poles) -> Poles:
        poles = Poles(like.state, like.charge, like.static, like.tolerance)
        states = poles.state.chain.eigenstates(poles.state.n_magnons + poles.charge)
        total = len(states)
        while states:
            self._check_time()
            # Each state is let go at once, with the tensors that it has built.
            if poles.may_weigh(other := states.pop()):
                poles.contract(other)
            progress.report("matrix elements", total - len(states), total)
        return poles

    def checks(self) -> list[Check]:
        """No sum may exceed its sum rule. Where it is quick, the heaviest state is also contracted."""
        results = [
            Check("weight beyond the sum rule", float(np.max([poles.excess for poles in self._worth])))
        ]
        errors = []
        for poles, search in self._searches.items():
            if (
                search.heaviest is not None
                and contraction_seconds(poles.state, poles.change) < _CHECK_SECONDS
            ):
                weight, x = search.heaviest
                if len(x) and (other := solved(poles.state, extended.balls(x))) is not None:
                    errors.append(abs(poles.contracted_weight(other) - weight))
        if errors:
            results.append(Check("heaviest determinant against its matrix element", float(np.max(errors))))
        return results
