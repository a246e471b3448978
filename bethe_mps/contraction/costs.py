"""Rough running times in seconds: they choose between routes, and refuse work that would not end."""

import math

from ..errors import TooLargeError
from ..tensors.sectors import block_entries
from ..tensors.stable_gauge import ROUNDING, TOLERANCE

#: Shorter chains are always swept, since one sweep for the norm then serves their curves too.
SHORTEST_LONG_CHAIN = 20_000
#: More magnons than this are beyond the memory of any machine in ball arithmetic.
MOST_MAGNONS = 16
#: A time that is not worth saving at the price of relative accuracy.
BRIEF_SECONDS = 1.0
#: The longest estimate that a long chain's calculation may have.
MOST_SECONDS = 4 * 3600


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


def qr_sweep(n_sites: int, n_magnons: int) -> float:
    """The time of one sweep of QR factorisations."""
    return n_sites * (1e-5 * (n_magnons + 1) + 2e-9 * block_entries(n_magnons) ** 1.5)


def sweep(n_sites: int, n_magnons: int) -> float:
    """The time of one sweep of the double layer, by the sparse kernel unless rounding rules that out."""
    if ROUNDING * math.sqrt(n_sites) > TOLERANCE:
        return qr_sweep(n_sites, n_magnons)
    return n_sites * (2e-7 + 1e-9 * _site_terms(n_magnons))


def require(seconds: float, work: str, mend: str) -> None:
    """Raise `TooLargeError` if `work` would take many hours."""
    if seconds > MOST_SECONDS:
        hours = seconds / 3600
        time = f"{hours:.0f} hours" if hours < 72 else f"{hours / 24:.3g} days"
        raise TooLargeError(f"{work} would take about {time}: {mend}")
