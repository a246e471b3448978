"""Gaussian elimination for compiled loops over many small matrices.

LAPACK, as Numba offers it, would factorise twice for a solution and a determinant, start threads of its own,
and raise where a matrix is singular. Here a singular matrix gives NaN.
"""

import cmath
import math
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .jit import compiled


@compiled
def eliminate(table: NDArray[Any]) -> complex:
    """ln det of the square part of an n × n or n × (n + 1) table, real or complex, which is overwritten.

    A last column is replaced by the solution of the linear system that has it on the right.
    """
    return _eliminate(table, np.zeros(table.shape[1], np.complex128))


@partial(compiled, fastmath={"contract", "reassoc"}, _nrt=False)
def _eliminate(table: NDArray[Any], turned: NDArray[np.complex128]) -> complex:
    n, width = table.shape
    logarithm, product = 0j, 1 + 0j
    # Rows are subtracted as real numbers, which vectorise: z · row = Re z · row + Im z · i row.
    parts, turned_parts, n_parts = table.view(np.float64), turned.view(np.float64), table.itemsize // 8
    for step in range(n):
        best, largest = step, -1.0
        for row in range(step, n):
            size = abs(table[row, step].real) + abs(table[row, step].imag)
            if size > largest:
                best, largest = row, size
        if not 0 < largest < math.inf:
            table[:, :] = math.nan
            return complex(math.nan, math.nan)
        if best != step:
            product = -product
            for column in range(step, width):
                table[step, column], table[best, column] = table[best, column], table[step, column]
        product *= table[step, step]
        if not 1e-100 < abs(product.real) + abs(product.imag) < 1e100:
            logarithm, product = logarithm + cmath.log(product), 1 + 0j
        inverse, start = 1 / table[step, step], n_parts * (step + 1)
        for column in range(step + 1, width):
            turned[column] = 1j * table[step, column]
        source, beside = parts[step, start:], turned_parts[start:]
        for row in range(step + 1, n):
            factor, target = table[row, step] * inverse, parts[row, start:]
            if factor.imag == 0:
                for index in range(len(source)):
                    target[index] -= factor.real * source[index]
            else:
                for index in range(len(source)):
                    target[index] -= factor.real * source[index] + factor.imag * beside[index]
    if width > n:
        for row in range(n - 1, -1, -1):
            value = table[row, n]
            for column in range(row + 1, n):
                value -= table[row, column] * table[column, n]
            table[row, n] = value / table[row, row]
    return logarithm + cmath.log(product)
