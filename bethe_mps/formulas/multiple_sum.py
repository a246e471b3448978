"""The density matrix of n neighbouring sites, as a sum over n legs (Kitanine, Maillet and Terras).

With x = exp(ip) and s(a, b) = 1 + ab − 2Δb, the formula is rational in the roots, at every Δ:

    ⟨ |α⟩⟨β| ⟩ = (−1)^{n(n−1)/2} Σ_{x_1 … x_n} det[W(x_j)_k] Π_j f_j(x_j) / Π_{j<k} s(x_j, x_k).

First comes a hole leg, f = −(2Δ − x)^p, for each site p with α_p = 0, last site first. Then comes a particle
leg, f = x^p, for each site with β_p = 1, first site first. Every leg runs over the nodes, whose rows W are
given. A hole leg has one more term, a residue at x = 1/ζ = ∞. There column k of W takes the coefficient of
ζ^k, f is (2Δζ − 1)^p ζ^{n−1−p}, and each s is multiplied by ζ.

The legs are summed one at a time from the last, for all elements together. What remains is antisymmetric in
the other legs, so it is a table

    [set of nodes, set of powers of ζ, legs summed so far],

one for each number of residues that are still open. K nodes cost about K C(K, n − 1), in place of K^n for
each element. The residues are taken exactly, from power series.
"""

import math
from functools import cache
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import binom

from ..runtime import progress

#: Doubles, or the long doubles of the platform. Δ is then a long double too.
Complexes = NDArray[Any]
Integers = NDArray[np.intp]
#: The legs of an element, from the last. A particle at site p is p, and a hole is n + p.
Word = tuple[int, ...]

# The entries of a temporary array. It should stay in the cache.
_CHUNK = 2**16


def inverse_amplitudes(delta: float, first: Complexes, second: Complexes) -> Complexes:
    """1 / s(a, b) for a in `first` and b in `second`."""
    return 1 / (1 + (first[:, None] - 2 * delta) * second)


def operations(n_nodes: int, n_sites: int) -> float:
    """The entries that the sum passes through, which measure its time."""
    later = sum(math.comb(n_nodes, size) * 4 ** (n_sites - 1 - size) for size in range(n_sites - 1))
    return n_nodes * (math.comb(n_nodes, n_sites - 1) + n_sites * later)


def peak_bytes(n_nodes: int, n_sites: int) -> int:
    """A bound on the memory of the sum."""
    widest = max(math.comb(n_nodes, size) * 4 ** (n_sites - 1 - size) for size in range(n_sites))
    return 16 * (8 * n_sites * widest + 8 * _CHUNK)


@cache
def _words(n: int) -> dict[Word, tuple[int, int]]:
    """The row β and the column α of each element that conserves the number of magnons."""
    sites = [[p for p in range(n) if bits >> (n - 1 - p) & 1] for bits in range(2**n)]
    return {
        (*sites[beta][::-1], *(n + p for p in range(n) if p not in sites[alpha])): (beta, alpha)
        for beta in range(2**n)
        for alpha in range(2**n)
        if len(sites[alpha]) == len(sites[beta])
    }


@cache
def _powers(n: int, count: int) -> Integers:
    """The sets of `count` powers of ζ, one in each row."""
    return np.array(list(combinations(range(n), count)), dtype=np.intp).reshape(math.comb(n, count), count)


@cache
def _raising(n: int, count: int) -> tuple[NDArray[Any], Integers]:
    """Multiplying by Π_i 1/(1 − w ζ_i) takes the set U to T with a factor c w^e: c and e, by [T, U]."""
    sets = _powers(n, count)
    factors = np.rint(np.linalg.det(np.tri(n)[sets[:, None, :, None], sets[None, :, None, :]]))
    return factors, np.maximum(0, sets.sum(axis=1)[:, None] - sets.sum(axis=1))


def _binomial(first: float, second: float, exponent: Any, order: Any) -> Any:
    """The coefficient of ζ^order in (first + second ζ)^exponent."""
    present = (order >= 0) & (order <= exponent)
    order = np.where(present, order, 0)
    return present * binom(exponent, order) * first ** (exponent - order) * second**order


def _residue(delta: float, n: int, count: int) -> NDArray[Any]:
    """[T, l, U, p]: the last of `count` residues, for a hole at p, when the nodes contribute ζ^l."""
    factors, exponents = _raising(n, count - 1)
    places = {tuple(powers): place for place, powers in enumerate(_powers(n, count - 1))}
    orders, sites = np.arange(n), np.arange(n)
    own = _binomial(-1.0, 2 * delta, sites, orders[:, None] - (n - 1 - sites))
    table = np.zeros((math.comb(n, count), n, len(places), n), dtype=own.dtype)
    for place, powers in enumerate(_powers(n, count)):
        for position, power in enumerate(powers):
            rest = places[tuple(np.delete(powers, position))]
            left = (power - orders[:, None] - orders)[:, None]
            others = factors[rest, :, None] * _binomial(2 * delta, -1.0, exponents[rest, :, None], left)
            table[place] += (-1) ** (count - 1 - position) * others @ own
    return table


