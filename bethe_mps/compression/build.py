"""From the roots of an eigenstate to its truncated tensors: choose a product, form it, and clean it."""

import math
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from numpy.typing import NDArray

from .. import memory, progress
from ..model import extended
from ..model.hamiltonian import Hamiltonian
from ..model.roots import Roots
from ..solver import equations
from . import rows
from .checks import mismatch, probes
from .products import Waves, bethe_rows, free_rows, levelled_order, outward_order, product
from .sandwich import Row, Site, blas_for
from .sweeps import cleaned

Recipe = Callable[[], Iterator[Row]]

# Recipes are compared at this bond dimension.
_TRIAL_BOND = 48
# The powers of the metric that are tried with each order.
_OUTWARD_POWERS, _LEVELLED_POWERS = (0.0, 0.4), (0.12, 0.25)
# A state whose mismatch is below this has nothing to gain from sweeps.
_CLEAN = 1e-12
# A product of B operators whose mismatch is above this may be worse than free fermions.
_POOR = 0.05
# The matrices of a bond's size that each site holds at the peak: tensors, and eight environments.
_MATRICES_PER_SITE = 14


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


def build(
    chain: Hamiltonian, roots: Roots, quantum_numbers: NDArray[np.float64] | None, max_bond: int
) -> tuple[list[Site], float]:
    """The normalised right-canonical tensors, and their `mismatch`."""
    n_sites, checks = chain.n_sites, probes(chain, roots)
    with extended.precision(roots.bits + 64):
        x = extended.to_complex(roots.x())

    def measured(sites: list[Site]) -> tuple[list[Site], float]:
        with progress.task("checking the state", n_sites * len(checks)):
            return sites, mismatch(sites, checks)

    def formed(recipe: Recipe, bond: int, task: str = "creating magnons") -> tuple[list[Site], float]:
        with progress.task(task, 2 * n_sites * len(x)):
            return measured(product(recipe(), n_sites, bond))

    recipes: list[Recipe] = [
        partial(bethe_rows, chain, order, power)
        for order, powers in (
            (outward_order(x), _OUTWARD_POWERS),
            (levelled_order(chain, x), _LEVELLED_POWERS),
        )
        for power in powers
    ]
    with blas_for(max_bond):
        if chain.delta == 0:
            sites, off = formed(partial(free_rows, chain, x), max_bond)
        else:
            bond = min(max_bond, _TRIAL_BOND)
            trials = [formed(recipe, bond, f"trial product {n + 1}") for n, recipe in enumerate(recipes)]
            best = int(np.argmin([off for _, off in trials]))
            sites, off = trials[best] if bond == max_bond else formed(recipes[best], max_bond)
            if off > _POOR and quantum_numbers is not None:
                free = formed(partial(free_rows, chain, _free_waves(chain, quantum_numbers)), max_bond)
                sites, off = min((sites, off), free, key=lambda pair: pair[1])
        if off > _CLEAN:
            row = rows.hamiltonian(chain, equations.excitation_energy(chain, roots))
            sites, off = measured(cleaned(sites, row, max_bond))
    return sites, off
