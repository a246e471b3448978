"""The poles that the search by determinants cannot give, by the solver and the sparse kernel.

A state is sought by its *content*: the length and the total momentum of each string, a real root being a
string of length 1. The search starts from the contents that differ from the given state's by one string
moved, two joined or one split, at a few momenta. A transverse operator first adds or removes a magnon.
From each state found it steps every string to its neighbouring levels, and it always goes on from the
heaviest.
"""

import cmath
import heapq
import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from functools import lru_cache
from itertools import count
from typing import Any

import numpy as np
from flint import acb

from ..errors import PrecisionError, SolverError, ZeroStateError
from ..model import extended
from ..model.extended import Balls
from ..runtime import progress
from ..solver.definition import Definition
from ..solver.nearest import search
from ..solver.ring.strings import String, bound_string
from ..state import BetheState, definition_of, state_of
from .poles import COMPLEX, Poles

Content = list[String]

_SEED_MOMENTA = 12
_GRID = 180
# Steps in units of the level spacing 2π/N, and the part of a state's share that each is expected to find.
_STEPS = {1: 1.0, -1: 1.0, 2: 0.1, -2: 0.1}
# Contents this near in every momentum, in level spacings, lead to the same state.
_SAME = 0.25
# Where Newton's method fails or finds a known state, it starts once more from this far off.
_RETRY = 0.35
# States whose share is below this part of the tolerance are not stepped from.
_LEAST_SHARE = 1e-3
# Seeds come before every step, as no share exceeds 1.
_SEED_SHARE = 2.0


def content_of(momenta: Iterable[Any], delta: float) -> Content:
    """A string starts at the largest x left, and takes the roots that s_ab = 0 points to until it closes."""
    left = sorted(map(complex, momenta), key=lambda p: p.imag)
    content = []
    while left:
        string = [left.pop(0)]
        while left and sum(string).imag < -COMPLEX:
            goal = 2 * delta - cmath.exp(1j * string[-1].real - max(-200, string[-1].imag))
            inverses = np.exp([-1j * p.real + min(200, p.imag) for p in left])
            string.append(left.pop(int(abs(inverses - goal).argmin())))
        content.append((len(string), sum(string).real))
    return content


