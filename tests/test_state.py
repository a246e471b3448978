"""Every observable of `BetheState` against the same quantity of a dense vector."""

import cmath
import math
import pickle
from itertools import combinations, product
from typing import Any, NamedTuple

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bethe_mps as bm
from tests.oracles import dense
from tests.oracles.hamiltonian import hamiltonian, sector_indices
from tests.oracles.wavefunction import dense_state, permutation_sum

COMPLEX = [0.3 + 0.2j, 1.1, -2.0 - 0.35j, 2.6 + 0.1j, -0.7]
GENERAL = np.array([[0.3 + 0.1j, -0.8j], [0.5 - 0.2j, -0.6]])
HERMITIAN = np.array([[0.4, 0.2 - 0.7j], [0.2 + 0.7j, -0.9]])


class Case(NamedTuple):
    state: Any
    vector: Any
    hamiltonian: Any


def wavefunction(n_sites, delta, momenta, *, twist=0.0, scattering=None, digits=None):
    state = bm.XXZChain(n_sites, delta, twist=twist).wavefunction(momenta=momenta, scattering=scattering)
    vector = dense_state(n_sites, momenta, delta, scattering, digits)
    return Case(state, vector, hamiltonian(n_sites, delta, twist))


def free_pair(n_sites, momenta):
    state = bm.XXZChain(n_sites, 0.0).wavefunction(momenta=momenta)
    return Case(state, dense_state(n_sites, momenta, 0.0, lambda x_a, x_b: 1), hamiltonian(n_sites, 0.0))


def excited(n_sites, delta, quantum_numbers, *, twist=0.0):
    state = bm.XXZChain(n_sites, delta, twist=twist).eigenstate(quantum_numbers=quantum_numbers)
    return Case(state, dense_state(n_sites, state.momenta, delta), hamiltonian(n_sites, delta, twist))


def ground(n_sites, delta, n_magnons, *, twist=0.0):
    """The reference comes from diagonalisation, which leaves only its overall phase open."""
    state = bm.XXZChain(n_sites, delta, twist=twist).ground_state(n_magnons=n_magnons)
    matrix, indices = hamiltonian(n_sites, delta, twist), sector_indices(n_sites, n_magnons)
    vector = np.zeros(2**n_sites, dtype=complex)
    vector[indices] = np.linalg.eigh(matrix[indices][:, indices].toarray())[1][:, 0]
    return Case(state, vector * np.exp(1j * np.angle(np.vdot(vector, state.to_dense()))), matrix)


CASES = {
    "real momenta": lambda: wavefunction(12, 0.5, [0.4, 1.3, -2.2]),
    "complex momenta": lambda: wavefunction(9, -1.3, COMPLEX[:4], twist=0.7),
    "steep decay": lambda: wavefunction(8, 2.0, [0.4 + 3j, 1.0 - 2.5j, 2.0], digits=30),
    "no magnons": lambda: wavefunction(4, 0.5, []),
    "one magnon": lambda: wavefunction(5, 0.5, COMPLEX[:1], twist=-2.0),
    "full chain": lambda: wavefunction(4, 0.5, COMPLEX[:4], digits=30),
    "over half filling": lambda: wavefunction(7, 1.0, COMPLEX, digits=30),
    "plain scattering": lambda: wavefunction(7, 0.3, COMPLEX[:3], scattering=lambda a, b: 2 + a * a - 1j * b),
    "scattering in doubles": lambda: wavefunction(
        6, 0.3, COMPLEX[:2], scattering=lambda a, b: cmath.exp(a - b)
    ),
    "momenta 1e-4 apart": lambda: wavefunction(8, 0.5, [0.7, 0.7001, 0.6999, -2.0], digits=50),
    "momenta 1e-8 apart": lambda: wavefunction(9, 0.5, [0.7, 0.7 + 1e-8, 0.7 - 1e-8, -2.0], digits=60),
    "close momenta, own scattering": lambda: wavefunction(
        6, 0.5, [1 + 0.1j, 1 + 1e-8 + 0.1j, 2.5], scattering=lambda a, b: 3 + a - 2 * b * b, digits=50
    ),
    "free pair": lambda: free_pair(8, [0.4, math.pi - 0.4, 1.9]),
    "excited": lambda: excited(11, 0.5, [-1.5, 0.5, 1.5], twist=0.9),
    "ground": lambda: ground(10, 1.0, 5),
    "free ground": lambda: ground(8, 0.0, 4),
    "flipped ground": lambda: ground(9, 0.6, 6, twist=0.8),
    "flipped vacuum": lambda: ground(5, 0.6, 5, twist=0.8),
}


