"""The wavefunction of a chain with one spectral shift θ_j on each site, in the form of `model.ansatz`.

Site j meets magnon a with the R matrix of the rapidity λ_a − θ_j, whose weights are x_aj and y_aj. The pair
factors depend on differences of rapidities alone, and stay as they are. The orbital becomes

    φ_a(j) = (y_aj / y_a) Π_{l<j} x_al,

as in Ruiz, Sopena, López, Sierra and Pozsgay, arXiv:2411.02519. A shift is a Möbius map of x, which holds at
an infinite rapidity too:

    y_aj / y_a = 1 / (u − t (x_a − Δ)),        x_aj = (u x_a − t (Δ x_a − 1)) · y_aj / y_a,

with u = cosh θ and t = sinh θ / (i sin γ) for Δ = cos γ, and their counterparts for other Δ.
"""

import numpy as np
from flint import acb, arb, ctx
from numpy.typing import NDArray

from ..errors import InputError
from ..runtime import memory
from ..runtime.caching import cached_property
from . import extended
from .ansatz import Ansatz, Scaled
from .extended import Balls
from .rapidities import anisotropy_angle
from .roots import Roots
from .scattering import resolved


def _moebius(shift: acb, delta: float, convention: str) -> tuple[acb, acb]:
    """u and t."""
    angle = anisotropy_angle(delta)
    shift = -shift * angle / 2 if convention == "abc" else shift
    if abs(delta) < 1:
        return shift.cosh(), shift.sinh() / acb(0, angle.sin())
    u, t = (acb(1), shift) if abs(delta) == 1 else (shift.cos(), shift.sin() / angle.sinh())
    return u, t / acb(0, 1 if delta > 0 else -1)


class InhomogeneousAnsatz(Ansatz):
    """The wavefunction of `roots`, on as many sites as there are `shifts`."""

    def __init__(self, roots: Roots, shifts: Roots) -> None:
        super().__init__(roots, len(shifts))
        self.shifts = shifts
        self._table: tuple[int, Balls] = (0, np.empty(0))

    @property
    def is_homogeneous_ring(self) -> bool:
        return False

    @property
    def has_plane_waves(self) -> bool:
        return False

    @cached_property
    def growth(self) -> float:
        mantissas, exponents = self._rounded
        return float(abs(np.log(abs(mantissas)) + np.log(2) * exponents).max(axis=0).sum())

    def with_roots(self, roots: Roots) -> "InhomogeneousAnsatz":
        return InhomogeneousAnsatz(roots, self.shifts)

    def _fractions(self) -> Balls:
        """The numerators of x_aj and its denominators, each indexed by [j, a]."""
        delta, x = self.roots.delta, self.roots.x()
        shifts = extended.balls(self.shifts.values)
        u, t = np.array([_moebius(shift, delta, self.shifts.convention) for shift in shifts]).T[:, :, None]
        return np.array([u * x - t * (acb(delta) * x - 1), u - t * (x - acb(delta))])

    def site_weights(self) -> tuple[Balls, Balls]:
        size = self.n_sites * (self.n_magnons + 1) * (1000 + 2 * ctx.prec)
        memory.require(size, f"the orbitals of {self.n_sites} shifted sites", "use fewer sites or magnons")
        fractions = resolved(self._fractions, max(self.roots.bits, self.shifts.bits))
        for (_, site, a), value in np.ndenumerate(fractions):
            if value.contains(0):
                raise InputError(
                    f"root {a} is singular on site {site}: shifted by inhomogeneities[{site}], its x is zero "
                    "or infinite. Move one of the two"
                )
        return fractions[0] / fractions[1], 1 / fractions[1]

    def exact_orbitals(self, sites: NDArray[np.int64]) -> Balls:
        bits, table = self._table
        if bits < ctx.prec:
            bits = ctx.prec
            with extended.precision(bits + self.n_sites.bit_length() + 16):
                x, table = self.site_weights()
                # A complex ball widens by up to √2 in each product, though its midpoint stays accurate.
                passed = np.full(self.n_magnons, acb(1))
                doubt = acb(*[arb(0, arb((1, -bits - 4)))] * 2) + 1
                for site in range(self.n_sites):
                    table[site] *= passed * doubt
                    passed = extended.midpoints(passed * x[site])
            self._table = bits, table
        return table[sites, None]

    @cached_property
    def _rounded(self) -> Scaled:
        with extended.precision(64):
            return extended.split(self.exact_orbitals(np.arange(self.n_sites)))

    def orbitals(self, sites: NDArray[np.int64]) -> Scaled:
        return self._rounded[0][sites], self._rounded[1][sites]

    def frame(self, bond: int) -> NDArray[np.complex128]:
        return np.ones(2**self.n_magnons, dtype=complex)
