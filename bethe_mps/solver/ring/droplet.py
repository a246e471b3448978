"""The ferromagnet's droplet: one string of all M roots, ideal or not.

In y = −x and D = −Δ = cosh η, the ideal string of total momentum K is y_j = w_j / w_{j−1}, with

    w_j = (e^{−iK/2} sinh (M − j)η + e^{iK/2} sinh jη) / sinh Mη.

Its j-th link has an amplitude of about |w_j|^{N−M}. Where that is not small, the string is followed from a
larger D. The flux f is φ + Nπ in [−π, π], and NK ≡ Mf (mod 2π).
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from flint import acb, acb_poly, arb

from ...errors import TooLargeError
from ...model import extended
from ...model.extended import Balls
from ...model.hamiltonian import Hamiltonian
from ...model.roots import Roots
from ..factors import logarithms
from .refine import refined

# Newton's method starts from the ideal string if its loosest link is below exp(−_TIGHT).
_TIGHT = 5.0
_MOST_BITS = 2**27
_MOST_STEPS = 400
_LEAST_STEP = 1e-3


def flux_of(h: Hamiltonian) -> arb:
    """φ + Nπ in [−π, π], at the working precision."""
    return (acb(0, h.twist).exp() * (-1) ** (h.n_sites % 2)).arg().mid()


@dataclass(frozen=True)
class Droplet:
    """The lowest state of M magnons with total momentum K = (Mf + 2π `winding`)/N in y."""

    h: Hamiltonian
    n_magnons: int
    flux: float
    winding: int

    @property
    def momentum(self) -> float:
        """K."""
        return (self.n_magnons * self.flux + math.tau * self.winding) / self.h.n_sites

    def at(self, delta: float) -> "Droplet":
        """The same droplet at another anisotropy."""
        return replace(self, h=replace(self.h, delta=delta))

    def _bits(self) -> int:
        return 256 + math.ceil(6 * self.n_magnons * math.acosh(max(1, -self.h.delta)))

    def _w(self, j: int) -> acb:
        eta, phase, m = acb(-self.h.delta).acosh(), acb(0, self.momentum / 2).exp(), self.n_magnons
        # sinh(jη)/η is regular at η = 0.
        left, right, whole = (n * (eta * acb(0, n)).sinc() for n in (m - j, j, m))
        return (left / phase + right * phase) / whole

    def _ideal(self) -> Balls:
        w = [self._w(j) for j in range(self.n_magnons + 1)]
        return extended.balls((-w[j + 1] / w[j]).mid() for j in range(self.n_magnons))

    def _decay(self, j: int) -> float:
        with extended.precision(192):
            return -float(abs(self._w(j)).log())

    def tightness(self) -> float:
        """About −ln of the largest amplitude that vanishes in the ideal string."""
        return (self.h.n_sites - self.n_magnons) * self._decay(1)

    def require_digits(self) -> None:
        """Refuse a string whose innermost link needs an absurd precision."""
        bits = self.h.n_sites * self._decay(self.n_magnons // 2) / math.log(2)
        if bits * self.n_magnons > _MOST_BITS:
            raise TooLargeError(
                f"the bound state of {self.n_magnons} magnons on {self.h.n_sites} sites needs about "
                f"{bits:.2g} binary digits for each root: use a shorter chain or fewer magnons"
            )

    def followed(self) -> tuple[float, Roots] | None:
        """The Δ nearest to the chain's to which the string can be followed, and its roots there."""
        # At this anisotropy the state of winding 0 is a spin helix, and all its roots meet.
        helix = -math.cos(self.flux / self.h.n_sites)
        here = self
        while here.tightness() < _TIGHT or here.h.delta >= helix:
            here = here.at(helix - max(2 * (helix - here.h.delta), 1e-15))
        with extended.precision(here._bits()):
            ideal = here._ideal()
        if (roots := refined(here.h, ideal)) is None:
            return None
        step, path = 0.4, [(here.h.delta, roots)]
        for _ in range(_MOST_STEPS):
            if here.h.delta == self.h.delta or step < _LEAST_STEP:
                break
            distance = helix - here.h.delta
            there = self.at(min(self.h.delta, helix - distance * math.exp(-step)))
            if there.h.delta == here.h.delta:
                there = self.at(math.nextafter(here.h.delta, 0))
            found = here._moved(roots, there, (helix - there.h.delta) / distance)
            if found is None and (found := there._extrapolated(path[-4:])) is None:
                step /= 3
            else:
                path.append((there.h.delta, found))
                here, roots, step = there, found, min(1.5 * step, 3)
        return here.h.delta, roots

    def _moved(self, roots: Roots, there: "Droplet", ratio: float) -> Roots | None:
        """The roots at a nearby anisotropy, or None if they are not near enough to their prediction."""
        with extended.precision(self._bits()):
            x = roots.x()
            if self.winding == 0 and self.n_magnons * self.tightness() < 1:
                # Weakly bound roots close in on their centre as the square root of the attraction.
                centre = x.sum() / len(x)
                guess = centre + (x - centre) * math.sqrt(ratio)
            else:
                guess = x / self._ideal() * there._ideal()
            if (found := refined(there.h, guess)) is None:
                return None
            moved = abs(extended.to_complex(np.log(found.x() / guess))).max()
            spread = abs(extended.to_complex(np.log(guess / guess[0]))).max()
        return found if moved < 0.25 * min(1, spread) / len(x) else None

    def _extrapolated(self, path: list[tuple[float, Roots]]) -> Roots | None:
        """The roots here, from Π (x − x_a), which stays smooth in Δ where two roots collide."""
        if len(path) < 3:
            return None
        with extended.precision(2 * self._bits()):
            total = acb_poly([])
            for delta, roots in path:
                weights = ((acb(self.h.delta) - d) / (acb(delta) - d) for d, _ in path if d != delta)
                total += acb_poly.from_roots(list(roots.x())) * math.prod(weights)
            exact = acb_poly([value.mid() for value in total.coeffs()])
            try:
                zeros = exact.roots(tol=2.0**-128, maxprec=16 * self._bits())
            except ValueError:
                # Zeros that cannot be told apart predict nothing.
                return None
            guess = extended.balls(zero.mid() for zero in zeros)
        found = refined(self.h, guess)
        return found if found is not None and is_near(found, guess, 0.2) else None


def is_near(roots: Roots, guess: Balls, fraction: float) -> bool:
    """Whether each root is within this fraction of the way from its guess to the nearest other guess."""
    with extended.precision(128):
        gaps = logarithms((guess[:, None] - guess).ravel()).real.reshape(len(guess), -1)
        np.fill_diagonal(gaps, math.inf)
        return bool((logarithms(roots.x() - guess).real < gaps.min(axis=1) + math.log(fraction)).all())
