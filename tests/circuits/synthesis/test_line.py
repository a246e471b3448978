"""The overlaps, gradients and decompositions of the line search, against dense matrices."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import expm

import bethe_mps as bm
from bethe_mps.circuits.synthesis.line.decompose import decomposed
from bethe_mps.circuits.synthesis.line.descent import loss_and_slopes
from bethe_mps.circuits.synthesis.line.measure import determinant_overlap, network_overlap
from bethe_mps.circuits.synthesis.line.network import NetworkOverlap
from bethe_mps.circuits.synthesis.line.plan import Plan
from bethe_mps.circuits.synthesis.line.starts import determinant_plan
from bethe_mps.circuits.synthesis.line.states import natural_orbitals, truncated
from bethe_mps.circuits.synthesis.line.vectors import SectorOverlap, SlaterOverlap
from bethe_mps.circuits.synthesis.sequences import n_cnots
from bethe_mps.state import contraction_of

N, MOMENTA = 6, [0.4 + 0.1j, 1.7, -2.1 - 0.2j]


def random_plan(seed, n_magnons, may_interact):
    rng = np.random.default_rng(seed)
    n_gates = rng.integers(1, 12)
    interacts = (rng.random(n_gates) < 0.6) & may_interact
    angles = rng.normal(size=(n_gates, 3))
    angles[~interacts, 2] = 0
    filled = tuple(sorted(rng.permutation(N)[:n_magnons].tolist()))
    return Plan(N, filled, rng.integers(N - 1, size=n_gates), angles, interacts)


def dense(plan, angles):
    vector, rho = np.zeros(2**N, dtype=complex), len(plan.filled) / N
    vector[sum(2 ** (N - 1 - site) for site in plan.filled)] = 1
    for left, (x, y, phi) in zip(plan.bonds, angles, strict=True):
        generator = phi * np.diag([0, -rho, -rho, 1 - 2 * rho]) + 0j
        generator[1, 2], generator[2, 1] = x - 1j * y, x + 1j * y
        vector = (expm(1j * generator) @ vector.reshape(2**left, 4, -1)).ravel()
    return vector


@settings(max_examples=20, deadline=None, derandomize=True)
@given(st.integers(0, 10**6), st.integers(1, 3), st.sampled_from([0, 0.7]))
def test_overlaps_and_gradients_of_any_plan(seed, n_magnons, delta):
    state = bm.XXZChain(N, delta).wavefunction(momenta=MOMENTA[:n_magnons])
    engine, target, plan = contraction_of(state), state.to_dense(), random_plan(seed, n_magnons, delta != 0)
    expected = np.vdot(target, dense(plan, plan.angles))
    assert network_overlap(plan, engine.canonical) == pytest.approx(expected, abs=1e-12)
    assert [n_cnots(gate) for gate in decomposed(plan)] == plan.costs.tolist()
    overlaps = [SectorOverlap(N, n_magnons, state.amplitudes), NetworkOverlap(truncated(engine.canonical, 0))]
    if delta == 0:
        overlaps.append(SlaterOverlap(engine.orbitals))
        assert determinant_overlap(plan, engine.orbitals) == pytest.approx(expected, abs=1e-12)
    step = np.zeros_like(plan.angles)
    step.ravel()[plan.free] = 1e-6 * np.random.default_rng(seed).normal(size=len(plan.free))
    ahead, behind = (abs(np.vdot(target, dense(plan, plan.angles + each))) for each in (step, -step))
    for overlap in overlaps:
        loss, slopes = loss_and_slopes(overlap.bound(plan), plan.angles, plan.density)
        assert loss == pytest.approx(-2 * np.log(abs(expected)), abs=1e-10)
        assert (slopes * step).sum() == pytest.approx(np.log(behind / ahead), abs=1e-12)


def test_the_metric_is_that_of_the_prepared_state():
    plan = random_plan(4, 3, True)
    vector, steps = (
        dense(plan, plan.angles),
        1e-5 * np.eye(plan.angles.size)[plan.free].reshape(-1, len(plan.bonds), 3),
    )
    tangents = (
        np.array([dense(plan, plan.angles + step) - dense(plan, plan.angles - step) for step in steps]) / 2e-5
    )
    tangents -= np.outer(tangents @ vector.conj(), vector)
    metric = SectorOverlap(N, 3, lambda rows: np.ones(len(rows), dtype=complex)).metric(plan)[0]
    assert abs(metric).max() > 0.1
    assert abs(metric - 2 * (tangents.conj() @ tangents.T).real).max() < 1e-7


def test_a_determinant_is_rebuilt_from_its_natural_orbitals():
    state = bm.XXZChain(N, 0).wavefunction(momenta=MOMENTA)
    plan = determinant_plan(natural_orbitals(truncated(contraction_of(state).canonical, 0), 3), 1e-14)
    assert len(plan.bonds) == 3 * (N - 3)
    assert abs(np.vdot(state.to_dense(), dense(plan, plan.angles))) == pytest.approx(1, abs=1e-12)
