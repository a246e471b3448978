"""An expectation value on a ring of any length, in mpmath, with none of the library's code."""

from collections.abc import Mapping, Sequence

import mpmath

from tests.oracles.transfer import Sandwich

_DIGITS = 50


def _polished(n_sites: int, delta: float, momenta: Sequence[float]) -> list[mpmath.mpf]:
    """The nearest real solution of x_a^N = Π_b (−s_ba / s_ab). Doubles hold N p to only 1e-16 N."""

    def phases(*roots: mpmath.mpf) -> list[mpmath.mpf]:
        x = [mpmath.mpc(*mpmath.cos_sin(p)) for p in roots]
        s = [[1 + first * second - 2 * delta * second for second in x] for first in x]
        return [
            mpmath.arg(x[a] ** n_sites * mpmath.fprod(-s[a][b] / s[b][a] for b in range(len(x)) if b != a))
            for a in range(len(x))
        ]

    return list(mpmath.findroot(phases, [mpmath.mpf(float(p)) for p in momenta], tol=1e-50))


def expectation(n_sites: int, delta: float, momenta: Sequence[float], operators: Mapping[int, str]) -> float:
    """⟨Π O_j⟩ of Hermitian operators, in the eigenstate whose real roots are close to `momenta`."""
    with mpmath.workdps(_DIGITS):
        sandwich = Sandwich(n_sites, delta, _polished(n_sites, delta, momenta))
        return float((sandwich(operators) / sandwich({})).real)
