"""`expectation_sum`, the names of spin-½ operators, and the advice for other libraries' keywords."""

import cmath
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bethe_mps as bm
from benchmarks.shared_work import shared_work
from bethe_mps.contraction import operator_sums
from tests.oracles import dense
from tests.oracles.wavefunction import dense_state

RING = bm.XXZChain(9, 0.5, twist=0.7)
FREE = bm.XXZChain(9, 0.0, twist=0.7)
MOMENTA = [0.4, 1.1 + 0.2j, 2.9]
STATES = {
    "wavefunction": lambda: RING.wavefunction(momenta=MOMENTA),
    "close roots": lambda: RING.wavefunction(momenta=[0.4, 0.40001, 2.9]),
    "moving": lambda: RING.eigenstate(quantum_numbers=[-1.5, 0.5, 1.5]),
    "flipped": lambda: RING.eigenstate(quantum_numbers=[-1.5, 0.5, 1.5], flipped=True),
    "bound": lambda: bm.XXZChain(9, 1.0).eigenstate(strings={2: [1.4]}),
    "open": lambda: bm.XXZChain(9, 0.6, boundary="open", left_field=0.4).ground_state(5),
    "free": lambda: FREE.eigenstate(quantum_numbers=[-2, 0, 1, 3]),
    "free wavefunction": lambda: FREE.wavefunction(momenta=[*MOMENTA, -1, 2 - 0.1j, -2]),
    "compressed": lambda: FREE.ground_state(5).compressed(max_bond=6, tolerance=10),
}
MIXED = np.array([[0.3, 1 - 2j], [0.5j, -1]])
OPERATORS = st.sampled_from([*"IXYZN+-", MIXED])
WEIGHTS = st.sampled_from([1, -0.5, 2j, 0.3 - 1j])
TERMS = st.lists(st.tuples(WEIGHTS, st.dictionaries(st.integers(0, 8), OPERATORS, max_size=5)), max_size=12)


@cache
def made(name):
    state = STATES[name]()
    return state, dense_state(9, MOMENTA, 0.5) if name == "wavefunction" else state.to_dense()


def expected(vector, terms):
    return sum(weight * dense.expectation(vector, string) for weight, string in terms)


def hamiltonian_terms(chain):
    n, turn = chain.n_sites, cmath.exp(1j * chain.twist)
    terms = [(chain.delta, {j: "Z", (j + 1) % n: "Z"}) for j in range(chain.n_bonds)]
    terms += [(1, {j: name, j + 1: name}) for j in range(n - 1) for name in "XY"]
    if chain.is_open:
        return [*terms, (chain.left_field, {0: "Z"}), (chain.right_field, {n - 1: "Z"})]
    return [*terms, (2 * turn, {n - 1: "-", 0: "+"}), (2 / turn, {n - 1: "+", 0: "-"})]


@pytest.mark.parametrize("name", STATES)
@settings(max_examples=5, derandomize=True, deadline=None, database=None)
@given(TERMS)
def test_any_sum_against_the_dense_vector(name, terms):
    state, vector = made(name)
    terms = [*terms, (1j, {8: "X", 0: "Z", 1: "Y"}), (2, {2: "X", 3: "Y"}), (1, {2: "X", 3: "X", 4: MIXED})]
    assert state.expectation_sum(terms) == pytest.approx(expected(vector, terms), abs=1e-10)


@pytest.mark.parametrize("name", ["wavefunction", "moving"])
def test_every_pair_of_sites(name, monkeypatch):
    state, vector = made(name)
    pairs = [(i, j) for i in range(9) for j in range(9) if i != j]
    terms = [(cmath.exp(i + 2j * j) / 999, {i: a, j: b}) for i, j in pairs for a, b in ("+-", "ZN")]
    assert state.expectation_sum(terms) == pytest.approx(expected(vector, terms), abs=1e-10)
    monkeypatch.setattr(operator_sums, "_MODEST_BYTES", 0)
    assert state.expectation_sum(terms) == pytest.approx(expected(vector, terms), abs=1e-10)


def test_curves_serve_a_long_range_sum():
    state = bm.XXZChain(14, 0.5, twist=0.7).eigenstate(quantum_numbers=[-1, 0, 3])
    terms = [(1j**r / r, {11: a, (11 + r) % 14: b}) for r in range(1, 14) for a, b in ("XY", "ZZ", "+-")]
    assert state.expectation_sum(terms) == pytest.approx(expected(state.to_dense(), terms), abs=1e-10)


@pytest.mark.parametrize(
    ("chain", "n_magnons"),
    [
        (bm.XXZChain(100, 0.7, twist=0.4), 50),
        (bm.XXZChain(61, 0.7, twist=0.4), 33),
        (bm.XXZChain(40, 0.0, boundary="open", right_field=0.3), 20),
        (bm.XXZChain(30, 0.7, boundary="open", right_field=0.3), 3),
    ],
)
def test_the_hamiltonian_gives_the_energy_of_the_roots(chain, n_magnons):
    state = chain.ground_state(n_magnons)
    value = state.expectation_sum(iter(hamiltonian_terms(chain)))
    assert isinstance(value, float)
    assert value == pytest.approx(state.energy, abs=1e-10)


