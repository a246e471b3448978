"""Self-checks: identities that hold exactly at any size, each evaluated from both of its sides.

    Bethe equations   x_a^N = e^{iφ} Π_{b≠a} (−s_ba / s_ab)          eigenstates
    density           ⟨n_j⟩ = M/N on every site                      eigenstates of the ring
    magnon number     Σ_j ⟨n_j⟩ = M                                  other states
    energy            Σ_j ⟨h_{j,j+1}⟩ = the energy of the roots      eigenstates
    Gaudin norm       ‖Ψ‖² = det J · Π_{a>b} |s_ab|²                 regular eigenstates with real momenta
    sum rule          Σ_j ⟨A_i B_j⟩ = ⟨A_i⟩ Σ_j B_j                  curves whose B is diagonal
    one point         a curve's entry = that `expectation` alone     all curves

One side is always a contraction, also where the state's own methods would answer from the Gaudin matrix.
Only a curve in closed form is set beside the Gaudin matrix instead, at the neighbouring site.
The error of a sum over the chain is given per site, the scale on which each of its terms is promised.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

from .errors import PrecisionError
from .formulas.gaudin import gaudin_log_norm
from .model.operators import Operator, as_matrix, by_charge
from .state import (
    BetheState,
    contracted_expectation,
    contraction_of,
    definition_of,
    has_closed_form,
    neighbour_expectation,
)

TOLERANCE = 1e-10


@dataclass(frozen=True)
class Check:
    """The absolute error of one identity, and the largest that is acceptable.

    Attributes
    ----------
    name
        The identity that was checked.
    error
        The difference between its two sides.
    tolerance
        The largest error that passes.
    """

    name: str
    error: float
    tolerance: float = TOLERANCE

    @property
    def passed(self) -> bool:
        """Whether the error is a number within the tolerance."""
        return self.error <= self.tolerance


def require(checks: Iterable[Check]) -> None:
    """Raise `PrecisionError`, naming each check that failed, unless all passed."""
    failures = [
        f"{check.name} is off by {check.error:.1e}, where {check.tolerance:.0e} is allowed"
        for check in checks
        if not check.passed
    ]
    if failures:
        raise PrecisionError(f"self-check failed, so the result is withheld: {'; '.join(failures)}")


def bethe_residual(state: BetheState) -> float:
    """How far the roots of any state are from solving the Bethe equations."""
    return definition_of(state).residual


def of_roots(state: BetheState) -> list[Check]:
    """The checks that need no contraction, and so apply at any number of magnons."""
    return [Check("Bethe equations", bethe_residual(state))] if state.is_eigenstate else []


def of_state(state: BetheState) -> list[Check]:
    """All the checks that apply to a state. They contract it a few times."""
    return [*of_roots(state), _density(state), *_energy(state), *_gaudin_norm(state)]


def of_curve(
    state: BetheState,
    curve: NDArray[Any],
    first: Operator,
    second: Operator,
    *,
    site: int = 0,
    connected: bool = False,
) -> list[Check]:
    """The checks that apply to `curve`, the result of `state.correlation` with the same arguments."""
    a, b = as_matrix(first), as_matrix(second)
    tolerance = TOLERANCE * max(1.0, float(abs(a).max() * abs(b).max()))
    # An eigenstate's curve is made half way round and mirrored, so take a point of the far half. A sweep
    # would cost far more than the closed form, and the Gaudin matrix shares nothing with either.
    if has_closed_form(state):
        value, far, name = neighbour_expectation, (site + 1) % state.n_sites, "the Gaudin matrix"
    else:
        value, far, name = (
            contracted_expectation,
            (site + 3 * state.n_sites // 4) % state.n_sites,
            "its own contraction",
        )
    mean_of_a, direct = value(state, {site: a}), value(state, {site: a, far: b})
    if connected:
        direct -= mean_of_a * value(state, {far: b})
    checks = [Check(f"one point against {name}", float(abs(curve[far] - direct)), tolerance)]
    # Unless both operators hold some n, the sum rule is true by construction and would test nothing.
    if by_charge(b).keys() == {0} and a[0, 0] != a[1, 1] and b[0, 0] != b[1, 1]:
        filling = state.n_magnons / state.n_sites
        expected = 0 if connected else mean_of_a * (b[0, 0] * (1 - filling) + b[1, 1] * filling)
        checks.append(Check("sum rule, per site", float(abs(curve.mean() - expected)), tolerance))
    return checks


def _is_uniform(state: BetheState) -> bool:
    return state.is_eigenstate and state.chain.boundary == "periodic"


def _density(state: BetheState) -> Check:
    excess = state.profile("N") - state.n_magnons / state.n_sites
    if _is_uniform(state):
        return Check("density against M/N", float(abs(excess).max()))
    return Check("magnon number, per site", float(abs(excess.mean())))


def _energy(state: BetheState) -> list[Check]:
    if not state.is_eigenstate:
        return []
    error = float(abs(state.bond_energies().sum() - state.energy)) / state.n_sites
    tolerance = TOLERANCE * max(1.0, abs(state.chain.delta))
    return [Check("energy from correlators against roots, per site", error, tolerance)]


def _gaudin_norm(state: BetheState) -> list[Check]:
    if not (exact := definition_of(state)).has_real_solution:
        return []
    error = abs(contraction_of(state).log_norm - gaudin_log_norm(exact.hamiltonian, exact.roots))
    return [Check("log norm against Gaudin's formula", float(error))]
