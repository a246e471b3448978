"""Worker processes, signals, and a real Dask cluster on loopback."""

import os
import pty
import signal
import socket
import subprocess
import sys
import time
from contextlib import ExitStack, suppress
from pathlib import Path

import distributed
import psutil
import pytest

import bethe_mps as bm
from bethe_mps.runtime import progress
from bethe_mps.sweeps import local, worker

ENVIRONMENT = os.environ | {"PYTHONPATH": str(Path(__file__).parents[2]), "TERM": "xterm"}
GRID = {"n_sites": [9, 10], "n_magnons": 3, "delta": "-0.9:2:0.1", "twist": 0.3, "observables": "energy +0-2"}


def serial(**settings):
    return bm.sweep(**settings, output="serial.csv", workers=0).path.read_bytes()


def workers_of(pid=None):
    found = []
    for child in psutil.Process(pid).children():
        with suppress(psutil.Error):
            found += [child] * (worker._PROGRAM in child.cmdline())
    return found


def once(action, after):
    """Listen to a sweep, and act when `after` rows are done."""
    pending = [action]
    return progress.listen(lambda _, done, total: pending.pop()() if pending and done >= after else None)


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def has_ended(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True


def test_a_killed_worker_costs_no_row(monkeypatch):
    monkeypatch.setenv("BETHE_MPS_THREADS", "2")
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "8")
    grid = GRID | {"observables": "energy"}
    expected, limits = serial(**grid), []

    def kill():
        limits.extend(
            (each.environ()["BETHE_MPS_THREADS"], each.environ()["OPENBLAS_NUM_THREADS"])
            for each in workers_of()
        )
        workers_of()[0].kill()

    with once(kill, after=5):
        result = bm.sweep(**grid, output="a.csv", workers=2)
    assert limits == [("1", "1")] * 2
    assert result.path.read_bytes() == expected
    assert workers_of() == []


def test_a_point_too_large_for_its_share_runs_alone():
    settings = {"n_sites": 20, "n_magnons": [0, 10], "delta": 0.5, "observables": "Z0Z5"}

    def fits(size):
        with suppress(bm.TooLargeError), bm.memory_limit(size):
            return bm.XXZChain(20, 0.5).ground_state(10).expectation({0: "Z", 5: "Z"})

    # Half of this budget is too little.
    budget = next(2**k for k in range(20, 32) if fits(2**k) is not None)
    assert budget > 2**20
    with bm.memory_limit(budget):
        assert local.Processes(2).budget == budget // 2
        assert bm.sweep(**settings, output="a.csv", workers=2).failures == []


def test_workers_share_the_threads(monkeypatch):
    monkeypatch.setenv("BETHE_MPS_THREADS", "7")
    assert local.Processes(3).n_threads == 2


def test_a_point_that_always_kills_its_worker_is_recorded(monkeypatch):
    program = "import os, pickle; os.write(1, pickle.dumps('ready')); os.read(0, 1); os.kill(os.getpid(), 9)"
    monkeypatch.setattr(worker, "_PROGRAM", program)
    result = bm.sweep(n_sites=8, n_magnons=2, delta=[0, 1], output="a.csv", workers=2)
    assert ["signal 9" in failure["error"] for failure in result.failures] == [True, True]


def test_workers_that_cannot_start_fail_no_point(monkeypatch):
    monkeypatch.setattr(worker, "_PROGRAM", "raise SystemExit(3)")
    with pytest.raises(bm.BetheError, match="cannot start: it ended with exit status 3"):
        bm.sweep(**GRID, output="a.csv", workers=1)
    assert list(Path().iterdir()) == []


# The second point would take many minutes.
ENDLESS = {
    "n_sites": [10, 10**6],
    "n_magnons": 10,
    "delta": 0.5,
    "observables": "Z0Z4Z8",
    "output": "a.csv",
}


def test_a_killed_script_without_a_guard_leaves_no_worker_and_no_lock():
    Path("script.py").write_text(f"import bethe_mps as bm\nbm.sweep(**{ENDLESS!r}, workers=1)\n")
    with subprocess.Popen([sys.executable, "script.py"], env=ENVIRONMENT) as process:
        try:
            wait_until(lambda: Path("a.csv").exists() and Path("a.csv").read_text().count("\n") == 2)
            (child,) = workers_of(process.pid)
            with pytest.raises(bm.InputError, match="another sweep is writing"):
                bm.sweep(**ENDLESS)
        finally:
            process.kill()
    wait_until(lambda: has_ended(child))
    Path("a.csv").unlink()
    assert bm.sweep(**ENDLESS | {"n_sites": 12}, workers=0).n_new == 1


