"""The ways in which the package compiles a function."""

import gc
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from llvmlite.binding import ffi
from numba.core import config
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher

from . import forks, progress
from .kernel_cache import KernelCache

_call = CPUDispatcher.__call__
_OPTIONS = {"nopython": True, "error_model": "numpy", "boundscheck": None, "no_cfunc_wrapper": True}

# A compilation cannot be taken up half way, so a fork waits for its end.
forks.wait_for(ffi.lib._lock._lock)
forks.wait_for(global_compiler_lock)


@contextmanager
def _compilation() -> Iterator[None]:
    """Announce it, and put off collecting garbage: the compiler makes very many objects, and keeps most."""
    was_collecting = gc.isenabled()
    try:
        gc.disable()
        with progress.compilation():
            yield
    finally:
        if was_collecting:
            gc.enable()


class _Interruptible(CPUDispatcher):
    """A compiled function through which Ctrl-C arrives as a `KeyboardInterrupt`.

    Python handles a signal in the first Python code that runs after it, which is often a callback from C.

    It is compiled even under NUMBA_DISABLE_JIT, which people set to debug their own code: our kernels hold
    LLVM instructions, and count on NaN where Python would raise.
    """

    def __init__(self, function: Callable[..., Any], **options: Any) -> None:
        super().__init__(function, targetoptions={**_OPTIONS, **options})
        # Numba turns to its compiler only for what the cache does not hold.
        self._compiler.compile = _compilation()(self._compiler.compile)

    def __call__(self, *arguments: Any, **options: Any) -> Any:
        """Numba calls back for each array of a result, and buries what is raised under `SystemError`s."""
        try:
            return _call(self, *arguments, **options)
        except SystemError as error:
            cause: BaseException | None = error
            while isinstance(cause, SystemError):
                cause = cause.__cause__
            if cause is None:
                raise
            raise cause from None

    def compile(self, signature: Any) -> Any:
        """LLVM calls back through ctypes, which would print the interrupt and carry on."""
        interrupts = []

        def catch(lost: Any) -> None:
            if isinstance(lost.exc_value, KeyboardInterrupt):
                interrupts.append(lost.exc_value)
            else:
                hook(lost)

        with global_compiler_lock:
            hook, sys.unraisablehook = sys.unraisablehook, catch
            was_disabled, config.DISABLE_JIT = config.DISABLE_JIT, 0
            try:
                return super().compile(signature)
            finally:
                sys.unraisablehook, config.DISABLE_JIT = hook, was_disabled
                if interrupts:
                    raise interrupts[0] from None


class _Inlined(_Interruptible):
    """An entry from Python would take longer to compile than the function, so Python runs its source."""

    def __call__(self, *arguments: Any, **options: Any) -> Any:
        return self.py_func(*arguments, **options)


def compiled(function: Callable[..., Any], **options: Any) -> Any:
    """Compile with Numba on first call, release the GIL, and cache on disk if any folder is writable.

    It must not return a named tuple to Python: Numba crashes if Ctrl-C arrives while it builds one.
    """
    kernel = _Interruptible(function, **{"nogil": True, **options})
    with suppress(RuntimeError, OSError):  # There is no folder to write to, or no source to read.
        kernel._cache = KernelCache(function, globals())
    return kernel


def compiled_in_place(function: Callable[..., Any]) -> Any:
    """As `compiled`, for a function that makes no array, and so need not count references in its loops."""
    return compiled(function, _nrt=False)


def inlined(function: Callable[..., Any]) -> Any:
    """Compile as a part of each `compiled_in_place` function that calls it."""
    return _Inlined(function, forceinline=True, _nrt=False, no_cpython_wrapper=True)
