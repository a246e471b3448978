"""The lowest levels of a sector, by a search that starts from the Fermi sea.

Every eigenstate continues a state of free magnons, whose quantum numbers are its *label*. The search takes
the lowest state that it has not yet taken, and solves each label that differs from its own by one move.
"""

import heapq
import math
from collections.abc import Callable, Iterator

import numpy as np

from ..errors import InputError, SolverError
from ..model.hamiltonian import Hamiltonian
from ..runtime import arguments, durations, progress
from . import equations, phases
from .dispatch import solvers_of
from .real import quantum_numbers as numbering
from .ring import labelled_paths
from .ring.labelled_paths import Label, Level
from .solution import KnownSolutions, Solution, fingerprint

# A sector is solved whole if it is no larger than this, or than so many times the states asked for.
_SMALL_SECTOR, _STATES_PER_LEVEL = 40, 4
# The largest sector that is solved whole where the search does not serve.
_LARGEST_SECTOR = 20_000
# Each state that the search takes brings about so many new labels.
_LABELS_PER_STATE = 4


def lowest_solutions(h: Hamiltonian, n_magnons: int, count: int) -> list[Solution]:
    """The `count` solutions of lowest energy with `n_magnons` ≤ N/2 magnons, in that order."""
    count, solvers = arguments.integer(count, "the number of states", 1), solvers_of(h)
    size = math.comb(h.n_sites, n_magnons) if n_magnons < 64 else math.inf
    if count > size:
        raise InputError(f"the sector has only {size} states, and not {count}: ask for at most {size}")
    if count == 1:
        return [solvers.lowest(h, n_magnons)]
    if size > max(_SMALL_SECTOR, _STATES_PER_LEVEL * count):
        try:
            return searched(h, n_magnons, count)
        except SolverError as error:
            if size > _LARGEST_SECTOR:
                raise SolverError(
                    f"{error}, and the sector is too large to solve whole: use a sector of at most "
                    f"{_LARGEST_SECTOR:,} states, or `ground_state` and `eigenstate` for single states"
                ) from None
    return solvers.sector(h, n_magnons)[:count]


def searched(h: Hamiltonian, n_magnons: int, count: int) -> list[Solution]:
    """The same by the search alone. Real roots are quick to solve, so it first tries to do with those."""
    if h.delta <= -1 and n_magnons > 1:
        raise SolverError(f"the search for the lowest levels needs Δ > −1, and not {h.delta}")
    work, n_labels = (
        f"the search for {count} levels of {n_magnons} magnons",
        _LABELS_PER_STATE * _reach(count),
    )
    advice = "ask for fewer levels, or use a shorter chain"
    durations.require(n_labels * (0.01 + 2e-5 * n_magnons), work, advice)
    try:
        return _lowest(h, _levels(h, n_magnons, count, _RealRoots(h).level), count)
    except SolverError:
        if h.is_open:
            raise SolverError(
                "on an open chain the search for the lowest levels needs real roots, and it met others"
            ) from None
    durations.require(labelled_paths.seconds(n_magnons, n_labels), f"{work} with complex roots", advice)
    for attempt in range(labelled_paths.MOST_ATTEMPTS):
        try:
            return _lowest(h, _levels(h, n_magnons, count, labelled_paths.Paths(h, attempt).level), count)
        except SolverError:
            continue
    raise SolverError(f"a low state could not be followed from Δ = 0 to Δ = {h.delta} at twist = {h.twist}")