def test_a_local_sum_is_one_sweep_of_a_few_environments(monkeypatch):
    widths, swept = [], operator_sums._swept
    monkeypatch.setattr(operator_sums, "_swept", lambda *both: widths.append(both[1].width) or swept(*both))
    chain = bm.XXZChain(40, 0.5)
    state = chain.wavefunction(momenta=MOMENTA)
    assert state.expectation_sum(hamiltonian_terms(chain)) == pytest.approx(state.energy, abs=1e-10)
    assert widths == [8]


def test_the_benchmark_agrees_with_its_references():
    assert len(shared_work(quick=True).rows) == 5


def test_a_very_long_ring():
    state = bm.XXZChain(10**9, 0.5).wavefunction(momenta=[0.3])
    value = state.expectation_sum([(1e9, {5: "+", 10**8: "-"}), (1e9, {7: "N"})])
    assert value == pytest.approx(1 + cmath.exp(0.3j * 5) / cmath.exp(0.3j * 10**8), abs=1e-7)


def test_what_no_formula_serves_is_refused_at_half_filling():
    with pytest.raises(bm.TooLargeError, match="within 6 neighbouring sites"):
        bm.XXZChain(100, 0.5).ground_state(50).expectation_sum(
            [(1, {0: "Z", 1: "Z"}), (1, {0: "Z", 30: "Z"})]
        )


@pytest.mark.parametrize(
    ("terms", "kind"),
    [
        ([], float),
        ([(2, {})], float),
        ([(1j, {0: "+", 2: "-"}), (-1j, {2: "+", 0: "-"})], float),
        (
            [
                (1j, {0: "X", 1: "Z", 2: "X"}),
                (-1j, {0: "+", 1: "Z", 2: "X"}),
                (-1j, {0: "-", 1: "Z", 2: "X"}),
            ],
            float,
        ),
        ([(1j, dict.fromkeys(range(9), MIXED)), (-1j, dict.fromkeys(range(9), MIXED.conj().T))], float),
        ([(1, {0: "+", 2: "-"})], complex),
        ([(1, {0: "+"})], complex),
        ([(1, {0: "Z"}), (1e-9j, dict.fromkeys(range(9), "Z"))], complex),
    ],
)
def test_a_hermitian_sum_is_real(terms, kind):
    state, vector = made("wavefunction")
    assert type(value := state.expectation_sum(terms)) is kind
    assert value == pytest.approx(expected(vector, terms), abs=1e-10)


def test_qiskit_operators():
    info = pytest.importorskip("qiskit.quantum_info")
    state, vector = made("wavefunction")
    operator = info.SparsePauliOp(["IIIIIIZXY", "-XIIIIIIIY", "iZIIIIIIII", "IIIIIIIII"], [0.5, 2, 1j, 3])
    theirs = info.Statevector(dense.normalised(vector)).reverse_qargs().expectation_value(operator)
    assert type(value := state.expectation_sum(operator)) is float
    assert value == pytest.approx(theirs, abs=1e-12)
    with pytest.raises(bm.InputError, match="2 qubits, and the chain has 9"):
        state.expectation_sum(info.SparsePauliOp("XX"))


@pytest.mark.parametrize(
    ("terms", "cause"),
    [
        ({0: "Z"}, "list of pairs"),
        (None, "list of pairs"),
        ([({0: "Z"}, 1)], "term 0"),
        ([(1, {0: "Z"}), (1, {9: "Z"})], "term 1, site = 9"),
        ([(1, {0: "Q"})], "Sz"),
        ([(np.nan, {0: "Z"})], "finite"),
        ([(1e300, {0: [[1e300, 0], [0, 0]]})], "range of doubles"),
    ],
)
def test_bad_terms(terms, cause):
    with pytest.raises(bm.InputError, match=cause):
        made("moving")[0].expectation_sum(terms)


def test_spin_names():
    state, vector = made("flipped")
    for spin, pauli, factor in [("Sx Sy", "XY", 4), ("Sz Sz", "ZZ", 4), ("S+ S-", "+-", 1)]:
        curve = dense.correlation(vector, *pauli, 2) / factor
        np.testing.assert_allclose(state.correlation(*spin.split(), site=2), curve, atol=1e-12)
        assert state.expectation(dict(zip((2, 5), spin.split(), strict=True))) == pytest.approx(curve[5])


@pytest.mark.parametrize(
    ("keywords", "advice"),
    [
        ({"n_sites": 8, "delta": 1, "J": 1}, "Pauli matrices.*J/4"),
        ({"L": 8, "Jz": 1, "Jxy": 1}, "'L': the number of sites is n_sites.*'Jz' and 'Jxy': .*Jz/J"),
        ({"n_sites": 8, "delta": 1, "h": 1}, "n_magnons"),
        ({"n_sites": 8, "delta": 1, "pbc": False}, "boundary='open'"),
        ({"n_sites": 8, "Delta": 1}, "may be delta"),
        ({"n_sites": 8}, "missing.*delta"),
    ],
)
def test_foreign_keywords_get_advice(keywords, advice):
    with pytest.raises(bm.InputError, match=advice) as caught:
        bm.XXZChain(**keywords)
    assert isinstance(caught.value, TypeError)
