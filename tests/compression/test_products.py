"""Rows and their truncated products, against sums of permutations and dense matrices."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bethe_mps as bm
from bethe_mps.compression import products, rows
from bethe_mps.compression.checks import mismatch, probes
from bethe_mps.compression.engine import TruncatedEngine
from bethe_mps.compression.sandwich import element
from bethe_mps.compression.sweeps import cleaned
from tests.oracles.hamiltonian import hamiltonian
from tests.oracles.open_chain import open_hamiltonian, open_state
from tests.oracles.wavefunction import dense_state


def formed(chain, x, power, max_bond):
    return products.product(products.bethe_rows(chain, x, power), chain.n_sites, max_bond)


@settings(max_examples=10, deadline=None, derandomize=True)
@given(st.integers(4, 7), st.integers(1, 3), st.booleans(), st.floats(0, 0.6), st.integers(0, 2**32 - 1))
def test_an_untruncated_product_is_the_wavefunction(n_sites, n_magnons, is_open, power, seed):
    """For complex momenta, and whatever the metric. Its moments are then those of the dense vector."""
    generator = np.random.default_rng(seed)
    momenta = generator.uniform(0.2, 2.9, n_magnons) + 0.2j * generator.normal(size=n_magnons)
    delta, first, second = generator.uniform(-2, 2, 3)
    if is_open:
        chain = bm.XXZChain(n_sites, delta, boundary="open", left_field=first, right_field=second)
        expected = open_state(n_sites, momenta, delta, second)
        matrix = open_hamiltonian(n_sites, delta, first, second)
    else:
        chain = bm.XXZChain(n_sites, delta, twist=first)
        expected, matrix = dense_state(n_sites, momenta, delta), hamiltonian(n_sites, delta, first)
    expected /= np.linalg.norm(expected)
    engine = TruncatedEngine(formed(chain, np.exp(1j * momenta), power, 8))
    vector = engine.to_dense()
    assert vector == pytest.approx(expected * np.vdot(expected, vector), abs=1e-10)
    assert np.linalg.norm(vector) == pytest.approx(1, abs=1e-13)
    image = matrix @ expected - (chain.vacuum_energy + 1.5) * expected
    assert engine.energy_moment(chain, 1, 1.5) == pytest.approx(np.vdot(expected, image).real, abs=1e-10)
    assert engine.energy_moment(chain, 2, 1.5) == pytest.approx(np.vdot(image, image).real, abs=1e-9)


@pytest.mark.parametrize(("boundary", "power", "bond"), [("periodic", 0.4, 24), ("open", 0.5, 12)])
def test_the_metric_gains_over_the_plain_route(boundary, power, bond):
    chain = bm.XXZChain(28, 0.5, boundary=boundary)
    state = chain.ground_state(14)
    x, checks = products.outward_order(np.exp(1j * state.momenta)), probes(chain, state._roots)
    plain, weighted = (mismatch(formed(chain, x, chosen, bond), checks) for chosen in (0.0, power))
    assert weighted < plain / 10


def test_cleaning_keeps_an_excited_state_at_its_own_energy():
    chain = bm.XXZChain(10, 0.5, twist=0.3)
    state = chain.eigenstate(quantum_numbers=[-2.5, -0.5, 0.5, 1.5])
    row = rows.hamiltonian(chain, state.energy - chain.vacuum_energy)
    rough = formed(chain, np.exp(1j * state.momenta), 0.0, 13)
    clean = cleaned(rough, row, 32)
    before, after = (element(sites, rows.squared(row), sites).real for sites in (rough, clean))
    assert after < before / 100
    assert abs(np.vdot(TruncatedEngine(clean).to_dense(), state.to_dense())) > 0.999
