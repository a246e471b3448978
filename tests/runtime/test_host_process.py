"""The library beside other people's threads, in forked processes, and under quotas of processor time."""

import os
import pickle
import signal
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import numpy as np
import pytest
import scipy.linalg  # noqa: F401  Its BLAS must be loaded before limits are set.
from flint import ctx
from numba.core.compiler_lock import global_compiler_lock
from threadpoolctl import ThreadpoolController

import bethe_mps as bm
from bethe_mps.circuits.gates import Gate
from bethe_mps.model import extended
from bethe_mps.runtime import control_groups, threads
from bethe_mps.sweeps import local

needs_fork = pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")


@pytest.fixture
def blas_threads():
    """Sets BLAS to three threads, and gives a function that reads the setting."""
    libraries = ThreadpoolController().select(user_api="blas").lib_controllers
    before = [library.num_threads for library in libraries]

    def set_from_a_thread_that_ends(counts):
        """threadpoolctl lets only one living thread change OpenBLAS."""
        with ThreadPoolExecutor(1) as pool:
            list(pool.map(lambda library, count: library.set_num_threads(count), libraries, counts))

    def read():
        return [library.num_threads for library in libraries]

    set_from_a_thread_that_ends([3] * len(libraries))
    yield read
    set_from_a_thread_that_ends(before)


@contextmanager
def another_thread_in(block):
    with ThreadPoolExecutor(1) as pool:
        pool.submit(block.__enter__).result()
        try:
            yield
        finally:
            pool.submit(block.__exit__, None, None, None).result()


def holds_in_a_fork(check):
    if (child := os.fork()) == 0:
        try:
            signal.signal(signal.SIGALRM, signal.SIG_DFL)
            signal.alarm(60)
            os._exit(0 if check() else 1)
        finally:
            os._exit(2)
    return os.waitpid(child, 0)[1] == 0


def test_blas_is_restored_after_blocks_that_overlap(blas_threads):
    before, second = blas_threads(), threads.single_threaded_blas()
    assert max(before) == 3
    with another_thread_in(threads.single_threaded_blas()):
        assert max(blas_threads()) == 1
        second.__enter__()
    second.__exit__(None, None, None)
    assert blas_threads() == before


@needs_fork
def test_a_fork_gets_the_settings_that_another_thread_had_changed(blas_threads):
    before = blas_threads(), ctx.prec

    def check():
        with extended.precision(99):
            inside = ctx.prec
        return inside == 99 and (blas_threads(), ctx.prec) == before

    with another_thread_in(threads.single_threaded_blas()), another_thread_in(extended.precision(500)):
        assert holds_in_a_fork(check)


@needs_fork
def test_a_fork_in_the_middle_of_another_threads_calculation():
    inside, forked = threading.Event(), threading.Event()

    def norm(pause):
        def scattering(a, b):
            if pause and threading.current_thread() is not threading.main_thread():
                inside.set()
                forked.wait()
            return 1 + a * b - b

        return bm.XXZChain(7, 0.5).wavefunction(momenta=[0.3, 1.1], scattering=scattering)

    expected = norm(False).log_norm
    with ThreadPoolExecutor(1) as pool:
        result = pool.submit(lambda state: state.log_norm, norm(True))
        try:
            assert inside.wait(30)
            assert holds_in_a_fork(lambda: norm(False).log_norm == expected)
        finally:
            forked.set()
    assert result.result() == expected


@needs_fork
def test_a_fork_waits_for_the_compiler():
    with ThreadPoolExecutor(1) as pool:
        pool.submit(global_compiler_lock.acquire).result()
        pool.submit(threading.Event().wait, 0.1)
        pool.submit(global_compiler_lock.release)
        assert holds_in_a_fork(lambda: global_compiler_lock._lock.acquire(blocking=False))


def set_precision_from_another_thread(bits):
    with ThreadPoolExecutor(1) as pool:
        pool.submit(setattr, ctx, "prec", bits).result()


