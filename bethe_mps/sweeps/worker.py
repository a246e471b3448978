"""A process that runs tasks, seen from both sides of its pipes.

It is a fresh interpreter, so it never imports the user's script, and its thread limits are set before BLAS is
loaded. It is outside the terminal's process group, so Ctrl-C reaches only the sweep. It exits as soon as its
input closes, so it does not outlive a sweep that is killed.
"""

import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

from ..errors import BetheError
from ..runtime import memory
from .tasks import Outcome, Task, failure

_ATTEMPTS = 3
_THREAD_VARIABLES = (
    "BETHE_MPS_THREADS",
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "BLIS_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "NUMBA_NUM_THREADS",
)
# The worker finds modules where its parent does, and first of all this very package.
_PROGRAM = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import serve; serve()"
_BROKEN_PIPE = (EOFError, OSError, ValueError, pickle.UnpicklingError)


def _send(message: Any, stream: IO[bytes]) -> None:
    pickle.dump(message, stream)
    stream.flush()


def serve() -> None:
    """Be a worker: answer the tasks on standard input."""
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    inbox: queue.SimpleQueue[tuple[Task, int]] = queue.SimpleQueue()

    def listen() -> None:
        try:
            while True:
                inbox.put(pickle.load(sys.stdin.buffer))
        finally:
            os._exit(0)

    from . import measure

    threading.Thread(target=listen, daemon=True).start()
    with suppress(BrokenPipeError):
        _send("ready", answers)
        while True:
            task, budget = inbox.get()
            with memory.memory_limit(max(budget, 10**6)):
                _send(measure.run(task), answers)
    os._exit(0)


def _ending(status: int) -> str:
    if status >= 0:
        return f"exit status {status}"
    return f"signal {-status} ({signal.strsignal(-status)})"


class Worker:
    """A process of `n_threads` threads, started when first needed and again whenever it dies."""

    def __init__(self, n_threads: int) -> None:
        self._n_threads, self._is_closed = n_threads, False
        self._process: subprocess.Popen[bytes] | None = None
        self._lock = threading.Lock()

    def _start(self) -> "subprocess.Popen[bytes]":
        home = str(Path(__file__).parents[2])
        paths = [path for path in sys.path if isinstance(path, str)]
        with self._lock:
            if self._is_closed or not sys.executable:
                raise BetheError("cannot start a worker process: use workers=0 (--workers 0)")
            self._process = subprocess.Popen(
                [sys.executable, "-c", _PROGRAM, *([] if home in paths else [home]), *paths],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env=os.environ | dict.fromkeys(_THREAD_VARIABLES, str(self._n_threads)),
                start_new_session=True,
                creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
            )
            return self._process

    def _end(self) -> int:
        with self._lock:
            process, self._process = self._process, None
        if process is None:
            return 0
        process.kill()
        status = process.wait()
        for pipe in (process.stdin, process.stdout):
            with suppress(OSError):
                pipe.close()  # type: ignore[union-attr]
        return status

    def run(self, task: Task, budget: int) -> Outcome:
        """The outcome of a task that may allocate `budget` bytes. It fails if the process keeps dying."""
        for _ in range(_ATTEMPTS):
            is_ready = (running := self._process) is not None
            process: Any = running or self._start()
            try:
                is_ready = is_ready or pickle.load(process.stdout) == "ready"
                _send((task, budget), process.stdin)
                return pickle.load(process.stdout)
            except _BROKEN_PIPE:
                # Give a process that is on its way out the time to leave its own status.
                with suppress(subprocess.TimeoutExpired):
                    process.wait(1)
                ending = _ending(self._end())
        if not is_ready:
            raise BetheError(
                f"a worker process cannot start: it ended with {ending}. Use workers=0 (--workers 0) to "
                "compute in this process"
            )
        error = (
            f"WorkerDied: the process died {_ATTEMPTS} times, last with {ending}. If memory ran out, set a "
            "lower memory budget"
        )
        return failure(task, error, needs_memory=True)

    def close(self) -> None:
        """End the process for good, even from another thread and in the middle of a task."""
        with self._lock:
            self._is_closed = True
        self._end()
