"""Sweeps that clean a state of what lies far from its own energy.

On each pair of neighbouring sites, a few Lanczos steps of the projected H − E give the vector on which it is
smallest. That damps errors above E and below it alike, so an excited state stays where it is. Errors at
nearly the same energy are left: the state must be close already.
"""

from collections.abc import Callable, Sequence
from itertools import accumulate, islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..runtime import progress
from ..tensors.blocks import Block
from .sandwich import (
    Environment,
    Row,
    Site,
    Sizes,
    closed,
    edge,
    environments,
    fused,
    left_sizes,
    mirrored,
    mirrored_site,
    opened,
    spans,
    unfused,
)
from .truncation import leading_vectors

Vector = NDArray[Any]
#: For each channel and sector, the parts (rows, columns, matrix) of an operator on a bond and a site.
Half = dict[tuple[int, int], list[tuple[slice, slice, Block]]]

LANCZOS_STEPS = 4
_MOST_SWEEPS = 24
# Sweeping stops when the residual is more than this fraction of the one before.
_STALLED = 0.7
# A residual, or a Schmidt value, below this is rounding.
_ROUNDING = 1e-13


def _half(environment: Environment, row: Row, site: int, sizes: Sizes) -> Half:
    weights, charges = row.weights[site], row.charges[site + 1]
    parts: dict[tuple[int, int, int, int], Block] = {}
    for w, onward, out, i in np.argwhere(weights).tolist():
        for r in sizes:
            if (w, r) in environment and r + row.charges[site][w] in sizes:
                key = (onward, r - i, out, i)
                parts[key] = parts.get(key, 0) + weights[w, onward, out, i] * environment[w, r]
    half: Half = {}
    for (w, r, out, i), matrix in parts.items():
        rows, columns = spans(sizes, r + charges[w])[out], spans(sizes, r)[i]
        half.setdefault((w, r), []).append((rows, columns, _scalar_if_uniform(matrix)))
    return half


def _scalar_if_uniform(matrix: Block) -> Block:
    """A multiple of the identity as its factor. Half the parts of a Hamiltonian are such."""
    factor = matrix[0, 0]
    is_uniform = len(matrix) == matrix.shape[1] and (
        abs(matrix - factor * np.eye(len(matrix))).max() <= _ROUNDING * abs(factor)
    )
    return np.array(factor) if is_uniform else matrix


def _times(part: Block, matrix: Block) -> Block:
    return part @ matrix if part.ndim else part * matrix


def _hull(slices: list[slice]) -> slice:
    return slice(min(part.start for part in slices), max(part.stop for part in slices))


class _Pair:
    """The space of two sites between their outer bonds: one matrix for each sector of the bond inside."""

    def __init__(self, left: Sizes, right: Sizes) -> None:
        sectors = range(min(left) - 1, max(left) + 1)
        shapes = {r: (spans(left, r)[1].stop, spans(right, -r)[1].stop) for r in sectors}
        self._shapes = {r: shape for r, shape in shapes.items() if all(shape)}
        self._ends = list(accumulate(rows * columns for rows, columns in self._shapes.values()))

    def matrices(self, vector: Vector) -> dict[int, Block]:
        """Views of a vector."""
        parts = np.split(vector, self._ends[:-1])
        return {r: part.reshape(shape) for (r, shape), part in zip(self._shapes.items(), parts, strict=True)}

    def vector(self, left: dict[int, Block], right: dict[int, Block]) -> Vector:
        """The product of two `fused` sites, of which the second is mirrored."""
        vector = np.zeros(self._ends[-1], dtype=complex)
        for r, matrix in self.matrices(vector).items():
            if r in left and -r in right:
                matrix[:] = left[r] @ right[-r].T
        return vector

    def action(self, left: Half, right: Half, charges: Sequence[int]) -> Callable[[Vector], Vector]:
        """The operator of two halves."""
        paths = [
            (r, r + charges[w], parts, right[w, -r])
            for (w, r), parts in left.items()
            if (w, -r) in right and r in self._shapes and r + charges[w] in self._shapes
        ]

        def act(vector: Vector) -> Vector:
            result = np.zeros_like(vector)
            source, target = self.matrices(vector), self.matrices(result)
            for r, onward, lefts, rights in paths:
                # Only the spins that the other half takes, and that this one gives, are multiplied.
                taken = _hull([columns for _, columns, _ in rights])
                given = _hull([rows for rows, _, _ in lefts])
                middle = np.zeros((len(target[onward]), source[r].shape[1]), dtype=complex)
                for rows, columns, matrix in lefts:
                    middle[rows, taken] += _times(matrix, source[r][columns, taken])
                for rows, columns, matrix in rights:
                    target[onward][given, rows] += _times(matrix, middle[given, columns].T).T
            return result

        return act


