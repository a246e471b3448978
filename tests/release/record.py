"""Record what a release promises: `python -m tests.release.record`, once, on the released commit."""

import json
import pickle
import tempfile
from pathlib import Path

import bethe_mps as bm

from . import interface

SWEEP = {
    "n_sites": [6, 7],
    "n_magnons": 2,
    "delta": [-0.4, 1.5],
    "twist": 0.25,
    "observables": "energy +0-1 entropy correlation:ZZ@1,2",
}


def states():
    """A state of each kind."""
    ring = bm.XXZChain(9, 0.5, twist=0.3)
    line = bm.XXZChain(7, 0.6, boundary="open", left_field=0.4, right_field=-2.5)
    return {
        "real": ring.eigenstate(quantum_numbers=[-1, 1]),
        "flipped": ring.ground_state(6),
        "free": bm.XXZChain(8, 0.0).ground_state(3),
        "bound": bm.XXZChain(10, 1.0).eigenstate(strings={2: [1.3]}),
        "limit": next(state for state in bm.XXZChain(6, 1.0).eigenstates(2) if state.is_limit),
        "wavefunction": ring.wavefunction(momenta=[0.4, 1.1 + 0.2j, 2.9]),
        "rapidities": ring.wavefunction(rapidities=[0.3 + 0.1j, -0.4], convention="abc"),
        "inhomogeneous": ring.wavefunction(momenta=[0.4, 2.0], inhomogeneities=[0.1 * j for j in range(9)]),
        "open": line.ground_state(3),
        "open-wavefunction": line.wavefunction(momenta=[0.7, 1.9 - 0.1j]),
    }


def compressed_states():
    """One as it is made, and one that holds what its methods have cached."""
    used = bm.XXZChain(11, 0.5, twist=0.3).ground_state(7).compressed(max_bond=12, tolerance=1.0)
    results(used)
    line = bm.XXZChain(10, 1.0, boundary="open").ground_state(5)
    return {"compressed-used": used, "compressed": line.compressed(max_bond=16, tolerance=1.0)}


def results(state):
    """What a state gives, as real numbers."""
    vector = state.to_dense()
    sector = [index for index in range(len(vector)) if index.bit_count() == state.n_magnons]
    return {
        "vector": [*vector[sector].real, *vector[sector].imag],
        "energy": state.energy,
        "entropy": state.entropy(3),
        "zz": list(state.correlation("Z", "Z", site=1)),
        "xy": state.expectation({0: "X", 2: "Y"}),
        "error": getattr(state, "error", 0.0),
    }


def _write(path, entries):
    lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items())
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n")


def record(folder):
    folder.mkdir()
    with tempfile.TemporaryDirectory() as scratch:
        _write(folder / "names.json", interface.names(Path(scratch)))
    _write(folder / "flags.json", interface.flags())
    exact = states()
    for name, state in exact.items():
        state.save(folder / f"{name}.state.json")
    everything = exact | compressed_states()
    for name, state in everything.items():
        (folder / f"{name}.pickle").write_bytes(pickle.dumps(state))
    _write(folder / "results.json", {name: results(state) for name, state in everything.items()})
    bm.sweep(output=folder / "sweep.csv", workers=0, **SWEEP)


if __name__ == "__main__":
    record(Path(__file__).with_name(bm.__version__))
