"""Approximate roots are polished into the eigenstate that they stand for, or refused."""

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bethe_mps as bm
from bethe_mps.solver.other_conventions import other_reading
from tests.oracles.hamiltonian import hamiltonian

INF = np.inf
# A real root beside two at −∞: it feels the twist −7γ + 4γ.
FINITE = np.arctanh(np.tan(np.arccos(0.3) / 2) / np.tan((8 * np.pi - 3 * np.arccos(0.3)) / 18))


def assert_is_eigenstate(state):
    chain, vector = state.chain, state.to_dense()
    image = hamiltonian(chain.n_sites, chain.delta, chain.twist) @ vector
    assert np.linalg.norm(vector) == pytest.approx(1, abs=1e-10)
    assert np.linalg.norm(image - state.energy * vector) < 1e-10


def assert_round_trip(state):
    for roots in ({"momenta": state.momenta}, {"rapidities": state.rapidities}):
        again = state.chain.eigenstate(**roots, flipped=state.is_flipped)
        assert abs(np.vdot(again.to_dense(), state.to_dense())) == pytest.approx(1, abs=1e-10)


def test_three_digits_from_the_authors_example():
    state = bm.XXZChain(4, 0.5).eigenstate(rapidities=[0.574, -0.574], convention="abc")
    assert state.to_rapidities(convention="abc") == pytest.approx([0.5739699075, -0.5739699075], abs=1e-10)
    assert_is_eigenstate(state)


@settings(derandomize=True, max_examples=15, deadline=None)
@given(st.integers(9, 11), st.floats(-0.4, 3), st.floats(-1, 1), st.permutations(range(3)))
def test_rounded_real_roots_keep_their_order(n_sites, delta, twist, order):
    chain = bm.XXZChain(n_sites, round(delta, 2), twist=twist)
    exact = chain.ground_state(3).momenta[order]
    assert chain.eigenstate(momenta=exact.round(3)).momenta == pytest.approx(exact, abs=1e-12)


def test_mpmath_numbers_and_no_roots():
    chain = bm.XXZChain(4, 1)
    root = 1 / mpmath.sqrt(12)
    assert chain.eigenstate(rapidities=[root, -root]).energy == pytest.approx(-8)
    assert chain.eigenstate(momenta=[]).energy == 4


def test_flipped_state_round_trips():
    state = bm.XXZChain(9, 0.7, twist=0.4).ground_state(6)
    assert_round_trip(state)


@pytest.mark.parametrize(("n_sites", "delta", "digits"), [(1000, 0.5, 3), (1200, 2.0, 4), (5000, 1.0, 5)])
def test_many_real_roots(n_sites, delta, digits):
    chain = bm.XXZChain(n_sites, delta, twist=0.3)
    exact = chain.ground_state(500).momenta[::-1]
    assert chain.eigenstate(momenta=exact.round(digits)).momenta == pytest.approx(exact, abs=1e-11)


def test_a_long_chain_takes_the_nearest_branch_within_the_digits_given():
    chain = bm.XXZChain(5000, 1)
    state = chain.eigenstate(rapidities=[0.731 + 0.5j, 0.731 - 0.5j, -0.212])
    assert state.rapidities == pytest.approx([0.731 + 0.5j, 0.731 - 0.5j, -0.212], abs=1e-3)
    assert chain.eigenstate(momenta=state.momenta).energy == pytest.approx(state.energy, abs=1e-11)
    between = 2 * np.pi * 1000.4 / 5000
    with pytest.raises(bm.SolverError, match=r"by 0\.0005 in momentum"):
        chain.eigenstate(momenta=[between])
    assert chain.eigenstate(momenta=[between], max_distance=1e-3).momenta == pytest.approx(0.4 * np.pi)


@pytest.mark.parametrize(
    ("n_sites", "delta", "twist", "rapidities"),
    [
        (8, 1, 0, [0.5j, -0.5j]),
        (6, 1, 0, [0.5j, 0, -0.5j]),
        (8, 0.5, 0, [-0.524j, 0.524j]),
        (8, -2, 0, [0.658j, -0.658j]),
        (7, 1, np.pi / 2, [0.5j, -0.5j]),
        (7, 1, 0, [INF, INF, INF]),
        (8, 1, 0, [INF, 0.5, INF]),
        (8, -1, 0, [INF, 0.5, INF]),
        (8, 1, 0, [0.5j, -0.5j, INF]),
        (8, 1, 0, [0.5j, -0.5j, INF, INF]),
        (6, 1, 0, [0.866, INF, INF, INF]),
        (9, 0.3, -7 * np.arccos(0.3), [-INF, -INF, FINITE]),
        (8, 0.3, 8 * np.arccos(0.3), [INF, INF, INF]),
    ],
)
def test_limits(n_sites, delta, twist, rapidities):
    state = bm.XXZChain(n_sites, delta, twist=twist).eigenstate(rapidities=rapidities)
    assert state.is_limit
    assert_is_eigenstate(state)
    assert_round_trip(state)


