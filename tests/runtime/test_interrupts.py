"""Ctrl-C ends long work with a `KeyboardInterrupt`, and leaves the state usable.

A timer of the process's own CPU time stands for the key. No test asserts how long anything takes: each job is
far longer than the timer, so it fails only if the interrupt is lost or changed into something else.
"""

import ctypes
import gc
import signal
import sys
from contextlib import contextmanager

import numpy as np
import pytest
from numba.core import event

import bethe_mps as bm
from bethe_mps.cli import main
from bethe_mps.runtime import progress
from bethe_mps.runtime.jit import compiled

pytestmark = pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs POSIX timers")


@contextmanager
def ctrl_c(seconds=0.05):
    gc.collect()  # Python drops an interrupt that arrives in the finaliser of an earlier test's garbage.
    before = signal.signal(signal.SIGVTALRM, signal.default_int_handler)
    signal.setitimer(signal.ITIMER_VIRTUAL, seconds)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, before)


def uncached(source):
    """A kernel with no file, so that it is compiled in every run."""
    names = {"np": np}
    exec(source, names)
    return compiled(names["kernel"])


def test_in_a_kernel_that_returns_several_arrays():
    kernel = uncached(
        "def kernel(n):\n a = np.ones(1)\n for _ in range(n):\n  a[0] = np.cos(a[0])\n return a, a"
    )
    assert kernel(1)[0] == pytest.approx(np.cos(1))
    with pytest.raises(KeyboardInterrupt), ctrl_c(0.005):
        kernel(10**7)


def test_in_a_callback_of_the_compiler(capfd):
    class Interrupter(event.Listener):
        def on_start(self, _):
            ctypes.CFUNCTYPE(None)(lambda: signal.default_int_handler(signal.SIGINT, None))()

        def on_end(self, _):
            pass

    kernel, hook = uncached("def kernel(n):\n return n + 1"), sys.unraisablehook
    with pytest.raises(KeyboardInterrupt), event.install_listener("numba:compile", Interrupter()):
        kernel(1)
    assert (kernel(1), sys.unraisablehook, capfd.readouterr().err) == (2, hook, "")


JOBS = {
    "solver": lambda state, size: bm.XXZChain(4 * size**2, 0.5).ground_state(2 * size**2).energy,
    "entropy": lambda state, size: [state.entropy(17) for _ in range(size)],
    "gates": lambda state, size: [state.circuit().gates[::7][0].matrix for _ in range(size)],
    "samples": lambda state, size: state.sample(3000 * size, seed=1),
    "amplitudes": lambda state, size: state.amplitudes(np.tile([1, 4, 9, 16], (3000 * size, 1))),
    "synthesis": lambda state, size: [state.circuit().resources() for _ in range(size)],
}


@pytest.mark.parametrize("job", JOBS.values(), ids=JOBS)
def test_long_jobs(job):
    state = bm.XXZChain(20, 0.5).ground_state(4)
    before = job(state, 1)
    with pytest.raises(KeyboardInterrupt), ctrl_c():
        job(state, 1000)
    np.testing.assert_equal(job(state, 1), before)


def test_an_interrupted_sweep_is_taken_up_again():
    def interrupt(task, done, total):
        if task == "QR sweep" and done == 70:
            raise KeyboardInterrupt

    state, fresh = (bm.XXZChain(150, 0.5).ground_state(5) for _ in range(2))
    with bm.memory_limit("2MB"):
        gates = state.circuit().gates
    with pytest.raises(KeyboardInterrupt), progress.listen(interrupt):
        gates[0]
    for site in (0, 100):
        np.testing.assert_allclose(gates[site].matrix, fresh.circuit().gates[site].matrix, rtol=0, atol=1e-13)


def test_the_command_line_exits_quietly(tmp_path, capsys):
    command = ["circuit", "-M", "4", "--delta", "0.5", "-N"]
    assert main([*command, "9"]) == 0
    capsys.readouterr()
    with ctrl_c(0.3):
        status = main([*command, "1500", "--qasm", str(tmp_path / "circuit.qasm")])
    assert (status, capsys.readouterr().out, list(tmp_path.iterdir())) == (130, "", [])
