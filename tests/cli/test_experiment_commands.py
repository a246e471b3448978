import json
from pathlib import Path

import numpy as np
import pytest
from qiskit import qasm2
from qiskit.primitives import StatevectorSampler

import bethe_mps as bm
from tests.oracles.hamiltonian import sector_energies


def record(name="out.json"):
    return json.loads(Path(name).read_text())


def test_a_twisted_ring_from_circuits_to_its_energy(run):
    chain, files = "-N 5 -M 2 --delta 0.5 --twist 1.2", ""
    sampler = StatevectorSampler(seed=np.random.default_rng(0))
    for basis in ("X", "Y", "Z", "XY", "YX"):
        assert run(f"circuit {chain} --qasm c.qasm --qasm-version 2 --basis {basis}").status == 0
        result = sampler.run([qasm2.load("c.qasm")], shots=2000).result()[0]
        Path(f"{basis}.json").write_text(json.dumps(result.data.c.get_counts()))
        if basis == "XY":
            assert "twisted ring" in run(f"energy {chain} {files}").err
        files += f" --counts-{basis.lower()} {basis}.json"
    outcome = run(f"energy {chain} {files} --post-select -o out.json -o out.csv --plot out.svg")
    assert (outcome.status, outcome.err) == (0, "")
    assert abs(record()["energy"] - sector_energies(5, 2, 0.5, 1.2)[0]) < 4 * record()["error"] < 0.4
    assert record()["table"]["basis"] == ["X", "Y", "Z", "XY", "YX"]

    assert run(f"compare {chain} --counts Z.json --connected -o out.json --plot out.svg").status == 0
    assert record()["agrees"]
    assert record()["table"]["exact"][0] == pytest.approx(1 - 0.2**2)


def test_the_count_follows_the_coupling(run):
    circuit = bm.XXZChain(6, 0.5).ground_state(3).circuit()
    star = [[0, j] for j in range(1, 6)]
    Path("star.json").write_text(json.dumps(star))
    for flag, coupling in (("line", "line"), ("star.json", star)):
        assert run(f"circuit -N 6 -M 3 --delta 0.5 --coupling {flag} -o out.json").status == 0
        assert (record()["coupling"], record()["cnots"]) == (flag, circuit.resources(coupling=coupling).cnots)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("circuit --seed 1", "--fidelity"),
        ("circuit --fidelity 99", "below 1"),
        ("compare --fidelity 0.9 --counts bad.json", "fidelity does not apply"),
        ("circuit --basis X", "--qasm"),
        ("circuit --coupling ring", "'line' or a file"),
        ("circuit --coupling bad.json", "must list pairs"),
        ("circuit --coupling bad.json -o bad.json", "bad.json"),
    ],
)
def test_refusals(run, line, cause):
    Path("bad.json").write_text("0-1")
    outcome = run(f"{line} -N 4 -M 2 --delta 0.5")
    assert outcome.status == 2
    assert cause in outcome.err
    assert Path("bad.json").read_text() == "0-1"


@pytest.mark.parametrize("truncation", ["", "--max-bond 4"])
def test_an_approximate_circuit_is_written_and_judged(run, truncation):
    state = f"-N 5 -M 2 --delta 1.5 --twist 0.4 {truncation}"
    assert run(f"circuit {state} --fidelity 0.9 --qasm c.qasm --qasm-version 2 -o c.json").status == 0
    stated = record("c.json")["fidelity"]
    assert 0.9 <= stated < 0.9999
    for source in ("--decompose", "--circuit c.qasm"):
        outcome = run(f"compare {state} --fidelity 0.9 {source} -o out.json")
        assert (outcome.status, "not exact" in outcome.out) == (0, bool(truncation))
        assert record()["fidelity"] == pytest.approx(stated, abs=1e-10)
    assert run(f"compare {state} --fidelity 0.9999 --circuit c.qasm").status == 1
