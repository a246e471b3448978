"""The search for the states that carry a one-site operator's weight, heaviest first.

Weights vary smoothly with quantum numbers. So the search takes the heaviest state that it has not yet taken,
and tries its neighbours, each from that state's roots. Other families of strings are seeded from heavy
states, and a seed climbs uphill at the priority of its origin. Labels only propose states: a pole is recorded
for roots that solve the true equations, differ from all before them, and give the same weight twice.
"""

import cmath
import heapq
import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from itertools import count
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from ..runtime import threads
from ..solver import phases
from ..solver.definition import Definition
from ..solver.phases import Floats
from ..solver.ring import takahashi
from ..solver.ring.deviations import Complexes, linearise, ring_of
from ..solver.ring.takahashi import Integers
from ..solver.solution import KnownSolutions, fingerprint
from .families import Content, Family, Labels, related
from .infinite_strings import weighed_anywhere
from .weighing import Source

_LONGEST_STRING = 5
# A tenth of the promised accuracy, as one probe only samples the error.
_WEIGHT_ERROR = 1e-11
# The same for a heavy pole among many roots, relative to its weight and for each pair of roots.
_PAIR_ERROR = 1e-14
_RESOLVED = 1e-5
# The fingerprints of one state differ by rounding, which is far less than this.
_SAME_MARK = 1e-9
# Roots nearer than this to the unit circle are real, and nearer to x = 1 are at infinity.
_NEAR = 1e-6
# A pair with a larger |x|, in units of max(1, |Δ|), is so nearly singular that its energy loses digits.
_LARGEST = 1e4
# The parts of its priority that a state passes on: through a neighbour that has no weight, to other families
# if it is a record of its own, and to them otherwise.
_THROUGH, _FROM_RECORD, _FROM_ANY = 0.3, 0.1, 1e-6
# The part that a state inherits by being the heaviest step uphill, and the most that this may be
# in units of its own weight.
_UPHILL, _MOST_HOPE = 0.9, 1e4
# How many states in a row may have no weight.
_MOST_EMPTY = 1
_STEP_SECONDS = 0.5
_FEWEST_VISITS = 16
# A larger sea does not converge from rough guesses, so its seeds start from the roots of the source.
_ROUGHLY_PLACED = 128


class Batch(NamedTuple):
    """Poles that were not reported before, the fingerprints of their roots, and the tries that they took."""

    q_indices: Integers
    frequencies: Floats
    weights: Floats
    is_bound: NDArray[np.bool_]
    marks: Complexes
    n_tried: int


class Pool(Protocol):
    """Workers that call a function with each tuple of arguments."""

    n_workers: int

    def map(self, function: Callable[..., Any], arguments: list[tuple[Any, ...]]) -> list[Any]: ...


class _Visit(NamedTuple):
    """An entry of the queue: a state whose neighbours are to be tried, in its family or in related ones."""

    order: float
    serial: int
    family: Family
    labels: bytes
    centres: bytes
    priority: float
    weight: float
    q_index: int
    n_empty: int
    seeds: bool


class _Tries(NamedTuple):
    """Rows of one family that are to be solved, each with the visit that proposed it."""

    family: Family
    labels: Labels
    centres: NDArray[np.floating]
    origins: list[_Visit]

    def part(self, start: int, stop: int | None) -> "_Tries":
        return _Tries(
            self.family, self.labels[start:stop], self.centres[start:stop], self.origins[start:stop]
        )


def _spin_factors(change: int, spin: float) -> dict[int, float]:
    """By Wigner and Eckart, a descendant's weight over that of its highest state, by the latter's change."""
    if change == 1:
        factors = {-1: 1 / ((spin + 1) * (2 * spin + 1)), 0: 0.5 / max(spin, 0.5), 1: 1.0}
    else:
        factors = {-1: 2 / (spin + 1), 0: 1.0} if change == 0 else {-1: 1.0}
    return {own: factor for own, factor in factors.items() if 2 * spin > own or own < 0}


