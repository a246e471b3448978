"""Exact Bethe states of the spin-1/2 XXZ chain as matrix product states.

Start from `XXZChain`, which makes a `BetheState`. The paper's tensors are in `bethe_mps.tensors`, and the
matrices behind its gates in `bethe_mps.circuits`.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .errors import BetheError, InputError, PrecisionError, SolverError, TooLargeError, ZeroStateError

if TYPE_CHECKING:
    from .chain import XXZChain, load
    from .circuit import Circuit
    from .comparison import compare, measured_energy
    from .compressed import CompressedState
    from .dynamics import bounded_correlation, dynamical_structure_factor
    from .files.roots import read_roots
    from .runtime.memory import memory_limit
    from .state import BetheState
    from .sweeps.api import sweep

__version__ = "0.2.0"
__all__ = [
    "BetheError",
    "BetheState",
    "Circuit",
    "CompressedState",
    "InputError",
    "PrecisionError",
    "SolverError",
    "TooLargeError",
    "XXZChain",
    "ZeroStateError",
    "bounded_correlation",
    "compare",
    "dynamical_structure_factor",
    "load",
    "measured_energy",
    "memory_limit",
    "read_roots",
    "sweep",
]

# Loaded on first use, so that the command line can answer --help without NumPy or Numba.
_HOMES = {
    "BetheState": "state",
    "Circuit": "circuit",
    "CompressedState": "compressed",
    "XXZChain": "chain",
    "bounded_correlation": "dynamics",
    "compare": "comparison",
    "dynamical_structure_factor": "dynamics",
    "load": "chain",
    "measured_energy": "comparison",
    "memory_limit": "runtime.memory",
    "read_roots": "files.roots",
    "sweep": "sweeps.api",
}
_FOLDERS = ("circuits", "tensors")


def __getattr__(name: str) -> Any:
    if name in _FOLDERS:
        return import_module(f".{name}", __name__)
    if name in _HOMES:
        return getattr(import_module(f".{_HOMES[name]}", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, *_FOLDERS]
