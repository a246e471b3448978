from functools import cache
from itertools import combinations

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bethe_mps.errors import InputError, SolverError, TooLargeError
from bethe_mps.model.hamiltonian import Hamiltonian
from bethe_mps.solver.equations import energy, residual
from bethe_mps.solver.real.solve import ground_roots, real_roots
from tests.oracles.hamiltonian import hamiltonian, sector_indices
from tests.oracles.wavefunction import dense_state


@cache
def hopping_and_ising(n_sites, twist):
    hopping = hamiltonian(n_sites, 0, twist).toarray()
    return hopping, hamiltonian(n_sites, 1, twist).toarray() - hopping


def matrix(h):
    hopping, ising = hopping_and_ising(h.n_sites, h.twist)
    return hopping + h.delta * ising


def spectrum(h, n_magnons):
    indices = sector_indices(h.n_sites, n_magnons)
    return np.linalg.eigvalsh(matrix(h)[np.ix_(indices, indices)])


def ground_energy(h, n_magnons):
    return energy(h, ground_roots(h, n_magnons)[0])


def quantum_numbers_of(h, momenta):
    """The definition, for |Δ| < 1, with k in (−π, π]."""
    k = np.pi - momenta
    half_sum, half_difference = (k[:, None] + k) / 2, (k[:, None] - k) / 2
    tangent = h.delta * np.sin(half_difference) / (np.cos(half_sum) + h.delta * np.cos(half_difference))
    return (h.n_sites * k - 2 * np.arctan(tangent).sum(axis=1) + h.twist) / (2 * np.pi)


