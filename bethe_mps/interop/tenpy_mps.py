"""A network of U(1) blocks as a TeNPy `MPS` that conserves Sz.

TeNPy's charge on a bond is twice the Sz of the sites to its left: j − 2 (M − r) on bond j in the sector r.
"""

from itertools import accumulate
from typing import TYPE_CHECKING, Any

import numpy as np

from ..compression import schmidt_form
from ..compression.sandwich import Sizes, blas_for
from ..runtime import extras, memory
from ..tensors.blocks import Network
from ..tensors.canonical import bond_sizes, pending_bytes

if TYPE_CHECKING:
    from tenpy.networks.mps import MPS

# The chain is sized from this many of its bonds.
_SAMPLED = 64
# What the Python objects round the numbers take, for each site and each of its sectors.
_SITE_BYTES, _SECTOR_BYTES = 8000, 2000


def _require_memory(network: Network) -> int:
    """Refuse an MPS that would not fit, and return about its largest bond."""
    n_sites = network.n_sites
    sample = [bond_sizes(network, bond) for bond in range(0, n_sites, 1 + n_sites // _SAMPLED)]
    sizes = [_SITE_BYTES + sum(32 * size**2 + _SECTOR_BYTES for size in bond.values()) for bond in sample]
    # TeNPy copies the tensors that it is given.
    total = 2 * n_sites * sum(sizes) // len(sizes) + 6 * max(sizes) + pending_bytes(network)
    memory.require(total, f"a TeNPy MPS of {n_sites} sites", "use fewer sites or magnons, or a lower bond")
    return max(sum(bond.values()) for bond in sample)


def to_mps(network: Network) -> "MPS":
    """The same normalised vector in TeNPy's form B, with the Schmidt values of every bond."""
    largest = _require_memory(network)
    npc = extras.require("tenpy.linalg.np_conserved", "tenpy")
    from tenpy.networks.mps import MPS
    from tenpy.networks.site import SpinHalfSite

    spin, n_sites = SpinHalfSite(conserve="Sz", sort_charge=True), network.n_sites
    physical = [spin.leg.get_qindex(spin.state_index(name))[0] for name in ("up", "down")]

    def leg(bond: int, sizes: Sizes, direction: int) -> Any:
        charges = [[bond - 2 * (network.n_magnons - r)] for r in sizes]
        return npc.LegCharge.from_qind(spin.leg.chinfo, [0, *accumulate(sizes.values())], charges, direction)

    tensors, spectra, right = [], [np.ones(1)], {0: 1}
    with blas_for(largest):
        for number, (site, values) in zip(
            reversed(range(n_sites)), schmidt_form.leftwards(network), strict=True
        ):
            left = {r: len(values[r]) for r in sorted(values)}
            legs = [leg(number, left, 1), spin.leg, leg(number + 1, right, -1)]
            tensor = npc.zeros(legs, complex, labels=["vL", "p", "vR"])
            for (i, r), block in site.items():
                place = np.array([list(left).index(r), physical[i], list(right).index(r - i)])
                tensor.get_block(place, insert=True)[:, 0, :] = block
            tensors.append(tensor)
            spectra.append(np.concatenate([values[r] for r in left]))
            spectra[-1] /= np.linalg.norm(spectra[-1])
            right = left
    return MPS([spin] * n_sites, tensors[::-1], spectra[::-1], bc="finite", form="B", unit_cell_width=n_sites)
