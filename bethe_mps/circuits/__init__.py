"""The Algebraic Bethe Circuit of "The Bethe Ansatz as a Quantum Circuit" (arXiv:2309.14430).

`state.circuit()` makes the circuit of a state. This module has the classes of its parts, and functions that
compute the paper's matrices from momenta. Each `*_matrices` function gives one for each number
of magnons r = 0 … min(k, M), with rows and columns in the order of `tensors.sector_states`. Their shapes use
d = C(min(k, M), r) and d' = C(min(k + 1, M), r). A name such as (`inner`) is the label of an equation.
"""

from .gates import Gate
from .operations import Cnot, OneQubit
from .paper import (
    a_matrices,
    ansatz_gate,
    b_matrices,
    enlarged_overlap_matrices,
    l_matrices,
    matchgate_layer,
    overlap_matrices,
)
from .resources import Resources

__all__ = [
    "Cnot",
    "Gate",
    "OneQubit",
    "Resources",
    "a_matrices",
    "ansatz_gate",
    "b_matrices",
    "enlarged_overlap_matrices",
    "l_matrices",
    "matchgate_layer",
    "overlap_matrices",
]