@pytest.fixture(scope="module", params=CASES)
def case(request):
    return CASES[request.param]()


def assert_close(found, expected, atol=1e-10):
    assert np.shape(found) == np.shape(expected)
    np.testing.assert_allclose(found, expected, rtol=0, atol=atol, equal_nan=False)


def configurations_and_entries(state, vector):
    rows = np.array(list(combinations(range(state.n_sites), state.n_magnons)), dtype=int)
    return rows, vector[(1 << (state.n_sites - 1 - rows)).sum(axis=1)]


def test_to_dense(case):
    assert_close(case.state.to_dense(), dense.normalised(case.vector))


def test_normalised_amplitudes(case):
    rows, expected = configurations_and_entries(case.state, dense.normalised(case.vector))
    assert_close(case.state.amplitudes(rows), expected)
    assert_close(case.state.amplitude(rows[-1].tolist()), expected[-1])


@pytest.mark.parametrize("name", [name for name in CASES if "ground" not in name and "flipped" not in name])
def test_unnormalised_state_is_the_permutation_sum(name):
    state, vector, _ = CASES[name]()
    rows, expected = configurations_and_entries(state, vector)
    assert_close(state.amplitudes(rows, normalized=False), expected, atol=1e-12 * abs(expected).max())
    assert_close(state.log_norm, math.log(np.linalg.norm(vector)))


@pytest.mark.parametrize("method", [{}, {"method": "lattice"}])
def test_one_amplitude_by_each_method(method):
    state, vector, _ = wavefunction(8, 0.5, COMPLEX[:3])
    expected = permutation_sum(COMPLEX[:3], 0.5, [0, 2, 7])
    assert state.amplitude([0, 2, 7], normalized=False, **method) == pytest.approx(expected, rel=1e-12)
    assert_close(state.amplitude([0, 2, 7], **method), expected / np.linalg.norm(vector))


def test_expectations(case):
    last = case.state.n_sites - 1
    for operators in (
        {},
        {1: "Z"},
        {2: "X"},
        {0: "X", 1: "Z", last: "X"},
        {last: "+", 0: "-"},
        {0: "+", 1: "+", 2: "-", last: "-"},
        {0: "-", 1: "+", 2: "-", last: "+"},
        {0: "Y", 1: "I", 2: "X", last: "N"},
        {1: "+", 2: "+"},
        {0: GENERAL, 2: HERMITIAN, last: GENERAL.T},
        dict.fromkeys(range(last + 1), "X"),
        dict.fromkeys(range(last + 1), GENERAL),
    ):
        assert_close(case.state.expectation(operators), dense.expectation(case.vector, operators))


@pytest.mark.parametrize("operator", ["N", "Z", "X", GENERAL], ids=["N", "Z", "X", "general"])
def test_profile(case, operator):
    expected = [dense.expectation(case.vector, {j: operator}) for j in range(case.state.n_sites)]
    assert_close(case.state.profile(operator), expected)


def correlation(vector, first, second, site, connected):
    curve = dense.correlation(vector, first, second, site)
    if connected:
        curve -= dense.expectation(vector, {site: first}) * dense.correlation(vector, "I", second, site)
    return curve


