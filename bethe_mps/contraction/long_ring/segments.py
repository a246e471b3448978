"""The double layer of a segment of a ring, in closed form and in ball arithmetic.

A `Segment` E[A, A'] sums Ψ_A(n) Ψ'_A'(n')* over some consecutive sites, where the ket places the set A of its
magnons there and the bra the set A'. Neighbouring segments join by the associative product

    (E ⋆ G)[A, A'] = Σ_{B⊂A, B'⊂A'}  E[B, B'] G[A∖B, A'∖B'] W(B, A∖B) W'(B', A'∖B')*,

where W(B, C) = Π σ_ca over a ∈ B and c ∈ C, in the notation of `model.ansatz`. Moving a segment one site to
the right, D, multiplies each entry by λ = Π_A x · Π_A' x'*. Site 0 alone is 1 + h, with h = 1 on every pair
of single magnons. The two triangular recursions

    (λ − 1) V = V ⋆ h,        (1 − λ) U = h ⋆ DU,        V[∅, ∅] = U[∅, ∅] = 1

give D^j V ⋆ D^j (1 + h) = D^(j+1) V and U ⋆ V = 1. So the sites from i up to j, however many, are

    D^i U ⋆ D^j V,

which for one magnon is the geometric sum (λ^j − λ^i)/(λ − 1). Real momenta have λ = 1 at A = A'. To divide
all the same, every x is multiplied by 1 + ε. That multiplies each amplitude by a number within 2MNε of 1,
and costs about M log(1/ε) bits in cancellation.
"""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import combinations
from typing import NamedTuple

import numpy as np
from flint import acb, arb, ctx

from ...model import extended
from ...model.ansatz import Ansatz, subset_products
from ...model.extended import Balls
from ...model.operators import NAMED, Matrix
from ...runtime import progress
from ...runtime.caching import cached_property
from ...tensors.sectors import Indices, sectors
from . import costs

#: Blocks by the sizes of A and A'. Those left out are zero.
Segment = dict[tuple[int, int], Balls]


def no_sites() -> Segment:
    """The unit of the product."""
    return {(0, 0): np.full((1, 1), acb(1))}


def _add(segment: Segment, sizes: tuple[int, int], block: Balls) -> None:
    segment[sizes] = segment[sizes] + block if sizes in segment else block


def total(segments: Sequence[Segment]) -> Segment:
    """The sum of segments of the same sites."""
    result: Segment = {}
    for segment in segments:
        for sizes, block in segment.items():
            _add(result, sizes, block)
    return result


@lru_cache(maxsize=256)
def _halves(n_magnons: int, n_left: int, n_right: int) -> tuple[Indices, Indices]:
    """For each set of `n_left` + `n_right` magnons, the ways to divide it, as places in the two sectors."""
    tables = sectors(n_magnons)
    whole, bits = tables.states[n_left + n_right], 1 << tables.members[n_left + n_right].astype(np.int64)
    choices = combinations(range(n_left + n_right), n_left)
    left = np.column_stack([bits[:, list(choice)].sum(axis=1) for choice in choices])
    right = whole[:, None] - left
    return np.searchsorted(tables.states[n_left], left), np.searchsorted(tables.states[n_right], right)


class Splits(NamedTuple):
    """A row for each set A and a column for each B ⊂ A: the places of B and A∖B, and W(B, A∖B)."""

    left: Indices
    right: Indices
    weights: Balls


