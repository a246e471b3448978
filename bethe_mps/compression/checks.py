"""Measurements that tell how far a truncated state is from the eigenstate of given roots."""

import math
from collections.abc import Sequence

from ..model.hamiltonian import Hamiltonian
from ..model.roots import Roots
from . import rows
from .sandwich import Row, Site, element


def probes(chain: Hamiltonian, roots: Roots) -> list[Row]:
    """Three transfer matrices, each scaled to be 1 on the eigenstate.

    Where 1/z − Δ is imaginary the R matrix is unitary, and so is the transfer matrix but for a term in z^N.
    Other eigenstates then have other phases, even those of the same energy. On a ring z = 0 is the
    translation; on an open chain it is the identity, and z and its conjugate are inverse to each other.
    """
    delta = chain.delta
    slope = math.sqrt(max((0.7 * 0.01 ** (1 / chain.n_sites)) ** -2 - delta**2, 1.0))
    points = [1 / complex(delta, factor * slope) for factor in ((1, 1.7, 4) if chain.is_open else (1, -1))]
    return [rows.transfer(chain, roots, z) for z in (points if chain.is_open else [*points, 0j])]


def mismatch(sites: Sequence[Site], probes: Sequence[Row]) -> float:
    """The largest |⟨t⟩/Λ − 1|. It is of the order of the weight of other eigenstates."""
    return max(abs(element(sites, probe, sites) - 1) for probe in probes)