def test_terminal_shows_progress_and_ctrl_c_stops_a_long_point():
    screen, terminal = pty.openpty()
    flags = "sweep -N 10 1000000 -M 10 --delta 0.5 --observables Z0Z4Z8 -o a.csv -j 1"
    with subprocess.Popen(
        [sys.executable, "-m", "bethe_mps", *flags.split()],
        env=ENVIRONMENT,
        stderr=terminal,
        # A test runner in the background ignores SIGINT, and its children would inherit that.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        os.close(terminal)
        shown, children = b"", []
        with suppress(OSError):  # How Linux says that the other end has closed.
            while chunk := os.read(screen, 4096):
                shown += chunk
                if b"1 of 2 states" in shown and not children:
                    children = workers_of(process.pid)
                    process.send_signal(signal.SIGINT)
    os.close(screen)
    assert process.returncode == 130
    assert b"to resume" in shown
    assert b"Traceback" not in shown
    assert [has_ended(child) for child in children] == [True]
    assert [path.read_text().count("\n") for path in Path().iterdir()] == [2]


def test_dask_missing_or_unreachable(monkeypatch):
    monkeypatch.setattr("bethe_mps.runtime.scheduler._CONNECT_SECONDS", 0.3)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        with pytest.raises(bm.InputError, match="cannot reach a Dask scheduler"):
            bm.sweep(**GRID, output="a.csv", scheduler=address)
        deaf.listen()
        with pytest.raises(bm.InputError, match="cannot reach a Dask scheduler"):
            bm.sweep(**GRID, output="a.csv", scheduler=address)
        monkeypatch.setitem(sys.modules, "distributed", None)
        with pytest.raises(bm.BetheError, match=r"pip install 'bethe-mps\[dask\]'"):
            bm.sweep(**GRID, output="a.csv", scheduler=address)
    assert list(Path().iterdir()) == []


# A worker whose every port is on loopback.
DASK_WORKER = """
import asyncio, sys
from distributed import Worker

async def main():
    options = {"host": "127.0.0.1", "dashboard": False, "dashboard_address": "127.0.0.1:0"}
    async with Worker(sys.argv[1], nthreads=int(sys.argv[2]), local_directory=".", **options) as worker:
        await worker.finished()

asyncio.run(main())
"""


@pytest.fixture
def dask():
    """A scheduler, a client, and the processes of two workers, of one thread and of two."""
    with ExitStack() as stack:
        options = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": None, "protocol": "tcp"}
        quiet = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
        scheduler = stack.enter_context(
            distributed.LocalCluster(n_workers=0, scheduler_kwargs=quiet, **options)
        )
        processes = []
        for n_threads in "12":
            command = [sys.executable, "-c", DASK_WORKER, scheduler.scheduler_address, n_threads]
            environment = ENVIRONMENT | {"OPENBLAS_NUM_THREADS": "8", "BETHE_MPS_THREADS": "8"}
            processes.append(stack.enter_context(subprocess.Popen(command, env=environment)))
            stack.callback(processes[-1].kill)
        client = stack.enter_context(distributed.Client(scheduler, set_as_default=False))
        client.wait_for_workers(2, timeout=120)
        yield scheduler, client, processes


def test_dask_survives_a_killed_worker_and_equals_a_serial_run(dask):
    scheduler, client, (doomed, survivor) = dask
    expected, held = serial(**GRID), []

    def kill():
        # Stopped first, so that it dies with tasks in hand.
        doomed.send_signal(signal.SIGSTOP)
        address = next(address for address, n_threads in client.nthreads().items() if n_threads == 1)
        held.extend(client.processing()[address])
        doomed.kill()

    with once(kill, after=3):
        result = bm.sweep(**GRID, output="a.csv", scheduler=scheduler.scheduler_address)
    assert held
    assert len(client.nthreads()) == 1
    assert result.path.read_bytes() == expected
    limits = [
        (each.environ()["OPENBLAS_NUM_THREADS"], each.environ()["BETHE_MPS_THREADS"])
        for each in workers_of(survivor.pid)
    ]
    assert limits == [("1", "1")] * 2

    # States travel between workers, and a client that is lent stays open.
    sector = {"n_sites": 6, "n_magnons": 2, "delta": 1, "states": "all", "observables": "energy Z0Z2"}
    Path("serial.csv").unlink()
    assert bm.sweep(**sector, output="b.csv", scheduler=client).path.read_bytes() == serial(**sector)

    def interrupt():
        raise KeyboardInterrupt

    with once(interrupt, after=1), pytest.raises(KeyboardInterrupt):
        bm.sweep(**ENDLESS | {"output": "c.csv"}, scheduler=client)
    wait_until(lambda: len(workers_of(survivor.pid)) < 2)

    with once(scheduler.close, after=0), pytest.raises(bm.BetheError, match="scheduler has gone"):
        bm.sweep(**GRID, output="d.csv", scheduler=client)