class Layer:
    """The ket, or the conjugate of the bra, with every x times 1 + 2^−`depth`. It keeps one precision."""

    def __init__(self, ansatz: Ansatz, depth: int, *, is_bra: bool) -> None:
        self.n_magnons, self._sectors = ansatz.n_magnons, sectors(ansatz.n_magnons)
        x, pairs = ansatz.plane_waves()[0] * (1 + arb((1, -depth))), ansatz.pair_factors()[0]
        self._x = x.conj() if is_bra else x
        self._edges = subset_products(pairs.conj() if is_bra else pairs)
        self._splits: dict[tuple[int, int], Splits] = {}

    def waves(self, site: int) -> Balls:
        """x^`site`."""
        with extended.precision(ctx.prec + 2 * site.bit_length()):
            return self._x**site

    def powers(self, site: int) -> list[Balls]:
        """Π_A x^`site`, by sector."""
        products = extended.balls(subset_products(self.waves(site)))
        return [products[states] for states in self._sectors.states]

    def splits(self, n_left: int, n_right: int) -> Splits:
        """The ways to put `n_left` magnons to the left of `n_right` others."""
        if (n_left, n_right) not in self._splits:
            left, right = _halves(self.n_magnons, n_left, n_right)
            later, earlier = self._sectors.states[n_right][right], self._sectors.members[n_left][left]
            weights = self._edges[later[..., None], earlier].prod(axis=2, initial=acb(1))
            self._splits[n_left, n_right] = Splits(left, right, weights)
        return self._splits[n_left, n_right]

    def placed(self, block: Balls, size: int, waves: Balls | None, *, on_left: bool) -> Balls:
        """Add one magnon to the rows' sets of `size`, beside the others and with the weights `waves`."""
        if on_left:
            single, rest, weights = self.splits(1, size)
        else:
            rest, single, weights = self.splits(size, 1)
        weights = weights if waves is None else weights * waves[single]
        return np.array([row @ block[places] for row, places in zip(weights, rest, strict=True)])


