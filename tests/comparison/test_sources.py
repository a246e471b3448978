"""Whatever holds the shots of one experiment gives the same bits."""

import base64
import io
import json
import zlib
from collections import Counter

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit.circuit import Parameter
from qiskit.primitives import BitArray, StatevectorEstimator, StatevectorSampler
from qiskit.providers.basic_provider import BasicSimulator

import bethe_mps as bm
from bethe_mps.files.counts import read_counts


def tally(source, n_sites=5):
    shots = read_counts(source, n_sites)
    return dict(zip(map(tuple, shots.bits.tolist()), shots.counts.tolist(), strict=True))


def encoded(bits):
    """A sampler's result in the layout of Qiskit Runtime's encoder."""

    def typed(kind, value):
        return {"__type__": kind, "__value__": value}

    np.save(stream := io.BytesIO(), bits.array)
    array = typed("ndarray", base64.b64encode(zlib.compress(stream.getvalue())).decode())
    fields = {"meas": typed("BitArray", {"array": array, "num_bits": bits.num_bits})}
    data = typed("DataBin", {"field_names": ["meas"], "shape": [], "fields": fields})
    return typed("PrimitiveResult", {"pub_results": [typed("SamplerPubResult", {"data": data})]})


@settings(max_examples=20, derandomize=True, deadline=None)
@given(n_sites=st.integers(2, 70), n_shots=st.integers(1, 9), seed=st.integers(0, 1000))
def test_shots_in_every_layout(n_sites, n_shots, seed):
    rows = np.random.default_rng(seed).integers(2, size=(n_shots, n_sites))
    strings = ["".join(map(str, row[::-1])) for row in rows]
    register = {"samples": [hex(int(shot, 2)) for shot in strings], "num_bits": n_sites}
    unused = {"samples": ["0x0"] * n_shots, "num_bits": 3}
    bits = BitArray.from_samples(strings, n_sites)
    for source in [
        rows,
        rows.astype(bool),
        rows.tolist(),
        strings,
        np.array(strings),
        register["samples"],
        bits,
        bits.reshape(1, n_shots) if n_shots > 1 else [bits],
        encoded(bits),
        {"results": [{"data": {"spare": unused, "meas": register}, "metadata": {}}]},
        {"job": "a1", "qubits": [4, 2], "options": {"level": 1}, "raw": Counter(strings)},
        {"shots": strings, "backend": "line"},
        Counter(f"{shot} 000" for shot in strings),
        Counter(f"{'0' * n_sites} {shot}" for shot in strings),
    ]:
        assert tally(source, n_sites) == Counter(map(tuple, rows.tolist()))


@pytest.mark.parametrize("sizes", [(5,), (2, 3), (5, 0), (0, 5), (2, 0, 3)])
def test_what_qiskit_returns(sizes, tmp_path):
    """A size of 0 stands for a register of five bits that is never written."""
    registers = [ClassicalRegister(size or 5, name) for size, name in zip(sizes, "zyx", strict=False)]
    circuit = QuantumCircuit(QuantumRegister(5), *registers)
    circuit.x([0, 3])
    circuit.measure(
        range(5), [bit for size, bits in zip(sizes, registers, strict=True) for bit in bits[:size]]
    )
    sampled = StatevectorSampler().run([circuit], shots=7).result()
    run = BasicSimulator().run(circuit, shots=7, memory=True).result()
    (tmp_path / "run.json").write_text(json.dumps(run.to_dict(), default=str))
    sources = sampled, sampled[0], sampled[0].data, run, run.get_counts(), run.get_memory()
    for source in (*sources, tmp_path / "run.json"):
        assert tally(source) == {(1, 0, 0, 1, 0): 7}
        assert any("unused" in note for note in read_counts(source, 5).notes) == (0 in sizes)


def test_our_own_samples_agree():
    state = bm.XXZChain(n_sites=5, delta=0.7).wavefunction(momenta=[0.4 + 0.3j, -1.3])
    samples = state.sample(3000, seed=2)
    result = bm.compare(state, counts=samples, operators="IN")
    np.testing.assert_allclose(result.measured, samples.mean(axis=0))
    assert (result.agrees, result.bit_order) == (True, "big")
    assert bm.compare(state, counts=samples[:, ::-1], bit_order="little").agrees


def test_experiments_are_never_pooled():
    circuit = QuantumCircuit(5)
    circuit.rx(Parameter("angle"), 1)
    circuit.measure_all()
    swept = StatevectorSampler().run([(circuit, [[0], [np.pi]])], shots=4).result()
    bits = swept[0].data.meas
    for source in [
        swept,
        swept[0],
        swept[0].data,
        bits,
        encoded(bits),
        bits.to_bool_array(),
        StatevectorSampler().run([(circuit, [0]), (circuit, [1])], shots=4).result(),
        {"c": {"samples": [["0x0"], ["0x2"]], "num_bits": 5}},
        {"before": {"00011": 1}, "after": {"00011": 1}},
        [["00011"], ["00101"]],
    ]:
        with pytest.raises(bm.InputError, match="2 experiments"):
            tally(source)
    assert tally(bits[1]) == {(0, 1, 0, 0, 0): 4}


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ({"00011 00001": 3}, "has 10 bits"),
        ({"00011 00": 3, "00011 0": 1}, "has 7 bits"),
        ([3, 5, 6], "Counter"),
        ([[1, -1, 1, 1, -1]], "rows of 0 and 1"),
        ([[1, 0, 1, 0, 0], [1]], "equally long"),
        ([], "no shots"),
        (np.zeros((3, 4)), "has 4 bits"),
        ({"samples": ["0x20"], "num_bits": 5}, "does not fit"),
        ({"samples": ["0x1"], "num_bits": 4}, "has 4 bits"),
        ({"array": {"__value__": "AAAA"}, "num_bits": 5}, "damaged"),
        (StatevectorEstimator().run([(QuantumCircuit(1), "Z")]).result(), "result"),
    ],
)
def test_refusals(source, cause):
    with pytest.raises(bm.InputError, match=cause):
        tally(source)
