"""An MPS as the list of its blocks, and what is computed from that list."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from quimb.tensor import MatrixProductOperator
from scipy.linalg import block_diag

from . import arrays

#: The matrices of one site, by (left charge, right charge, spin). An end of the chain has the charge 0.
Matrices = dict[tuple[int, int, int], np.ndarray]


class Site(NamedTuple):
    """A tensor and the names of its legs."""

    tensor: Any
    left: str | None
    right: str | None
    spins: tuple[str, ...]


def sites_of(network: Any, *, closing: str | None = None) -> list[Site] | None:
    """The sites of an MPS or MPO, or None unless it is a chain of one tensor for each, with single bonds."""
    present = list(network.gen_sites_present())
    groups = [network.select_tensors(network.site_tag(site)) for site in present]
    if len(present) != network.num_tensors or any(len(group) != 1 for group in groups):
        return None
    tensors = [tensor for (tensor,) in groups]
    shared = [list(a.bonds(b)) for a, b in pairwise(tensors)]
    if any(len(names) != 1 for names in shared):
        return None
    bonds = [None, *(name for (name,) in shared), None]
    is_operator = isinstance(network, MatrixProductOperator)
    namers = (network.upper_ind, network.lower_ind) if is_operator else (network.site_ind,)
    sites = [
        Site(tensor, left, right, tuple(namer(site) for namer in namers))
        for site, tensor, (left, right) in zip(present, tensors, pairwise(bonds), strict=False)
    ]
    legs_match = all(
        set(site.tensor.inds) - {closing} == {site.left, site.right, *site.spins} - {None} for site in sites
    )
    return sites if legs_match else None


def matrices_of(site: Site) -> Matrices:
    """The blocks of a site of an MPS, with the charges that its array gives them."""
    bonds = (site.left, site.right)
    data = site.tensor.transpose(*filter(None, bonds), *site.spins).data
    return {
        (sector[0] if site.left else 0, sector[-2] if site.right else 0, sector[-1]): block.reshape(
            len(block) if site.left else 1, -1
        )
        for sector, block in data.blocks.items()
    }


def count_isometries(sites: list[Site], *, side: int) -> int:
    """How many sites are isometries, counted from the left (side 0) or the right (side 1) of the chain."""
    live, count = {0}, 0
    for here, following in pairwise(map(matrices_of, sites[::-1] if side else sites)):
        grams: dict[int, np.ndarray] = {}
        for sector, block in here.items():
            if sector[side] in live:
                block = block.T if side else block
                grams[sector[1 - side]] = grams.get(sector[1 - side], 0) + block.conj().T @ block
        live = set(grams)
        if not live or not {sector[side] for sector in following} <= live:
            break
        # The tolerances are those of quimb's test of a dense tensor.
        rtol, atol = (1e-5, 1e-6) if np.finfo(block.dtype).bits == 32 else (1e-9, 1e-11)
        if not all(np.allclose(gram, np.eye(len(gram)), rtol=rtol, atol=atol) for gram in grams.values()):
            break
        count += 1
    return count


def by_magnons(sites: list[Site]) -> list[Matrices]:
    """The blocks that some configuration passes through, with each charge counting the magnons to its right.

    Gates and decompositions shift the charges of a bond and reverse its direction.
    """
    chain, counts = [], {0: 0}
    for site in reversed(sites):
        blocks = {sector: block for sector, block in matrices_of(site).items() if sector[1] in counts}
        chain.append({(counts[r] + spin, counts[r], spin): block for (_, r, spin), block in blocks.items()})
        counts = {left: counts[right] + spin for left, right, spin in blocks}
    chain.reverse()
    for position in range(1, len(chain)):
        live = {right for _, right, _ in chain[position - 1]}
        chain[position] = {sector: block for sector, block in chain[position].items() if sector[0] in live}
    return chain


def _direct_sum(terms: tuple[Matrices, Matrices], site: Site) -> Any:
    """The array of one site in the sum of two states."""
    heights = [{left: len(block) for (left, _, _), block in term.items()} for term in terms]
    widths = [{right: block.shape[1] for (_, right, _), block in term.items()} for term in terms]
    kept = [axis for axis, bond in enumerate((site.left, site.right)) if bond]
    blocks = {}
    for sector in sorted({*terms[0], *terms[1]}):
        shapes = [(h.get(sector[0], 0), w.get(sector[1], 0)) for h, w in zip(heights, widths, strict=True)]
        block = block_diag(*(t.get(sector, np.zeros(shape)) for t, shape in zip(terms, shapes, strict=True)))
        ends = tuple(axis for axis in (0, 1) if axis not in kept)
        blocks[*(sector[axis] for axis in kept), sector[2]] = block.sum(axis=ends)[..., None].astype(complex)
    return arrays.from_blocks(blocks, [*(axis == 0 for axis in kept), False], range(len(kept), len(kept) + 1))


def add(sites: list[Site], others: list[Site]) -> bool:
    """Add a state to `sites` in place. Return False instead unless both are blocks of one sector."""
    if len(sites) != len(others) or not all(arrays.has_blocks(site.tensor.data) for site in others):
        return False
    chains = by_magnons(sites), by_magnons(others)
    ours, theirs = ({left for left, _, _ in chain[0]} for chain in chains)
    if ours != theirs or not ours:
        return False
    first = sites[0].tensor
    is_bra = first.data.indices[first.inds.index(sites[0].spins[0])].dual
    for site, terms in zip(sites, zip(*chains, strict=True), strict=True):
        data, names = _direct_sum(terms, site), [*filter(None, (site.left, site.right)), *site.spins]
        data = data.transpose([names.index(name) for name in site.tensor.inds])
        site.tensor.modify(data=arrays.reversed_legs(data) if is_bra else data)
    return True


def samples(sites: list[Site], rng: np.random.Generator) -> Iterator[tuple[list[int], float]]:
    """Configurations of a right-canonical MPS and their probabilities, drawn from `rng` as quimb does."""
    chain = [
        {(left, spin): (right, block) for (left, right, spin), block in matrices_of(site).items()}
        for site in sites
    ]
    while True:
        charge, vector, spins, probability = 0, np.ones(1), [], 1.0
        for steps in chain:
            options = {s: vector @ steps[charge, s][1] for s in (0, 1) if (charge, s) in steps}
            weights = np.array([np.linalg.norm(options.get(spin, 0)) ** 2 for spin in (0, 1)])
            chances = weights / weights.sum()
            spin = int(rng.choice(2, p=chances))
            charge, vector = steps[charge, spin][0], options[spin] / np.sqrt(weights[spin])
            spins.append(spin)
            probability *= chances[spin]
        yield spins, probability
