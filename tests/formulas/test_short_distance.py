"""The multiple sum for a few neighbouring sites, and the calls that it serves."""

import csv

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import bethe_mps as bm
from bethe_mps.formulas import short_distance
from bethe_mps.routes.short_distance import MultipleSum
from bethe_mps.state import contraction_of, definition_of
from tests.oracles import dense
from tests.oracles.hamiltonian import hamiltonian, sector_indices

INFINITE_CHAIN = 4 * np.array([-0.1477157268533, 0.0606797699564, -0.0502486272572, 0.0346527769827])


def forced(state, sites):
    """The density matrix by the formula, whichever route is quickest."""
    matrix = MultipleSum(definition_of(state)).density_matrix(sites)
    return matrix[::-1, ::-1] if state.is_flipped else matrix


@pytest.mark.parametrize(
    ("n_sites", "n_magnons", "delta", "twist", "sites"),
    [
        (9, 4, 0.7, 0.9, [7, 8, 0, 1, 2]),
        (10, 7, 1.0, -0.4, [1, 8, 9]),
        (10, 5, -0.5, 0.0, [3, 4, 5, 6, 7]),  # A root lies at x = 2Δ.
        (11, 3, 1.6, 2.0, [10, 3, 0]),
        (8, 4, 1e-6, 0.3, [6, 1]),
        (7, 3, 0.4, 0.5, [5, 6, 0, 1, 2, 3]),
        (5, 2, -0.8, 0.2, [4, 0, 2, 1, 3]),
        (3, 1, -1.5, 0.6, [2, 0, 1]),
    ],
)
def test_ground_states_against_diagonalisation(n_sites, n_magnons, delta, twist, sites):
    indices, vector = sector_indices(n_sites, n_magnons), np.zeros(2**n_sites, dtype=complex)
    vector[indices] = np.linalg.eigh(hamiltonian(n_sites, delta, twist)[indices][:, indices].toarray())[1][
        :, 0
    ]
    state = bm.XXZChain(n_sites, delta, twist=twist).ground_state(n_magnons)
    assert abs(forced(state, sites) - dense.reduced_density_matrix(vector, sites)).max() < 1e-10


@pytest.mark.parametrize(("delta", "twist"), [(0.5, 0.0), (1.0, 0.0), (-0.3, 0.8), (-1.0, 0.3), (-1.7, 0.0)])
def test_every_real_state_of_a_sector(delta, twist):
    states = bm.XXZChain(7, delta, twist=twist).eigenstates(2)
    real = [state for state in states if definition_of(state).has_real_solution]
    assert len(real) >= 5
    for state in real:
        expected = dense.reduced_density_matrix(state.to_dense(), [5, 6, 0, 1])
        assert abs(forced(state, [5, 6, 0, 1]) - expected).max() < 1e-10


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.integers(0, 2**32))
def test_random_excited_states_against_contraction(seed):
    generator = np.random.default_rng(seed)
    count = int(generator.integers(1, 9))
    n_sites = int(generator.integers(2 * count + 4, 40))
    chain = bm.XXZChain(n_sites, generator.uniform(-0.9, 1.5), twist=generator.uniform(-1, 1))
    numbers = chain.ground_state(count).quantum_numbers
    numbers[generator.integers(count) :] += 1
    try:
        state = chain.eigenstate(quantum_numbers=numbers)
    except bm.BetheError:
        assume(False)
    sites = ((generator.permutation(5)[:4] - generator.integers(6)) % n_sites).tolist()
    assert abs(forced(state, sites) - contraction_of(state).density_matrix(sites)).max() < 1e-10


