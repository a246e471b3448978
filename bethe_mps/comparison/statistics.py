"""A correlator from shots, its error bars, and a test of it against the exact one.

One shot gives a value v of A_i B_j between some `low` and `high`. The estimate is the mean of n values. Its
error is √(variance / n), where the variance counts one more shot at `low` and one at `high`. So n equal
values get a bar of about (high − low)/n, not zero.

With the mean m and the exact value μ scaled to [0, 1], Hoeffding's inequality bounds the chance of a mean so
far to one side by exp(−n D), where D = m ln(m/μ) + (1 − m) ln((1 − m)/(1 − μ)). It holds for any n.

A connected correlator is estimated by the sample covariance c of the two outcomes a and b, which has no bias.
Its variance is [⟨δa² δb²⟩ − c² (n − 2)/(n − 1) + ⟨δa²⟩⟨δb²⟩/(n − 1)]/n. These moments count two more shots,
spread over the possible outcomes.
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


def share_outside(shots: Shots, n_magnons: int) -> float:
    """The share of shots in the Z basis that have another number of magnons."""
    return int(shots.counts[shots.bits.sum(axis=1) != n_magnons].sum()) / int(shots.counts.sum())


def post_selected(shots: Shots, n_magnons: int) -> Shots:
    """The shots in the Z basis that have `n_magnons`."""
    inside = shots.bits.sum(axis=1) == n_magnons
    if not shots.counts[inside].any():
        raise InputError(
            f"post-selection rejects all {shots.counts.sum()} shots, as none has {n_magnons} bits set: "
            "check the number of magnons, and that 1 stands for a down spin"
        )
    return shots._replace(bits=shots.bits[inside], counts=shots.counts[inside])


def _tally(shots: Shots, site: int) -> Floats:
    """How often the bits on `site` and on j are 00, 01, 10 and 11, in a column for each j."""
    tallies = []
    for bit in (0, 1):
        counts = shots.counts * (shots.bits[:, site] == bit)
        ones = np.einsum("k,kj->j", counts, shots.bits)
        tallies += [counts.sum() - ones, ones]
    return np.array(tallies, dtype=float)


def covariance(shots: Shots, first: Floats, second: Floats, site: int) -> tuple[Floats, Floats]:
    """⟨A_site B_j⟩ − ⟨A_site⟩⟨B_j⟩ for every j and its error, from the `outcome_values` of A and B."""
    n = int(shots.counts.sum())
    if n < 2:
        raise InputError("a connected correlator needs at least two shots that can be used: take more")
    tally = _tally(shots, site)
    scale = (first[1] - first[0]) * (second[1] - second[0])
    value = (tally[0] * tally[3] - tally[1] * tally[2]) / n / (n - 1)
    extra = np.full(tally.shape, 0.5)
    extra[:, site] = 1, 0, 0, 1
    shares = (tally + extra) / (n + 2)
    bits = np.array([[0, 0, 1, 1], [0, 1, 0, 1]])
    a, b = (bit[:, None] - bit @ shares for bit in bits)
    ab, aa, bb, aabb = ((shares * moment).sum(axis=0) for moment in (a * b, a * a, b * b, (a * b) ** 2))
    variance = (np.maximum(aabb - ab**2, 0) + (ab**2 + aa * bb) / (n - 1)) / n
    return scale * value, abs(scale) * np.sqrt(variance)


def estimate(shots: Shots, first: Floats, second: Floats, site: int) -> Estimate:
    """⟨A_site B_j⟩ for every j, from the `outcome_values` of A and B. B may have a column for each j."""
    n_shots, tally = int(shots.counts.sum()), _tally(shots, site)
    values = np.kron(first[:, None], np.broadcast_to(second.reshape(2, -1), (2, tally.shape[1])))
    values[1:3, site] = values[0, site]  # One site cannot show two different bits.
    low, high = values.min(axis=0), values.max(axis=0)
    total = (tally * values).sum(axis=0)
    centre = (total + low + high) / (n_shots + 2)
    squares = (tally * (values - centre) ** 2).sum(axis=0) + (low - centre) ** 2 + (high - centre) ** 2
    return Estimate(total / n_shots, np.sqrt(squares / (n_shots + 2) / n_shots), low, high, n_shots)
