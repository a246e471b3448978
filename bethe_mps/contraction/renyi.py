"""Rényi entropies, S_α = ln(Σ p^α) / (1 − α) with p the squares of the Schmidt values s.

The values have an absolute error δ. From α = 1 on that does no harm. Below it, a value that should vanish
adds δ^(2α) to the sum, so the error of the entropy is estimated, and too large a one is refused.
"""

import math
import numbers
import reprlib
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError, PrecisionError
from ..runtime import progress

_ACCURACY = 1e-10
# Below this order the sum is taken as its difference from 1, which keeps its digits near α = 1.
_NEAR_ONE = 1.5
# The square of a smaller value would underflow.
_LEAST_VALUE = 1e-150


class Spectrum(NamedTuple):
    """The Schmidt values of a cut.

    Attributes
    ----------
    values
        One normalised row for each independent part of the state: one in all, or one for each free fermion.
    error
        An estimate of the length of the error of each row.
    """

    values: NDArray[np.float64]
    error: float


def checked_order(order: Any) -> float:
    """A user's order, which may be infinite."""
    if isinstance(order, bool) or not isinstance(order, numbers.Real) or not float(order) > 0:
        raise InputError(f"order must be a positive number or math.inf, not {reprlib.repr(order)}")
    return float(order)


def _excess(values: NDArray[np.float64], order: float) -> NDArray[np.float64]:
    """(p^α − p) / (1 − α), which is −p ln p at α = 1."""
    logs = 2 * np.log(np.where(values > _LEAST_VALUE, values, 1.0))
    return -(values**2) * (logs if order == 1 else np.expm1((order - 1) * logs) / (order - 1))


def entropy(values: NDArray[np.float64], order: float) -> float:
    """The entropy of the rows of a `Spectrum`."""
    if order < _NEAR_ONE:
        sums = _excess(values, order).sum(axis=1)
        parts = sums if order == 1 else np.log1p((1 - order) * sums) / (1 - order)
    else:
        largest = values.max(axis=1)
        parts = -2 * np.log(largest)
        if math.isfinite(2 * order):
            sums = ((values / largest[:, None]) ** (2 * order)).sum(axis=1)
            parts += (parts - np.log(sums)) / (order - 1)
    return max(0.0, float(parts.sum()))


def uncertainty(spectrum: Spectrum, order: float) -> float:
    """How far the error of the values can move an entropy of order below 1."""
    values, error = spectrum
    low, middle, high = (_excess(each, order) for each in ((values - error).clip(0), values, values + error))
    changes = np.maximum(abs(high - middle), abs(middle - low))
    # The values of a row share its error. Hölder's inequality gives the worst way to do so.
    worst = np.linalg.norm(changes, 1 / (1 - min(order, 0.5)), axis=1)
    return float((worst / (1 + (1 - order) * low.sum(axis=1))).sum())


def _refusal(spectrum: Spectrum, order: float, cut: int) -> PrecisionError:
    orders = (twentieths / 20 for twentieths in range(1, 20))
    least = next((each for each in orders if each > order and uncertainty(spectrum, each) <= _ACCURACY), 1)
    return PrecisionError(
        f"at cut {cut}, the order {order:g} magnifies the rounding of the smallest Schmidt values to an "
        f"error of about {uncertainty(spectrum, order):.0e}, where {_ACCURACY:g} is allowed: this cut needs "
        f"an order of {least:g} or more"
    )


def entropies(spectra: Iterable[Spectrum], cuts: Sequence[int], order: float) -> NDArray[np.float64]:
    """The entropy of each cut, from its spectrum."""
    values = np.empty(len(cuts))
    for index, (cut, spectrum) in enumerate(zip(cuts, spectra, strict=True)):
        if order < 1 and not uncertainty(spectrum, order) <= _ACCURACY:
            raise _refusal(spectrum, order, cut)
        values[index] = entropy(spectrum.values, order)
        if len(cuts) > 1:
            progress.report("entropies", index + 1, len(cuts))
    return values
