"""The Algebraic Bethe Circuit of "The Bethe Ansatz as a Quantum Circuit" (arXiv:2309.14430).

`state.circuit()` makes circuits. The names here are their parts, and the paper's matrices for its readers.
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
