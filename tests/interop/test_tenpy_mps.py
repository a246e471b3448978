"""`to_tenpy`, judged by TeNPy, and the manual's way to a QuSpin vector."""

import re
import sys
from pathlib import Path

import numpy as np
import pytest

import bethe_mps as bm
from tests.oracles import dense
from tests.oracles.wavefunction import dense_state

RING = bm.XXZChain(9, 0.5, twist=0.7)
MOMENTA = [0.4, 1.1 + 0.2j, 2.9]


@pytest.mark.parametrize(
    "make",
    [
        lambda: RING.wavefunction(momenta=MOMENTA),
        lambda: RING.eigenstate(quantum_numbers=[-1.5, 0.5, 1.5], flipped=True),
        lambda: RING.ground_state(0),
        lambda: bm.XXZChain(8, -1.0).ground_state(4),
        lambda: bm.XXZChain(8, 0.0).wavefunction(momenta=[0.3 + 9j, 1, 2 - 9j]),
        lambda: bm.XXZChain(8, 0.0, twist=0.7).ground_state(5).compressed(max_bond=6, tolerance=10),
    ],
)
def test_tenpy_sees_the_same_state(make):
    pytest.importorskip("tenpy")
    state = make()
    mps, vector, n_sites = state.to_tenpy(), state.to_dense(), state.n_sites
    mps.test_sanity()
    assert abs(mps.norm_test()).max() < 1e-13
    assert mps.get_total_charge(only_physical_legs=True) == [n_sites - 2 * state.n_magnons]
    order = [mps.sites[0].state_index(name) for name in ("up", "down")]
    theirs = mps.get_theta(0, n_sites).to_ndarray()[0, ..., 0][np.ix_(*[order] * n_sites)]
    np.testing.assert_allclose(theirs.ravel(), vector, atol=1e-13)
    spins = [dense.expectation(vector, {j: "Z"}) / 2 for j in range(n_sites)]
    np.testing.assert_allclose(mps.expectation_value("Sz"), spins, atol=1e-12)
    hopping = mps.correlation_function("Sp", "Sm", [2])[0]
    np.testing.assert_allclose(hopping, dense.correlation(vector, "+", "-", 2), atol=1e-12)
    entropies = [dense.entropy(vector, cut) for cut in range(1, n_sites)]
    np.testing.assert_allclose(mps.entanglement_entropy(), entropies, atol=1e-12)


def test_dmrg_starts_from_a_compressed_state_and_ends_at_the_exact_one():
    tenpy = pytest.importorskip("tenpy")
    exact = bm.XXZChain(8, 0.5, boundary="open").ground_state(5)
    rough = exact.compressed(max_bond=4, tolerance=10)
    model, mps = tenpy.XXZChain({"L": 8, "Jxx": 4, "Jz": 2, "bc_MPS": "finite"}), rough.to_tenpy()
    assert model.H_MPO.expectation_value(mps) == pytest.approx(rough.energy, abs=1e-12)
    assert rough.energy > exact.energy + 1e-4
    energy, _ = tenpy.TwoSiteDMRGEngine(mps, model, {"trunc_params": {"chi_max": 16}}).run()
    assert energy == pytest.approx(exact.energy, abs=1e-10)
    assert abs(mps.overlap(exact.to_tenpy())) == pytest.approx(1, abs=1e-10)


def test_refusals(monkeypatch):
    with bm.memory_limit("20MB"), pytest.raises(bm.TooLargeError, match="TeNPy MPS of 1000 sites"):
        bm.XXZChain(1000, 0.5).ground_state(5).to_tenpy()
    monkeypatch.setitem(sys.modules, "tenpy.linalg.np_conserved", None)
    with pytest.raises(bm.BetheError, match=r"pip install 'bethe-mps\[tenpy\]'"):
        RING.ground_state(1).to_tenpy()


def test_the_manual_leads_to_a_quspin_vector():
    operators = pytest.importorskip("quspin.operators")
    page = (Path(__file__).parents[2] / "docs" / "guides" / "other-tools.md").read_text(encoding="utf-8")
    names = {"bm": bm}
    exec("".join(re.findall(r"```python\n(.*?)```", page.partition("## QuSpin")[2], re.S)), names)
    state, basis, vector = names["state"], names["basis"], names["vector"]
    assert state.chain.twist
    assert abs(np.sin(state.total_momentum)) > 0.1
    np.testing.assert_allclose(names["hamiltonian"].dot(vector), state.energy * vector, atol=1e-12)

    # An eigenstate of a ring cannot show a reflection that comes with a flip or a conjugation, but this can.
    uneven = state.chain.wavefunction(momenta=MOMENTA)
    vector, ours = names["to_quspin"](uneven, basis), dense_state(state.n_sites, MOMENTA, state.chain.delta)
    quiet = {"check_symm": False, "check_herm": False, "check_pcon": False}
    term = operators.hamiltonian([["+z-", [[1, 0, 1, 3]]]], [], basis=basis, **quiet)
    assert term.expt_value(vector) == pytest.approx(dense.expectation(ours, {0: "+", 1: "Z", 3: "-"}) / 2)
