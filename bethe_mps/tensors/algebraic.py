"""The algebraic Bethe tensor Γ: one column of R matrices (`BA11`), and the gauge that takes Λ to it (`AC`).

        i
        │
a = 0 ──R──         The physical line enters empty at the bottom and meets the magnons from the last to the
        ⋮           first. At each R matrix two equal spins pass with weight 1, two unequal ones pass with
M − 1 ──R──         weight x_a, or they are exchanged with weight y_a, where y² = 1 + x² − 2Δx.
        │
        0
"""

import math
from typing import Any

import numpy as np
from flint import acb
from numpy.typing import NDArray

from ..errors import InputError, PrecisionError
from ..model import extended
from ..model.extended import Balls
from ..model.roots import Roots
from ..model.scattering import default_amplitudes, is_slater, xxz_amplitudes
from .blocks import SiteTensor
from .sectors import sectors

Array = NDArray[Any]


def r_weights(roots: Roots) -> tuple[Balls, Balls]:
    """x_a and y_a² at the working precision."""
    x = roots.x()
    return x, 1 + x * x - 2 * acb(roots.delta) * x


def principal_root(squares: Balls) -> Balls:
    """Square roots that keep their accuracy on the branch cut, where they take its upper side."""
    on_axis = (acb(square.real) if square.imag.contains(0) else square for square in squares)
    return extended.balls(0 if square.contains(0) else square.sqrt() for square in on_axis)


def r_matrix(x: complex, y: complex) -> Array:
    """R[aux out, site out, aux in, site in]. The paper's `R`, with ρ = 1, has the first two legs swapped."""
    return np.array([[1, 0, 0, 0], [0, x, y, 0], [0, y, x, 0], [0, 0, 0, 1]], dtype=complex).reshape(
        2, 2, 2, 2
    )


def column(x: Array, emit: Array, absorb: Array, *, slater: bool = False) -> SiteTensor:
    """Γ, with separate weights for a magnon that leaves its line and one that joins it.

    Only their product y² matters to the normalised state. The arrays hold doubles or balls.
    With `slater`, a magnon on the physical line cannot pass an empty one. With y = 1 that is the five-vertex
    model of Schur polynomials, which is to all s_ab = 1 what Γ is to the XXZ amplitudes.
    """
    passing = 0 * x if slater else x
    states = sectors(len(x)).states
    blocks = {}
    for r, incoming in enumerate(states):
        for i in range(min(r, 1) + 1):
            outgoing = states[r - i][:, None]
            block = np.ones((len(outgoing), len(incoming)), dtype=x.dtype)
            carried = np.zeros(block.shape, dtype=np.int64)
            for a in reversed(range(len(x))):
                before, after = incoming >> a & 1, outgoing >> a & 1
                # Indexed by the bits (carried, before, after); an exchange needs two unequal spins.
                weights = np.array([1, 0, emit[a], x[a], passing[a], absorb[a], 0, 1], dtype=x.dtype)
                block *= weights[4 * carried + 2 * before + after]
                carried = np.clip(carried + before - after, 0, 1)
            blocks[i, r] = block
    return SiteTensor(blocks)


def gauge_diagonal(roots: Roots) -> Balls:
    """X[S, S] for Γ with emission weight 1: Π_{a∈S} Π_{b<a} (1 if b ∈ S else s_ab) / (x_a − x_b)."""
    x, s = roots.x(), default_amplitudes(roots)
    diagonal = extended.balls([1])
    for a in range(len(x)):
        factors = extended.balls([1])
        for b in range(a):
            factors = np.concatenate([factors * s[a, b], factors]) / (x[a] - x[b])
        diagonal = np.concatenate([diagonal, diagonal * factors])
    return diagonal


def log_state_factor(roots: Roots) -> complex:
    """ln(Π_a y_a / Π_{p>q} (x_p − x_q)): the state of Γ over `Bwf`. Refuses where Γ has no state."""
    if roots.scattering is not None:
        raise InputError(
            "R matrices exist only for the XXZ scattering amplitude: with your own scattering, use the "
            "tensor 'cba' or 'canonical', and the default method for amplitudes"
        )
    with extended.precision(2 * roots.bits + 128):
        x, y_squared = r_weights(roots)
        y = principal_root(y_squared)
        if any(value.is_zero() for value in y) or is_slater(roots):
            cause = "Δ = 0 and p_a + p_b = π" if is_slater(roots) else "some y_a² = 1 + x_a² − 2Δx_a is zero"
            raise PrecisionError(
                f"the R matrices give the zero vector at these roots, because {cause}: use the tensor "
                "'canonical', and the default method for amplitudes"
            )
        differences = (x[p] - x[q] for p in range(len(x)) for q in range(p))
        return complex((math.prod(y, start=acb(1)) / math.prod(differences, start=acb(1))).mid().log())


def gauge_blocks(roots: Roots) -> list[Balls]:
    """The sectors of X at the working precision.

    Row S of X is a left eigenvector of Γ⁰ with eigenvalue x_S. By X Γ¹ = Λ¹ X, row S times Γ¹ is a sum of the
    rows S ∪ a, whose eigenvalues x_S x_a are distinct; a polynomial in Γ⁰ picks out each of them.
    """
    (x, y_squared), s = r_weights(roots), xxz_amplitudes(roots)
    y = principal_root(y_squared)
    if any(value.is_zero() for value in [*y, *s.flat]):
        raise PrecisionError(
            "no invertible gauge relates Γ and Λ at these roots, because some y_a or s_ab is zero: "
            "move the roots off that point"
        )
    gamma, tables = column(x, y, y).blocks, sectors(len(x))
    blocks = [extended.balls([1])[None]]
    for r in range(1, len(x) + 1):
        rest, last = tables.members[r][:, :-1], tables.members[r][:, -1]
        x_rest = x[rest].prod(axis=1)
        weight = (-1) ** (r - 1) * s[rest, last[:, None]].prod(axis=1) * x_rest
        rows = extended.product(blocks[-1], gamma[1, r])[tables.without[r][:, -1]] / weight[:, None]
        for b in range(len(x)):
            if (lacking := (tables.states[r] >> b & 1) == 0).any():
                shifted = (
                    extended.product(rows[lacking], gamma[0, r]) / x_rest[lacking, None]
                    - x[b] * rows[lacking]
                )
                rows[lacking] = shifted / (x[last[lacking]] - x[b])[:, None]
        blocks.append(np.triu(rows) + acb(0))
    return blocks
