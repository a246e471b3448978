"""Rough running times of geometric sums, in seconds."""

import math
from collections.abc import Sequence
from itertools import pairwise

from ...tensors.sectors import block_entries


def _product_terms(n_magnons: int) -> int:
    return sum(math.comb(n_magnons, r) ** 2 * math.comb(2 * r, r) for r in range(n_magnons + 1))


def _site_terms(n_magnons: int) -> int:
    return (n_magnons + 1) * block_entries(n_magnons)


def shortest_jump(n_magnons: int) -> int:
    """The fewest plain sites that are cheaper in closed form than one at a time."""
    return 1 + 2 * _product_terms(n_magnons) // _site_terms(n_magnons)


def geometric_sums(n_magnons: int, n_products: int, n_single_sites: int) -> float:
    """The time of the closed form, with the recursions that precede it."""
    terms = n_products * _product_terms(n_magnons) + (4 + n_single_sites) * _site_terms(n_magnons)
    return terms * (1e-6 + 1e-7 * n_magnons**2) + 1e-4 * (n_products + n_single_sites)


def string_seconds(n_magnons: int, n_sites: int, sites: Sequence[int]) -> float:
    """The time for operators on these sites."""
    shortest = shortest_jump(n_magnons)
    gaps = [stop - start - 1 for start, stop in pairwise([-1, *sorted(sites), n_sites])] if sites else []
    n_products = max(0, 2 * sum(gap >= shortest for gap in gaps) - 2)
    return geometric_sums(n_magnons, n_products, len(sites) + sum(g for g in gaps if g < shortest))


def density_matrix_seconds(n_magnons: int, n_sites: int, sites: Sequence[int]) -> float:
    """The time for the density matrix of these sites, half of which are opened from each end."""
    return 4.0 ** min(100, (len(sites) + 1) // 2) * string_seconds(n_magnons, n_sites, sites)
