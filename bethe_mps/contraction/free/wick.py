"""Matrix elements between Slater determinants, by Wick's theorem.

The Jordan–Wigner map σ⁻_j = c†_j Π_{l<j} Z_l makes an off-diagonal operator linear in the fermions,
γ = u c + v c†, and a diagonal one a product of two such. The strings of Z only change the sign of the ket's
orbitals on the sites with an odd number of off-diagonal operators to their right. What is left is

    ⟨0| b_M' … b_1 · γ_1 … γ_K · a†_1 … a†_M |0⟩,

the Pfaffian of the contractions of pairs. If each γ is c or c† alone, it is a bordered determinant. Every
minor is itself a matrix element of order 1, so rounding errors are not amplified.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations, product

import numpy as np

from ...model.operators import NAMED, Matrix
from ...runtime import memory, progress
from ...tensors.orbitals import Orbitals
from ..transfer import Values

# The entries of one batch of determinants.
_BATCH_ENTRIES = 2**17


def pfaffian(matrix: Matrix) -> complex:
    """The Pfaffian of an antisymmetric matrix of even size, by elimination with pivoting."""
    rest, value = np.array(matrix, dtype=complex), 1 + 0j
    while len(rest):
        pivot = 1 + int(abs(rest[0, 1:]).argmax())
        if abs(rest[0, pivot]) < 1e-290:
            return 0j
        if pivot != 1:
            rest[[1, pivot]] = rest[[pivot, 1]]
            rest[:, [1, pivot]] = rest[:, [pivot, 1]]
            value = -value
        value *= rest[0, 1]
        update = np.outer(rest[1, 2:], rest[0, 2:] / rest[0, 1])
        rest = rest[2:, 2:] + (update - update.T)
    return complex(value)


def _signed_overlaps(bra: Orbitals, ket: Orbitals, odd_sites: Sequence[int]) -> Matrix:
    """The overlaps of the orbitals, with the strings of Z that end at the increasing `odd_sites`."""
    signs = [(-1) ** n for n in range(len(odd_sites), -1, -1)]
    return ket.overlaps(bra, [0, *odd_sites, ket.n_sites], signs)


def _parts(operator: Matrix) -> list[tuple[bool, Matrix]]:
    """The diagonal and off-diagonal parts that are not zero, each with whether it is odd in the fermions."""
    parts = ((False, operator * NAMED["I"]), (True, operator * NAMED["X"]))
    return [(is_odd, part) for is_odd, part in parts if part.any()]


def string_cost(bra: Orbitals, ket: Orbitals, operators: Mapping[int, Matrix]) -> tuple[int, int]:
    """The number of Pfaffians in `string`, and the size of the largest."""
    n_mixed = sum(len(_parts(operator)) == 2 for operator in operators.values())
    n_linear = sum(
        max(
            (1 if is_odd else 2 * (abs(part[1, 1]) > abs(part[0, 0])) for is_odd, part in _parts(operator)),
            default=0,
        )
        for operator in operators.values()
    )
    return 2 ** max(0, n_mixed - 1), bra.n_magnons + ket.n_magnons + int(n_linear)


def _term(
    overlaps: Matrix, bra_rows: Matrix, ket_rows: Matrix, parts: Sequence[tuple[bool, Matrix]]
) -> complex:
    """One operator of definite parity for each row. `overlaps` and `ket_rows` hold the strings' signs."""
    scale, weights = 1 + 0j, np.zeros(len(parts), dtype=complex)
    linear: list[tuple[int, complex, complex]] = []
    for row, (is_odd, part) in enumerate(parts):
        size = abs(part).max()
        ((empty, removes), (adds, filled)), scale = part / size, scale * size
        if is_odd:
            linear.append((row, removes, adds))
        elif abs(part[1, 1]) > abs(part[0, 0]):
            linear += [(row, 1, 1), (row, filled, empty)]
        else:
            scale, weights[row] = scale * empty, filled / empty - 1
    overlaps = overlaps + (bra_rows.conj().T * weights) @ ket_rows
    n_bra, n_ket = overlaps.shape
    if not linear:
        return complex(scale * np.linalg.det(overlaps)) if n_bra == n_ket else 0j
    rows, u, v = map(np.array, zip(*linear, strict=True))
    if n_bra - n_ket > np.count_nonzero(v) - np.count_nonzero(v == 0) or (
        n_ket - n_bra > np.count_nonzero(u) - np.count_nonzero(u == 0)
    ):
        return 0j
    middle = slice(n_bra, n_bra + len(rows))
    pairs = np.zeros((middle.stop + n_ket,) * 2, dtype=complex)
    pairs[:n_bra, middle] = (bra_rows[rows].conj().T * v)[::-1]
    pairs[:n_bra, middle.stop :] = overlaps[::-1]
    pairs[middle, middle] = np.triu(np.outer(u, v) * (rows[:, None] == rows), 1)
    pairs[middle, middle.stop :] = u[:, None] * ket_rows[rows]
    return complex(scale * pfaffian(pairs - pairs.T))


