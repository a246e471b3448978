"""From the roots of an eigenstate to its truncated tensors: choose a product, form it, and clean it."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..model import extended
from ..model.hamiltonian import Hamiltonian
from ..model.roots import Roots
from ..model.scattering import xxz_amplitudes
from ..runtime import memory, progress
from ..solver import equations
from ..tensors.blocks import Network, live_blocks
from . import rows
from .checks import mismatch, probes
from .engine import TruncatedEngine
from .products import Waves, bethe_rows, free_rows, levelled_order, outward_order, product
from .sandwich import Row, Site, blas_for
from .sweeps import cleaned

Recipe = Callable[[], Iterator[Row]]

# Recipes are compared at an eighth of the bond dimension, or at this one if it is more.
_TRIAL_BOND = 48
# A state whose mismatch is below this has nothing to gain from sweeps.
_CLEAN = 1e-11
# A product of B operators whose mismatch is above this may be worse than free fermions.
_POOR = 0.05
# Sweeps that multiply the mismatch by this are undone.
_DRIFTED = 3
# The matrices of a bond's size that each site holds at the peak: tensors, and eight environments.
_MATRICES_PER_SITE = 14


class Candidate(NamedTuple):
    """Normalised right-canonical tensors, and their `mismatch` with the roots."""

    sites: list[Site]
    mismatch: float


def require_memory(n_sites: int, n_magnons: int, max_bond: int) -> None:
    """Refuse a state whose sweeps would not fit. The blocks fill at most about a third of a matrix."""
    bond = min(max_bond, 2 ** min(n_magnons, n_sites // 2, 64))
    narrow = [min(bond, 2**cut) for cut in range(min(n_sites // 2, bond.bit_length()))] * 2
    entries = sum(size**2 for size in narrow) + (n_sites - len(narrow) + 6) * bond**2
    memory.require(
        16 * _MATRICES_PER_SITE * entries // 3 + 30_000 * n_sites,
        f"a compressed state of {n_sites} sites and bond {bond}",
        "lower max_bond, or use fewer sites",
    )


def _free_waves(chain: Hamiltonian, quantum_numbers: NDArray[np.float64]) -> Waves:
    """The magnons that have these quantum numbers at Δ = 0, without fields."""
    if chain.is_open:
        return -np.exp(-1j * math.pi * quantum_numbers / (chain.n_sites + 1))
    return -np.exp(-1j * (math.tau * quantum_numbers - chain.twist) / chain.n_sites)


def _recipes(chain: Hamiltonian, x: Waves) -> list[Recipe]:
    """The products that are worth a trial."""
    if chain.delta == 0:
        return [partial(free_rows, chain, x)]
    outward, levelled = outward_order(x), levelled_order(chain, x)
    # The powers are empirical. A stronger repulsion wants a stronger metric.
    extra = float(np.clip(0.15 * (chain.delta - 0.5), 0, 0.25))
    choices = [(outward, 0.0), (outward, 0.5 if chain.is_open else 0.4 + extra), (levelled, 0.25 + extra)]
    return [partial(bethe_rows, chain, *choice) for choice in choices]


def has_exact_string(roots: Roots) -> bool:
    """Whether some s_ab is zero to rounding beside s_ba, so that a product of B operators cancels."""
    with extended.precision(64):
        s = abs(xxz_amplitudes(roots))
        return roots.delta != 0 and any(
            below < 1e-10 * above for below, above in zip(s.flat, s.T.flat, strict=True)
        )


def measured(sites: list[Site], checks: list[Row], bond: int) -> Candidate:
    """The tensors, with their mismatch under the transfer matrices `checks`."""
    with blas_for(bond), progress.task("checking the state", len(sites) * len(checks)):
        return Candidate(sites, mismatch(sites, checks))


def _floor(sites: list[Site], max_bond: int) -> float:
    """About the mismatch that truncation alone causes, from the last Schmidt value of each full bond."""
    spectra = map(TruncatedEngine(sites).schmidt_values, range(len(sites)))
    return max_bond / 4 * sum(float(values[-1]) ** 2 for values in spectra if len(values) == max_bond)


def untruncated(chain: Hamiltonian, roots: Roots, canonical: Network) -> Candidate:
    """The exact canonical form, where it is small enough to be kept whole."""
    blocks = (live_blocks(canonical, site) for site in range(chain.n_sites))
    sites = [{key: block.T.copy() for key, block in site.items()} for site in blocks]
    return measured(sites, probes(chain, roots), 2 ** len(roots))


def build(
    chain: Hamiltonian, roots: Roots, quantum_numbers: NDArray[np.float64] | None, max_bond: int
) -> Candidate:
    """The best state that is found for the roots of an eigenstate."""
    n_sites, checks = chain.n_sites, probes(chain, roots)
    with extended.precision(roots.bits + 64):
        x = extended.to_complex(roots.x())

    def formed(recipe: Recipe, bond: int, task: str = "creating magnons") -> Candidate:
        with progress.task(task, 2 * n_sites * len(x)):
            sites = product(recipe(), n_sites, bond)
        return measured(sites, checks, bond)

    def best_product(recipes: list[Recipe]) -> Candidate:
        if len(recipes) == 1:
            return formed(recipes[0], max_bond)
        bond = min(max_bond, max(_TRIAL_BOND, max_bond // 8))
        trials = [formed(recipe, bond, f"trial product {n + 1}") for n, recipe in enumerate(recipes)]
        best = int(np.argmin([trial.mismatch for trial in trials]))
        return trials[best] if bond == max_bond else formed(recipes[best], max_bond)

    with blas_for(max_bond):
        state = best_product(_recipes(chain, x))
        if state.mismatch > _POOR and quantum_numbers is not None and chain.delta != 0:
            free = formed(partial(free_rows, chain, _free_waves(chain, quantum_numbers)), max_bond)
            state = free if free.mismatch < state.mismatch else state
        if state.mismatch > _CLEAN and state.mismatch > _floor(state.sites, max_bond):
            row = rows.hamiltonian(chain, equations.excitation_energy(chain, roots))
            swept = measured(cleaned(state.sites, row, max_bond), checks, max_bond)
            # Between levels that H can hardly tell apart, sweeps drift to a mixture that is less entangled.
            state = swept if swept.mismatch < _DRIFTED * state.mismatch else state
    return state
