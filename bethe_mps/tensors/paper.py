"""The tensors of the paper, computed from given momenta.

Each entry is computed in extended precision or as a plain product, so it is right to rounding. Products of Λ
or Γ in doubles can still cancel: `BetheState` guards against that, and these functions leave it to the
caller.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ..errors import InputError, PrecisionError
from ..model import extended
from ..model.ansatz import Ansatz, subset_products
from ..model.inputs import given_roots, refuse_degenerate
from ..model.open_ansatz import OpenAnsatz
from ..model.roots import Roots, Scattering
from ..runtime import arguments, memory
from . import algebraic
from .blocks import Block, SiteTensor
from .canonical import CanonicalForm, require_sweep, whole_sets
from .scaled import ScaledLambda, from_sparse
from .sectors import FEWER_MAGNONS, block_entries
from .stable_gauge import stable_route

Momenta = Sequence[Any] | Block


def checked_roots(
    momenta: Momenta, delta: float, scattering: Scattering | None = None, *, n_held: int
) -> Roots:
    """Users' momenta as roots, refused if `n_held` sets of square blocks in doubles would not fit."""
    roots = given_roots(momenta, None, arguments.real(delta, "delta"), "standard", scattering)
    memory.require(
        16 * n_held * block_entries(len(roots)), f"the tensors of {len(roots)} magnons", FEWER_MAGNONS
    )
    return roots


def in_range(tensor: SiteTensor) -> SiteTensor:
    """The tensor itself, unless an entry has overflowed."""
    if not all(np.isfinite(block).all() for block in tensor.blocks.values()):
        raise PrecisionError("the entries of this tensor exceed the range of doubles: use the canonical form")
    return tensor


def site_lambdas(ansatz: Ansatz) -> Iterator[SiteTensor]:
    """Λ on each site; or one Λ, where the sites are alike."""
    with extended.precision(64):
        (x, emissions), pairs = ansatz.site_weights(), ansatz.pair_factors()[0]
        hops = [extended.to_complex(pairs * row[:, None]) for row in x]
    for stay, hop, emission in zip(extended.to_complex(x), hops, extended.to_complex(emissions), strict=True):
        np.fill_diagonal(hop, emission)
        with np.errstate(all="ignore"):
            tensor = from_sparse(subset_products(stay), subset_products(hop))
        yield in_range(tensor)


def site_r_entries(ansatz: Ansatz) -> tuple[Block, Block]:
    """x_aj and y_aj in doubles, by [j, a]. One row stands for sites that are alike."""
    if isinstance(ansatz, OpenAnsatz):
        raise InputError(
            "one lattice of R matrices gives no state of an open chain: use the tensor 'cba' or 'canonical', "
            "and the default method for amplitudes"
        )
    with extended.precision(ansatz.roots.bits + 128):
        x, emissions = ansatz.site_weights()
        y = algebraic.principal_root(algebraic.r_weights(ansatz.roots)[1])
        return extended.to_complex(x), extended.to_complex(y * emissions)


def lambda_tensor(momenta: Momenta, delta: float, *, scattering: Scattering | None = None) -> SiteTensor:
    """The coordinate Bethe tensor Λ (`X`, `S`).

    ⟨empty| Λ^{i_{N−1}} … Λ^{i_0} |full⟩ is the Bethe wavefunction (`Bwf`), with no other factor.

    Parameters
    ----------
    momenta
        The momenta p_a of the magnons, real or complex. They need not solve the Bethe equations.
    delta
        The anisotropy Δ.
    scattering
        A function of x_a and x_b, where x = exp(ip), to use in place of s_ab = 1 + x_a x_b − 2Δ x_b.
    """
    roots = checked_roots(momenta, delta, scattering, n_held=2)
    return next(site_lambdas(Ansatz(roots, len(roots))))


def gamma_tensor(momenta: Momenta, delta: float) -> SiteTensor:
    """The algebraic Bethe tensor Γ (`BA11`), with y_a the principal root of 1 + x_a² − 2Δx_a.

    The product of these tensors is the Bethe wavefunction (`Bwf`) times Π_a y_a / Π_{p>q} (x_p − x_q).
    """
    roots = checked_roots(momenta, delta, n_held=3)
    (x,), (y,) = site_r_entries(Ansatz(roots, len(roots)))
    with np.errstate(all="ignore"):
        return in_range(algebraic.column(x, y, y))


def gauge_matrix(momenta: Momenta, delta: float) -> Block:
    """The upper triangular matrix X that relates the two tensors by Γ = X⁻¹ Λ X (`AC`).

    Its rows and columns are in the order of the bond indices of `SiteTensor.to_dense`.
    """
    roots = checked_roots(momenta, delta, n_held=40)
    refuse_degenerate(roots)
    bits = roots.bits + 128
    while True:
        with extended.precision(bits):
            blocks = algebraic.gauge_blocks(roots)
        if all(max(v.rad() for v in row) * 2**60 < abs(row[a]) for b in blocks for a, row in enumerate(b)):
            break
        if (bits := 2 * bits) > 2**14:
            raise PrecisionError("X is singular to 5000 digits at these momenta: move them apart")
    rounded = SiteTensor({(0, r): extended.to_complex(block) for r, block in enumerate(blocks)})
    return in_range(rounded).to_dense()[0]


def canonical_form(
    momenta: Momenta, delta: float, n_sites: int, *, scattering: Scattering | None = None
) -> list[SiteTensor]:
    """The right-canonical tensors of the normalised wavefunction, one for each site from site 0 on.

    They are found by QR factorisations of the U(1) blocks. The tensor of site j holds
    the paper's P_k^(i,r) with k = N − 1 − j.
    """
    n_sites = arguments.integer(n_sites, "n_sites", 1)
    roots = checked_roots(momenta, delta, scattering, n_held=2)
    if len(roots) > n_sites:
        raise InputError(
            f"{len(roots)} magnons do not fit on {n_sites} sites: give at most {n_sites} momenta"
        )
    require_sweep(len(roots), whole_sets(n_sites, len(roots)))
    refuse_degenerate(roots)
    form = CanonicalForm(stable_route(ScaledLambda(Ansatz(roots, n_sites)), from_user=True).network)
    return [form.site(site) for site in range(n_sites)]
