import json
from pathlib import Path

import numpy as np
import pytest
from qiskit import qasm2, qasm3
from qiskit.quantum_info import Statevector

from tests.oracles.wavefunction import dense_state


@pytest.mark.parametrize(("version", "load"), [(2, qasm2.load), (3, qasm3.load)])
def test_the_file_prepares_the_state_at_the_printed_cost(run, version, load):
    outcome = run(
        f"circuit -N 6 --delta 0.5 --momenta 0.4 2+0.1i --qasm c.qasm --qasm-version {version} --measure "
        "-o c.json --plot c.svg"
    )
    assert (outcome.status, outcome.err) == (0, "")
    loaded, record = load("c.qasm"), json.loads(Path("c.json").read_text())
    assert loaded.count_ops()["measure"] == 6
    assert record["cnots"] == loaded.count_ops()["cx"]
    assert ["cnots", str(record["cnots"])] in [line.split() for line in outcome.out.splitlines()]
    assert record["table"]["k"] == [5, 4, 3, 2, 1]
    assert "short gate" in Path("c.svg").read_text()
    found = Statevector(loaded.remove_final_measurements(inplace=False)).reverse_qargs().data
    expected = dense_state(6, [0.4, 2 + 0.1j], 0.5)
    assert abs(np.vdot(found, expected)) == pytest.approx(np.linalg.norm(expected), rel=1e-12)


@pytest.mark.parametrize("state", ["-M 0 --delta 0.5", "-M 4 --delta 0.5", "-M 0 --delta 0"])
def test_product_states_need_no_cnots(run, state):
    assert run(f"circuit -N 4 {state} -o c.json").status == 0
    assert json.loads(Path("c.json").read_text())["cnots"] == 0


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("-M 2 --qasm nowhere/c.qasm", "folder does not exist"),
        ("-M 2 --qasm c.qasm --qasm-version 4", "--qasm-version"),
        ("-M 2 --measure", "--qasm"),
        ("-M 2 --synthesis best", "--synthesis"),
        ("-M 2 --qasm c.csv -o c.csv", "a file of its own"),
        ("-M 40 --qasm c.qasm", "needs about"),
    ],
)
def test_refusals_leave_no_file(run, options, cause):
    outcome = run(f"circuit -N 100 --delta 0.5 {options}")
    assert outcome.status == 2
    assert cause in outcome.err
    assert list(Path().iterdir()) == []