def _reach(count: int) -> int:
    """How many states the search takes. Those beyond `count` guard against a level behind a higher one."""
    return count + max(4, count // 2)


class _RealRoots:
    """The levels whose labels are the quantum numbers of real roots."""

    def __init__(self, h: Hamiltonian) -> None:
        self._h, self._known = h, KnownSolutions(1e-8, self._are_same)

    def _are_same(self, first: np.ndarray, second: np.ndarray) -> bool:
        return bool(abs(np.sort(first.imag) - np.sort(second.imag)).max() * self._h.n_sites < 1e-4)

    def level(self, label: Label) -> Level:
        try:
            solution = solvers_of(self._h).numbered(self._h, np.array(label))
        except InputError as error:
            raise SolverError(str(error)) from None
        x = np.exp(1j * solution.roots.momenta)
        if not self._known.add(complex(fingerprint(x)), x)[1]:
            raise SolverError("two sets of quantum numbers give one state")
        # The energy above that of magnons at rest keeps its digits on the longest chain.
        energy = 8 * math.fsum(np.sin(phases.double_k(solution.roots) / 2) ** 2)
        return Level(energy, 0.0, [label], lambda: (energy, solution))


def _moved(h: Hamiltonian, label: Label) -> Iterator[Label]:
    """The labels with one number moved to the free place beside it, or on a ring with all of them moved."""
    numbers, taken = np.array(label), set(label)
    for step in -1, 1:
        for index in (index for index, number in enumerate(label) if number + step not in taken):
            moved = numbers.copy()
            moved[index] += step
            yield from _valid(h, moved)
        if not h.is_open:
            yield from _valid(h, numbers + step)


def _exchanged(h: Hamiltonian, label: Label) -> Iterator[Label]:
    """The labels in which one pair of magnons gives way to another, both with p_a + p_b nearest to π.

    Such a pair has no energy at Δ = 0, so these labels are degenerate there. Any of them may lead to the
    lowest of their states.
    """
    numbers = np.array(label)
    # Two places above the first number make such a pair if they add up to `total`, modulo N.
    total = round(h.n_sites / 2 + 1e-6 - numbering.targets(h, numbers)[0] / math.pi)
    indices = {round(number - label[0]): index for index, number in enumerate(label)}
    for place, a in indices.items():
        if (b := indices.get((total - place) % h.n_sites, -1)) <= a:
            continue
        others = np.delete(numbers, [a, b])
        shifts = np.arange(1, h.n_sites)
        pairs = numbering.reduced(h, np.column_stack([numbers[a] + shifts, numbers[b] - shifts]))
        for pair in pairs[~np.isin(pairs, others).any(axis=1) & (pairs[:, 0] < pairs[:, 1])]:
            yield from _valid(h, np.concatenate([others, pair]))


def _valid(h: Hamiltonian, numbers: np.ndarray) -> Iterator[Label]:
    if not h.is_open:
        numbers = np.sort(numbering.reduced(h, numbers))
    elif numbers[0] < 1 or numbers[-1] > h.n_sites:
        return
    if np.diff(numbers).all():
        yield tuple(numbers.tolist())


def _levels(h: Hamiltonian, n_magnons: int, count: int, level_of: Callable[[Label], Level]) -> list[Level]:
    """All the levels that the search meets."""
    sea = np.arange(1.0, n_magnons + 1) if h.is_open else numbering.most_central(h, n_magnons)
    labels, seen = list(_valid(h, sea)), set[Label]()
    levels: list[Level] = []
    waiting: list[tuple[float, int]] = []
    with progress.task("lowest levels", _reach(count)):
        while True:
            while labels:
                if (label := labels.pop()) not in seen:
                    seen.add(label)
                    labels += [] if h.is_open else _exchanged(h, label)
                    heapq.heappush(waiting, ((level := level_of(label)).energy - level.error, len(levels)))
                    levels.append(level)
            progress.advance(1)
            if not waiting or (
                len(levels) - len(waiting) >= _reach(count) and waiting[0][0] > _top(levels, count)
            ):
                return levels
            labels = [
                moved for label in levels[heapq.heappop(waiting)[1]].labels for moved in _moved(h, label)
            ]


def _top(levels: list[Level], count: int) -> float:
    """A bound on the energy of the last state that is asked for."""
    return sorted(level.energy + level.error for level in levels)[count - 1]


def _lowest(h: Hamiltonian, levels: list[Level], count: int) -> list[Solution]:
    """Solve to all their digits only the levels that may be among the lowest."""
    found: list[tuple[float, Solution]] = []
    with progress.task("roots of the lowest levels", count):
        for level in sorted(levels, key=lambda level: level.energy - level.error):
            if len(found) >= count and level.energy - level.error >= found[count - 1][0]:
                break
            found = sorted([*found, level.solve()], key=lambda pair: pair[0])
            progress.advance(1)
    return sorted((solution for _, solution in found[:count]), key=lambda s: equations.energy(h, s.roots))
