"""The poles of states with real roots, heaviest first.

Z_q mostly moves one quantum number, and each further move costs it weight. So the search goes in waves: each
takes the heaviest states not yet taken, and tries every move of one of their quantum numbers.

Where θ changes its branch, a state may have a quantum number twice, or Newton's method may not find it from
its numbers. Those states are reached by stepping one root of a neighbour, whatever numbers that leads to.
"""

from collections import Counter
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..formulas import form_factor
from ..model.hamiltonian import Hamiltonian
from ..runtime import memory, progress
from ..solver import phases
from ..solver.phases import Floats
from ..state import definition_of
from . import real_states
from .poles import Poles
from .real_states import Levels

# A tenth of the promised accuracy, as one probe only samples the error.
_WEIGHT_ERROR = 1e-11
_ROOT_ERROR = 1e-12
# The entries of the matrices that are handled at once.
_BATCH_ENTRIES = 2**16
_FIRST_WAVE = 16
# The search ends after a wave that gains less than this part of the tolerance at every q, unless states
# with a heavy share of the sum rule are still to be taken.
_LEAST_GAIN = 0.05
_HEAVY = 1e-2
# Steps of a root in units of 2π/N, from states whose share is at least this part of the tolerance.
_STEPS = (1, -1, 2, -2)
_LEAST_SHARE = 1e-2
# The guesses that one round of steps spends on the same levels.
_MOST_TRIES = 3


class _States(NamedTuple):
    """Rows of roots k = π − p, and each one's share of the sum rule at its q."""

    k: Floats
    shares: Floats

    def where(self, rows: NDArray[Any]) -> "_States":
        return _States(self.k[rows], self.shares[rows])


def _joined(parts: list[_States]) -> _States:
    return _States(*map(np.concatenate, zip(*parts, strict=True)))


def free_poles(poles: Poles) -> None:
    """At Δ = 0, Z_q moves one fermion to an empty level, with the weight 4/N."""
    n_sites, k = poles.state.n_sites, phases.double_k(definition_of(poles.state).roots).real
    count = len(k) * (n_sites - len(k))
    memory.require(160 * count, f"a list of {count} poles", "use fewer sites or magnons")
    filled = np.rint((k - k[0]) * n_sites / (2 * np.pi)).astype(np.int64) % n_sites
    empty = np.setdiff1d(np.arange(n_sites), filled)
    frequencies = 4 * (np.cos(k)[:, None] - np.cos(k[0] + 2 * np.pi * empty / n_sites))
    indices = (filled[:, None] - empty) % n_sites
    poles.add(indices.ravel(), frequencies.ravel(), np.full(count, 4 / n_sites), is_bound=False)


def _keys(levels: Levels) -> list[bytes]:
    return list(np.ascontiguousarray(levels).view(f"V{8 * levels.shape[1]}").ravel().tolist())