def string(bra: Orbitals, ket: Orbitals, operators: Mapping[int, Matrix]) -> complex:
    """⟨bra| Π O_j |ket⟩. Each operator with both a diagonal and an off-diagonal part doubles the work."""
    n_terms, size = string_cost(bra, ket, operators)
    memory.require(80 * size**2, f"a string of {len(operators)} operators", "use a shorter one")
    sites = np.array(sorted(operators), dtype=np.int64)
    bra_rows, ket_rows, total = bra.rows(sites), ket.rows(sites), 0j
    with progress.task("expectation", n_terms):
        for parts in product(*(_parts(operators[site]) for site in sites)):
            is_odd = np.array([is_odd for is_odd, _ in parts], dtype=bool)
            if (is_odd.sum() + bra.n_magnons - ket.n_magnons) % 2 == 0:
                signs = (-1) ** (is_odd.sum() - is_odd.cumsum())
                overlaps = _signed_overlaps(bra, ket, sites[is_odd].tolist())
                total += _term(overlaps, bra_rows, signs[:, None] * ket_rows, parts)
                progress.advance(1)
    return total


def _bordered(overlaps: Matrix, bra_rows: Matrix, ket_rows: Matrix) -> Values:
    """Σ ψ(ket's sites, rest) ψ(bra's sites, rest)* over the rest, whose overlaps are given. It broadcasts."""
    n_rows, n_magnons = ket_rows.shape[-2:]
    batch = np.broadcast_shapes(overlaps.shape[:-2], bra_rows.shape[:-2], ket_rows.shape[:-2])
    matrix = np.zeros((*batch, n_magnons + n_rows, n_magnons + n_rows), dtype=complex)
    matrix[..., :n_magnons, :n_magnons] = overlaps
    matrix[..., :n_magnons, n_magnons:] = bra_rows.conj().swapaxes(-1, -2)
    matrix[..., n_magnons:, :n_magnons] = -ket_rows
    return np.linalg.det(matrix)


def _subsets(items: Sequence[int], step: int = 1) -> Iterator[tuple[int, ...]]:
    for size in range(0, len(items) + 1, step):
        yield from combinations(items, size)


def density_matrix(orbitals: Orbitals, sites: Sequence[int]) -> Matrix:
    """The reduced density matrix, the first of `sites` being the most significant bit."""
    ordered = np.array(sorted(sites), dtype=np.int64)
    bits = np.array([1 << (len(sites) - 1 - list(sites).index(site)) for site in ordered], dtype=np.int64)
    rows, places = orbitals.rows(ordered), range(len(sites))
    result = np.zeros((2 ** len(sites),) * 2, dtype=complex)
    with progress.task("density matrix", math.ceil(2 ** (len(sites) - 1))):
        for differing in _subsets(places, 2):
            signs = np.array([(-1) ** sum(other > place for other in differing) for place in places])
            rest = _signed_overlaps(orbitals, orbitals, ordered[list(differing)].tolist())
            rest = rest - (rows.conj().T * signs) @ rows
            shared = _subsets([place for place in places if place not in differing])
            for both, own in product(shared, combinations(differing, len(differing) // 2)):
                ket, bra = sorted({*both, *own}), sorted({*both, *differing} - {*own})
                if len(ket) <= orbitals.n_magnons and ket <= bra:
                    value = _bordered(rest, rows[bra], rows[ket])
                    i, j = bits[ket].sum(), bits[bra].sum()
                    result[i, j], result[j, i] = (value.real,) * 2 if i == j else (value, value.conj())
            progress.advance(1)
    return result


def hoppings(rows: Matrix) -> Values:
    """⟨σ⁺ σ⁻⟩ between the first of some consecutive rows of the orbitals and each of the others."""
    n_magnons = rows.shape[1]
    batch = 1 + _BATCH_ENTRIES // (n_magnons + 1) ** 2
    overlaps, values = np.eye(n_magnons, dtype=complex)[None], np.empty(len(rows) - 1, dtype=complex)
    for start in range(0, len(values), batch):
        # A bordered determinant does not depend on the weight of its own two sites in the overlaps.
        ends = rows[1 + start : 1 + start + batch, None]
        overlaps = overlaps[-1] - 2 * np.cumsum(ends.conj().swapaxes(1, 2) * ends, axis=0)
        values[start : start + batch] = _bordered(overlaps, ends, rows[:1])
        progress.report("correlator", start + len(ends), len(values))
    return values