def test_a_lowered_precision_is_refused():
    before = ctx.prec
    with pytest.raises(bm.PrecisionError, match="another thread"), extended.precision(200):
        set_precision_from_another_thread(20)
    assert ctx.prec == before
    with extended.precision(200):
        set_precision_from_another_thread(300)
    assert ctx.prec == before


def test_a_lowered_precision_spoils_the_enclosing_blocks_even_if_it_is_put_back():
    def calculation():
        with extended.precision(100):
            set_precision_from_another_thread(20)
            with pytest.raises(bm.PrecisionError):
                extended.balls([1])
            set_precision_from_another_thread(100)

    with pytest.raises(bm.PrecisionError, match="another thread"):
        calculation()


def cfs(folder, quota):
    return {f"{folder}/cpu.cfs_quota_us": quota, f"{folder}/cpu.cfs_period_us": 1000}


@pytest.mark.parametrize(
    ("membership", "files", "cores"),
    [
        ("", {}, 12),
        ("0::/", {"cpu.max": "max 1000"}, 12),
        ("0::/", {"cpu.max": "500 1000"}, 1),
        ("0::/", {"cpu.max": "500 0"}, 12),
        ("0::/a/b", {"a/cpu.max": "2500 1000", "a/b/cpu.max": "max 1000", "c/cpu.max": "1 1000"}, 3),
        ("0::/a/b", {"a/cpu.max": "8000 1000", "a/b/cpu.max": "4000 2000"}, 2),
        ("3:cpu,cpuacct:/a/b\n2:cpuset:/c", cfs("cpu,cpuacct/a", 4000) | cfs("cpu,cpuacct/a/b", -1), 4),
        ("3:cpuacct,cpu:/docker/1\n0::/", cfs("cpu", 5000), 5),
        ("3:cpu:/", cfs("cpu", 64000), 12),
    ],
)
def test_quotas_bind_kernels_and_sweeps(monkeypatch, tmp_path, membership, files, cores):
    for name, text in {**files, "membership": membership}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    monkeypatch.setattr(control_groups, "MOUNT", tmp_path)
    monkeypatch.setattr(control_groups, "MEMBERSHIP", tmp_path / "membership")
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(12), raising=False)
    for variable in ("BETHE_MPS_THREADS", "OMP_NUM_THREADS"):
        monkeypatch.delenv(variable, raising=False)
    assert threads.thread_count() == local.cores() == cores


@pytest.mark.parametrize(
    ("delta", "n_magnons", "options"),
    [(0, 2, {}), (0, 3, {}), (0, 2, {"matchgates": False}), (0.4, 3, {}), (0.4, 1, {"synthesis": "fit"})],
)
def test_a_used_circuit_can_be_pickled(delta, n_magnons, options):
    circuit = bm.XXZChain(5, delta, twist=0.7).ground_state(n_magnons).circuit(**options)
    program, gates = circuit.to_qasm(), list(circuit.gates)
    copy = pickle.loads(pickle.dumps(circuit))
    assert (repr(copy), copy.is_flipped, copy.to_qasm()) == (repr(circuit), circuit.is_flipped, program)
    assert not any(op.matrix.flags.writeable for op in copy.operations() if hasattr(op, "matrix"))
    for copies in (copy.gates, pickle.loads(pickle.dumps(circuit.gates))):
        for gate, other in zip(gates, copies, strict=True):
            np.testing.assert_allclose(other.matrix, gate.matrix, atol=1e-13)


@pytest.mark.parametrize(("delta", "count"), [(0, 18), (0.4, 8)])
def test_counting_gates_makes_none(monkeypatch, delta, count):
    circuit = bm.XXZChain(9, delta, twist=0.7).ground_state(3).circuit()
    monkeypatch.setattr(Gate, "__init__", lambda *_: pytest.fail("a gate was made"))
    assert len(circuit.gates) == count
