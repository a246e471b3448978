"""The small linear systems of the compiled path trackers."""

import numpy as np

from ..runtime.jit import compiled_in_place
from .factors import Numbers


@compiled_in_place
def solve_two(system: Numbers) -> None:
    """Replace the last two columns by their solutions, with partial pivoting."""
    size = len(system)
    for k in range(size):
        pivot, largest = k, 0.0
        for row in range(k, size):
            magnitude = abs(system[row, k].real) + abs(system[row, k].imag)
            if magnitude > largest:
                pivot, largest = row, magnitude
        inverse = 1 / system[pivot, k] if largest > 0 else np.nan + 0j
        for column in range(k, size + 2):
            scaled = system[pivot, column] * inverse
            system[pivot, column] = system[k, column]
            system[k, column] = scaled
        for row in range(size):
            factor = system[row, k]
            if row != k and factor != 0:
                for column in range(k + 1, size + 2):
                    system[row, column] -= factor * system[k, column]
