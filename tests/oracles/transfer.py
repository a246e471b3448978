"""Strings of operators between Bethe wavefunctions on long chains, in mpmath.

The bond state is the set S of magnons still to be placed. An empty site multiplies it by Π_{b∈S} x_b, and
placing its m-th member a by (−1)^m Π_{b∈S∖a} s_ba x_b. Runs of sites with no operator are crossed by powers
of the transfer matrix, found by squaring, so N may be large while M is small.
"""

from functools import cache
from itertools import combinations

import mpmath

from .dense import OPERATORS


def _tensor(momenta, delta):
    """For each subset and each spin, the subsets that follow and their weights."""
    x = [mpmath.expj(mpmath.mpmathify(p)) for p in momenta]
    moves = {}
    for size in range(len(x) + 1):
        for subset in combinations(range(len(x)), size):
            moves[subset, 0], moves[subset, 1] = [(subset, mpmath.fprod(x[b] for b in subset))], []
            for m, a in enumerate(subset):
                rest = subset[:m] + subset[m + 1 :]
                weight = mpmath.fprod((1 + x[b] * x[a] - 2 * mpmath.mpf(delta) * x[a]) * x[b] for b in rest)
                moves[subset, 1].append((rest, (-1) ** m * weight))
    return moves


def _apply(vector, row_of):
    terms = {}
    for source, value in vector.items():
        for target, weight in row_of(source):
            terms.setdefault(target, []).append((value, weight))
    return {target: mpmath.fdot(pairs) for target, pairs in terms.items()}


class Sandwich:
    """⟨bra| Π O_j |ket⟩ of the unnormalised wavefunctions. Use it inside `mpmath.workdps`."""

    def __init__(self, n_sites, delta, ket, bra=None):
        bra = ket if bra is None else bra
        self.n_sites, self._ket, self._bra = n_sites, _tensor(ket, delta), _tensor(bra, delta)
        self._full = tuple(range(len(ket))), tuple(range(len(bra)))
        self._row, self._power = cache(self._row), cache(self._power)

    def _row(self, name, source):
        return [
            ((ket, bra), complex(OPERATORS[name][j, i]) * upper * mpmath.conj(lower))
            for i in (0, 1)
            for j in (0, 1)
            if OPERATORS[name][j, i]
            for ket, upper in self._ket[source[0], i]
            for bra, lower in self._bra[source[1], j]
        ]

    def _power(self, level, source):
        """One row of the transfer matrix to the power 2^level."""
        if level == 0:
            return self._row("I", source)
        half = dict(self._power(level - 1, source))
        return list(_apply(half, lambda middle: self._power(level - 1, middle)).items())

    def _skip(self, vector, count):
        for level in range(count.bit_length()):
            if count >> level & 1:
                vector = _apply(vector, lambda source, level=level: self._power(level, source))
        return vector

    def __call__(self, operators):
        vector, bond = {self._full: mpmath.mpf(1)}, 0
        for site, name in sorted(operators.items()):
            vector = _apply(
                self._skip(vector, site - bond), lambda source, name=name: self._row(name, source)
            )
            bond = site + 1
        return self._skip(vector, self.n_sites - bond).get(((), ()), mpmath.mpf(0))
