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


def geometric_sums(n_magnons: int, n_products: float, n_single_sites: float) -> float:
    """The time of the closed form, with the recursions that precede it."""
    terms = n_products * _product_terms(n_magnons) + (4 + n_single_sites) * _site_terms(n_magnons)
    return 2.5e-3 + terms * (1e-6 + 1e-7 * n_magnons**2) + 2e-5 * n_magnons * (n_products + n_single_sites)


def string_seconds(n_magnons: int, n_sites: int, sites: Sequence[int], n_strings: float = 1) -> float:
    """The time for `n_strings` products of operators on these sites."""
    shortest = shortest_jump(n_magnons)
    gaps = [stop - start - 1 for start, stop in pairwise([-1, *sorted(sites), n_sites])] if sites else []
    n_products = max(0, 2 * sum(gap >= shortest for gap in gaps) - 2)
    n_single_sites = len(sites) + sum(gap for gap in gaps if gap < shortest)
    return geometric_sums(n_magnons, n_strings * n_products, n_strings * n_single_sites)


def density_matrix_seconds(n_magnons: int, n_sites: int, sites: Sequence[int]) -> float:
    """The time for the density matrix of these sites, half of which are opened from each end."""
    half = (len(sites) + 1) // 2
    # More sites have smaller entries, which take more bits.
    return string_seconds(n_magnons, n_sites, sites, half * 4.0 ** min(100, half))