def _sets(n_nodes: int, largest: int) -> list[NDArray[np.int32]]:
    """The sets of nodes of each size, as rising rows. The set S is in row Σ_i C(S_i, i + 1)."""
    sets = [np.zeros((1, 0), dtype=np.int32)]
    for size in range(largest):
        blocks = (np.insert(sets[-1][: math.comb(last, size)], size, last, axis=1) for last in range(n_nodes))
        sets.append(np.concatenate(list(blocks)))
    return sets


def _volumes(bases: Complexes) -> Complexes:
    """[S, T] is the determinant of the rows T of the orthonormal basis S."""
    _, n, width = bases.shape
    minors: dict[tuple[int, ...], Any] = {(): 1}
    for column in range(width):
        minors = {
            chosen: sum(
                (-1) ** (column - place)
                * bases[:, row, column]
                * minors[chosen[:place] + chosen[place + 1 :]]
                for place, row in enumerate(chosen)
            )
            for chosen in combinations(range(n), column + 1)
        }
    return np.column_stack(list(minors.values()))


def _minors(rows: Complexes) -> dict[int, Complexes]:
    """By the number of residues, the determinants of each set of rows above unit rows for each set of powers.

    Rows of nearby nodes are almost parallel, and an expansion in minors would lose them. So each set keeps a
    basis of its null space and a volume, which a Householder reflection updates for each further row.
    """
    n_nodes, n = rows.shape
    scales = np.linalg.norm(rows, axis=0)
    scales[scales == 0] = 1
    bases, volumes = np.eye(n, dtype=rows.dtype)[None], np.array([scales.prod()], dtype=rows.dtype)
    minors = {}
    for size in range(n):
        unit_scales = scales[_powers(n, n - size)].prod(axis=1)
        minors[n - size] = (_volumes(bases) * volumes[:, None] / unit_scales)[..., None]
        if size == n - 1:
            break
        new_bases = np.empty((math.comb(n_nodes, size + 1), n, n - size - 1), dtype=rows.dtype)
        new_volumes = np.empty(len(new_bases), dtype=rows.dtype)
        for last, row in enumerate(rows / scales):
            count, start = math.comb(last, size), math.comb(last, size + 1)
            basis = bases[:count]
            mirror = np.einsum("k,skc->sc", row, basis)
            length = np.linalg.norm(mirror, axis=1)
            pivot = np.where(mirror[:, 0] == 0, 1, np.sign(mirror[:, 0])) * length
            mirror[:, 0] += pivot
            half_square = length * abs(mirror[:, 0])
            image = np.einsum("skc,sc->sk", basis, mirror.conj())
            image /= np.where(half_square == 0, 1, half_square)[:, None]
            new_bases[start : start + count] = basis[:, :, 1:] - image[:, :, None] * mirror[:, None, 1:]
            new_volumes[start : start + count] = volumes[:count] * pivot
        bases, volumes = new_bases, new_volumes
    return minors


