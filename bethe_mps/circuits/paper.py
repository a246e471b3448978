"""The paper's matrices C, Ĉ, A, B and L, and its gates P_k = A_k Λ B_{k+1}, computed from given momenta.

The package's docstring gives their order and the sizes d and d'. Everything is computed in extended
precision, and is right to the rounding of the largest entry of its column.
"""

import math
from collections import deque
from collections.abc import Callable

import numpy as np
from flint import acb, acb_mat

from ..errors import PrecisionError
from ..model.ansatz import Ansatz
from ..model.extended import Balls
from ..model.inputs import given_roots, refuse_degenerate
from ..model.roots import Roots, Scattering
from ..runtime import arguments
from ..tensors import algebraic
from ..tensors.blocks import Block, SiteTensor
from ..tensors.exact import ball_lambda
from ..tensors.paper import Momenta, checked_roots
from ..tensors.sectors import sectors
from .matchgates import paper_layer
from .overlaps import Tensor, as_array, as_matrices, as_matrix, cholesky, inverse, overlaps, rounded


def _ansatz(momenta: Momenta, delta: float, k: int, scattering: Scattering | None) -> Ansatz:
    """The wavefunctions on k sites."""
    k, roots = arguments.integer(k, "k", 1), checked_roots(momenta, delta, scattering, n_held=0)
    refuse_degenerate(roots)
    ansatz = Ansatz(roots, k)
    if not ansatz.is_exact:
        raise PrecisionError(
            "these matrices need the scattering amplitude in extended precision: write it in plain arithmetic"
        )
    return ansatz


def _first_bits(ansatz: Ansatz) -> int:
    # Each product with a phase widens a ball by up to half a bit, and a site has two.
    return ansatz.roots.bits + 200 + ansatz.n_sites


def _by_sector(ansatz: Ansatz, derive: Callable[[acb_mat, int], Balls], *, enlarged: bool) -> list[Block]:
    """`derive(gram, d)` for each sector of C_k, or of Ĉ_k if `enlarged`."""
    k, n_magnons = ansatz.n_sites, ansatz.n_magnons
    n_used = min(k + enlarged, n_magnons)

    def compute() -> dict[int, Balls]:
        grams = deque(overlaps(as_matrices(ball_lambda(ansatz, n_used)), k), maxlen=1)[0]
        return {r: derive(gram, math.comb(min(k, n_magnons), r)) for r, gram in enumerate(grams)}

    return list(rounded(compute, n_used, _first_bits(ansatz)).values())


def overlap_matrices(
    momenta: Momenta, delta: float, k: int, *, scattering: Scattering | None = None
) -> list[Block]:
    """The d × d overlaps C_k of the wavefunctions that r of the first k momenta give on k sites (`inner`)."""
    return _by_sector(_ansatz(momenta, delta, k, scattering), lambda gram, _: as_array(gram), enlarged=False)


def enlarged_overlap_matrices(
    momenta: Momenta, delta: float, k: int, *, scattering: Scattering | None = None
) -> list[Block]:
    """The d' × d' overlaps Ĉ_k, of rank d. They are like C_k, for the first k + 1 momenta (`newstates`)."""
    return _by_sector(_ansatz(momenta, delta, k, scattering), lambda gram, _: as_array(gram), enlarged=True)


def a_matrices(
    momenta: Momenta, delta: float, k: int, *, scattering: Scattering | None = None
) -> list[Block]:
    """The d × d' upper triangular A_k with A†A = Ĉ and a positive diagonal (`Cholesky`, `Cholesky2`)."""
    return _by_sector(_ansatz(momenta, delta, k, scattering), cholesky, enlarged=True)


def b_matrices(
    momenta: Momenta, delta: float, k: int, *, scattering: Scattering | None = None
) -> list[Block]:
    """The d × d inverse B_k of the leading square of A_k, so that B†CB = 1 (`BCB`, `BCB2`)."""
    ansatz = _ansatz(momenta, delta, k, scattering)
    return _by_sector(ansatz, lambda gram, rank: inverse(cholesky(gram, rank)), enlarged=False)