def test_correlations(case):
    last = case.state.n_sites - 1
    pairs = ["ZZ", "NZ", "XX", "XY", "+-", "-+", "++", "ZX", (GENERAL, HERMITIAN)]
    for (first, second), (site, connected) in product(pairs, [(0, False), (2, True), (last, False)]):
        found = case.state.correlation(first, second, site=site, connected=connected)
        assert_close(found, correlation(case.vector, first, second, site, connected))


def test_structure_factors(case):
    sites = np.arange(case.state.n_sites)
    waves = np.exp(2j * np.pi * np.outer(sites, sites) / len(sites))
    for first, second, connected in [
        ("Z", "Z", False),
        ("N", "Z", True),
        ("+", "-", False),
        (GENERAL, "Y", True),
    ]:
        pairs = np.array([correlation(case.vector, first, second, site, connected) for site in sites])
        expected = np.einsum("ql,lj,qj->q", waves.conj(), pairs, waves) / len(sites)
        assert_close(case.state.structure_factor(first, second, connected=connected), expected)


def test_reduced_density_matrices(case):
    last = case.state.n_sites - 1
    for sites in ([1], [0, last], [last, 0, 2], [2, 1, 3, 0]):
        assert_close(
            case.state.reduced_density_matrix(sites), dense.reduced_density_matrix(case.vector, sites)
        )


