"""A matrix product operator between two states, in U(1) blocks.

    bra   r + q ──┬──             An environment has one matrix [bra, ket] for each channel w of the operator
                  │ out           and each sector r of the ket. The channel's charge q counts the magnons
    row       w ──W── w'          that the operator has yet to add.
                  │ in
    ket       r ──┴── r − in      Blocks are [left, right] here: the transposes of those of `tensors.blocks`.

Every sweep runs from left to right. To go back, the states and the row are mirrored, which negates all
sectors and charges.
"""

from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..runtime import progress
from ..runtime.threads import single_threaded_blas
from ..tensors.blocks import Block

#: The block for each spin and each sector on the left.
Site = dict[tuple[int, int], Block]
#: The matrix for each channel and each sector of the ket.
Environment = dict[tuple[int, int], Block]
#: The dimension of each sector of a bond.
Sizes = dict[int, int]


@dataclass(frozen=True)
class Row:
    """An operator: `weights[site][w, w', out, in]`, and the charge of each channel of a bond inside it.

    The two outer bonds have the one channel 0.
    """

    weights: Sequence[NDArray[Any]]
    charges: Sequence[Sequence[int]]

    @classmethod
    def between(
        cls, left: NDArray[Any], weights: Sequence[NDArray[Any]], right: NDArray[Any], charges: Sequence[int]
    ) -> "Row":
        """The row whose channels are closed by two vectors, each of which has one charge."""
        weights = list(weights)
        weights[0] = np.einsum("a,abij->bij", left, weights[0])[None]
        weights[-1] = np.einsum("abij,b->aij", weights[-1], right)[:, None]
        first, last = ([charges[int(np.argmax(abs(end)))]] for end in (left, right))
        if not any(np.iscomplex(tensor).any() for tensor in weights):
            weights = [tensor.real for tensor in weights]
        return cls(weights, [first, *[charges] * (len(weights) - 1), last])

    def mirrored(self) -> "Row":
        """The row as it is met from the right."""
        weights = [tensor.transpose(1, 0, 2, 3) for tensor in self.weights[::-1]]
        return Row(weights, [[-charge for charge in bond] for bond in self.charges[::-1]])


def mirrored_site(site: Site) -> Site:
    """A site as it is met from the right."""
    return {(i, i - r): block.T for (i, r), block in site.items()}


def mirrored(sites: Sequence[Site]) -> list[Site]:
    """A state as it is met from the right."""
    return [mirrored_site(site) for site in sites[::-1]]


def left_sizes(site: Site) -> Sizes:
    """The bond on the left of a site."""
    return {r: len(block) for (_, r), block in site.items()}


def edge(sites: Sequence[Site]) -> Environment:
    """The environment to the left of a ket."""
    return {(0, r): np.ones((1, 1)) for r in left_sizes(sites[0])}


def spans(sizes: Sizes, sector: int) -> tuple[slice, slice]:
    """The rows of the spins 0 and 1 when a bond and a site are fused into `sector` of the next bond."""
    first = sizes.get(sector, 0)
    return slice(0, first), slice(first, first + sizes.get(sector + 1, 0))


def fused(site: Site, sizes: Sizes) -> dict[int, Block]:
    """For each sector on the right of a site, the matrix whose rows are its left bond and its spin."""
    matrices: dict[int, Block] = {}
    for (i, r), block in site.items():
        rows = spans(sizes, r - i)
        if r - i not in matrices:
            matrices[r - i] = np.zeros((rows[1].stop, block.shape[1]), dtype=block.dtype)
        matrices[r - i][rows[i]] = block
    return matrices


def centre_matrices(factors: dict[int, Block], site: Site) -> tuple[dict[int, Block], Sizes]:
    """A site with a factor multiplied into each sector on its left: its `fused` form, and its new bond."""
    centre = {(i, r): factors[r] @ block for (i, r), block in site.items() if r in factors}
    return fused(centre, left_sizes(centre)), left_sizes(centre)


def unfused(matrices: dict[int, Block], sizes: Sizes) -> Site:
    """The inverse of `fused`."""
    return {
        (i, sector + i): matrix[rows]
        for sector, matrix in matrices.items()
        for i, rows in enumerate(spans(sizes, sector))
        if rows.stop > rows.start
    }


def opened(environment: Environment, ket: Site, row: Row, site: int, sizes: Sizes) -> Environment:
    """Take an environment over the ket and the row. Its rows are then the bra's bond `sizes` and its spin."""
    weights, charges = row.weights[site], row.charges[site + 1]
    terms: dict[tuple[int, int], list[tuple[int, int, Any]]] = {}
    for w, onward, out, i in np.argwhere(weights).tolist():
        terms.setdefault((w, i), []).append((onward, out, weights[w, onward, out, i]))
    dtype = np.result_type(weights, *{block.dtype for part in (environment, ket) for block in part.values()})
    result: Environment = {}
    for (w, r), matrix in environment.items():
        for i in (0, 1):
            if (i, r) in ket and (w, i) in terms and r + row.charges[site][w] in sizes:
                product = matrix @ ket[i, r]
                for onward, out, weight in terms[w, i]:
                    rows = spans(sizes, r - i + charges[onward])
                    if (onward, r - i) not in result:
                        result[onward, r - i] = np.zeros((rows[1].stop, product.shape[1]), dtype=dtype)
                    result[onward, r - i][rows[out]] += product if weight == 1 else weight * product
    return result


def closed(environment: Environment, bra: dict[int, Block], charges: Sequence[int]) -> Environment:
    """Take an `opened` environment over the `fused` bra."""
    adjoints = {sector: matrix.conj().T for sector, matrix in bra.items()}
    return {
        (w, r): adjoints[r + charges[w]] @ matrix
        for (w, r), matrix in environment.items()
        if r + charges[w] in adjoints
    }


def environments(bra: Sequence[Site], row: Row, ket: Sequence[Site]) -> Iterator[Environment]:
    """The environment of each bond, from the left end to the right one."""
    environment = edge(ket)
    yield environment
    for site, (upper, lower) in enumerate(zip(bra, ket, strict=True)):
        sizes = left_sizes(upper)
        parts = opened(environment, lower, row, site, sizes)
        environment = closed(parts, fused(upper, sizes), row.charges[site + 1])
        progress.advance(1)
        yield environment


def element(bra: Sequence[Site], row: Row, ket: Sequence[Site]) -> complex:
    """⟨bra| row |ket⟩."""
    last: Environment = {}
    for environment in environments(bra, row, ket):
        last = environment
    return complex(sum(matrix[0, 0] for matrix in last.values()))


def blas_for(bond: int) -> AbstractContextManager[Any]:
    """Limit BLAS to one thread, unless the blocks of such a bond are large enough to gain from more."""
    return single_threaded_blas(bond.bit_length())