def l_matrices(
    momenta: Momenta, delta: float, k: int, *, scattering: Scattering | None = None
) -> list[Block]:
    """The d × d' product L_k = B_k A_k, with Ĉ = L†CL (`Lmatrix1`, `hatCC`). It is the identity for k ≥ M."""

    def product(gram: acb_mat, rank: int) -> Balls:
        factor = cholesky(gram, rank)
        return as_array(as_matrix(inverse(factor)) * as_matrix(factor))

    return _by_sector(_ansatz(momenta, delta, k, scattering), product, enlarged=True)


def _exact_gamma(roots: Roots, n_magnons: int) -> tuple[Tensor, Balls]:
    """Γ of the first magnons, and the phases of the diagonal of X.

    Both are in the diagonal gauge where a magnon is emitted with weight 1, which drops out of the gates.
    """
    x, y_squared = (values[:n_magnons] for values in algebraic.r_weights(roots))
    diagonal = algebraic.gauge_diagonal(roots)[: 2**n_magnons]
    return as_matrices(algebraic.column(x, 0 * x + 1, y_squared)), diagonal / abs(diagonal)


def ansatz_gate(
    momenta: Momenta, delta: float, k: int, *, tensor: str = "cba", scattering: Scattering | None = None
) -> SiteTensor:
    """The blocks P_k^(i,r) of a long or a short gate, by the paper's own route through overlap matrices.

    Parameters
    ----------
    momenta
        With `delta` and `scattering`, they define the wavefunction, as in `tensors.lambda_tensor`.
    k
        The index of the gate, which is long if k ≥ M and short otherwise.
    tensor
        "cba" for A_k Λ B_{k+1} (`ansatz`). "aba" for 𝒜_k Γ ℬ_{k+1} (`ABAP`), where 𝒜 is the Cholesky factor
        of Γ's own overlaps, with the phases of 𝒜 = AX (`ABaba`) on its rows. The two give the same gate.
    """
    from_gamma = arguments.choice(tensor, "tensor", ("cba", "aba")) == "aba"
    ansatz = _ansatz(momenta, delta, k, scattering)
    if from_gamma:
        algebraic.log_state_factor(ansatz.roots)  # Refuses the roots at which Γ has no state.
    k, n_used = ansatz.n_sites, min(ansatz.n_sites + 1, ansatz.n_magnons)

    def compute() -> dict[tuple[int, int], Balls]:
        if from_gamma:
            site, phases = _exact_gamma(ansatz.roots, n_used)
        else:
            site, phases = as_matrices(ball_lambda(ansatz, n_used)), np.full(2**n_used, acb(1), dtype=object)

        def factors(grams: list[acb_mat], n_sites: int) -> list[Balls]:
            live = [states[states < 2 ** min(n_sites, n_used)] for states in sectors(n_used).states]
            return [phases[live[r], None] * cholesky(gram, len(live[r])) for r, gram in enumerate(grams)]

        before, after = deque(overlaps(site, k + 1), maxlen=2)
        a = [as_matrix(factor) for factor in factors(before, k)]
        b = [as_matrix(inverse(factor)) for factor in factors(after, k + 1)]
        return {(i, r): as_array(a[r - i] * block * b[r]) for (i, r), block in site.items() if r - i < len(a)}

    return SiteTensor(rounded(compute, n_used, _first_bits(ansatz)))


def matchgate_layer(momenta: Momenta, k: int) -> list[Block]:
    """The big-endian 4×4 matchgates F_k1, F_k2, … whose product is P_k at Δ = 0 with s_ab = 1 (`free1`).

    F_kj acts on the qubits j − 1 and j of the gate, and the last acts first. Its corner is the determinant of
    its middle block, where the paper's `matchgate` prints +1.
    """
    roots = given_roots(momenta, None, 0.0, "standard")
    refuse_degenerate(roots)
    return paper_layer(roots, k)
