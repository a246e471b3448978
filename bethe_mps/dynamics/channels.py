"""Which sums over states a pair of operators needs, and whether contraction can help with them."""

import math

import numpy as np

from ..contraction.sweep import sweep_seconds
from ..errors import InputError
from ..model import operator_names
from ..runtime import arguments
from ..solver.phases import Floats
from ..state import BetheState, contraction_of, definition_of
from .poles import COMPLEX, OPERATORS, shift_of

#: For each pair, the charges of the operators that act first.
CHARGES = {"ZZ": (0,), "+-": (1,), "-+": (-1,), "XX": (1, -1)}


def checked_operators(operators: object) -> str:
    """The key of `CHARGES` that the user means. S+ and S- are the same as + and -."""
    names = operator_names.split(operators) if isinstance(operators, str) else None
    parts = [operator_names.SPIN.get(name, (1, name)) for name in names or ()]
    if (paulis := "".join(pauli for _, pauli in parts)) not in CHARGES:
        return arguments.choice(operators, "operators", CHARGES)
    if (factor := math.prod(factor for factor, _ in parts)) != 1:
        raise InputError(
            f"the weights of S(q, ω) are those of Pauli matrices: give the operators {paulis}, and "
            f"multiply the weights by {factor:g} for {operators}"
        )
    return paulis


def is_searchable(state: BetheState) -> bool:
    """Whether determinants give the form factors of a state."""
    return definition_of(state).has_real_solution and len(state.momenta) > 0


def has_flip_symmetry(state: BetheState) -> bool:
    """Whether reversing every spin surely leaves the state as it is. Free magnons have degenerate levels."""
    chain = state.chain
    is_balanced = 2 * state.n_magnons == state.n_sites and chain.twist % math.tau == 0
    return is_balanced and chain.delta != 0 and is_searchable(state)


def removal(state: BetheState) -> int:
    """The charge of the operator that removes a root. Its sum converges fastest."""
    return 1 if state.is_flipped else -1


def channels(state: BetheState, operators: str) -> dict[int, int]:
    """The charges to sum over, each with the factor by which its weights count."""
    charges = CHARGES[operators]
    if has_flip_symmetry(state):
        if operators != "ZZ":
            return {removal(state): len(charges)}
        # With no root at p = 0 the state is a singlet of SU(2), in which ZZ and XX are alike.
        if state.chain.delta == 1 and abs(np.sin(state.momenta / 2)).min() > COMPLEX:
            return {removal(state): 2}
    return dict.fromkeys(charges, 1)


def contraction_seconds(state: BetheState, change: int = 0) -> float:
    """The rough time to contract a curve, or a matrix element with a state of `change` more roots."""
    if contraction_of(state).is_free:
        return 0.0
    return 3 * sweep_seconds(state.n_sites, len(state.momenta) + max(0, change))


def static_factor(state: BetheState, charge: int) -> Floats:
    """For each k, the weight of all states together, from the exact correlator."""
    if charge == 0:
        static = state.structure_factor("Z", "Z", connected=True)
        # The magnon number does not fluctuate.
        static[0] = 0
        return static.clip(0)
    curve = state.correlation(OPERATORS[-charge], OPERATORS[charge]).conj()
    return np.fft.fft(curve * np.exp(-1j * shift_of(state, charge) * np.arange(state.n_sites))).real.clip(0)
