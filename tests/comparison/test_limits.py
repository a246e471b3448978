"""Small files that would expand beyond any memory are refused before they do."""

import base64
import json
import zlib

import psutil
import pytest
from qiskit import qasm2, qasm3  # noqa: F401  Loaded before the memory is capped.

import bethe_mps as bm

resource = pytest.importorskip("resource")

STATE = bm.XXZChain(n_sites=3, delta=0.5).wavefunction(momenta=[0.4 + 0.3j])
TWO = 'OPENQASM 2.0; include "qelib1.inc"; qreg q[3];'
THREE = 'OPENQASM 3.0; include "stdgates.inc"; qubit[3] q;'


@pytest.fixture
def capped():
    before = resource.getrlimit(resource.RLIMIT_AS)
    resource.setrlimit(resource.RLIMIT_AS, (psutil.Process().memory_info().vms + 5 * 10**8, before[1]))
    yield
    resource.setrlimit(resource.RLIMIT_AS, before)


def tower(levels, calls):
    gates = "".join(f"gate t{n + 1} a {{{f't{n} a;' * calls}}}" for n in range(levels))
    return f"gate t0 a {{x a;}} {gates} t{levels} q[0];"


PROGRAMS = {
    "tripling in 2": (TWO + tower(30, 3), "1,000,000 operations"),
    "tripling in 3": (THREE + tower(30, 3), "1,000,000 operations"),
    "deep gates": (TWO + tower(2000, 1), "50 levels of gates"),
    "long": (TWO + "x q[0];" * 1_000_001, "1,000,000 operations"),
    "broadcast": (TWO + "qreg r[90000];" + "h r;" * 1000, "1,000,000 operations"),
    "register": (TWO + "creg // wide\n c[4000000000];", "100,000 qubits"),
    "product": (THREE + "qubit[9000 * 9000] r;", "100,000 qubits"),
    "hexadecimal": (THREE + "bit[0xffffffff] c;", "100,000 qubits"),
    "physical": ("OPENQASM 3.0; U(0, 0, 0) $4000000000;", "100,000 qubits"),
    "aliases": (
        THREE + "let a0 = q;" + "".join(f"let a{n + 1} = a{n} ++ a{n};" for n in range(40)),
        "100,000 qubits",
    ),
    "controls": (THREE + "ctrl(99999999) @ x q[0], q[1];", "50 controls"),
    "power": (THREE + f"pow(0.5) @ wide {', '.join(['q[0]'] * 20)};", "10 qubits in the power"),
    "loop": (THREE + "for int i in [0:99999999999] { x q[0]; }", "a loop"),
    "brackets": (TWO + f"rx({'(' * 200}1{')' * 200}) q[0];", "50 levels of brackets"),
    "signs": (TWO + f"rx({'-' * 100_000}1) q[0];", "1,000 characters"),
    "infinite in 2": (TWO + "ry(2e400) q[1];", "angle inf"),
    "infinite in 3": (THREE + "ry(2e400) q[1];", "angle inf"),
    "imprecise": (TWO + "gate g(t) a {ry(t * t) a;} g(1e8) q[1];", "over the limit of 1e"),
    "undefined": (TWO + "gate g(t) a {ry(1 / t) a;} g(0) q[1];", "cannot be evaluated"),
    "index": (TWO + f"x q[{'9' * 30}];", "cannot read"),
}


@pytest.mark.parametrize("name", PROGRAMS)
def test_openqasm_beyond_a_limit(name, capped):
    text, cause = PROGRAMS[name]
    with pytest.raises(bm.InputError, match=cause):
        bm.compare(STATE, text)


@pytest.mark.parametrize(
    "text",
    [TWO + tower(48, 1), THREE + tower(48, 1), TWO + tower(4, 3), TWO + "u0(4000000000) q[1]; x q[0];"],
    ids=["deep in 2", "deep in 3", "tripling", "idle"],
)
def test_openqasm_within_the_limits(text):
    assert bm.compare(STATE, text).fidelity == pytest.approx(abs(STATE.to_dense()[0b100]) ** 2)


def inflating():
    packed = base64.b64encode(zlib.compress(bytes(101_000_000), 1)).decode()
    return json.dumps({"array": {"__value__": packed}, "num_bits": 3})


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (lambda: "[" + "[]," * 2_000_000 + "[]]", "2,000,000 lists"),
        (lambda: '{"data":' * 30 + '{"001": 1}' + "}" * 30, "20 levels"),
        (lambda: '{"samples": ["0x1"], "num_bits": 4000000000}', "num_bits"),
        (lambda: json.dumps({"samples": ["0x1"] * 100_000, "num_bits": 100_000}), "needs about"),
        (inflating, "unpacks to over"),
    ],
)
def test_counts_beyond_a_limit(text, cause, tmp_path, capped):
    (tmp_path / "counts.json").write_text(text())
    with pytest.raises(bm.BetheError, match=cause):
        bm.compare(STATE, counts=tmp_path / "counts.json")