@lru_cache(maxsize=64)
def _seed_momenta(delta: float, length: int) -> list[float]:
    """A few momenta, spread over those at which a string is bound. A pair is always bound near π."""
    grid = (np.arange(_GRID) + 0.5) * math.tau / _GRID
    bound = [momentum for momentum in grid.tolist() if bound_string(delta, length, momentum) is not None]
    stride = 1 + len(bound) // _SEED_MOMENTA
    return [math.pi] * (length % 2 == 0) + bound[stride // 2 :: stride]


def _seeds(content: Content, delta: float) -> Iterator[Content]:
    """The contents with one string anywhere, in place of one string, of two, or of a part of one."""

    def placed(length: int, rest: Content) -> Iterator[Content]:
        return ([*rest, (length, momentum)] for momentum in _seed_momenta(delta, length))

    for a, (length, momentum) in enumerate(content):
        rest = content[:a] + content[a + 1 :]
        yield from placed(length, rest)
        for b in range(a):
            yield from placed(length + rest[b][0], rest[:b] + rest[b + 1 :])
        # The part that stays keeps the momentum of each of its magnons, which gather at 0 or at π.
        centre = math.pi * (delta < 0)
        offset = math.remainder(momentum - length * centre, math.tau) / length
        for part in range(1, length):
            yield from placed(length - part, [*rest, (part, part * (centre + offset))])


def _changed(content: Content, delta: float, change: int) -> Iterator[Content]:
    """The contents with one magnon more or fewer: a real root, or a part of a string."""
    if change > 0:
        yield from ([*content, (1, momentum)] for momentum in _seed_momenta(delta, 1))
    for a, (length, _) in enumerate(content):
        rest = content[:a] + content[a + 1 :]
        if size := length + change:
            yield from ([*rest, (size, momentum)] for momentum in _seed_momenta(delta, size))
        elif rest:
            yield rest
            yield from _seeds(rest, delta)


def solved(state: BetheState, x: Balls) -> BetheState | None:
    """The eigenstate of the same chain to which these approximate roots lead."""
    try:
        solution = search(definition_of(state).hamiltonian, x, thorough=False).solution
    except SolverError:
        return None
    if solution is None:
        return None
    return state_of(Definition.of_solution(state.chain, solution, is_flipped=state.is_flipped))


class StringSearch:
    """With `real_too`, it also looks for states whose roots are all real."""

    def __init__(self, poles: Poles, *, real_too: bool) -> None:
        self._poles, self._state, self._real_too = poles, poles.state, real_too
        self._delta, self._spacing = self._state.chain.delta, math.tau / self._state.n_sites
        self._queue: list[tuple[float, int, bool, Content]] = []
        self._order = count()
        self._visited: dict[tuple[int, ...], list[list[float]]] = defaultdict(list)

    def run(self, max_states: int, check_time: Callable[[], None]) -> bool:
        """Solve at most this many times. True if that limit was reached."""
        start, change = content_of(self._state.momenta, self._delta), self._poles.change
        for content in _changed(start, self._delta, change) if change else _seeds(start, self._delta):
            if self._real_too or any(length > 1 for length, _ in content):
                self._push(_SEED_SHARE, content)
        with progress.task("bound states", max_states):
            while self._queue and max_states and self._poles.is_wanting.any():
                check_time()
                share, _, is_last_try, content = heapq.heappop(self._queue)
                if not self._visit(content) or (x := self._ideal_roots(content)) is None:
                    continue
                max_states -= 1
                progress.advance(1)
                if not self._take(solved(self._state, x), -share) and not is_last_try:
                    offsets = (_RETRY * self._spacing * (-1) ** index for index in count())
                    moved = [(n, k + offset) for (n, k), offset in zip(content, offsets, strict=False)]
                    self._push(-share / 2, moved, is_last_try=True)
        return not max_states

    def _push(self, share: float, content: Content, *, is_last_try: bool = False) -> None:
        if share >= _LEAST_SHARE * self._poles.tolerance:
            heapq.heappush(self._queue, (-share, next(self._order), is_last_try, content))

    def _visit(self, content: Content) -> bool:
        """Whether a content is far from all before it. It is remembered."""
        ordered = sorted((length, momentum % math.tau) for length, momentum in content)
        momenta = [momentum for _, momentum in ordered]
        level = round(sum(momenta) / self._spacing + 0.3719) % self._state.n_sites
        known = self._visited[level, *(length for length, _ in ordered)]
        if known and abs(np.array(known) - momenta).max(axis=1).min() < _SAME * self._spacing:
            return False
        known.append(momenta)
        return True

    def _ideal_roots(self, content: Content) -> Balls | None:
        """None if a string is not bound."""
        roots: list[acb] = []
        for length, momentum in content:
            # An even string at K = π holds the singular pair.
            is_singular = length % 2 == 0 and abs(momentum % math.tau - math.pi) < 0.01 * self._spacing
            string = bound_string(self._delta, length, math.pi if is_singular else momentum)
            if string is None:
                return None
            roots.extend(string)
        return extended.balls(roots)

    def _take(self, found: BetheState | None, expected_share: float) -> bool:
        """Record a state and queue its neighbours, if it is new."""
        if found is None or not self._poles.admit(found):
            return False
        try:
            # Z gives a state at q = 0 no weight, but the search must pass through it.
            share = self._poles.contract(found) if self._poles.may_weigh(found) else expected_share / 2
        except (PrecisionError, ZeroStateError):
            return False
        self._visit(content := content_of(found.momenta, self._delta))
        if self._real_too or len(content) < len(found.momenta):
            for a, (length, momentum) in enumerate(content):
                for step, part in _STEPS.items():
                    moved = (length, momentum + step * self._spacing)
                    self._push(share * part, [*content[:a], moved, *content[a + 1 :]])
        return True
