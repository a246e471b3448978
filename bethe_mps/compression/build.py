"""From the roots of an eigenstate to its truncated tensors."""

import numpy as np

from .. import progress
from ..model.hamiltonian import Hamiltonian
from ..model.roots import Roots
from . import rows
from .sandwich import Site, mirrored
from .truncation import applied


def build(chain: Hamiltonian, roots: Roots, max_bond: int) -> list[Site]:
    """The normalised right-canonical tensors."""
    sites: list[Site] = [{(0, 0): np.ones((1, 1))}] * chain.n_sites
    with progress.task("creating magnons", 2 * chain.n_sites * len(roots)):
        for p in sorted(roots.momenta, key=lambda p: np.cos(p).real):
            row = rows.creation(chain, np.exp(1j * p))
            sites = mirrored(applied(row.mirrored(), mirrored(sites), max_bond))
    return sites