def test_the_singular_pair_is_the_alternating_sum_of_neighbours():
    state = bm.XXZChain(8, 1).eigenstate(rapidities=[0.5j, -0.5j])
    amplitudes = state.amplitudes([[j, j + 1] for j in range(7)])
    assert amplitudes / amplitudes[0] == pytest.approx((-1.0) ** np.arange(7), abs=1e-12)
    assert abs(amplitudes[0]) ** 2 == pytest.approx(1 / 8, abs=1e-12)


def test_a_small_twist_makes_a_descendant_regular():
    state = bm.XXZChain(8, 1, twist=0.01).eigenstate(momenta=[0, 0])
    assert not state.is_limit
    assert_is_eigenstate(state)


def test_repeated_zero_momenta_give_the_dicke_state():
    state = bm.XXZChain(30, 1).eigenstate(momenta=[0, 0, 0])
    assert abs(state.amplitude([0, 7, 8])) ** -2 == pytest.approx(4060, rel=1e-10)


@pytest.mark.parametrize(
    ("chain", "roots", "message"),
    [
        (bm.XXZChain(7, 1), {"rapidities": [0.5j, -0.5j]}, "unphysical"),
        (bm.XXZChain(501, 1), {"rapidities": [0.5j, -0.5j]}, "unphysical"),
        (bm.XXZChain(8, 1, twist=0.5), {"rapidities": [INF, INF]}, "SU"),
        (bm.XXZChain(8, 0.3), {"rapidities": [INF, INF]}, "need the twist"),
        (bm.XXZChain(4, 1), {"rapidities": [0.289, -0.289, INF]}, "vanishes"),
        (bm.XXZChain(8, 0.5), {"momenta": [1.0, 1.0]}, "equal roots"),
        (bm.XXZChain(8, 0.5), {"momenta": [2.0, 4.0]}, "nearest one found moves"),
    ],
)
def test_refusals(chain, roots, message):
    with pytest.raises(bm.SolverError, match=message):
        chain.eigenstate(**roots)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"momenta": [1], "rapidities": [1]},
        {"momenta": [INF]},
        {"momenta": [np.nan]},
        {"momenta": "1.0"},
        {"momenta": range(9)},
        {"rapidities": [INF]},
        {"momenta": [1], "max_distance": 0},
        {"momenta": [1], "flipped": "yes"},
        {"strings": {2: 1.0}, "max_distance": 1},
    ],
)
def test_bad_arguments(options):
    with pytest.raises(bm.InputError):
        bm.XXZChain(8, 2).eigenstate(**options)


def test_other_readings_are_named():
    chain = bm.XXZChain(11, 0.6, twist=0.7)
    state = chain.eigenstate(quantum_numbers=[-1.5, 0.5, 1.5])
    p, standard, abc = state.momenta, state.rapidities, state.to_rapidities(convention="abc")
    opposite = bm.XXZChain(11, -0.6, twist=0.7).ground_state(3).momenta
    for variable, values, message in [
        ("rapidities", p, "as momenta"),
        ("momenta", standard, 'rapidities in the "standard"'),
        ("rapidities", abc, '"abc" convention'),
        ("rapidities", 2 * standard, "divided by 2"),
        ("rapidities", standard / np.arccos(0.6), "multiplied by γ"),
        ("momenta", np.pi - p, "π − p"),
        ("momenta", opposite, "opposite Δ"),
        ("momenta", -p, "opposite twist"),
        ("momenta", np.exp(1j * p), "as x = exp"),
    ]:
        with pytest.raises(bm.SolverError, match=message):
            chain.eigenstate(**{variable: values.round(3)})
    assert other_reading(chain, p, "momenta", "standard") is None
    assert other_reading(chain, [0.123, 1.234, 2.345], "momenta", "standard") is None


@pytest.mark.parametrize("delta", [1, 0.5])
def test_every_state_of_a_sector_round_trips(delta):
    chain = bm.XXZChain(6, delta)
    for state in chain.eigenstates(3):
        again = chain.eigenstate(momenta=state.momenta.round(3))
        assert abs(np.vdot(again.to_dense(), state.to_dense())) == pytest.approx(1, abs=1e-10)