class RealSearch:
    """For a state with real roots at Δ ≠ 0. It tries at most `max_states` sets of roots."""

    def __init__(self, poles: Poles, max_states: int) -> None:
        self._poles, self._h, self._room = poles, definition_of(poles.state).hamiltonian, max_states
        self._ket = phases.double_k(definition_of(poles.state).roots).real
        self._origin = real_states.levels_of(self._h, self._ket[None])
        self._tried, self._found = set(_keys(self._origin)), set(_keys(self._origin))
        self._batch = max(1, _BATCH_ENTRIES // len(self._ket) ** 2)
        self._random = np.random.default_rng(0)
        #: The momenta of solutions that doubles cannot weigh.
        self.doubtful: list[Floats] = []
        #: The largest weight so far, and the momenta of its state.
        self.heaviest: tuple[float, Floats] | None = None

    def run(self) -> None:
        """Record poles until the sum rule is met, the waves stop gaining, or no tries are left."""
        poles, wave = self._poles, _FIRST_WAVE
        parents = _States(self._ket[None], np.ones(1))
        with progress.task("states with real roots", self._room):
            while len(parents.shares) and self._room and poles.is_wanting.any():
                order, before = np.argsort(-parents.shares, kind="stable"), poles.carried.copy()
                parts = [parents.where(order[wave:])]
                parts.append(self._solved(real_states.solve, self._moves(parents.k[order[:wave]])))
                stepped = _joined([parents.where(order[:wave]), parts[-1]])
                while len(stepped.shares):
                    parts.append(stepped := self._solved(real_states.solve_near, self._steps(stepped)))
                parents, wave = _joined(parts), 2 * wave
                gain = poles.shares(slice(None), poles.carried - before).max()
                if gain < _LEAST_GAIN * poles.tolerance and not (parents.shares > _HEAVY).any():
                    break

    def _indices(self, k: Floats) -> Levels:
        turns = (self._ket.sum() - k.sum(axis=1)) * self._h.n_sites / (2 * np.pi)
        return np.rint(turns).astype(np.int64) % self._h.n_sites

    def _moves(self, parents: Floats) -> Levels:
        """Untried distinct levels that differ from a parent's in one, at the q that still want weight."""
        wanting, count = np.flatnonzero(self._poles.is_wanting), len(self._ket)
        found: list[bytes] = []
        for parent in real_states.levels_of(self._h, parents):
            rows = np.tile(parent, (count, len(wanting), 1))
            shifts = self._origin.sum() - parent.sum() - wanting
            rows[np.arange(count), :, np.arange(count)] = (parent[:, None] + shifts) % self._h.n_sites
            moved = np.sort(rows.reshape(-1, count), axis=1)
            moved = moved[np.diff(moved, axis=1).all(axis=1)]
            new = [key for key in dict.fromkeys(_keys(moved)) if key not in self._tried]
            found += (new := new[: self._room - len(found)])
            self._tried.update(new)
            if len(found) == self._room:
                break
        return np.frombuffer(b"".join(found), dtype=np.int64).reshape(-1, count)

    def _steps(self, states: _States) -> Floats:
        """Guesses beside these states, heaviest first, at levels that repeat or that have given no state."""
        count, spacing = len(self._ket), 2 * np.pi / self._h.n_sites
        heavy = states.where(states.shares >= _LEAST_SHARE * self._poles.tolerance)
        k = heavy.k[np.argsort(-heavy.shares, kind="stable")]
        offsets = np.concatenate([step * spacing * np.eye(count) for step in _STEPS])
        found, tries = [k[:0]], Counter[bytes]()
        for start in range(0, len(k), batch := 1 + self._batch // len(offsets)):
            guesses = (k[start : start + batch, None] + offsets).reshape(-1, count)
            guesses = guesses[self._poles.is_wanting[self._indices(guesses)]]
            levels = real_states.levels_of(self._h, guesses)
            repeats, chosen = list(np.diff(levels, axis=1).min(axis=1, initial=1) == 0), []
            for row, key in enumerate(_keys(levels)):
                if (
                    (repeats[row] or key in self._tried)
                    and key not in self._found
                    and tries[key] < _MOST_TRIES
                ):
                    tries[key] += 1
                    chosen.append(row)
            found.append(guesses[chosen])
        return np.concatenate(found)[: self._room]

    def _solved(self, solve: Callable[[Hamiltonian, Any], Floats], rows: NDArray[Any]) -> _States:
        parts = [_States(np.empty((0, len(self._ket))), np.empty(0))]
        for start in range(0, len(rows), self._batch):
            k = solve(self._h, rows[start : start + self._batch])
            parts.append(self._weighed(k[~np.isnan(k[:, 0])]))
            progress.advance(len(k))
        self._room -= len(rows)
        return _joined(parts)

    def _weighed(self, k: Floats) -> _States:
        """Record the poles of the new states among these solutions."""
        h, poles = self._h, self._poles
        self._found.update(_keys(real_states.levels_of(h, k)))
        k = k[self._indices(k) != 0]
        moves = real_states.uncertainty(h, k, self._random)
        weights = form_factor.weights(h, k, self._ket)
        nudged = self._ket + 2 * phases.EPSILON * self._random.normal(size=len(self._ket))
        with np.errstate(invalid="ignore"):
            errors = abs(form_factor.weights(h, k + moves, nudged) - weights)
        is_sure = (errors < _WEIGHT_ERROR) & (abs(moves).max(axis=1) < _ROOT_ERROR)
        self.doubtful.extend(np.pi - k[~is_sure])
        kept = np.flatnonzero(is_sure)[poles.admit(np.pi - k[is_sure])]
        k, weights, indices = k[kept], weights[kept], self._indices(k[kept])
        poles.add(indices, 4 * (np.cos(self._ket).sum() - np.cos(k).sum(axis=1)), weights, is_bound=False)
        if len(kept) and (self.heaviest is None or weights.max() > self.heaviest[0]):
            self.heaviest = float(weights.max()), np.pi - k[weights.argmax()]
        return _States(k, poles.shares(indices, weights))
