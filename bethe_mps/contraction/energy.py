"""The Hamiltonian as a matrix product operator.

Each bond's term less its value Δ on two up spins,

    h − Δ = 2 σ⁺σ⁻ + 2 σ⁻σ⁺ + 4Δ n n − 2Δ (n + n),

vanishes away from the magnons. Sums of these stay of order M, so no digits are lost to the length of the
chain.
"""

import cmath
from collections.abc import Callable, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from ..model.hamiltonian import Hamiltonian
from ..model.operators import NAMED, Matrix
from .transfer import PLAIN, Move, Values

#: The name of the environment in which the operator is complete.
DONE = "done"


def moves_at(hamiltonian: Hamiltonian, site: int, shift: float) -> list[Move]:
    """The moves on one site of H − `vacuum_energy` − `shift`. All but the end sites have the same."""
    delta, phase = hamiltonian.delta, cmath.exp(1j * hamiltonian.twist)
    identity, number = NAMED["I"], NAMED["N"]
    pairs = {"+": 2 * NAMED["-"], "-": 2 * NAMED["+"]} | ({"N": 4 * delta * number} if delta else {})
    is_first, is_last = site == 0, site == hamiltonian.n_sites - 1
    potential = -4 * delta
    if hamiltonian.is_open and (is_first or is_last):
        potential = -2 * (delta + (hamiltonian.left_field if is_first else hamiltonian.right_field))
    moves = [Move(PLAIN, DONE, potential * number - is_first * shift * identity), Move(DONE, DONE, identity)]
    moves += [Move(name, DONE, second) for name, second in pairs.items()]
    closing = {} if hamiltonian.is_open else pairs
    if is_last:
        twisted = {"+": phase, "-": 1 / phase, "N": 1}
        return moves + [
            Move(("round", name), DONE, twisted[name] * second) for name, second in closing.items()
        ]
    moves += [Move(PLAIN, PLAIN, identity), *(Move(PLAIN, name, NAMED[name]) for name in pairs)]
    if is_first:
        return moves + [Move(PLAIN, ("round", name), NAMED[name]) for name in closing]
    return moves + [Move(("round", name), ("round", name), identity) for name in closing]


def squared(moves: Sequence[Move]) -> list[Move]:
    """The moves of the operator's square.

    Its environments are named by pairs, but (PLAIN, PLAIN) is PLAIN.
    """

    def pair(first: object, second: object) -> object:
        return PLAIN if first == second == PLAIN else (first, second)

    products = ((first, second, first.operator @ second.operator) for first in moves for second in moves)
    return [
        Move(pair(first.source, second.source), pair(first.target, second.target), product)
        for first, second, product in products
        if product.any()
    ]


def bond_energies(
    hamiltonian: Hamiltonian,
    densities: NDArray[np.float64],
    pairs: NDArray[np.float64],
    hoppings: Values,
    expectation: Callable[[Mapping[int, Matrix]], complex],
) -> NDArray[np.float64]:
    """⟨h⟩ on each bond, from ⟨n_j⟩, ⟨n_j n_{j+1}⟩ and ⟨σ⁺_j σ⁻_{j+1}⟩.

    `expectation` gives the closing bond of a ring. The end bonds of an open chain include the fields.
    """
    last = hamiltonian.n_sites - 1
    if not hamiltonian.is_open:
        pairs = np.append(pairs, expectation({0: NAMED["N"], last: NAMED["N"]}).real)
        closing = expectation({0: NAMED["+"], last: NAMED["-"]})
        hoppings = np.append(hoppings, cmath.exp(1j * hamiltonian.twist) * closing)
    ends = (densities + np.roll(densities, -1))[: hamiltonian.n_bonds]
    energies = 4 * hoppings.real + hamiltonian.delta * (1 + 4 * pairs - 2 * ends)
    energies[0] += hamiltonian.left_field * (1 - 2 * densities[0])
    energies[-1] += hamiltonian.right_field * (1 - 2 * densities[-1])
    return energies