class Segments:
    """The segments of ⟨bra|ket⟩. Make it and use it at one working precision."""

    def __init__(self, ket: Ansatz, bra: Ansatz, depth: int) -> None:
        self.ket, self.bra = Layer(ket, depth, is_bra=False), Layer(bra, depth, is_bra=True)
        self.n_sites, self._most = ket.n_sites, min(ket.n_magnons, bra.n_magnons)
        self._shortest_jump = costs.shortest_jump(max(ket.n_magnons, bra.n_magnons))

    def _solution(self, *, on_left: bool) -> Segment:
        """U if `on_left`, or else V."""
        result, kets, bras = no_sites(), self.ket.powers(1), self.bra.powers(1)
        block = result[0, 0]
        for size in range(1, self._most + 1):
            block = self.ket.placed(block, size - 1, None, on_left=on_left)
            block = self.bra.placed(block.T, size - 1, None, on_left=on_left).T
            ratios = np.outer(kets[size], bras[size])
            result[size, size] = block / (1 - ratios if on_left else ratios - 1)
            block = result[size, size] * ratios if on_left else result[size, size]
        return result

    @cached_property
    def _opening(self) -> Segment:
        return self._solution(on_left=True)

    @cached_property
    def _closing(self) -> Segment:
        return self._solution(on_left=False)

    def _moved(self, segment: Segment, distance: int) -> Segment:
        kets, bras = self.ket.powers(distance), self.bra.powers(distance)
        return {(r, s): block * kets[r][:, None] * bras[s] for (r, s), block in segment.items()}

    def opening(self, bond: int) -> Segment:
        """D^`bond` U."""
        return self._moved(self._opening, bond) if bond else self._opening

    def closing(self, bond: int) -> Segment:
        """D^`bond` V."""
        return self._moved(self._closing, bond) if bond else self._closing

    def summed(self, segment: Segment, count: int) -> Segment:
        """Σ D^j `segment` over j < `count`, for a segment that holds at least one magnon."""
        kets, bras = self.ket.powers(1), self.bra.powers(1)
        last_kets, last_bras = self.ket.powers(count), self.bra.powers(count)
        return {
            (r, s): block * (np.outer(last_kets[r], last_bras[s]) - 1) / (np.outer(kets[r], bras[s]) - 1)
            for (r, s), block in segment.items()
        }

    def _rows(self, first: Balls, second: Balls, ket: Splits, bra: Splits) -> Iterator[Balls]:
        for left, right, weights in zip(*ket, strict=True):
            terms = (first[left] * weights[:, None])[:, bra.left] * second[right][:, bra.right]
            yield (terms.sum(axis=0) * bra.weights).sum(axis=1)

    def product(self, left: Segment, right: Segment) -> Segment:
        """`left` ⋆ `right`."""
        result: Segment = {}
        for (r, s), first in left.items():
            for (t, u), second in right.items():
                if r + t > self.ket.n_magnons or s + u > self.bra.n_magnons:
                    continue
                if r == s == 0 or t == u == 0:
                    block = first * second
                else:
                    rows = self._rows(first, second, self.ket.splits(r, t), self.bra.splits(s, u))
                    block = np.array(list(rows))
                _add(result, (r + t, s + u), block)
        return result

    def with_site(self, segment: Segment, site: int, operator: Matrix, *, on_left: bool = False) -> Segment:
        """`segment` and the site beside it, on which `operator` acts."""
        kets, bras = self.ket.waves(site), self.bra.waves(site)
        result: Segment = {}
        for (r, s), block in segment.items():
            for ket in range(1 + (r < self.ket.n_magnons)):
                if not operator[:, ket].any():
                    continue
                half = self.ket.placed(block, r, kets, on_left=on_left) if ket else block
                for bra in range(1 + (s < self.bra.n_magnons)):
                    if entry := complex(operator[bra, ket]):
                        whole = self.bra.placed(half.T, s, bras, on_left=on_left).T if bra else half
                        _add(result, (r + ket, s + bra), whole if entry == 1 else whole * acb(entry))
        return result

    def plain(self, start: int, stop: int) -> Segment:
        """The sites from `start` up to `stop`, with no operator."""
        if stop - start >= self._shortest_jump:
            return self.product(self.opening(start), self.closing(stop))
        return self.lengthened([no_sites()], start, stop)[0]

    def lengthened(
        self, segments: Sequence[Segment], start: int, stop: int, *, on_left: bool = False
    ) -> list[Segment]:
        """Each of `segments` and the plain sites from `start` up to `stop` beside it."""
        if stop - start >= self._shortest_jump:
            gap = self.plain(start, stop)
            segments = [self.product(gap, one) if on_left else self.product(one, gap) for one in segments]
        else:
            for site in range(start, stop)[:: -1 if on_left else 1]:
                segments = [self.with_site(one, site, NAMED["I"], on_left=on_left) for one in segments]
        progress.advance(stop - start)
        return list(segments)

    def facing(self, right: Segment) -> Segment:
        """A segment that ends the chain, by the sets that it leaves to the other sites, with their W."""
        result = {}
        for (t, u), block in right.items():
            r, s = self.ket.n_magnons - t, self.bra.n_magnons - u
            ket, bra = self.ket.splits(r, t), self.bra.splits(s, u)
            result[r, s] = np.empty_like(block)
            weights = np.outer(ket.weights[0], bra.weights[0])
            result[r, s][np.ix_(ket.left[0], bra.left[0])] = (
                block[np.ix_(ket.right[0], bra.right[0])] * weights
            )
        return result

    def close(self, lefts: Sequence[Segment], rights: Sequence[Segment]) -> Balls:
        """The entry of `left` ⋆ `right` that holds every magnon, for each pair."""
        rights = [self.facing(right) for right in rights]
        result = np.full((len(lefts), len(rights)), acb(0))
        for sizes in sorted(set().union(*lefts) & set().union(*rights)):
            rows, columns = ([i for i, one in enumerate(side) if sizes in one] for side in (lefts, rights))
            result[np.ix_(rows, columns)] += extended.product(
                np.array([lefts[i][sizes].ravel() for i in rows]),
                np.array([rights[i][sizes].ravel() for i in columns]).T,
            )
        return result

    def whole(self) -> acb:
        """⟨bra|ket⟩, which takes no product."""
        return self.close([self.opening(0)], [self.closing(self.n_sites)])[0, 0]