@pytest.mark.parametrize("n_sites", [2, 3, 6, 7, 8])
@pytest.mark.parametrize("twist", [0, -2, np.pi, 40.5])
def test_ground_state_is_the_lowest_of_its_sector(n_sites, twist):
    for delta in (-0.7, -0.5, 0, 1e-9, 0.5, 1, 1 + 1e-15, 2.5, 1e4):
        h = Hamiltonian(n_sites, delta, twist=twist)
        for n_magnons in range(n_sites // 2 + 1):
            lowest = spectrum(h, n_magnons)[0]
            assert ground_energy(h, n_magnons) == pytest.approx(lowest, abs=1e-12 * max(1, delta))


@settings(derandomize=True, max_examples=60, deadline=None)
@given(st.integers(4, 8), st.integers(2, 4), st.floats(-1.2, -0.6), st.sampled_from([0, -2, np.pi]))
def test_near_the_ferromagnet_the_answer_is_the_lowest_state_or_a_refusal(n_sites, n_magnons, delta, twist):
    h, n_magnons = Hamiltonian(n_sites, delta, twist=twist), min(n_magnons, n_sites // 2)
    flux = abs(np.angle(np.exp(1j * twist) * (-1) ** n_sites))
    if delta <= -np.cos(flux / (n_sites - 2 * n_magnons + 4)):
        with pytest.raises(SolverError, match="needs Δ >"):
            ground_roots(h, n_magnons)
    else:
        assert ground_energy(h, n_magnons) == pytest.approx(spectrum(h, n_magnons)[0], abs=1e-12)


@pytest.mark.parametrize(("n_sites", "twist"), [(40, 3.0), (41, 0.2), (41, -7.0)])
@pytest.mark.parametrize("delta", [-0.3, 1, 4])
def test_neighbouring_sets_lie_higher(n_sites, twist, delta):
    h = Hamiltonian(n_sites, delta, twist=twist)
    roots, numbers = ground_roots(h, 9)
    assert np.array_equal(real_roots(h, numbers).momenta, roots.momenta)
    assert all(energy(h, real_roots(h, numbers + shift)) > energy(h, roots) for shift in (-1, 1))


@pytest.mark.parametrize(
    ("n_sites", "twist", "delta"),
    [(5, 0.7, -2), (5, 0, -1), (5, 0, -0.5), (5, 0.7, 0.3), (5, 0, 1), (6, 0, 0.5), (6, 0, 1), (6, 0.7, 3)],
)
def test_every_set_gives_an_eigenvector_or_a_refusal(n_sites, twist, delta):
    h, n_found = Hamiltonian(n_sites, delta, twist=twist), 0
    for n_magnons in range(1, n_sites + 1):
        allowed = [i / 2 for i in range(1 - n_sites, n_sites + 1) if (i + n_sites - n_magnons) % 2]
        for numbers in combinations(allowed, n_magnons):
            try:
                roots = real_roots(h, numbers)
            except SolverError:
                continue
            vector = dense_state(n_sites, roots.momenta, delta)
            assert np.linalg.norm(vector) > 1e-4
            error = matrix(h) @ vector - energy(h, roots) * vector
            assert np.linalg.norm(error) < 1e-11 * np.linalg.norm(vector)
            n_found += 1
    assert n_found >= 2 * n_sites


@pytest.mark.parametrize("n_magnons", range(7))
def test_free_fermions_give_the_whole_spectrum(n_magnons):
    h = Hamiltonian(6, 0)
    allowed = np.arange(-2, 4) - (1 - n_magnons % 2) / 2
    energies = sorted(energy(h, real_roots(h, numbers)) for numbers in combinations(allowed, n_magnons))
    assert energies == pytest.approx(spectrum(h, n_magnons), abs=1e-12)


@pytest.mark.parametrize(
    ("delta", "numbers"),
    [(0.5, [2.5, -1.5, 40.5, -0.5]), (-0.4, [47.5, 3.5]), (0.3, np.arange(39.5, -40, -2))],
)
def test_roots_have_their_quantum_numbers_in_the_order_given(delta, numbers):
    h = Hamiltonian(200, delta, twist=0.9)
    momenta = real_roots(h, numbers).momenta
    assert ((momenta >= 0) & (momenta < 2 * np.pi)).all()
    assert quantum_numbers_of(h, momenta) == pytest.approx(numbers, abs=1e-11)


@pytest.mark.parametrize(
    ("n_sites", "delta", "expected"),
    [
        *((4, delta, -2 * (delta + np.sqrt(delta**2 + 8))) for delta in (-1 + 1e-15, -0.999, 0.5, 1, 1e100)),
        (6, 1, -2 * (2 + np.sqrt(13))),
        (16, 1, -4 * 7.142296360617),
    ],
)
def test_known_energies(n_sites, delta, expected):
    assert ground_energy(Hamiltonian(n_sites, delta), n_sites // 2) == pytest.approx(expected, rel=1e-13)


def test_known_rapidities():
    momenta = ground_roots(Hamiltonian(4, 1), 2)[0].momenta
    assert np.sort(0.5 / np.tan(momenta / 2)) == pytest.approx(np.array([-1, 1]) / np.sqrt(12), abs=1e-15)


@pytest.mark.parametrize(("n_sites", "twist"), [(12, 0.4), (10**9, 0.4), (10**15, 0), (11, 1e300)])
def test_few_roots_solve_the_equations_far_beyond_doubles(n_sites, twist):
    roots = ground_roots(Hamiltonian(n_sites, 0.7, twist=twist), 5)[0]
    with mpmath.workprec(400):
        x = [mpmath.expj(mpmath.mpf(p.real)) for p in roots.values]
        s = [[1 + x_a * x_b - 2 * mpmath.mpf(0.7) * x_b for x_b in x] for x_a in x]
        for a in range(5):
            right = mpmath.expj(twist) * mpmath.fprod(-s[b][a] / s[a][b] for b in range(5) if b != a)
            assert abs(x[a] ** n_sites - right) < 2.0**-155 / n_sites


@pytest.mark.parametrize("numbers", [[3, 4, 5], [3, 4, -5], [-5, 4, 3]])
@pytest.mark.parametrize("turns", [0, -1])
def test_equivalent_quantum_numbers_give_one_state(numbers, turns):
    h = Hamiltonian(10, 0.9, twist=np.pi + 2 * np.pi * turns)
    shifted = [number + turns + 10 * (number + turns < -5) for number in numbers]
    found = energy(h, real_roots(h, shifted))
    assert found == pytest.approx(3.732807951770, abs=1e-11)
    assert abs(spectrum(h, 3) - found).min() < 1e-12


def test_a_root_at_infinity_gives_the_descendant():
    h = Hamiltonian(8, 1)
    roots = real_roots(h, [0, 1, 3])
    assert roots.momenta[2] == 0
    assert energy(h, roots) == pytest.approx(ground_energy(h, 2), abs=1e-13)


def test_the_odd_ring_at_its_combinatorial_point():
    # Reversing the hopping's sign, which a twist of π completes on an odd ring, gives Stroganov's E = −3N/2.
    for n_sites in (9, 301, 5001):
        h = Hamiltonian(n_sites, 0.5, twist=np.pi)
        assert ground_energy(h, n_sites // 2) == pytest.approx(-1.5 * n_sites, rel=1e-14)


@pytest.mark.parametrize(
    ("numbers", "cause"),
    [
        (3, "list of numbers"),
        ("0.5", "list of numbers"),
        ({0.5, 1.5}, "list of numbers"),
        (np.zeros((2, 2)), "list of numbers"),
        ([0.5, np.nan], "finite"),
        (np.array([0.5, np.inf]), "finite"),
        ([0.5, 1j], "finite real"),
        ([0.5, "1.5"], "finite real"),
        ([True], "finite real"),
        ([0, 1], "half-odd"),
        ([0.5], "must be integers"),
        ([0.5, 0.5], "repeated"),
        ([-4, 0, 4], "modulo N"),
        ([0.5, 4.5], "out of range"),
        ([10**400], "out of range"),
        (list(range(9)), "8 sites"),
        (range(10**30), "8 sites"),
    ],
)
def test_bad_quantum_numbers(numbers, cause):
    with pytest.raises(InputError, match=cause):
        real_roots(Hamiltonian(8, 0.5), numbers)


@pytest.mark.parametrize(
    ("h", "numbers", "cause"),
    [
        (Hamiltonian(8, 3), [-2.5, 3.5], "coincide"),
        (Hamiltonian(8, 1), [-3.5, 3.5], "complex"),
        (Hamiltonian(6, 1), [-1.5, -0.5, 0.5, 1.5], "flipped spins"),
        (Hamiltonian(8, 1e-13), [0.5, 3.5], "use Δ = 0"),
        (Hamiltonian(10**4, -2), np.arange(3001) - 1500, "above 2048"),
    ],
)
def test_refusals_name_their_cause(h, numbers, cause):
    with pytest.raises(SolverError, match=cause):
        real_roots(h, numbers)


def test_bad_sectors():
    with pytest.raises(InputError, match="n_magnons"):
        ground_roots(Hamiltonian(8, 1), 5)
    with pytest.raises(TooLargeError):
        ground_roots(Hamiltonian(10**14, 1), 10**13)


@pytest.mark.parametrize("delta", [-0.9, 1, 3])
def test_hundreds_of_roots(delta):
    h = Hamiltonian(601, delta, twist=2.5)
    roots = ground_roots(h, 300)[0]
    assert roots.values.dtype == float
    assert residual(h, roots) < 1e-14
