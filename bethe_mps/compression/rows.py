"""The operators of the algebraic Bethe ansatz, and the Hamiltonian, as rows of U(1) blocks.

An auxiliary line of weight x crosses each site by the paper's R matrix: equal spins pass with weight 1,
unequal ones with weight x, and they are exchanged with weight y, where y² = 1 + x² − 2Δx. On an open chain
the line turns at the right end and comes back, as in Sklyanin's double row.
"""

import cmath
from collections.abc import Hashable
from typing import Any

import numpy as np
from flint import acb
from numpy.typing import NDArray

from ..contraction.energy import DONE, moves_at
from ..contraction.transfer import PLAIN
from ..model import extended
from ..model.hamiltonian import Hamiltonian
from ..model.roots import Roots
from .sandwich import Row

Array = NDArray[Any]

# The charges of the channels (a, b) of two lines, of which the first runs right and the second left.
_TWO_LINES = (0, -1, 1, 0)


def _line(x: complex, delta: float) -> Array:
    """R[line before, line after, out, in]. The two exchanges weigh 1 and y², so that y = 0 is allowed."""
    weights = np.zeros((2, 2, 2, 2), dtype=complex)
    weights[0, 0], weights[1, 1] = np.diag([1, x]), np.diag([x, 1])
    weights[1, 0, 1, 0], weights[0, 1, 0, 1] = 1, 1 + x * x - 2 * delta * x
    return weights


def _double_row(chain: Hamiltonian, x: complex, left: list[complex]) -> Row:
    line, beta = _line(x, chain.delta), chain.delta - chain.right_field
    weights = np.einsum("acmi,dbom->abcdoi", line, line).reshape(4, 4, 2, 2)
    turn = np.array([1 - beta * x, 0, 0, 1 + (beta - 2 * chain.delta) * x])
    return Row.between(np.array(left), [weights] * chain.n_sites, turn, _TWO_LINES)


def creation(chain: Hamiltonian, x: complex) -> Row:
    """The operator B that adds the magnon x = exp(ip)."""
    if not chain.is_open:
        return Row.between(np.eye(2)[1], [_line(x, chain.delta)] * chain.n_sites, np.eye(2)[0], (0, 1))
    # x and 1/x give the same operator but for a factor, which holds 1 − Δx and x^N.
    x = max(x, 1 / x, key=lambda z: abs(1 - chain.delta * z) * abs(z) ** -0.5)
    return _double_row(chain, x, [0, 0, 1, 0])


def fermion(orbital: Array) -> Row:
    """The operator that adds a Jordan-Wigner fermion with these amplitudes on the sites."""
    weights = np.zeros((len(orbital), 2, 2, 2, 2), dtype=complex)
    weights[:, 0, 0], weights[:, 1, 1], weights[:, 1, 0, 1, 0] = np.eye(2), np.diag([1, -1]), orbital
    return Row.between(np.eye(2)[1], list(weights), np.eye(2)[0], (0, 1))


def transfer(chain: Hamiltonian, roots: Roots, z: complex) -> Row:
    """The transfer matrix of weight z, divided by the eigenvalue that these roots give it."""
    delta, n_sites = chain.delta, chain.n_sites
    with extended.precision(roots.bits + 256):
        x, u, two_delta = roots.x(), acb(z), 2 * acb(delta)
        x = np.concatenate([x, 1 / x]) if chain.is_open else x
        first = complex(np.prod((x * u + 1 - two_delta * u) / (x - u), initial=acb(1)))
        second = np.prod((x * u + 1 - x * two_delta) / (-x + u), initial=u ** (n_sites << chain.is_open))
    if not chain.is_open:
        phase = cmath.exp(-1j * chain.twist)
        weights = np.einsum("acoi,bd->abcdoi", _line(z, delta), np.eye(2)).reshape(4, 4, 2, 2)
        left = np.array([1, 0, 0, phase]) / (first + phase * complex(second))
        return Row.between(left, [weights] * n_sites, np.array([1, 0, 0, 1]), _TWO_LINES)
    near, far = delta - chain.left_field, delta - chain.right_field
    first *= (delta - z) * (1 - near * z) * (1 - far * z)
    value = 2 * (first + z * (1 - delta * z) * (z - near) * (z - far) * complex(second)) / (z * z - 1)
    return _double_row(chain, z, [(z + near - 2 * delta) / value, 0, 0, (z - near) / value])


def hamiltonian(chain: Hamiltonian, shift: float) -> Row:
    """H − `vacuum_energy` − `shift`. Each site takes its share of the shift, so partial sums stay small."""
    moves = [moves_at(chain, site, 0.0) for site in range(chain.n_sites)]
    charges: dict[Hashable, int] = {PLAIN: 0, DONE: 0}
    for move in moves[0]:
        if move.source == PLAIN:
            charges[move.target] = -move.charge_after(0, 1)
    index = {name: w for w, name in enumerate(charges)}
    weights: Array = np.zeros((chain.n_sites, len(index), len(index), 2, 2), dtype=complex)
    weights[:, 0, 1] = -shift / chain.n_sites * np.eye(2)
    for site, on_site in enumerate(moves):
        for move in on_site:
            weights[site, index[move.source], index[move.target]] += move.operator
    ends = np.eye(len(index))
    return Row.between(ends[0], list(weights), ends[1], list(charges.values()))


def _merged(row: Row) -> Row:
    """The same operator, with channels joined whose parts to the left are proportional."""
    weights, charges, carried = [], [row.charges[0]], np.ones((1, 1))
    for tensor, onward in zip(row.weights[:-1], row.charges[1:], strict=False):
        tensor = np.tensordot(carried, tensor, 1)
        kept: list[int] = []
        carried = np.zeros((len(onward), len(onward)), dtype=tensor.dtype)
        for w, column in enumerate(tensor.swapaxes(0, 1)):
            for other in kept if column.any() else ():
                ratio = np.vdot(tensor[:, other], column) / np.vdot(tensor[:, other], tensor[:, other])
                if (abs(column - ratio * tensor[:, other]) <= 1e-15 * abs(column)).all():
                    carried[other, w] = ratio
                    break
            if column.any() and not carried[:, w].any():
                kept.append(w)
                carried[w, w] = 1
        weights.append(tensor[:, kept])
        charges.append([onward[w] for w in kept])
        carried = carried[kept]
    return Row([*weights, np.tensordot(carried, row.weights[-1], 1)], [*charges, row.charges[-1]])


def squared(row: Row) -> Row:
    """The square of a row. Of the 64 pairs of channels of a ring's Hamiltonian, fewer than half are left."""
    weights = [np.einsum("acom,bdmi->abcdoi", w, w).reshape(len(w) ** 2, -1, 2, 2) for w in row.weights]
    charges = [[a + b for a in bond for b in bond] for bond in row.charges]
    return _merged(_merged(Row(weights, charges)).mirrored()).mirrored()