def test_entanglement(case):
    for cut in (1, case.state.n_sites // 2, case.state.n_sites - 1):
        found, expected = case.state.schmidt_values(cut), dense.schmidt_values(case.vector, cut)
        size = max(len(found), len(expected))
        assert_close(np.pad(found, (0, size - len(found))), np.pad(expected, (0, size - len(expected))))
        assert_close(case.state.entropy(cut), dense.entropy(case.vector, cut))


def test_energy_and_its_variance(case):
    vector = dense.normalised(case.vector)
    energy = np.vdot(vector, case.hamiltonian @ vector).real
    assert isinstance(case.state.energy, float)
    assert_close(case.state.energy, energy)
    assert_close(case.state.bond_energies().sum(), energy)
    assert_close(
        case.state.energy_variance(), np.linalg.norm(case.hamiltonian @ vector - energy * vector) ** 2
    )


def test_bond_energies_are_in_order():
    state, vector, _ = wavefunction(6, 0.7, COMPLEX[:3])
    terms = {"X": 1, "Y": 1, "Z": 0.7}
    expected = [
        sum(
            weight * dense.expectation(vector, {j: name, (j + 1) % 6: name}) for name, weight in terms.items()
        )
        for j in range(6)
    ]
    assert_close(state.bond_energies(), expected)


def test_samples(case):
    samples = case.state.sample(20_000, seed=1)
    assert samples.shape == (20_000, case.state.n_sites)
    assert (samples.sum(axis=1) == case.state.n_magnons).all()
    counts = np.bincount(samples @ 2 ** np.arange(case.state.n_sites)[::-1], minlength=len(case.vector))
    expected = 20_000 * abs(dense.normalised(case.vector)) ** 2
    assert (abs(counts - expected) <= 5 * np.sqrt(expected) + 3).all()


def test_seed_fixes_the_samples():
    state = bm.XXZChain(9, 0.5).wavefunction(momenta=COMPLEX[:3])
    assert (state.sample(50, seed=3) == state.sample(50, seed=3)).all()
    assert (state.sample(50, seed=3) != state.sample(50, seed=4)).any()


def test_overlaps(case):
    n_sites, n_magnons = case.state.n_sites, case.state.n_magnons
    other = wavefunction(n_sites, -0.4, 0.9 * np.arange(n_magnons) + 0.1j)
    expected = np.vdot(dense.normalised(case.vector), dense.normalised(other.vector))
    assert_close(case.state.overlap(other.state), expected)
    assert_close(other.state.overlap(case.state), expected.conjugate())
    assert_close(case.state.overlap(case.state), 1)


def test_states_of_different_charge_are_orthogonal():
    chain = bm.XXZChain(6, 0.5)
    assert chain.ground_state(n_magnons=2).overlap(chain.ground_state(n_magnons=3)) == 0


def test_hermitian_operators_give_real_results():
    state = bm.XXZChain(7, 0.5, twist=0.3).wavefunction(momenta=COMPLEX[:3])
    assert isinstance(state.expectation({0: "X", 3: "Y", 4: HERMITIAN}), float)
    assert isinstance(state.expectation({0: "+", 3: "-"}), complex)
    for values in (
        state.profile("Z"),
        state.correlation("X", "X"),
        state.correlation("Z", "N", site=3, connected=True),
        state.structure_factor("Z", "Z"),
        state.bond_energies(),
    ):
        assert np.isrealobj(values)


def test_results_do_not_share_memory_with_the_state():
    state = bm.XXZChain(6, 0.5).wavefunction(momenta=COMPLEX[:2])
    for result in (state.to_dense, state.bond_energies, lambda: state.profile("N"), lambda: state.momenta):
        first = result()
        expected = first.copy()
        if first.flags.writeable:
            first[...] = 0
        assert_close(result(), expected)


def test_route_depends_on_the_momenta():
    chain = bm.XXZChain(12, 0.5)
    apart, close = (chain.wavefunction(momenta=[1.0, 1.0 + gap, 1.0 - gap]).route for gap in (0.8, 1e-8))
    assert isinstance(apart, str)
    assert apart != close


def test_momenta_closer_than_doubles_can_tell():
    with mpmath.workdps(60):
        momenta = [mpmath.mpf(1), 1 + mpmath.mpf(10) ** -25, mpmath.mpf(-2)]
    state, vector, _ = wavefunction(7, 0.5, momenta, digits=80)
    assert_close(state.to_dense(), dense.normalised(vector))
    assert_close(state.correlation("X", "X"), dense.correlation(vector, "X", "X", 0))


@settings(derandomize=True, deadline=None, max_examples=40)
@given(
    n_sites=st.integers(4, 7),
    n_magnons=st.integers(1, 4),
    delta=st.sampled_from([-1.0, -0.5, 0.0, 0.5, 1.0]) | st.floats(-4, 4),
    log_spread=st.integers(-9, 0),
    decay=st.sampled_from([0, 0.1, 2]),
    seed=st.integers(0, 2**32),
)
def test_random_wavefunctions(n_sites, n_magnons, delta, log_spread, decay, seed):
    generator = np.random.default_rng(seed)
    offsets = generator.uniform(-3, 3, n_magnons) + 1j * decay * generator.uniform(-1, 1, n_magnons)
    momenta = generator.uniform(-3, 3) + 10.0**log_spread * offsets
    state, vector, matrix = wavefunction(n_sites, delta, momenta, twist=generator.normal(), digits=90)
    sites = generator.permutation(n_sites)[:3].tolist()
    operators = dict(zip(sites, generator.choice(list("XYZN+-"), 3).tolist(), strict=True))
    unit = dense.normalised(vector)
    assert_close(state.to_dense(), unit)
    assert_close(state.log_norm, math.log(np.linalg.norm(vector)))
    assert_close(state.expectation(operators), dense.expectation(vector, operators))
    assert_close(state.correlation("X", "Y", site=sites[0]), dense.correlation(vector, "X", "Y", sites[0]))
    assert_close(state.energy, np.vdot(unit, matrix @ unit).real)


@pytest.mark.parametrize("magnons", [0, 3, 38])
@pytest.mark.parametrize("delta", [0, 0.5, -1.5])
def test_a_state_survives_pickling_bit_for_bit(magnons, delta):
    state = bm.XXZChain(41, delta, twist=0.2).ground_state(magnons)
    curve = state.correlation("+", "-")
    copy = pickle.loads(pickle.dumps(state))
    assert np.array_equal(copy.correlation("+", "-"), curve)
    assert (copy.energy, copy.is_flipped, copy.is_eigenstate) == (state.energy, state.is_flipped, True)
