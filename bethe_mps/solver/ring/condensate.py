"""The lowest state near Δ = −1, where all magnons have nearly the same momentum.

With Δ = −cos γ, x = −exp(ik) and the flux f, small scattering phases turn the Bethe equations into Jacobi's
equation for the polynomial Q whose zeros are the k_a:

    (k² − γ²) Q″ + ((N − 2M + 2) k − f) Q′ = M (N − M + 1) Q.

Its zeros meet at k = ±γ and turn complex at the same fluxes as the true roots, so they start Newton's method.
"""

from flint import acb, acb_poly, arb

from ...model import extended
from ...model.extended import Balls
from ...model.hamiltonian import Hamiltonian
from ..solution import Solution
from .droplet import flux_of, is_near
from .refine import refined


def _jacobi_momenta(h: Hamiltonian, n_magnons: int, flux: arb) -> Balls:
    gamma = acb(-h.delta).acos() * (-1 if flux < 0 else 1)
    slope = h.n_sites - 2 * n_magnons + 2
    # Powers of (k − γ) / unit, from the highest down.
    unit = (abs(gamma) + abs(flux) / h.n_sites).mid()
    coefficients = [acb(1)]
    for j in reversed(range(n_magnons)):
        ratio = (j + 1) * ((2 * j + slope) * gamma - flux) / ((n_magnons - j) * (n_magnons + j - 1 + slope))
        coefficients.append((coefficients[-1] * ratio / unit).mid())
    zeros = acb_poly(coefficients[::-1]).roots(tol=2.0**-128, maxprec=256 * (n_magnons + 16))
    return extended.balls((gamma + unit * zero.mid()).mid() for zero in zeros)


def condensate_solution(h: Hamiltonian, n_magnons: int) -> Solution | None:
    """The state with Σk = Mf/N, or None if its roots are not near enough to Jacobi's to be told by them.

    At Δ = −1 and zero flux it is the SU(2) descendant of the vacuum, held as a limit.
    """
    is_limit = h.delta == -1 and h.twist == 0 and h.n_sites % 2 == 0
    extra = arb(2) ** -(60 + 2 * h.n_sites.bit_length()) if is_limit else arb(0)
    small = max(0, -extended.exponent(acb(extra + h.twist))) if is_limit or h.twist else 0
    with extended.precision(1024 + 8 * n_magnons + 2 * small):
        k = _jacobi_momenta(h, n_magnons, flux_of(h) + extra)
        guess = extended.balls((-(value * acb(0, 1)).exp()).mid() for value in k)
        if (roots := refined(h, guess, extra_twist=extra, more_bits=2 * small)) is None:
            return None
    return Solution(roots, is_limit=is_limit) if is_near(roots, guess, 0.5) else None
