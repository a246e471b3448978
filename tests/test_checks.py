"""The self-checks pass on right results, and each notices the fault that it is there for."""

import math

import numpy as np
import pytest

import bethe_mps as bm
from bethe_mps import checks

STATES = {
    "ground": lambda: bm.XXZChain(n_sites=40, delta=0.5).ground_state(n_magnons=4),
    "excited": lambda: bm.XXZChain(n_sites=21, delta=2.0).eigenstate(quantum_numbers=[-1.5, 0.5, 2.5]),
    "twisted": lambda: bm.XXZChain(n_sites=15, delta=-0.3, twist=0.8).ground_state(n_magnons=3),
    "flipped": lambda: bm.XXZChain(n_sites=11, delta=1.0, twist=0.4).ground_state(n_magnons=8),
    "free": lambda: bm.XXZChain(n_sites=8, delta=0.0).eigenstate(quantum_numbers=[0.5, 3.5]),
    "empty": lambda: bm.XXZChain(n_sites=5, delta=0.5).ground_state(n_magnons=0),
    "wavefunction": lambda: bm.XXZChain(n_sites=12, delta=0.7).wavefunction(momenta=[0.3, 1 + 0.2j, -2]),
}


def failed(results):
    return [check.name for check in results if not check.passed]


@pytest.mark.parametrize("name", STATES)
def test_right_results_pass(name):
    state = STATES[name]()
    results = checks.of_state(state)
    assert len(results) == (4 if state.is_eigenstate else 1)
    for pair in ["ZZ", "NZ", "XX", "+-", "XN", ([[1, 2j], [0, 3]], np.diag([2, 1j]))]:
        for connected in (False, True):
            curve = state.correlation(*pair, site=3, connected=connected)
            results += checks.of_curve(state, curve, *pair, site=3, connected=connected)
    assert failed(results) == []


@pytest.mark.parametrize(("method", "name"), [("profile", "density"), ("bond_energies", "energy")])
def test_wrong_contraction_is_noticed(method, name, monkeypatch):
    exact = getattr(bm.BetheState, method)
    monkeypatch.setattr(bm.BetheState, method, lambda *arguments: exact(*arguments) + 1e-9)
    with pytest.raises(bm.PrecisionError, match=f"{name}.* is off by 1.0e-09"):
        checks.require(checks.of_state(STATES["ground"]()))


def test_rounded_roots_passed_off_as_an_eigenstate_are_noticed(monkeypatch):
    exact = STATES["ground"]()
    rounded = exact.chain.wavefunction(momenta=exact.momenta.round(6))
    monkeypatch.setattr(exact, "_roots", rounded._roots)
    assert failed(checks.of_roots(exact)) == ["Bethe equations"]


def test_wrong_norm_is_noticed(monkeypatch):
    state = STATES["ground"]()
    monkeypatch.setattr(type(state._engine), "log_norm", state.log_norm + 1e-9)
    assert failed(checks.of_state(STATES["ground"]())) == ["log norm against Gaudin's formula"]


def test_wrong_curve_is_noticed():
    state = STATES["ground"]()
    curve = state.correlation("Z", "Z")
    point = "one point against its own contraction"
    assert failed(checks.of_curve(state, curve + 1e-9, "Z", "Z")) == [point, "sum rule, per site"]
    assert failed(checks.of_curve(state, np.roll(curve, 1), "Z", "Z")) == [point]
    twisted = STATES["twisted"]()
    assert failed(checks.of_curve(twisted, twisted.correlation("-", "+"), "+", "-")) == [point]


def test_nan_never_passes():
    with pytest.raises(bm.PrecisionError, match="nan"):
        checks.require([checks.Check("anything", math.nan)])