class Search:
    """The poles of Z_0, σ⁻_0 or σ⁺_0, which `change` the number of roots by 0, 1 or −1.

    The state has real roots. A weight is N |⟨n| O_0 |state⟩|², and the momentum that n has gained is
    (2π q_index + change · φ)/N.
    """

    def __init__(self, state: Definition, change: int, *, pool: Pool | None = None) -> None:
        h, self._change, self._pool = state.hamiltonian, change, pool or threads.Threads()
        self._x = -np.exp(-1j * phases.double_k(state.roots).real)
        self._twist, self._n_sites = cmath.phase(cmath.exp(1j * h.twist)), h.n_sites
        # Turning every other spin by π changes the sign of Δ and of each x.
        self._sign = -1 if h.delta <= -1 else 1
        x, self._delta = self._sign * self._x, self._sign * h.delta
        ring = ring_of(h.n_sites, self._delta, self._twist + math.pi * (h.n_sites % 2) * (self._sign < 0), x)
        kinds, spare = takahashi.kinds_of(self._delta, _LONGEST_STRING), np.empty((2, len(x)), dtype=complex)
        self._source = Source(ring, kinds, x, linearise(ring, x, np.zeros(len(x), dtype=bool), *spare))
        self._spin = h.n_sites / 2 - len(x)
        is_isotropic = self._delta == 1 and abs(ring.twist) < 1e-15
        self._has_spin = bool(is_isotropic and self._spin >= 0 and abs(x - 1).min() > _NEAR)
        self._factors = _spin_factors(change, self._spin) if self._has_spin else {change: 1.0}
        is_mirrored = abs(fingerprint(x) - fingerprint(x.conj())) < 1e-3 * _SAME_MARK
        self._has_mirror = bool(is_mirrored and abs(math.sin(ring.twist)) < 1e-15)

        #: A factor on the priority of the states at each q.
        self.importance = np.ones(h.n_sites)
        #: The roots x of solutions that doubles could not weigh.
        self.doubtful: list[Complexes] = []
        #: The largest weight of a state with real roots, and its x.
        self.heaviest: tuple[float, Complexes] | None = None
        self._families: dict[Content, Family] = {}
        self._known: dict[int, KnownSolutions] = defaultdict(lambda: KnownSolutions(_SAME_MARK))
        self._queue: list[_Visit] = []
        self._climbers: dict[int, _Visit] = {}
        self._serials, self._n_tried, self._found = count(), 0, list[tuple[Any, ...]]()
        self._waiting = list(self._first_tries())
        if self._has_spin and change == 1 and self._spin:
            self._record(x[None], np.array([2 * self._spin / h.n_sites]))

    def step(self, most: int) -> Batch | None:
        """Try up to `most` rows of labels, for about half a second. None means that no state is left."""
        n_roots, start = len(self._x) + 1, self._n_tried
        seconds = 3e-5 + 2e-7 * n_roots**2 + 1.5e-9 * n_roots**3
        stop = start + min(most, self._pool.n_workers * math.ceil(_STEP_SECONDS / seconds))
        while self._n_tried < stop and (self._waiting or self._queue):
            if not self._waiting:
                self._propose(
                    max(_FEWEST_VISITS * self._pool.n_workers, min(self._n_tried // 40, stop - start))
                )
            self._solve(stop - self._n_tried)
        if self._n_tried == start and most > 0 and not self._found:
            return None
        empty = tuple(np.empty(0, dtype) for dtype in (np.int64, float, float, bool, complex))
        found, self._found = [empty, *self._found], []
        return Batch._make([*map(np.concatenate, zip(*found, strict=True)), self._n_tried - start])

    def _family(self, content: Content) -> Family:
        if content not in self._families:
            ring, kinds = self._source[:2]
            self._families[content] = Family(ring, kinds, content, is_finite=self._has_spin)
        return self._families[content]

    def _first_tries(self) -> Iterator[_Tries]:
        """Seeds that resemble the source, with a real root more or less where the operator needs that."""
        ring, kinds, x, _ = self._source
        kind, centres = takahashi.centres_of(kinds, -np.angle(-x))
        table = np.empty((len(x), len(x) + 1))
        takahashi.counting(kinds, ring.n_sites, kind, centres, table)
        labels = np.rint((table[:, -1] + ring.twist) / np.pi).astype(np.int32)
        order, counts = np.lexsort((labels, kind)), np.bincount(kind, minlength=len(kinds.lengths))
        unit = np.eye(len(counts), dtype=int)[kinds.lengths == 1]
        contents = {
            tuple(row) for own in self._factors for row in (counts + own * unit).tolist() if min(row) >= 0
        }
        origin = _Visit(0, 0, self._family(tuple(counts.tolist())), b"", b"", self._n_sites, 0, 0, 0, True)
        for content in sorted(contents.union(*map(self._related, contents))):
            for tries in self._seeded(self._family(content), kind[order], labels[order], origin):
                if counts[0] > _ROUGHLY_PLACED:
                    in_sea, sea = tries.family.kind == 0, order[: counts[0]]
                    tries.centres[:, in_sea] = np.interp(tries.labels[:, in_sea], labels[sea], centres[sea])
                yield tries

    def _related(self, content: Content) -> set[Content]:
        """Related contents, and those beyond any that has no labels."""
        near = set(related(self._source.kinds, content))
        empty = (other for other in near if not self._family(other).size)
        return near | {far for other in empty for far in related(self._source.kinds, other)}

    def _seeded(self, family: Family, kind: Integers, labels: Labels, origin: _Visit) -> Iterator[_Tries]:
        if family.size:
            rows = family.seeds(kind, labels)
            yield self._untried(_Tries(family, rows, family.guesses(rows), [origin] * len(rows)))

    def _untried(self, tries: _Tries) -> _Tries:
        """The rows that are new, with one of each mirror pair. They count as tried from now on."""
        family, labels, centres, origins = tries
        if self._has_mirror and labels.size:
            mirrored = family.mirrored(labels)
            first = np.arange(len(labels)), (mirrored != labels).argmax(axis=1)
            swap = (mirrored[first] < labels[first])[:, None]
            labels, centres = (
                np.where(swap, mirrored, labels),
                np.where(swap, -centres[:, family.reversal], centres),
            )
        rows = []
        for row in np.flatnonzero(family.is_possible(labels)).tolist():
            if (key := labels[row].tobytes()) not in family.tried:
                family.tried.add(key)
                rows.append(row)
        return _Tries(family, labels[rows], centres[rows], [origins[row] for row in rows])

    def _urgency(self) -> list[float]:
        """`importance`, spread so that the search can pass through any q."""
        spread = np.max([np.roll(self.importance, shift) for shift in (-1, 0, 1)], axis=0)
        if self._has_mirror:
            spread = np.maximum(spread, np.roll(spread[::-1], 1))
        return np.maximum(spread, 1e-2 * spread.mean() + 1e-300).tolist()

    def _propose(self, n_visits: int) -> None:
        """Take the first visits off the queue, and set their untried neighbours waiting.

        A batch is not filled up with states far lighter than its first few, whose neighbours come sooner.
        """
        urgency, groups, n_taken, least = self._urgency(), defaultdict(list), 0, 0.0
        while self._queue and n_taken < n_visits and -self._queue[0].order >= least:
            visit = heapq.heappop(self._queue)
            if (order := -visit.priority * urgency[visit.q_index]) > visit.order / 2:
                if order < 0:
                    heapq.heappush(self._queue, visit._replace(order=order))
                continue
            if (n_taken := n_taken + 1) == _FEWEST_VISITS * self._pool.n_workers:
                least = -order / 10
            if not visit.seeds:
                groups[visit.family].append(visit)
                if visit.weight:
                    self._push(visit._replace(priority=_FROM_ANY * visit.weight, seeds=True), urgency)
            elif visit.priority < _FROM_RECORD * visit.weight or visit.weight >= visit.family.record:
                labels = np.frombuffer(visit.labels, np.int32)
                for content in sorted(self._related(visit.family.content)):
                    origin = visit._replace(weight=0.0)
                    self._waiting += self._seeded(self._family(content), visit.family.kind, labels, origin)
        for family, visits in groups.items():
            shape = len(visits), len(family.kind)
            labels = np.frombuffer(b"".join(visit.labels for visit in visits), np.int32).reshape(shape)
            centres = np.frombuffer(b"".join(visit.centres for visit in visits), np.float32).reshape(shape)
            moved, rows = family.steps(labels)
            self._waiting.append(
                self._untried(_Tries(family, moved, centres[rows], [visits[r] for r in rows]))
            )

    def _push(self, visit: _Visit, urgency: list[float]) -> None:
        order = -visit.priority * urgency[visit.q_index]
        heapq.heappush(self._queue, _Visit(order, next(self._serials), *visit[2:]))

    def _solve(self, most: int) -> None:
        """Solve and weigh up to `most` of the waiting rows, in a few parts for each worker."""
        waiting, self._waiting, parts = self._waiting, [], []
        size = -(-min(most, sum(len(tries.labels) for tries in waiting)) // (3 * self._pool.n_workers))
        for tries in waiting:
            n_taken = min(most, len(tries.labels))
            most -= n_taken
            parts += [
                tries.part(start, min(start + size, n_taken)) for start in range(0, n_taken, max(1, size))
            ]
            if n_taken < len(tries.labels):
                self._waiting.append(tries.part(n_taken, None))
        jobs = [
            (self._source, family.kind, family.targets(labels), centres, family.sides(labels))
            for family, labels, centres, _ in parts
        ]
        urgency = self._urgency()
        for part, (centres, x, values) in zip(parts, self._pool.map(weighed_anywhere, jobs), strict=True):
            self._n_tried += len(x)
            self._enqueue(part._replace(centres=centres), *self._accepted(x, values), urgency)
        while self._climbers and not self._waiting:
            self._push(self._climbers.popitem()[1], urgency)

    def _accepted(self, x: Complexes, values: Floats) -> tuple[Floats, Integers]:
        """Record the poles among these solutions. Each row gets its weight if it is new, and its q."""
        own = x.shape[1] - len(self._x)
        values = values * self._factors[own] * (4 if own == 0 else 1)
        is_state = ~np.isnan(x.sum(axis=1))
        is_state &= abs(x).max(axis=1, initial=0) < _LARGEST * max(1.0, self._delta)
        if self._has_spin:
            is_state &= ~(abs(x - 1) < _NEAR).any(axis=1)
        x = np.where(is_state[:, None], x, 1)
        if own == 0:
            is_state &= abs(x.prod(axis=1) / self._source.x.prod() - 1) * self._n_sites > 1
        allowed = np.maximum(_WEIGHT_ERROR, _PAIR_ERROR * x.shape[1] ** 2 * values[:, 0])
        is_sure = is_state & (abs(values[:, 0] - values[:, 1]) < allowed)
        if own == self._change:
            self.doubtful.extend(self._sign * x[is_state & ~is_sure])
        # A weight that is mere rounding belongs to a forbidden state, or to a wavefunction that vanishes.
        is_sure &= abs(values[:, 0] - values[:, 1]) < _RESOLVED * values[:, 1]
        weights = np.zeros(len(x))
        weights[is_sure] = values[is_sure, 1] * self._record(x[is_sure], values[is_sure, 1])
        if self._has_mirror:
            self._record(x[is_sure].conj(), values[is_sure, 1])
        return weights, self._q_indices(self._true_roots(x))

    def _true_roots(self, x: Complexes) -> Complexes:
        """Rows of roots on the state's own chain, with the roots at infinity of a descendant."""
        return self._sign * np.hstack([x, np.ones((len(x), len(self._x) + self._change - x.shape[1]))])

    def _q_indices(self, x: Complexes) -> Integers:
        gained = np.angle(x).sum(axis=1) - np.angle(self._x).sum()
        turns = (gained * self._n_sites - self._change * self._twist) / math.tau
        return np.rint(turns).astype(np.int64) % self._n_sites

    def _record(self, found: Complexes, weights: Floats) -> NDArray[np.bool_]:
        """Record the poles of the rows that are new, and say which those are."""
        x = self._true_roots(found)
        marks, q_indices = fingerprint(x), self._q_indices(x)
        is_new = [
            self._known[q].add(mark)[1] for q, mark in zip(q_indices.tolist(), marks.tolist(), strict=True)
        ]
        x, weights = x[is_new], weights[is_new]
        frequencies = 2 * (x + 1 / x).real.sum(axis=1) - 4 * self._x.real.sum()
        frequencies -= 4 * self._sign * self._delta * self._change
        is_bound = (abs(abs(x) - 1) > _NEAR).any(axis=1)
        self._found.append((q_indices[is_new], frequencies, weights, is_bound, marks[is_new]))
        real = np.where(is_bound, 0, weights)
        if x.shape[1] - found.shape[1] < 2 and real.max(initial=0) > (self.heaviest or (0,))[0]:
            self.heaviest = float(real.max()), x[real.argmax()]
        return np.array(is_new, dtype=bool)

    def _enqueue(
        self,
        tries: _Tries,
        weights: Floats,
        q_indices: Integers,
        urgency: list[float],
    ) -> None:
        """Queue a visit to each row. Each origin's heaviest gain is held back, and climbs on.

        Among seeds, one climbs for each place of the last string.
        """
        best = self._climbers
        family, centres = tries.family, tries.centres.astype(np.float32)
        # The two-spinon states, and any family as small, are taken whole.
        is_whole = family.size <= self._n_sites**2 // 2 and max(family.content) == len(family.kind)
        rows = zip(tries.labels, centres, tries.origins, weights.tolist(), q_indices.tolist(), strict=True)
        for labels, solved, origin, weight, q_index in rows:
            has_weight = weight > 1e-24
            if not has_weight and origin.n_empty == _MOST_EMPTY:
                continue
            priority = weight if has_weight else _THROUGH * (origin.weight or origin.priority)
            visit = _Visit(
                0,
                0,
                family,
                labels.tobytes(),
                solved.tobytes(),
                priority + is_whole * has_weight * self._n_sites,
                weight * has_weight,
                q_index if has_weight else origin.q_index,
                0 if has_weight else origin.n_empty + 1,
                False,
            )
            if weight > 2 * family.record and has_weight:
                family.record = weight
                self._push(visit._replace(priority=_FROM_RECORD * weight, seeds=True), urgency)
            if origin.weight < visit.weight and visit.priority < origin.priority:
                key = hash((origin.serial, id(family), origin.seeds and labels[-1:].tobytes()))
                if key not in best or best[key].weight < weight:
                    inherited = min(max(weight, _UPHILL * origin.priority), _MOST_HOPE * weight)
                    beaten = best.get(key)
                    best[key] = visit._replace(priority=inherited)
                    if beaten is None:
                        continue
                    visit = beaten._replace(priority=beaten.weight)
            self._push(visit, urgency)
