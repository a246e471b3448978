"""A correlator from shots, its error bars, and a test of it against the exact one.

One shot gives a value v of A_i B_j between some `low` and `high`. The estimate is the mean of n values. Its
error is √(variance / n), where the variance counts one more shot at `low` and one at `high`. So n equal
values get a bar of about (high − low)/n, not zero.

With the mean m and the exact value μ scaled to [0, 1], Hoeffding's inequality bounds the chance of a mean so
far to one side by exp(−n D), where D = m ln(m/μ) + (1 − m) ln((1 − m)/(1 − μ)). It holds for any n.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import rel_entr

from ..errors import InputError
from ..files.counts import Shots
from ..model.operators import Matrix, is_hermitian

Floats = NDArray[np.float64]

# The columns are the states that give the bits 0 and 1.
BASES: dict[str, Matrix] = {
    "Z": np.eye(2),
    "X": np.array([[1, 1], [1, -1]]) / np.sqrt(2),
    "Y": np.array([[1, 1], [1j, -1j]]) / np.sqrt(2),
}
# The accuracy of an exact value, within which it cannot rule an outcome out.
_ACCURACY = 1e-10


def outcome_values(operator: Matrix, basis: str) -> Floats:
    """The values of an operator for the bits 0 and 1. It must be Hermitian, and diagonal in `basis`."""
    rotated = BASES[basis].conj().T @ operator @ BASES[basis]
    if not is_hermitian(operator) or abs(rotated[0, 1]) > 1e-14 * abs(operator).max():
        known = "Z, N" if basis == "Z" else basis
        raise InputError(
            f"shots in the {basis} basis give only {known} and I, and their real combinations: "
            "choose among these operators, or measure in another basis and name it"
        )
    # Unlike the diagonal of `rotated`, these have no rounding for a Pauli matrix.
    if basis == "Z":
        return operator.diagonal().real
    half_gap = operator[1, 0].real if basis == "X" else operator[1, 0].imag
    return operator[0, 0].real + np.array([half_gap, -half_gap])


class Estimate(NamedTuple):
    """For each site j: the mean of A_i B_j, its error, and the range of one shot's value."""

    mean: Floats
    error: Floats
    low: Floats
    high: Floats
    n_shots: int

    def tail_exponent(self, exact: Floats) -> float:
        """The largest n D of any site."""
        varies = self.high > self.low
        seen, expected = ((x - self.low)[varies] / (self.high - self.low)[varies] for x in (self.mean, exact))
        seen, expected = seen.clip(0, 1), expected.clip(_ACCURACY, 1 - _ACCURACY)
        divergence = rel_entr(seen, expected) + rel_entr(1 - seen, 1 - expected)
        return self.n_shots * float(divergence.max(initial=0))

    def p_value(self, exact: Floats) -> float:
        """A bound on the chance that shot noise alone puts some site so far from `exact`, on either side."""
        return min(1.0, 2 * len(exact) * float(np.exp(-self.tail_exponent(exact))))


def estimate(shots: Shots, first: Floats, second: Floats, site: int) -> Estimate:
    """⟨A_site B_j⟩ for every j, where `first` and `second` are the `outcome_values` of A and B."""
    n_shots = int(shots.counts.sum())
    tallies = []
    for bit in (0, 1):
        counts = shots.counts * (shots.bits[:, site] == bit)
        ones = np.einsum("k,kj->j", counts, shots.bits)
        tallies += [counts.sum() - ones, ones]
    tally = np.array(tallies, dtype=float)
    values = np.repeat(np.outer(first, second).reshape(4, 1), tally.shape[1], axis=1)
    values[1:3, site] = values[0, site]  # One site cannot show two different bits.
    low, high = values.min(axis=0), values.max(axis=0)
    total = (tally * values).sum(axis=0)
    centre = (total + low + high) / (n_shots + 2)
    squares = (tally * (values - centre) ** 2).sum(axis=0) + (low - centre) ** 2 + (high - centre) ** 2
    return Estimate(total / n_shots, np.sqrt(squares / (n_shots + 2) / n_shots), low, high, n_shots)