class _Sum:
    """The steps that each sum one leg."""

    def __init__(self, delta: float, nodes: Complexes, rows: Complexes) -> None:
        self.delta, self.nodes, self.rows, self.n = delta, nodes, rows, rows.shape[1]
        self.sets = _sets(len(nodes), self.n - 1)
        self.inverses = inverse_amplitudes(delta, nodes, nodes)
        np.fill_diagonal(self.inverses, 0)  # No two legs share a node.
        sites = np.arange(self.n)
        self.factors = np.hstack([nodes[:, None] ** sites, -((2 * delta - nodes[:, None]) ** sites)])
        self.ranks = np.rint(binom(np.arange(len(nodes)), np.arange(self.n + 2)[:, None])).astype(np.intp)

    def _scattered(self, sets: NDArray[np.int32]) -> Complexes:
        """[S, a] is Π_{b∈S} 1/s(x_b, x_a)."""
        product = np.ones((len(sets), len(self.nodes)), dtype=self.rows.dtype)
        for column in sets.T:
            product *= self.inverses[column]
        return product

    def _joined(self, sets: NDArray[np.int32]) -> tuple[Integers, Integers]:
        """[S, a] is the row of S with a added, and the number of members of S above a."""
        nodes = np.arange(len(self.nodes))
        rank, above = np.zeros((2, len(sets), len(nodes)), dtype=np.intp)
        for position, column in enumerate(sets.T[:, :, None]):
            is_above = column > nodes
            rank += np.where(is_above, self.ranks[position + 2, column], self.ranks[position + 1, column])
            above += is_above
        return rank + self.ranks[sets.shape[1] + 1 - above, nodes], above

    def first_node(self, cofactors: Complexes, legs: Integers) -> Complexes:
        """The last leg, where no leg is a residue. The determinants of n nodes are never stored."""
        sets, step = self.sets[-1], _CHUNK // len(self.nodes)
        result = np.empty((len(sets), 1, len(legs)), dtype=self.rows.dtype)
        for start in range(0, len(sets), step):
            part = slice(start, start + step)
            terms = self._scattered(sets[part])
            terms *= cofactors[part, :, 0] @ self.rows.T
            result[part, 0] = terms @ self.factors[:, legs]
        return result

    def node(self, table: Complexes, size: int, n_open: int, parents: Integers, legs: Integers) -> Complexes:
        """A leg on the nodes, which leaves `size` nodes and `n_open` residues."""
        sets, x = self.sets[size], self.nodes[:, None, None]
        result = np.zeros((len(sets), table.shape[1], len(legs)), dtype=self.rows.dtype)
        if not len(table):
            return result
        factors, exponents = _raising(self.n, n_open)
        raising = (factors * (2 * self.delta - 1 / x) ** exponents / (-x) ** n_open).swapaxes(1, 2)
        step = max(1, _CHUNK // (len(self.nodes) * table[0].size))
        for start in range(0, len(sets), step):
            part = slice(start, start + step)
            rank, above = self._joined(sets[part])
            weights = self._scattered(sets[part]) * (1 - 2 * (above & 1))
            terms = table.take(rank.T, axis=0, mode="clip")
            terms *= weights.T[:, :, None, None]
            if n_open:
                terms = raising[:, None] @ terms
            summed = np.tensordot(terms, self.factors, (0, 0))
            result[part] = summed[:, :, parents, legs]
        return result

    def residue(
        self, table: Complexes, size: int, n_open: int, parents: Integers, legs: Integers
    ) -> Complexes:
        """A leg at the residue, which leaves `size` nodes and `n_open` residues. Particles have none."""
        sets, holes = self.sets[size], np.flatnonzero(legs >= self.n)
        residue = _residue(self.delta, self.n, n_open + 1)
        result = np.zeros((len(sets), residue.shape[2], len(legs)), dtype=self.rows.dtype)
        step = max(1, _CHUNK // (residue[:, 0].size + table.shape[2] * residue[0, 0].size))
        for start in range(0, len(sets), step):
            part = slice(start, start + step)
            # The series of Π_b 1/(ζ + x_b − 2Δ).
            series = np.zeros((self.n, len(sets[part])), dtype=self.rows.dtype)
            series[0] = 1
            for column in sets[part].T:
                inverse = 1 / (self.nodes[column] - 2 * self.delta)
                series[0] *= inverse
                for order in range(1, self.n):
                    series[order] = (series[order] - series[order - 1]) * inverse
            weights = np.tensordot(series, residue, (0, 1))
            summed = table[part].swapaxes(1, 2) @ weights.reshape(*weights.shape[:2], -1)
            summed = summed.reshape(*summed.shape[:2], -1, self.n).swapaxes(1, 2)
            result[part, :, holes] = summed[:, :, parents[holes], legs[holes] - self.n]
        return result


def density_matrix(delta: float, nodes: Complexes, rows: Complexes) -> Complexes:
    """That of n sites, from the nodes x and their rows W of n numbers. The first site is the highest bit."""
    n, total = rows.shape[1], _Sum(delta, nodes, rows)
    words, tables = _words(n), _minors(rows)
    places: dict[Word, int] = {(): 0}
    for n_summed in range(1, n + 1):
        begun = sorted({word[:n_summed] for word in words})
        parents, legs = np.array([(places[word[:-1]], word[-1]) for word in begun]).T
        following = {}
        for n_open in range(n - n_summed + 1):
            step = (n - n_summed - n_open, n_open, parents, legs)
            is_first = n_open not in tables
            table = total.first_node(tables[1], legs) if is_first else total.node(tables.pop(n_open), *step)
            table += total.residue(tables[n_open + 1], *step)
            following[n_open] = table
        tables, places = following, {word: place for place, word in enumerate(begun)}
        progress.advance(1)
    matrix = np.zeros((2**n, 2**n), dtype=complex)
    matrix[tuple(np.array([words[word] for word in places]).T)] = tables[0][0, 0]
    return matrix * (-1) ** (n * (n - 1) // 2)