def _filtered(act: Callable[[Vector], Vector], start: Vector) -> tuple[Vector, float]:
    """The unit vector of a Krylov space on which an operator is smallest, and its size on `start`."""
    basis = np.zeros((LANCZOS_STEPS + 1, len(start)), dtype=complex)
    basis[0] = start / np.linalg.norm(start)
    projected = np.zeros((LANCZOS_STEPS + 1, LANCZOS_STEPS), dtype=complex)
    for step in range(LANCZOS_STEPS):
        vector, known = act(basis[step]), basis[: step + 1]
        for _ in range(2):
            components = (known @ vector.conj()).conj()
            projected[: step + 1, step] += components
            vector -= components @ known
        projected[step + 1, step] = length = np.linalg.norm(vector)
        if length < 100 * _ROUNDING:
            break
        basis[step + 1] = vector / length
    best = np.linalg.svd(projected[: step + 2, : step + 1])[2][-1].conj()
    return best @ basis[: step + 1], float(np.linalg.norm(projected[:, 0]))


def _sweep(
    sites: Sequence[Site], row: Row, rights: list[Environment], max_bond: int
) -> tuple[list[Site], list[Environment], float]:
    """From right-canonical to left-canonical, using up `rights`.

    Returns the sites, the environments for the sweep back, and the sum of the squared residuals that it met.
    """
    back, reversed_row, last = mirrored(sites), row.mirrored(), len(sites) - 2
    centre, sizes = sites[0], left_sizes(sites[0])
    done, lefts, residual = [], [edge(sites)], 0.0
    for site in range(last + 1):
        other, beyond = back[last - site], left_sizes(back[last - site])
        pair, charges = _Pair(sizes, beyond), row.charges[site + 1]
        halves = _half(lefts[-1], row, site, sizes), _half(rights.pop(), reversed_row, last - site, beyond)
        start = pair.vector(fused(centre, sizes), fused(other, beyond))
        vector, met = _filtered(pair.action(*halves, charges), start)
        residual += met**2
        matrices = pair.matrices(vector)
        basis = leading_vectors(matrices, max_bond, _ROUNDING)
        done.append(unfused(basis, sizes))
        if site < last:
            lefts.append(closed(opened(lefts[-1], done[-1], row, site, sizes), basis, charges))
        centre = mirrored_site(unfused({-r: matrices[r].T @ u.conj() for r, u in basis.items()}, beyond))
        sizes = {r: u.shape[1] for r, u in basis.items()}
        progress.advance(1)
    norm = np.linalg.norm([np.linalg.norm(block) for block in centre.values()])
    return [*done, {key: block / norm for key, block in centre.items()}], lefts, residual


def cleaned(sites: list[Site], row: Row, max_bond: int) -> list[Site]:
    """Sweep right-canonical `sites` there and back until `row`, which is H − E, gets no smaller on them."""
    n_sites, back = len(sites), mirrored(sites)
    with progress.task("preparing to clean", n_sites):
        rights = list(islice(environments(back, row.mirrored(), back), n_sites - 1))
    del back
    for number in range(_MOST_SWEEPS // 2):
        with progress.task(f"cleaning, pass {number + 1}", 2 * n_sites):
            sites, lefts, there = _sweep(sites, row, rights, max_bond)
            sites, rights, residual = _sweep(mirrored(sites), row.mirrored(), lefts, max_bond)
        sites = mirrored(sites)
        if residual < 1e-20 or residual > _STALLED * there:
            break
    return sites
