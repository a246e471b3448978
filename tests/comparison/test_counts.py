import json
from collections import Counter

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit.primitives import StatevectorSampler
from qiskit.providers.basic_provider import BasicSimulator

import bethe_mps as bm
from bethe_mps.comparison import compare

STATE = bm.XXZChain(n_sites=5, delta=0.7).wavefunction(momenta=[0.4 + 0.3j, -1.3])
COUNTS = {"00011": 6, "01010": 3, "10000": 1}
DENSITIES = [0.6, 0.9, 0, 0.3, 0.1]


def sampled(state, n_shots, seed):
    """Little-endian counts, drawn from the dense vector."""
    outcomes = np.random.default_rng(seed).multinomial(n_shots, abs(state.to_dense()) ** 2)
    return {f"{index:0{state.n_sites}b}"[::-1]: count for index, count in enumerate(outcomes) if count}


@pytest.mark.parametrize(
    "counts",
    [
        COUNTS,
        {"00 011": 6, "01 010": 3.0, "10 000": 1, "11 111": 0},
        {"0x3": 6, "0xA": 3, "0b10000": 1},
        {3: 6, 10: 3, 16: 1},
        [COUNTS],
        {"counts": COUNTS, "shots": 10},
        {"results": [{"header": {"memory_slots": 5}, "data": {"counts": {"0x3": 6, "0xa": 3, "0x10": 1}}}]},
    ],
)
@pytest.mark.parametrize("encoding", [None, "utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
def test_every_form_reads_alike(counts, encoding, tmp_path):
    if encoding:
        (tmp_path / "counts.json").write_text(json.dumps(counts), encoding=encoding)
    result = compare(STATE, counts=tmp_path / "counts.json" if encoding else counts, operators="IN")
    np.testing.assert_allclose(result.measured, DENSITIES)
    assert (result.n_shots, result.share_outside, result.agrees) == (10, 0.1, False)


def test_post_selection():
    result = compare(STATE, counts=COUNTS, operators="NZ", post_select=True)
    np.testing.assert_allclose(result.measured, np.array([-6, -6, 6, 6, 6]) / 9)
    assert (result.n_shots, result.n_used, result.share_outside) == (10, 9, 0.1)


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.lists(st.text("01", min_size=5, max_size=5), min_size=1, max_size=30), st.integers(0, 4))
def test_means_are_those_of_the_shots_and_bars_never_vanish(shots, site):
    result = compare(STATE, counts=Counter(shots), site=site, bit_order="big")
    spins = 1 - 2 * np.array([list(map(int, shot)) for shot in shots])
    np.testing.assert_allclose(result.measured, (spins[:, [site]] * spins).mean(axis=0), atol=1e-15)
    assert result.errors[site] == 0
    assert np.delete(result.errors, site).min() > 0.5 / len(shots)


def test_bars_match_the_scatter_and_true_counts_agree():
    results = [compare(STATE, counts=sampled(STATE, 2000, seed), operators="NZ") for seed in range(150)]
    pulls = np.array([(result.measured - result.exact) / result.errors for result in results])
    np.testing.assert_allclose(pulls.std(axis=0), 1, atol=0.2)
    assert all(result.agrees for result in results)


def test_a_rare_event_that_was_never_seen_is_no_disagreement():
    state = bm.XXZChain(n_sites=12, delta=2.0).ground_state(n_magnons=2)
    result = compare(state, counts=sampled(state, 40, 1), operators="NN")
    assert result.measured[1] == 0 < result.exact[1] < result.errors[1]
    assert result.agrees


def test_reversed_bit_order_is_noticed():
    counts = sampled(STATE, 4000, 1)
    right, wrong = (compare(STATE, counts=counts, bit_order=order) for order in ("little", "big"))
    assert right.agrees
    assert "site 0 is the rightmost bit" in repr(right)
    assert wrong.p_value < 1e-20
    assert wrong.notes == ("The counts fit far better in the other bit order.",)


def test_an_eigenstate_says_that_it_cannot_reveal_the_bit_order():
    state = bm.XXZChain(n_sites=7, delta=0.5).eigenstate(quantum_numbers=[-1, 1])
    result = compare(state, counts=sampled(state, 4000, 1), bit_order="big")
    assert result.agrees
    assert "either bit order" in result.notes[0]


@pytest.mark.parametrize("basis", "XYZ")
def test_qiskits_own_shots_in_each_basis(basis):
    circuit = STATE.circuit().to_qiskit()
    if basis == "Y":
        circuit.sdg(range(5))
    if basis != "Z":
        circuit.h(range(5))
    circuit.measure_all()
    bits = StatevectorSampler(seed=1).run([circuit], shots=3000).result()[0].data.meas
    result = compare(STATE, counts=bits, basis=basis)
    assert (result.agrees, result.operators) == (True, (basis, basis))
    assert result.share_outside == (0 if basis == "Z" else None)
    assert compare(STATE, counts=BasicSimulator().run(circuit, seed_simulator=1).result(), basis=basis).agrees


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('{"00011": 0.25, "00101": 0.75}', "not probabilities"),
        ('{"00011": 1.0}', "not probabilities"),
        ('{"00011": NaN}', "a number of shots"),
        ('{"00011": 1e30}', "over 2"),
        ('{"00011": -2}', "negative"),
        ('{"00011": "2"}', "a number of shots"),
        ('{"00011": true}', "a number of shots"),
        ('{"00011": 1, "00011": 2}', "twice"),
        ('{"00011": 1, "0x3": 2}', "twice"),
        ('{"0011": 1}', "4 bits, but the chain has 5"),
        ('{"11": 1, "10": 1}', "leading zeros"),
        ('{"0x20": 1}', "needs 6 bits"),
        ('{"-3": 1}', "not an outcome"),
        ('{"00021": 1}', "not an outcome"),
        ("{}", "no shots"),
        ('[{"00011": 1}, {"00011": 1}]', "2 experiments"),
        ('"00011"', "must map"),
        ('{"results": [{"header": {"memory_slots": 4}, "data": {"counts": {"0x3": 1}}}]}', "4 classical"),
        ("{'00011': 1}", "not JSON"),
        pytest.param("[" * 100_000, "not JSON", id="deep"),
        ("", "empty"),
    ],
)
def test_bad_files_are_refused_with_the_cause(text, cause, tmp_path):
    (tmp_path / "counts.json").write_text(text)
    with pytest.raises(bm.InputError, match=cause):
        compare(STATE, counts=tmp_path / "counts.json")


def test_the_size_limit(tmp_path, monkeypatch):
    monkeypatch.setattr("bethe_mps.files.text.MOST_BYTES", 10)
    (tmp_path / "counts.json").write_text(json.dumps(COUNTS))
    with pytest.raises(bm.InputError, match="over the limit of 10 bytes"):
        compare(STATE, counts=tmp_path / "counts.json")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"counts": {"00111": 4}, "post_select": True}, "rejects all 4 shots"),
        ({"counts": {-3: 4}}, "not an outcome"),
        ({"operators": "XX"}, "Z basis give only"),
        ({"operators": "+-"}, "Z basis give only"),
        ({"operators": "XN", "basis": "X"}, "X basis give only"),
        ({"basis": "X", "post_select": True}, "do not post-select"),
        ({"bit_order": "left"}, "bit_order must be"),
        ({"circuit": "c.qasm"}, "does not apply"),
    ],
)
def test_bad_options(options, cause):
    with pytest.raises(bm.InputError, match=cause):
        compare(STATE, **{"counts": COUNTS} | options)
