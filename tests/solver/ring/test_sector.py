"""Whole sectors against exact diagonalisation."""

import math

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit.quantum_info import Statevector

import bethe_mps as bm
from bethe_mps.errors import SolverError, TooLargeError
from bethe_mps.runtime import progress
from bethe_mps.solver import completeness as census
from bethe_mps.solver.ring import extended_tracker as endgame
from bethe_mps.solver.ring import sector
from tests.oracles.hamiltonian import hamiltonian, sector_energies


def assert_whole_sector(n_sites, n_magnons, delta, twist):
    states = bm.XXZChain(n_sites, delta, twist=twist).eigenstates(n_magnons)
    assert len(states) == math.comb(n_sites, n_magnons)
    energies = np.array([state.energy for state in states])
    np.testing.assert_allclose(
        energies, sector_energies(n_sites, n_magnons, delta, twist), rtol=0, atol=1e-10
    )
    vectors = np.array([state.to_dense() for state in states]).T
    np.testing.assert_allclose(vectors.conj().T @ vectors, np.eye(len(states)), rtol=0, atol=1e-10)
    assert abs(hamiltonian(n_sites, delta, twist) @ vectors - vectors * energies).max() < 1e-10


@pytest.mark.parametrize("twist", [0, 0.7])
@pytest.mark.parametrize("delta", [-2, -1, -0.5, 0, 0.3, 0.5, 1, 2.5])
def test_short_rings(delta, twist):
    for n_sites, n_magnons in [(2, 1), (3, 0), (3, 3), (4, 2), (5, 3), (6, 3)]:
        assert_whole_sector(n_sites, n_magnons, delta, twist)


@pytest.mark.parametrize(
    ("n_sites", "n_magnons", "delta", "twist"),
    [
        (8, 4, 1, 0),
        (7, 3, -0.5, 0),
        (6, 3, -1, math.pi),
        (6, 3, 0.5, 2 * math.pi / 3),
        (6, 3, math.cos(math.pi / 4), 0),
        (6, 3, 1 - 1e-12, 0),
        (6, 3, 1, 1e-13),
        (6, 3, 1e-14, 0),
        (6, 3, 1000, 0),
    ],
)
def test_on_and_near_special_points(n_sites, n_magnons, delta, twist):
    assert_whole_sector(n_sites, n_magnons, delta, twist)


@settings(derandomize=True, deadline=None, max_examples=15)
@given(st.integers(4, 7), st.integers(2, 4), st.floats(-3, 3), st.floats(-7, 7))
def test_any_parameters(n_sites, n_magnons, delta, twist):
    assert_whole_sector(n_sites, n_magnons, delta, twist)


@pytest.mark.parametrize("delta", [1, 2.5])
def test_two_magnons_on_a_longer_ring_include_tight_strings(delta):
    n_sites = 26
    states = bm.XXZChain(n_sites, delta).eigenstates(2)
    assert len(states) == 325
    (singular,) = [state for state in states if abs(state.momenta.imag).max() > 20]
    assert singular.is_limit
    assert singular.energy == pytest.approx((n_sites - 4) * delta, abs=1e-12)
    neighbours = singular.amplitudes([[site, site + 1] for site in range(n_sites - 1)])
    np.testing.assert_allclose(neighbours / neighbours[0], (-1) ** np.arange(n_sites - 1), atol=1e-10)
    for state in sorted(states, key=lambda state: abs(state.momenta.imag).max())[-5:]:
        np.testing.assert_allclose(state.profile("N"), 2 / n_sites, rtol=0, atol=1e-10)


@pytest.mark.parametrize("delta", [1, 0.5])
def test_limits_have_correlators_and_circuits(delta):
    limits = [state for state in bm.XXZChain(6, delta).eigenstates(3) if state.is_limit]
    assert limits
    spins = 1 - 2 * (np.arange(64)[:, None] >> np.arange(6)[::-1] & 1)
    for state in limits:
        dense = state.to_dense()
        expected = abs(dense) ** 2 @ (spins[:, :1] * spins)
        np.testing.assert_allclose(state.correlation("Z", "Z"), expected, rtol=0, atol=1e-10)
        prepared = Statevector(state.circuit().to_qiskit()).reverse_qargs().data
        assert abs(np.vdot(dense, prepared)) == pytest.approx(1, abs=1e-10)


def test_regular_solutions_are_not_limits():
    assert not any(state.is_limit for state in bm.XXZChain(6, 1, twist=0.7).eigenstates(3))


def test_a_solution_that_no_path_reaches_is_reported_with_the_count(monkeypatch):
    finish = endgame.finish

    def without_limits(*arguments):
        solution = finish(*arguments)
        return None if solution is None or solution.is_limit else solution

    monkeypatch.setattr(endgame, "finish", without_limits)
    with pytest.raises(SolverError, match="only 5 of the 6"):
        bm.XXZChain(4, 0.3).eigenstates(2)


def test_lost_paths_are_made_up_on_another_route(monkeypatch):
    path_end, first_route = sector._followed, sector._route(0.3, 0)

    def lossy(h, phase, start, route, *rest):
        is_lost = route == first_route and start.z[0].imag < 2
        return None if is_lost else path_end(h, phase, start, route, *rest)

    monkeypatch.setattr(sector, "_followed", lossy)
    assert_whole_sector(5, 2, 0.3, 0.2)


def test_the_sum_rules_see_a_repeated_state():
    chain = bm.XXZChain(5, 0.3)
    solutions = sector.sector_solutions(chain, 2)
    with pytest.raises(SolverError, match="trace"):
        census.checked_and_sorted(chain, 2, [solutions[-1], *solutions[1:]])


@pytest.mark.parametrize(("n_sites", "n_magnons"), [(40, 20), (10**9, 2), (10**12, 10**11)])
def test_hopeless_sectors_are_refused_at_once(n_sites, n_magnons):
    with pytest.raises(TooLargeError, match=r"10\^\d+.* states"):
        bm.XXZChain(n_sites, 0.5).eigenstates(n_magnons)


def test_progress_counts_the_states():
    seen = []
    with progress.listen(lambda *report: seen.append(report)):
        bm.XXZChain(4, 0.3, twist=0.1).eigenstates(2)
    assert [done for task, done, _ in seen if task == "eigenstates"] == [1, 2, 3, 4, 5, 5, 6]


def test_paths_that_doubles_cannot_follow_go_on_in_extended_precision(monkeypatch):
    monkeypatch.setattr(sector.tracker, "follow", lambda n_sites, phase, point, goal, tolerance: point)
    assert_whole_sector(4, 2, 1, 0)


@pytest.mark.parametrize(("n_sites", "n_magnons", "delta", "twist"), [(7, 3, 0.3, 0.4), (12, 2, -2.5, 1.1)])
def test_regular_ends_need_no_path_in_balls_and_have_all_their_digits(
    monkeypatch, n_sites, n_magnons, delta, twist
):
    monkeypatch.setattr(endgame, "finish", lambda *arguments: None)
    solutions = sector.sector_solutions(bm.XXZChain(n_sites, delta, twist=twist), n_magnons)
    with mpmath.workprec(600):
        for solution in solutions:
            x = [mpmath.mpc(value.real, value.imag) for value in solution.roots.values]
            for a in x:
                ratios = (-(1 + a * b - 2 * delta * b) / (1 + a * b - 2 * delta * a) for b in x if b != a)
                assert abs(a**n_sites * mpmath.fprod(ratios) * mpmath.expj(-twist) - 1) < 2.0**-170