@pytest.mark.parametrize(
    ("n_sites", "expected"),
    [(32, [0.243749379899, -0.203589162861]), (96, [0.242831588008, -0.201277887868, 0.138912798976])],
)
def test_reference_values_at_half_filling(n_sites, expected):
    state = bm.XXZChain(n_sites, 1.0).ground_state(n_sites // 2)
    along_z = state.correlation("Z", "Z", max_distance=len(expected) + 1)
    assert along_z[2:] == pytest.approx(expected, abs=1e-11)
    across = state.correlation("X", "X", site=n_sites - 2, max_distance=len(expected) + 1)
    assert across == pytest.approx(along_z, abs=1e-11)


def test_long_rings_approach_the_infinite_chain():
    short, long = (
        bm.XXZChain(n, 1.0).ground_state(n // 2).correlation("Z", "Z", max_distance=4) for n in (200, 400)
    )
    assert (4 * long[1:] - short[1:]) / 3 == pytest.approx(INFINITE_CHAIN, abs=2e-7)


def test_compressed_legs_agree_with_the_gaudin_matrix():
    state = bm.XXZChain(301, -0.6, twist=0.7).ground_state(170)
    window = state.reduced_density_matrix([299, 300, 0, 1]).reshape(2, 4, 2, 2, 4, 2)
    assert abs(np.einsum("aibajb->ij", window) - state.reduced_density_matrix([300, 0])).max() < 1e-11


@pytest.mark.skipif(np.finfo(np.longdouble).eps > 1e-18, reason="long doubles are doubles here")
def test_long_doubles_reach_a_large_anisotropy():
    state = bm.XXZChain(17, 7.0, twist=0.4).ground_state(8)
    sites = [15, 16, 0, 1, 2]
    assert abs(forced(state, sites) - contraction_of(state).density_matrix(sites)).max() < 1e-11


def test_loose_strings_are_summed_and_tight_ones_contracted():
    loose = bm.XXZChain(13, 1.0, twist=0.3).eigenstate(strings={2: 1.5, 1: [3.0]})
    assert np.iscomplexobj(loose.momenta)
    expected = dense.reduced_density_matrix(loose.to_dense(), [12, 0, 2])
    assert abs(forced(loose, [12, 0, 2]) - expected).max() < 1e-10
    tight = bm.XXZChain(120, 1.0).eigenstate(strings={2: 1.57})
    assert MultipleSum(definition_of(tight)).seconds("density_matrix", [0, 2]) is None
    near = tight.correlation("Z", "Z", max_distance=2)
    assert near == pytest.approx(tight.correlation("Z", "Z")[:3], abs=1e-12)


def test_contraction_takes_over_if_the_sum_does_not_fit():
    state = bm.XXZChain(3000, 0.5).ground_state(7)
    with bm.memory_limit("2MB"):
        with pytest.raises(bm.TooLargeError, match="multiple sum"):
            forced(state, [0, 2])
        value = state.expectation({0: "X", 2: "X"})
    assert value == pytest.approx(state.correlation("X", "X")[2], abs=1e-12)


def test_a_sweep_records_short_distances_at_half_filling(tmp_path):
    names = "correlation:ZZ@2,3 connected:XX@2 Y30Y0"
    bm.sweep(output=tmp_path / "a.csv", n_sites=32, n_magnons=16, delta=1.0, observables=names, workers=0)
    with (tmp_path / "a.csv").open() as file:
        (row,) = csv.DictReader(file)
    values = [
        float(row[name]) for name in ("correlation_ZZ_2", "connected_XX_2", "Y0Y30", "correlation_ZZ_3")
    ]
    assert values == pytest.approx([0.243749379899] * 3 + [-0.203589162861], abs=1e-11)


def test_only_a_state_that_is_slow_to_contract_is_summed(monkeypatch):
    monkeypatch.setattr("bethe_mps.routes.closed_form.ClosedForm.seconds", lambda *arguments: None)
    lengths, measured = [], short_distance.measured
    monkeypatch.setattr(short_distance, "measured", lambda *args: lengths.append(args[2]) or measured(*args))
    bm.XXZChain(100, 0.5).ground_state(4).correlation("Z", "Z", max_distance=4)
    assert lengths == []
    state = bm.XXZChain(300, 0.8, twist=0.9).ground_state(290)
    near = state.correlation("X", "Y", site=298, max_distance=4)
    assert near == pytest.approx(state.correlation("X", "Y", site=298)[[298, 299, 0, 1, 2]], abs=1e-12)
    state.expectation({7: "Z", 9: "Z"})
    assert lengths == [5]


def test_roots_that_cannot_be_compressed_are_summed_as_they_are():
    state = bm.XXZChain(440, -0.995).ground_state(220)
    window = state.reduced_density_matrix([0, 1, 2]).reshape(4, 2, 4, 2)
    assert abs(np.einsum("iaja->ij", window) - state.reduced_density_matrix([0, 1])).max() < 1e-10


def test_an_inaccurate_sum_is_contracted_or_refused():
    small = bm.XXZChain(3000, 1e6).ground_state(7)
    with pytest.raises(bm.PrecisionError, match="measured error"):
        forced(small, [0, 4])
    expected = small.correlation("Z", "Z")[4]
    assert small.expectation({0: "Z", 4: "Z"}) == pytest.approx(expected, abs=1e-10)
    with pytest.raises(bm.PrecisionError, match=r"measured error.*max_distance"):
        bm.XXZChain(60, 1e6).ground_state(30).correlation("Z", "Z", max_distance=4)


def test_roots_that_are_slightly_wrong_show_in_the_error():
    state = definition_of(bm.XXZChain(20, 0.5).ground_state(6))
    wrong = type(state.roots)(state.roots.momenta + 1e-9 * np.arange(6), "momenta", 0.5)
    assert short_distance.measured(state.hamiltonian, state.roots, 4).is_accurate
    assert not short_distance.measured(state.hamiltonian, wrong, 4).is_accurate


def test_refusals_name_the_alternatives_only_where_they_serve():
    ring = bm.XXZChain(100, 1.0).ground_state(50)
    for call in (
        lambda: ring.correlation("Z", "Z"),
        lambda: ring.correlation("Z", "Z", max_distance=6),
        lambda: ring.structure_factor("Z", "Z"),
        lambda: ring.expectation({0: "Z", 9: "Z"}),
    ):
        with pytest.raises(bm.TooLargeError, match=r"needs about.*max_distance=.*bm\.bounded_correlation"):
            call()
    with pytest.raises(bm.TooLargeError, match="needs about") as refusal:
        bm.XXZChain(60, 1.0, boundary="open").ground_state(30).correlation("Z", "Z", max_distance=2)
    assert "bounded_correlation" not in str(refusal.value)


STATES = {
    "twisted": lambda: bm.XXZChain(11, 0.6, twist=0.8).ground_state(3),
    "flipped": lambda: bm.XXZChain(10, 1.3, twist=-0.5).ground_state(7),
    "free": lambda: bm.XXZChain(9, 0.0, twist=0.4).ground_state(4),
    "bound": lambda: bm.XXZChain(8, -2.0).ground_state(2),
    "wavefunction": lambda: bm.XXZChain(9, 0.5).wavefunction(momenta=[0.4, 1.3 + 0.2j, 2.9]),
    "compressed": lambda: bm.XXZChain(8, 0.5, twist=0.3).ground_state(3).compressed(max_bond=8),
    "open": lambda: bm.XXZChain(9, 0.5, boundary="open").ground_state(3),
}


@pytest.mark.parametrize("kind", STATES)
def test_max_distance_on_every_kind_of_state(kind):
    state, first, second = STATES[kind](), np.array([[0.3, 1j], [2, -1]]), np.array([[1, 0.5], [-1j, 0.2]])
    n_sites, vector = state.n_sites, state.to_dense()
    for site, distance in [
        (2, 0),
        (n_sites - 1, 1),
        (1, 3),
        (n_sites - 2, 3),
        (0, n_sites - 1),
        (4, n_sites - 1),
    ]:
        if kind == "open" and site + distance >= n_sites:
            with pytest.raises(bm.InputError, match="runs off the end"):
                state.correlation(first, second, site=site, max_distance=distance)
            continue
        sites = (site + np.arange(distance + 1)) % n_sites
        expected = dense.correlation(vector, first, second, site)[sites]
        means = dense.expectation(vector, {site: first}) * np.array(
            [dense.expectation(vector, {j: second}) for j in sites]
        )
        for connected in (False, True):
            values = state.correlation(first, second, site=site, connected=connected, max_distance=distance)
            assert abs(values - expected + connected * means).max() < 1e-10


@pytest.mark.parametrize("distance", [-1, 8, 2.5, "3", True])
def test_bad_distances(distance):
    with pytest.raises(bm.InputError, match="max_distance"):
        bm.XXZChain(8, 0.5).ground_state(2).correlation("Z", "Z", max_distance=distance)


@pytest.mark.parametrize("delta", [0.5, 0.0])
def test_a_dilute_ring_keeps_its_relative_accuracy(delta):
    state = bm.XXZChain(10**9, delta).ground_state(3)
    expected = [contraction_of(state).geometric_sums.density_matrix([0, r])[3, 3].real for r in (1, 2, 3)]
    assert state.correlation("N", "N", max_distance=3)[1:] == pytest.approx(expected, rel=1e-12, abs=0)
