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
    """The moves on one site of H − NΔ − `shift`. All sites but the first and the last have the same."""
    delta, phase = hamiltonian.delta, cmath.exp(1j * hamiltonian.twist)
    identity, number = NAMED["I"], NAMED["N"]
    pairs = {"+": 2 * NAMED["-"], "-": 2 * NAMED["+"]} | ({"N": 4 * delta * number} if delta else {})
    is_first, is_last = site == 0, site == hamiltonian.n_sites - 1
    moves = [Move(PLAIN, DONE, -4 * delta * number - is_first * shift * identity), Move(DONE, DONE, identity)]
    moves += [Move(name, DONE, second) for name, second in pairs.items()]
    if is_last:
        twisted = {"+": phase, "-": 1 / phase, "N": 1}
        return moves + [Move(("round", name), DONE, twisted[name] * second) for name, second in pairs.items()]
    moves += [Move(PLAIN, PLAIN, identity), *(Move(PLAIN, name, NAMED[name]) for name in pairs)]
    if is_first:
        return moves + [Move(PLAIN, ("round", name), NAMED[name]) for name in pairs]
    return moves + [Move(("round", name), ("round", name), identity) for name in pairs]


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

    `expectation` gives the closing bond.
    """
    last = hamiltonian.n_sites - 1
    pairs = np.append(pairs, expectation({0: NAMED["N"], last: NAMED["N"]}).real)
    hoppings = np.append(
        hoppings, cmath.exp(1j * hamiltonian.twist) * expectation({0: NAMED["+"], last: NAMED["-"]})
    )
    return 4 * hoppings.real + hamiltonian.delta * (1 + 4 * pairs - 2 * (densities + np.roll(densities, -1)))
