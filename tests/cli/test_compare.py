import json
from pathlib import Path

import pytest

CHAIN = "compare -N 4 -M 2 --delta 0.5"


@pytest.mark.parametrize("options", ["", "--decompose", "--simulator quimb --operators +- --site 2"])
def test_the_states_own_circuit_agrees(run, options):
    outcome = run(f"{CHAIN} {options} -o out.json")
    assert outcome.status == 0
    assert "The circuit prepares this state." in outcome.out
    assert json.loads(Path("out.json").read_text())["fidelity"] == pytest.approx(1, abs=1e-10)


def test_a_wrong_circuit_fails_but_is_shown_and_written(run):
    Path("neel.qasm").write_text('OPENQASM 2.0; include "qelib1.inc"; qreg q[4]; x q[0]; x q[1];')
    outcome = run(f"{CHAIN} --circuit neel.qasm --qubits 0,2,1,3 -o out.json --plot out.svg")
    assert outcome.status == 1
    assert "does not prepare this state" in outcome.err
    assert "fidelity" in outcome.out
    written = json.loads(Path("out.json").read_text())
    assert (written["agrees"], written["table"]["circuit"]) == (False, [1, -1, 1, -1])
    assert "DISAGREES" in Path("out.svg").read_text()


def test_counts(run):
    Path("counts.json").write_text('{"0011": 90, "0111": 10}')
    outcome = run(f"{CHAIN} --counts counts.json --bit-order big --operators IN --post-select -o out.json")
    assert outcome.status == 0
    assert "site 0 is the leftmost bit" in outcome.out
    assert "DISAGREE" in outcome.out
    written = json.loads(Path("out.json").read_text())
    assert (written["share_outside_sector"], written["table"]["measured"]) == (0.1, [0, 0, 1, 1])


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--counts none.json", "cannot read the counts file"),
        ("--counts a.json --decompose", "only one of"),
        ("--post-select", "does not apply"),
        ("--qubits 0,1,a,3", "--qubits takes"),
    ],
)
def test_refusals(run, options, cause):
    outcome = run(f"{CHAIN} {options}")
    assert (outcome.status, outcome.out) == (2, "")
    assert cause in outcome.err
